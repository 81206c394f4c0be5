package frame

import (
	"slices"

	"github.com/lnks-solver/lnks/internal/discrete/space3"
	"github.com/lnks-solver/lnks/krylov"
	"github.com/lnks-solver/lnks/vec"
)

// Packing lays out the velocities of a range of nodes as unknowns: each node in
// turn has one for each axis of its frame.
type Packing struct {
	frames     *Frames
	first, end int32
	width      int // of a node that is not confined
	confined   []int32
	offsets    []int32 // of each node, and the size; nil if none is confined
}

// Packing returns the layout of the nodes from first up to end.
func (f *Frames) Packing(first, end int) *Packing {
	p := &Packing{frames: f, first: int32(first), end: int32(end), width: len(f.Whole().Axes), confined: f.between(first, end)}
	if len(p.confined) > 0 {
		p.offsets = make([]int32, 1, end-first+1)
		for n := p.first; n < p.end; n++ {
			p.offsets = append(p.offsets, p.offsets[n-p.first]+int32(len(f.At(n).Axes)))
		}
	}
	return p
}

// Size returns the number of unknowns.
func (p *Packing) Size() int { return p.offset(p.end) }

func (p *Packing) offset(node int32) int {
	if p.offsets == nil {
		return p.width * int(node-p.first)
	}
	return int(p.offsets[node-p.first])
}

// Velocity returns that of one node.
func (p *Packing) Velocity(packed []float64, node int32) (u space3.Vector) {
	own := packed[p.offset(node):]
	if p.width == 3 && !p.frames.Confines(node) {
		return space3.Vector(own)
	}
	for k, axis := range p.frames.At(node).Axes {
		u = space3.AddScaled(u, own[k], axis)
	}
	return u
}

// SetVelocity is the transpose of Velocity.
func (p *Packing) SetVelocity(packed []float64, node int32, u space3.Vector) {
	own := packed[p.offset(node):]
	if p.width == 3 && !p.frames.Confines(node) {
		*(*space3.Vector)(own) = u
		return
	}
	for k, axis := range p.frames.At(node).Axes {
		own[k] = space3.Dot(axis, u)
	}
}

// Expand writes the velocities to their nodes of a field, and clears their pressures.
func Expand[T vec.Float](p *Packing, field []T, packed []float64) {
	next := p.first
	for _, n := range p.confined {
		spread(field[4*next:4*n], packed[p.offset(next):], p.width)
		u := p.Velocity(packed, n)
		*(*[4]T)(field[4*n:]) = [4]T{T(u[0]), T(u[1]), T(u[2])}
		next = n + 1
	}
	spread(field[4*next:4*p.end], packed[p.offset(next):], p.width)
}

// Contract is the transpose of Expand.
func Contract[T vec.Float](p *Packing, packed []float64, field []T) {
	next := p.first
	for _, n := range p.confined {
		condense(packed[p.offset(next):], field[4*next:4*n], p.width)
		p.SetVelocity(packed, n, widen(field[4*n:]))
		next = n + 1
	}
	condense(packed[p.offset(next):], field[4*next:4*p.end], p.width)
}

// Drain is [Contract], and leaves those nodes zero.
func (p *Packing) Drain(packed, field []float64) {
	next := p.first
	for _, n := range p.confined {
		drain(packed[p.offset(next):], field[4*next:4*n], p.width)
		p.SetVelocity(packed, n, space3.Vector(field[4*n:]))
		*(*[4]float64)(field[4*n:]) = [4]float64{}
		next = n + 1
	}
	drain(packed[p.offset(next):], field[4*next:4*p.end], p.width)
}

// ToTriples is [Expand] for a vector with three components for each of the nodes.
func (p *Packing) ToTriples(triples, packed []float64) {
	next := p.first
	for _, n := range p.confined {
		pad(triples[3*(next-p.first):3*(n-p.first)], packed[p.offset(next):], p.width)
		*(*space3.Vector)(triples[3*(n-p.first):]) = p.Velocity(packed, n)
		next = n + 1
	}
	pad(triples[3*(next-p.first):3*(p.end-p.first)], packed[p.offset(next):], p.width)
}

// FromTriples is the transpose of ToTriples.
func (p *Packing) FromTriples(packed, triples []float64) {
	next := p.first
	for _, n := range p.confined {
		trim(packed[p.offset(next):], triples[3*(next-p.first):3*(n-p.first)], p.width)
		p.SetVelocity(packed, n, space3.Vector(triples[3*(n-p.first):]))
		next = n + 1
	}
	trim(packed[p.offset(next):], triples[3*(next-p.first):3*(p.end-p.first)], p.width)
}

// pad fills triples from pairs or triples.
func pad(triples, packed []float64, width int) {
	if width == 3 {
		copy(triples, packed)
		return
	}
	for ; len(triples) >= 3 && len(packed) >= 2; triples, packed = triples[3:], packed[2:] {
		triples[0], triples[1], triples[2] = packed[0], packed[1], 0
	}
}

// trim is the transpose of pad.
func trim(packed, triples []float64, width int) {
	if width == 3 {
		copy(packed, triples)
		return
	}
	for ; len(triples) >= 3 && len(packed) >= 2; triples, packed = triples[3:], packed[2:] {
		packed[0], packed[1] = triples[0], triples[1]
	}
}

// Restrict returns Tᵀ·A·T for an operator on triples, where T is ToTriples.
func (p *Packing) Restrict(a krylov.Operator) krylov.Operator {
	if p.width == 3 && len(p.confined) == 0 {
		return a
	}
	in, out := make([]float64, 3*(p.end-p.first)), make([]float64, 3*(p.end-p.first))
	return krylov.Func(func(dst, x []float64) {
		p.ToTriples(in, x)
		a.Apply(out, in)
		p.FromTriples(dst, out)
	})
}

func widen[T vec.Float](u []T) space3.Vector {
	return space3.Vector{float64(u[0]), float64(u[1]), float64(u[2])}
}

func narrow(u space3.Vector) [3]float32 {
	return [3]float32{float32(u[0]), float32(u[1]), float32(u[2])}
}

// spread copies pairs or triples to all the nodes of a part of a field, and clears their other places.
func spread[T vec.Float](field []T, packed []float64, width int) {
	if width == 2 {
		for ; len(packed) >= 2 && len(field) >= 4; field, packed = field[4:], packed[2:] {
			field[0], field[1], field[2], field[3] = T(packed[0]), T(packed[1]), 0, 0
		}
		return
	}
	for ; len(packed) >= 3 && len(field) >= 4; field, packed = field[4:], packed[3:] {
		field[0], field[1], field[2], field[3] = T(packed[0]), T(packed[1]), T(packed[2]), 0
	}
}

// condense is the inverse of spread.
func condense[T vec.Float](packed []float64, field []T, width int) {
	if width == 2 {
		for ; len(packed) >= 2 && len(field) >= 4; field, packed = field[4:], packed[2:] {
			packed[0], packed[1] = float64(field[0]), float64(field[1])
		}
		return
	}
	for ; len(packed) >= 3 && len(field) >= 4; field, packed = field[4:], packed[3:] {
		packed[0], packed[1], packed[2] = float64(field[0]), float64(field[1]), float64(field[2])
	}
}

// drain is condense, and leaves those nodes zero. It clears each piece while the cache has it.
func drain(packed, field []float64, width int) {
	const pieceNodes = 256
	for piece := range slices.Chunk(field, 4*pieceNodes) {
		condense(packed, piece, width)
		packed = packed[width*len(piece)/4:]
		clear(piece)
	}
}
