package precond

import "github.com/lnks-solver/lnks/vec"

// Multigrid is one level of a V-cycle: smooth from zero, correct on the coarser
// level, smooth again. It is a [Solver], so it can be the coarse solver of a
// finer level. It is symmetric if the level and the coarse solver are.
type Multigrid[T vec.Float] struct {
	smoother         *Chebyshev[T]
	transfer         Transfer[T]
	coarse           Solver[T]
	coarseX, coarseB []T
}

// NewMultigrid returns the cycle on the smoother's level. It stores two coarse
// vectors, and no fine one beyond the smoother's.
func NewMultigrid[T vec.Float](smoother *Chebyshev[T], transfer Transfer[T], coarse Solver[T]) *Multigrid[T] {
	return &Multigrid[T]{smoother, transfer, coarse, coarse.NewVector(), coarse.NewVector()}
}

// NewVector returns a zero vector of the fine level.
func (m *Multigrid[T]) NewVector() []T { return m.smoother.NewVector() }

// Solve sets x to the result of one cycle from zero. Collective.
func (m *Multigrid[T]) Solve(x, b []T) {
	iterate, spare := x, m.smoother.work
	if m.smoother.odd() {
		iterate, spare = spare, iterate // so that the last sweep writes x
	}
	m.smoother.fromZero(iterate, spare, b)
	m.smoother.level.Residual(spare, iterate, b)
	m.transfer.Restrict(m.coarseB, spare)
	m.coarse.Solve(m.coarseX, m.coarseB)
	m.transfer.Prolong(iterate, m.coarseX)
	m.smoother.fromGuess(iterate, spare, b)
}

// twice is two steps of the iteration that a solver defines. As the coarse
// solver of every level it makes a W-cycle.
type twice[T vec.Float] struct {
	Solver[T]
	level                Level[T]
	residual, correction []T
}

func newTwice[T vec.Float](level Level[T], s Solver[T]) *twice[T] {
	return &twice[T]{s, level, s.NewVector(), s.NewVector()}
}

func (t *twice[T]) Solve(x, b []T) {
	t.Solver.Solve(x, b)
	t.level.Residual(t.residual, x, b)
	t.Solver.Solve(t.correction, t.residual)
	for i, v := range t.correction[:t.level.Owned()] {
		x[i] += v
	}
}
