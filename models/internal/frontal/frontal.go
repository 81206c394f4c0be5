// Package frontal is a parallel multifrontal Cholesky factorisation for matrices
// K = Σ scale_e·K₀ on a structured grid of equal elements.
//
// Nested dissection cuts the grid in halves, and the ranks with it, until each
// rank has a box of elements; it goes on from there alone. The front of a box
// that several ranks share lies on the first of them. No rank holds K, but the
// dense front of each separator is factorised by one rank, which limits the
// speed-up.
package frontal

import (
	"math/bits"
	"slices"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/internal/kernels/dense"
)

// Solver partitions a grid and solves on it. A rank owns the unknowns that it
// eliminates. An extended vector holds those, then copies of the others that
// its fronts touch, and last a zero that stands for all fixed unknowns.
type Solver struct {
	// Keys names the unknowns that this rank owns.
	Keys []int64
	// Elements holds j·NX + i for each of this rank's elements.
	Elements []int64
	// Unknowns holds, for each of them in turn, where its unknowns lie in an extended vector.
	Unknowns []int32

	comm     *dist.Comm
	grid     Grid
	fronts   []*front // children before parents
	parent   *link    // to the rank that leads the box above this rank's highest
	links    []*link  // to the ranks that lead a half of one of its boxes, from the top down
	extended int

	panel, column, stack   []float64 // for the factorisation
	work, head, half, tail []float64 // for solves
}

// front is the dense matrix [F₁₁ F₁₂; F₁₂ᵀ F₂₂] on the pivots and the border of
// a box. With F₁₁ = LLᵀ and W = L⁻¹F₁₂ it keeps L⁻¹ and W, so that a solve is
// made of plain products, and leaves F₂₂ − WᵀW to its parent.
type front struct {
	first, pivots int     // the pivots are consecutive in an extended vector
	border        []int32 // into an extended vector
	inverse, w    []float64
	halves        []half
	// A leaf has the elements from firstElement on, whose unknowns lie at these
	// positions, or at −1 if fixed.
	firstElement int
	positions    []int32
}

// half says where the border of a half lies in the front of the whole box. A
// position counts the pivots, padded, and then the border.
type half struct {
	positions []int32
	remote    *link // nil if this rank leads the half
}

// link joins the leaders of a box and of its second half. Both ends have one.
type link struct {
	peer, depth        int
	border             []int32 // of the half, into an extended vector
	matrix, vector     []float64
	upMatrix, up, down *dist.Exchange
}

// New partitions the grid. Collective.
func New(c *dist.Comm, g Grid) *Solver {
	b := builder{Solver: &Solver{comm: c, grid: g}, index: map[int64]int32{}}
	b.visit(box{hi: [2]int{g.NX, g.NY}, ranks: c.Size()}, nil, 0)
	b.number()
	b.connect()
	b.allocate()
	return b.Solver
}

// builder walks down the tree. Indices are known only after the walk, since
// parents number their pivots after their children.
type builder struct {
	*Solver
	index   map[int64]int32
	pending []pending
}

// pending is a list of indices that is still to be filled from keys.
type pending struct {
	indices []int32
	keys    []int64
}

func (b *builder) indices(keys []int64) []int32 {
	indices := make([]int32, len(keys))
	b.pending = append(b.pending, pending{indices, keys})
	return indices
}

func (b *builder) newLink(peer, depth int, border []int64) *link {
	n := len(border)
	return &link{peer: peer, depth: depth, border: b.indices(border),
		matrix: make([]float64, n*dense.Pad(n)), vector: make([]float64, n)}
}

// visit adds the fronts that this rank holds in a box.
func (b *builder) visit(whole box, border []int64, depth int) {
	rank, halves := b.comm.Rank(), whole.halves()
	pivots := b.grid.pivots(whole, halves)
	keys := slices.Concat(pivots, border)
	position := make(map[int64]int32, len(keys))
	for i, key := range keys {
		if i >= len(pivots) {
			i += dense.Pad(len(pivots)) - len(pivots)
		}
		position[key] = int32(i)
	}
	f := &front{pivots: len(pivots)}
	for _, part := range halves {
		partBorder := b.grid.border(part, keys)
		h := half{positions: make([]int32, len(partBorder))}
		for i, key := range partBorder {
			h.positions[i] = position[key]
		}
		switch remote := part.leader != whole.leader; {
		case remote && rank == whole.leader:
			h.remote = b.newLink(part.leader, depth, partBorder)
			b.links = append(b.links, h.remote)
		case remote && rank == part.leader:
			b.parent = b.newLink(whole.leader, depth, partBorder)
		}
		if part.leader <= rank && rank < part.leader+part.ranks {
			b.visit(part, partBorder, depth+1)
		}
		f.halves = append(f.halves, h)
	}
	if rank != whole.leader {
		return
	}
	if halves == nil {
		b.addElements(f, whole, position)
	}
	f.first, f.border = len(b.Keys), b.indices(border)
	b.Keys = append(b.Keys, pivots...)
	b.fronts = append(b.fronts, f)
}

func (b *builder) addElements(f *front, leaf box, position map[int64]int32) {
	f.firstElement = len(b.Elements)
	for j := leaf.lo[1]; j < leaf.hi[1]; j++ {
		for i := leaf.lo[0]; i < leaf.hi[0]; i++ {
			b.Elements = append(b.Elements, int64(j*b.grid.NX+i))
			for _, key := range b.grid.elementKeys(i, j) {
				at, free := position[key]
				if !free {
					at = -1
				}
				f.positions = append(f.positions, at)
			}
		}
	}
}

// number lays out the extended vector and fills the lists of indices.
func (b *builder) number() {
	for i, key := range b.Keys {
		b.index[key] = int32(i)
	}
	for _, p := range b.pending {
		for i, key := range p.keys {
			if _, known := b.index[key]; !known {
				b.index[key] = int32(len(b.index))
			}
			p.indices[i] = b.index[key]
		}
	}
	b.extended = len(b.index) + 1
	for _, e := range b.Elements {
		for _, key := range b.grid.elementKeys(int(e)%b.grid.NX, int(e)/b.grid.NX) {
			at, free := b.index[key]
			if !free {
				at = int32(b.extended - 1)
			}
			b.Unknowns = append(b.Unknowns, at)
		}
	}
}

// connect makes the exchanges of the links. A rank has at most one at each depth. Collective.
func (s *Solver) connect() {
	slices.SortFunc(s.links, func(a, b *link) int { return a.depth - b.depth })
	for depth := range bits.Len(uint(s.comm.Size() - 1)) {
		l := &link{}
		var matrix, vector [2][]dist.Message[float64] // what the half sends, and what the whole receives
		join := func(end *link, side int) {
			if end != nil && end.depth == depth {
				l = end
				matrix[side] = []dist.Message[float64]{{Rank: l.peer, Data: l.matrix}}
				vector[side] = []dist.Message[float64]{{Rank: l.peer, Data: l.vector}}
			}
		}
		join(s.parent, 0)
		for _, end := range s.links {
			join(end, 1)
		}
		l.upMatrix = dist.NewExchange(s.comm, matrix[0], matrix[1])
		l.up = dist.NewExchange(s.comm, vector[0], vector[1])
		l.down = dist.NewExchange(s.comm, vector[1], vector[0])
	}
}

func (s *Solver) allocate() {
	var factors, panel, longest, stack, deepest int
	for _, f := range s.fronts {
		k, b := dense.Pad(f.pivots), dense.Pad(len(f.border))
		factors += f.pivots * (k + b)
		panel, longest = max(panel, f.pivots*(2*k+b)), max(longest, k, b)
		stack += squareSize(len(f.border))
		deepest = max(deepest, stack)
		stack -= f.stacked()
	}
	storage := make([]float64, factors)
	for _, f := range s.fronts {
		k, b := f.pivots*dense.Pad(f.pivots), f.pivots*dense.Pad(len(f.border))
		f.inverse, f.w, storage = storage[:k], storage[k:k+b], storage[k+b:]
	}
	s.panel, s.column, s.stack = make([]float64, panel), make([]float64, longest), make([]float64, deepest)
	s.head, s.half, s.tail = make([]float64, longest), make([]float64, longest), make([]float64, longest)
	s.work = s.NewExtended()
}

// squareSize is the storage of an n×n matrix with padded rows.
func squareSize(n int) int { return n * dense.Pad(n) }

// stacked returns the storage of the Schur complements that the halves leave on this rank.
func (f *front) stacked() int {
	size := 0
	for _, h := range f.halves {
		if h.remote == nil {
			size += squareSize(len(h.positions))
		}
	}
	return size
}
