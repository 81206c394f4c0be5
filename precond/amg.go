package precond

import (
	"cmp"
	"fmt"

	"github.com/lnks-solver/lnks/sparse"
	"github.com/lnks-solver/lnks/vec"
)

// AMGSettings configures [NewAMG]. The zero value works.
type AMGSettings struct {
	// Modes is the near-null space. The default is a constant in each component.
	Modes Modes
	// Keys gives each owned block row a distinct number in [0, 2⁴⁸), from which the
	// pseudo-random choices are drawn. The default is its global index. If the keys do
	// not depend on the partition, then up to rounding neither does the cycle.
	Keys []int64
	// Degree is that of the Chebyshev smoother on the finest level, and
	// CoarseDegree on the others. The defaults are 2.
	Degree, CoarseDegree int
	// WCycle visits each coarse level twice for every visit of the one above.
	WCycle bool
	// Threshold is the share of a node's strongest coupling from which others
	// count as strong. A higher one makes smaller aggregates. The default is 0.3.
	Threshold float64
	// Burden, if not nil, measures this rank's other work, in messages for each cycle.
	// Coarse levels go to the least burdened ranks, and add to it. So hierarchies
	// that share one keep out of each other's way.
	Burden *int64
}

func (s AMGSettings) withDefaults(a *sparse.Matrix) AMGSettings {
	if s.Modes.Count == 0 {
		s.Modes = constantModes(a.Rows().Local(), blockSize(a))
	}
	if n := a.Rows().Local() * blockSize(a); len(s.Modes.Values) != n*s.Modes.Count {
		panic(fmt.Sprintf("precond: %d values for %d modes of %d unknowns", len(s.Modes.Values), s.Modes.Count, n))
	}
	if s.Keys == nil {
		s.Keys = globalIndices(a.Rows())
	}
	if len(s.Keys) != a.Rows().Local() {
		panic(fmt.Sprintf("precond: %d keys for %d block rows", len(s.Keys), a.Rows().Local()))
	}
	s.Burden = cmp.Or(s.Burden, new(int64))
	s.Degree, s.CoarseDegree, s.Threshold = cmp.Or(s.Degree, 2), cmp.Or(s.CoarseDegree, 2), cmp.Or(s.Threshold, 0.3)
	return s
}

// AMG is one cycle of smoothed-aggregation algebraic multigrid (Vaněk, Mandel
// and Brezina, 1996) for a symmetric semidefinite matrix, and is itself
// symmetric and semidefinite. Aggregates ignore rank borders, so its quality
// does not depend on the number of ranks. Coarse levels move onto fewer ranks,
// and in a cycle only neighbours communicate.
type AMG[T vec.Float] struct {
	Solver[T]
	sizes []int64
}

// NewAMG builds the levels. It does not keep the matrix. Vectors hold the owned
// entries only. Rows that are empty or zero are not unknowns. Collective.
func NewAMG[T vec.Float](a *sparse.Matrix, s AMGSettings) *AMG[T] {
	s = s.withDefaults(a)
	grids := coarsen[T](a, s)
	m := &AMG[T]{Solver: cycle(grids, s)}
	for _, g := range grids {
		m.sizes = append(m.sizes, unknowns(g.matrix))
	}
	return m
}

// Unknowns returns the size of each level, the finest first.
func (m *AMG[T]) Unknowns() []int64 { return m.sizes }
