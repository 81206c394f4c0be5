package precond

import (
	"fmt"
	"math"

	"github.com/lnks-solver/lnks/krylov"
	"github.com/lnks-solver/lnks/vec"
)

// TwoStep is a fixed number of steps of Frankel's stationary iteration for a
// positive definite operator (Algorithm 6 of Biros and Ghattas, 2005):
//
//	x₀ = 0,  x₁ = 2·M⁻¹b/(λ₁+λₙ),  xₖ₊₁ = α·xₖ + (1−α)·xₖ₋₁ + β·M⁻¹(b − A·xₖ).
//
// The paper prints half this x₁, with which a few steps on a wide interval are
// indefinite. It is a fixed symmetric positive definite operator, needs no
// inner products, and converges at the asymptotic rate of conjugate gradients.
// It stores three vectors.
type TwoStep struct {
	a, preconditioner krylov.Operator
	steps             int
	first             float64
	alpha, beta       float64
	other, r, z       []float64
}

// NewTwoStep returns the iteration for vectors of local length n, which takes so
// many products with a. The eigenvalues of M⁻¹A should lie in [lower, upper], as
// krylov.Lanczos estimates them; it converges for all in (0, lower + upper), so
// upper should err on the high side. A nil preconditioner M⁻¹ is the identity.
func NewTwoStep(a, preconditioner krylov.Operator, n, steps int, lower, upper float64) *TwoStep {
	if steps < 0 || !(0 < lower && lower <= upper) {
		panic(fmt.Sprintf("precond: no two-step iteration has %d steps on [%g, %g]", steps, lower, upper))
	}
	rho := (upper - lower) / (upper + lower)
	alpha := 2 / (1 + math.Sqrt(1-rho*rho))
	t := &TwoStep{
		a: a, preconditioner: preconditioner, steps: steps,
		first: 2 / (lower + upper), alpha: alpha, beta: 2 * alpha / (lower + upper),
		other: make([]float64, n), r: make([]float64, n),
	}
	if preconditioner != nil {
		t.z = make([]float64, n)
	}
	return t
}

// Apply sets dst ≈ A⁻¹b. Collective.
func (t *TwoStep) Apply(dst, b []float64) {
	x, previous := dst, t.other
	if t.steps%2 == 1 {
		x, previous = previous, x // so that the last step writes dst
	}
	clear(previous)
	vec.Scale(x, t.first, t.precondition(b))
	for range t.steps {
		t.a.Apply(t.r, x)
		vec.Sum(t.r, 1, b, -1, t.r)
		for i, z := range t.precondition(t.r) {
			previous[i] = t.alpha*x[i] + (1-t.alpha)*previous[i] + t.beta*z
		}
		x, previous = previous, x
	}
}

func (t *TwoStep) precondition(r []float64) []float64 {
	if t.preconditioner == nil {
		return r
	}
	t.preconditioner.Apply(t.z, r)
	return t.z
}
