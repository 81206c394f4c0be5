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
	iterate, spare := m.endingIn(x)
	m.smoother.fromZero(iterate, spare, b)
	m.smoother.level.Residual(spare, iterate, b)
	m.correct(iterate, spare)
	m.smoother.fromGuess(iterate, spare, b)
}

// endingIn returns the vectors with which smoothing from a guess writes its last sweep to x.
func (m *Multigrid[T]) endingIn(x []T) (iterate, spare []T) {
	if m.smoother.odd() {
		return m.smoother.work, x
	}
	return x, m.smoother.work
}

// correct adds to x the coarser level's answer to a residual.
func (m *Multigrid[T]) correct(x, residual []T) {
	m.transfer.Restrict(m.coarseB, residual)
	m.coarse.Solve(m.coarseX, m.coarseB)
	m.transfer.Prolong(x, m.coarseX)
}

// SmoothingLast returns the cycle that corrects on the coarser level and only then smooths. For the same products,
// one polynomial of a high degree smooths better than two of a low one. It shares the vectors of m.
func (m *Multigrid[T]) SmoothingLast() Solver[T] { return smoothingLast[T]{m} }

// SmoothingFirst returns the transpose of [Multigrid.SmoothingLast], if the level and the coarse solver are those of the transposed matrix.
func (m *Multigrid[T]) SmoothingFirst() Solver[T] { return smoothingFirst[T]{m} }

type (
	smoothingLast[T vec.Float]  struct{ *Multigrid[T] }
	smoothingFirst[T vec.Float] struct{ *Multigrid[T] }
)

func (m smoothingLast[T]) Solve(x, b []T) {
	iterate, spare := m.endingIn(x)
	clear(iterate)
	m.correct(iterate, b)
	m.smoother.fromGuess(iterate, spare, b)
}

func (m smoothingFirst[T]) Solve(x, b []T) {
	spare := m.smoother.work
	m.smoother.fromZero(x, spare, b)
	m.smoother.level.Residual(spare, x, b)
	m.correct(x, spare)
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
