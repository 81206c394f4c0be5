package auglag

import (
	"gonum.org/v1/gonum/floats"

	"github.com/lnks-solver/lnks/internal/optcore/work"
	"github.com/lnks-solver/lnks/opt"
	"github.com/lnks-solver/lnks/quasi"
)

// model gives products with W and J, or with what stands for them, at the
// accepted point. Its methods are collective.
type model interface {
	// rows returns the local number of rows of J.
	rows() int
	// gradient sets jv = J·v and hv = W·v + Jᵀw, with the w that weigh makes of jv.
	gradient(hv, jv, v []float64, weigh func(w, jv []float64)) error
	// hessian is gradient for w = diag(weights)·jv.
	hessian(hv, jv, v, weights []float64) error
	// prepare is called before each step, and learn after each that is taken.
	prepare() error
	learn(*secantPair) error
}

func newModel(r *opt.Reduced, s Settings, p *penalty, scales *scales) model {
	if s.Model == Exact {
		return exact{r}
	}
	base := newStructured(r, s, p, scales)
	n, m := r.Sizes().Designs, r.Sizes().Constraints()
	switch {
	case s.Model == Structured || r.Full().Global().Constraints() == 0:
		return base
	case s.Model == Split:
		return newSplit(base, s.Memory)
	}
	return &broyden{structured: base, jacobian: quasi.NewAdjointBroyden(r.Comm(), m, n), units: work.Filled(n, 1)}
}

// exact is the model [Exact].
type exact struct{ r *opt.Reduced }

func (e exact) rows() int             { return e.r.Sizes().Constraints() }
func (exact) prepare() error          { return nil }
func (exact) learn(*secantPair) error { return nil }

func (e exact) gradient(hv, jv, v []float64, weigh func(w, jv []float64)) error {
	return e.r.HessianFused(hv, jv, v, weigh)
}

func (e exact) hessian(hv, jv, v, weights []float64) error {
	return e.r.HessianFused(hv, jv, v, func(w, jv []float64) { floats.MulTo(w, weights, jv) })
}
