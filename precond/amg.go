package precond

import (
	"cmp"
	"fmt"
	"math"

	"github.com/lnks-solver/lnks/sparse"
	"github.com/lnks-solver/lnks/vec"
)

// AMGSettings configures [NewAMG]. The zero value works.
type AMGSettings struct {
	// Modes is the near-null space. The default is a constant in each component.
	Modes Modes
	// Degree is that of the Chebyshev smoother on the finest level, and
	// CoarseDegree on the others. The defaults are 2.
	Degree, CoarseDegree int
	// WCycle visits each coarse level twice for every visit of the one above.
	WCycle bool
	// Threshold is the share of a node's strongest coupling from which others
	// count as strong. A higher one makes smaller aggregates. The default is 0.25.
	Threshold float64
}

const (
	// denseUnknowns is the size up to which a level is solved directly.
	denseUnknowns = 400
	// rankUnknowns is the least work on a coarse level that is worth a rank's messages.
	rankUnknowns = 500
	// coarseFloor is rounding error in a coarse matrix, which is of unit scale.
	coarseFloor = 1e-13
	// smoothedRange is the ratio of the ends of the interval that a smoother damps.
	smoothedRange = 8
)

// AMG is one cycle of smoothed-aggregation algebraic multigrid for a symmetric
// semidefinite matrix, and is itself symmetric and semidefinite.
type AMG[T vec.Float] struct {
	Solver[T]
	sizes []int64
}

// NewAMG builds the levels. It does not keep the matrix. Vectors hold the owned
// entries only. Collective.
func NewAMG[T vec.Float](a *sparse.Matrix, s AMGSettings) *AMG[T] {
	if s.Modes.Count == 0 {
		s.Modes = constantModes(a.Rows().Local(), blockSize(a))
	}
	if unknowns := a.Rows().Local() * blockSize(a); len(s.Modes.Values) != unknowns*s.Modes.Count {
		panic(fmt.Sprintf("precond: %d values for %d modes of %d unknowns", len(s.Modes.Values), s.Modes.Count, unknowns))
	}
	s.Degree, s.CoarseDegree, s.Threshold = cmp.Or(s.Degree, 2), cmp.Or(s.CoarseDegree, 2), cmp.Or(s.Threshold, 0.25)
	m := &AMG[T]{}
	m.Solver = m.build(a, s.Modes, s, 0)
	return m
}

// Unknowns returns the size of each level, the finest first.
func (m *AMG[T]) Unknowns() []int64 { return m.sizes }

func (m *AMG[T]) build(a *sparse.Matrix, modes Modes, s AMGSettings, depth int) Solver[T] {
	size := blockSize(a)
	m.sizes = append(m.sizes, a.Rows().Global()*int64(size))
	floor, degree := 0.0, s.Degree
	if depth > 0 {
		floor, degree = coarseFloor, s.CoarseDegree
	}
	if m.sizes[depth] <= denseUnknowns {
		return newDirect[T](relayout(denseInverse(gatherRows(a), floor), a.Rows()))
	}
	inverse := invertBlocks(a.Diagonal(), size, floor)
	level := packLevel[T](a, sparse.Packing{Inverse: inverse, Half: true})
	largest := LargestEigenvalue(a.Comm(), level)
	smoother := NewChebyshev(level, degree, largest/smoothedRange, largest)

	diagonal := scalarDiagonal(a, floor)
	aggregates, layout := strongGraph(a, diagonal, s.Threshold).aggregate()
	if layout.Global() == 0 || layout.Global() == a.Rows().Global() {
		return smoother
	}
	t, coarseModes := tentative(a, diagonal, modes, aggregates, coarseLayout(layout, modes.Count))
	p := smoothProlongation(a, t, inverse, 4*lanczosMargin/(3*largest))
	r := p.Transpose()
	transfer := matrixTransfer[T]{sparse.Pack[T](p, sparse.Packing{Half: true}), sparse.Pack[T](r, sparse.Packing{Half: true})}
	coarse := m.build(sparse.Mul(r, sparse.Mul(a, p)), coarseModes, s, depth+1)
	cycle := NewMultigrid(smoother, transfer, coarse)
	if s.WCycle && depth > 0 {
		return newTwice(level, cycle)
	}
	return cycle
}

// scalarDiagonal returns the size of each diagonal entry, or zero up to the floor.
func scalarDiagonal(a *sparse.Matrix, floor float64) []float64 {
	size, blocks := blockSize(a), a.Diagonal()
	diagonal := make([]float64, len(blocks)/size)
	for i := range diagonal {
		if d := math.Abs(blocks[i*size+i%size]); d > floor {
			diagonal[i] = d
		}
	}
	return diagonal
}

// coarseLayout moves a level onto as few ranks as have enough to do. Groups of a
// power of two nest, so a rank that is idle on one level is idle below. Collective.
func coarseLayout(l *vec.Layout, size int) *vec.Layout {
	ranks, group := l.Comm().Size(), 1
	for group < ranks && l.Global()*int64(size*group) < int64(rankUnknowns*ranks) {
		group *= 2
	}
	return mergeRanks(l, group)
}
