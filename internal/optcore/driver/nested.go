package driver

import (
	"github.com/lnks-solver/lnks/krylov"
	"github.com/lnks-solver/lnks/opt"
)

// Nested applies a problem's own preconditioner for the KKT matrix.
type Nested struct {
	own                  opt.KKTPreconditioner
	jacobian, transposed krylov.Func
	failure              error
}

// NewNested returns nil unless the problem has such a preconditioner, and only equalities.
func NewNested(r *opt.Reduced) *Nested {
	own, ok := r.Full().Problem.(opt.KKTPreconditioner)
	if !ok || r.Full().HasBounds() || r.Full().Global().Inequalities > 0 {
		return nil
	}
	n := &Nested{own: own}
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

// Apply calls PreconditionKKT, and returns the first error of its products. Collective.
func (n *Nested) Apply(dst, x []float64, tolerance float64) error {
	n.failure = nil
	n.own.PreconditionKKT(dst, x, n.jacobian, n.transposed, tolerance)
	return n.failure
}
