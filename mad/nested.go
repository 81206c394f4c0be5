package mad

import (
	"github.com/lnks-solver/lnks/krylov"
	"github.com/lnks-solver/lnks/opt"
)

// nestedTolerance is given to a preconditioner that iterates.
const nestedTolerance = 1e-2

// nested applies a problem's own preconditioner for the KKT matrix.
type nested struct {
	own                  opt.KKTPreconditioner
	jacobian, transposed krylov.Func
	failure              error
}

// newNested returns nil unless the problem has such a preconditioner, and only equalities.
func newNested(r *opt.Reduced) *nested {
	own, ok := r.Full().Problem.(opt.KKTPreconditioner)
	if !ok || r.Full().HasBounds() || r.Full().Global().Inequalities > 0 {
		return nil
	}
	n := &nested{own: own}
	operator := func(product func(dst, x []float64) error) krylov.Func {
		return func(dst, x []float64) {
			if n.failure == nil {
				n.failure = product(dst, x)
			}
			if n.failure != nil {
				clear(dst)
			}
		}
	}
	n.jacobian, n.transposed = operator(r.Jacobian), operator(r.JacobianT)
	return n
}

func (n *nested) apply(dst, x []float64) error {
	n.failure = nil
	n.own.PreconditionKKT(dst, x, n.jacobian, n.transposed, nestedTolerance)
	return n.failure
}
