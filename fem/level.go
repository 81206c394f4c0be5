package fem

import (
	"unsafe"

	"github.com/lnks-solver/lnks/internal/discrete/simplex"
	"github.com/lnks-solver/lnks/internal/discrete/space3"
	"github.com/lnks-solver/lnks/internal/kernels/element"
	"github.com/lnks-solver/lnks/vec"
)

// VelocityLevel is the viscous operator on the free P2 velocities, matrix-free
// and in float32, as the finest level of multigrid. Its vectors are fields, and
// must be zero at the other owned nodes when they are multiplied. D is made of
// the 3×3 node blocks.
type VelocityLevel struct {
	elements *Elements[float32]
	form     Term[float32]
	loops    element.Loops
	blocks   []uint32  // D⁻¹, packed
	product  []float32 // zero between calls
	// With a resistance, its coefficients and what it adds to D.
	resistance *Cellwise[float32]
	shifts     []float64
}

// NewVelocityLevel returns the level on all of a space's elements. Collective.
func NewVelocityLevel(e *Elements[float32]) *VelocityLevel { return NewBrinkmanLevel(e, nil) }

// NewBrinkmanLevel returns the level that also has the resistance ∫α u·v, with an α for each cell unless that is nil. Collective.
func NewBrinkmanLevel(e *Elements[float32], alphas []float64) *VelocityLevel {
	s := e.space
	l := &VelocityLevel{
		elements: e, form: Term[float32]{kernel: &element.Viscous},
		loops: element.LoopsFor(s.set), product: NewField[float32](s),
	}
	if alphas != nil {
		l.resistance, l.shifts = NewCellwise(e), s.resistanceDiagonal(alphas)
		l.resistance.Set(alphas)
		l.form = Term[float32]{kernel: &element.Brinkman, cells: l.resistance}
	}
	l.blocks = invertBlocks(s.viscousDiagonal(), l.shifts)
	return l
}

// resistanceDiagonal returns that of the resistance at each free node, enlarged so that
// its Jacobi eigenvalues end about where the viscous ones do. Collective.
func (s *Space) resistanceDiagonal(alphas []float64) []float64 {
	const viscousTop = 2.4
	shape, sums := s.shape(), NewField[float64](s)
	for e, alpha := range alphas {
		if alpha == 0 {
			continue
		}
		t := s.Cell(e)
		for a, n := range s.Nodes(e) {
			sums[4*n] += alpha * t.Mass(a, a)
		}
	}
	s.Collect(sums)
	diagonal := make([]float64, s.Free)
	for n := range diagonal {
		diagonal[n] = max(shape.MassSpectrum[1]/viscousTop, 1) * sums[4*n]
	}
	return diagonal
}

// WithWind returns the level of the stabilised Oseen operator, and that of its
// transpose. Both have the same symmetric D. Collective.
func (l *VelocityLevel) WithWind(w *Wind) (oseen, transposed *VelocityLevel) {
	viscous := l.elements.space.viscousDiagonal()
	forward := *l
	shifts := w.diagonal(viscous)
	vec.Axpy(shifts[:len(l.shifts)], 1, l.shifts)
	forward.blocks = invertBlocks(viscous, shifts)
	backward := forward
	forward.form = newTerm(&element.Oseen, nil, 0, nil, w.field)
	backward.form = newTerm(&element.OseenT, nil, 0, nil, w.field)
	return &forward, &backward
}

// viscousDiagonal returns the node blocks of ∫(∇u + ∇uᵀ):∇v as the entries 00,
// 11, 22, 01, 12 and 20 of G = ∫∇φ⊗∇φ; the block is G + tr(G)·I. Collective.
func (s *Space) viscousDiagonal() [][6]float64 {
	blocks := make([][6]float64, len(s.Points))
	var t Cell
	shape := s.shape()
	// At a vertex G = atVertex·V·g⊗g. On an edge it is V·(ofSum·(g+h)⊗(g+h) + ofDifference·(g−h)⊗(g−h)).
	atVertex, ofSum, ofDifference := vertexSlopeSquare(shape), 24/shape.Pairs, 8/shape.Pairs
	for e := range s.Cells() {
		s.measure(&t, e)
		nodes, g := s.Nodes(e), &t.Gradients
		for i := range shape.Corners {
			addSquare(&blocks[nodes[i]], atVertex*t.Volume, g[i][0], g[i][1], g[i][2])
		}
		for i, ends := range shape.Edges {
			a, b, block := &g[ends[0]], &g[ends[1]], &blocks[nodes[shape.Corners+i]]
			addSquare(block, ofSum*t.Volume, a[0]+b[0], a[1]+b[1], a[2]+b[2])
			addSquare(block, ofDifference*t.Volume, a[0]-b[0], a[1]-b[1], a[2]-b[2])
		}
	}
	flat := flatten(blocks)
	vec.NewHalo[float64](s.layout, s.ghosts, 6).Add(flat, flat[6*s.Owned:])
	return blocks[:s.Free]
}

// vertexSlopeSquare returns the mean of (4λ − 1)².
func vertexSlopeSquare(shape *simplex.Shape) float64 {
	return (32 - 8*float64(shape.Corners+1) + shape.Pairs) / shape.Pairs
}

func flatten(blocks [][6]float64) []float64 {
	return unsafe.Slice((*float64)(unsafe.Pointer(unsafe.SliceData(blocks))), 6*len(blocks))
}

func addSquare(g *[6]float64, weight, x, y, z float64) {
	g[0], g[1], g[2] = g[0]+weight*x*x, g[1]+weight*y*y, g[2]+weight*z*z
	g[3], g[4], g[5] = g[3]+weight*x*y, g[4]+weight*y*z, g[5]+weight*z*x
}

// invertBlocks packs the inverses of G + (tr(G) + shift)·I, for an even number of nodes.
func invertBlocks(blocks [][6]float64, shifts []float64) []uint32 {
	packed := make([]uint32, 4*(len(blocks)+len(blocks)%2))
	for n, g := range blocks {
		trace := g[0] + g[1] + g[2]
		if shifts != nil {
			trace += shifts[n]
		}
		rows := [3][3]float64{{g[0] + trace, g[3], g[5]}, {g[3], g[1] + trace, g[4]}, {g[5], g[4], g[2] + trace}}
		scale := 1 / space3.Dot(rows[0], space3.Cross(rows[1], rows[2]))
		var inverse [9]float64
		for i := range 3 {
			for j, cofactor := range space3.Cross(rows[(i+1)%3], rows[(i+2)%3]) {
				inverse[3*i+j] = scale * cofactor
			}
		}
		element.PackBlock(packed[4*n:], &inverse)
	}
	return packed
}

// NewVector returns a zero field.
func (l *VelocityLevel) NewVector() []float32 { return NewField[float32](l.elements.space) }

// Owned returns the length of the part of a field that holds the free nodes.
func (l *VelocityLevel) Owned() int { return 4 * l.elements.space.Free }

func (l *VelocityLevel) multiply(y []float32, sign float32, x []float32) {
	term := l.form
	term.fields.Y[0], term.fields.X[element.Trial], term.fields.C[0] = y, x, sign
	if l.resistance == nil || term.cells != nil {
		l.elements.Apply(term)
	} else {
		l.elements.Apply(term, Term[float32]{kernel: &element.RoughResistance, fields: term.fields, cells: l.resistance})
	}
	clear(y[l.Owned():])
}

// Residual sets r = b − A·x. Collective.
func (l *VelocityLevel) Residual(r, x, b []float32) {
	defer l.elements.space.Comm.Enter("P2 smoother").Leave()
	copy(r, b[:l.Owned()])
	clear(r[l.Owned():])
	l.multiply(r, -1, x)
}

// Sweep sets next = p·x + q·next + w·D⁻¹(b − A·x); a nil x is zero. Collective.
func (l *VelocityLevel) Sweep(next, x, b []float32, p, q, w float32) {
	c := l.elements.space.Comm
	defer c.Enter("P2 smoother").Leave()
	if x != nil {
		l.multiply(l.product, 1, x)
	}
	previous := next
	if q == 0 {
		previous = x // next may hold anything
	}
	switch {
	case len(l.blocks) == 0:
	case x == nil:
		l.loops.RelaxFromZero(next, b, l.blocks, w)
		c.AddFlops(18 * len(l.blocks) / 4)
	default:
		l.loops.Relax(next, x, previous, b, l.product, l.blocks, p, q, w)
		c.AddFlops(33 * len(l.blocks) / 4)
	}
}

// InverseBlock returns D⁻¹b at one free node.
func (l *VelocityLevel) InverseBlock(node int32, b []float32) [4]float32 {
	i := 4 * int(node)
	return element.TimesBlock(l.blocks[i:i+4], b[i], b[i+1], b[i+2])
}
