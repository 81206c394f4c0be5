package precond

import (
	"github.com/lnks-solver/lnks/krylov"
	"github.com/lnks-solver/lnks/vec"
)

// AsOperator returns the solver as a preconditioner for float64 vectors, which
// hold the owned entries of the solver's own.
func AsOperator[T vec.Float](s Solver[T]) krylov.Operator {
	x, b := s.NewVector(), s.NewVector()
	return krylov.Func(func(dst, rhs []float64) {
		vec.Convert(b, rhs)
		s.Solve(x, b)
		vec.Convert(dst, x[:len(dst)])
	})
}
