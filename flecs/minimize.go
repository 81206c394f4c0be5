package flecs

import (
	"context"

	"github.com/lnks-solver/lnks/krylov"
	"github.com/lnks-solver/lnks/opt"
)

// Settings controls [Minimize] and [MinimizeComposite]. The zero value works,
// with at most 500 iterations.
type Settings struct {
	opt.Settings
	// Radius is the first trust radius Δ₀. The default is the length of the first
	// design, and at least that of a vector of ones.
	Radius float64
	// MaxRadius is Δmax. The default is no limit.
	MaxRadius float64
	// Forcing is η₀, the tolerance of the first subproblem. The later ones
	// tighten with the residual. The default is 0.1.
	Forcing float64
	// Subspace limits the iterations of each Krylov solve. The default is 200.
	Subspace int
	// Penalty is μ₀, the first penalty of FLECS, relative to the curvature of the
	// scaled problem. The default is 10.
	Penalty float64
	// Published runs Algorithm 4 or 5 bare, for comparisons: nothing is scaled,
	// Penalty is absolute, the filter accepts whatever it does not dominate, and
	// neither the penalty nor the multipliers are safeguarded.
	Published bool
}

// Preconditioned is a problem that can approximate the inverse of its reduced
// KKT matrix. It takes the place of the metric and the design preconditioner.
type Preconditioned interface {
	// PreconditionKKT sets dst ≈ [G Jᵀ; J 0]⁻¹·x, where J = dc/dd and G is any
	// approximation of the Hessian that is positive definite on the null space of
	// J. Both vectors hold the design and then the constraints. It may iterate,
	// to the relative tolerance, with the products by J and Jᵀ that it is given;
	// their PDE solves are counted.
	PreconditionKKT(dst, x []float64, jacobian, transposed krylov.Operator, tolerance float64)
}

// Minimize solves a problem with equality constraints, or none, by sequential
// quadratic optimisation with FLECS steps and a filter (Algorithm 4). It refuses
// inequalities and bounds. Collective.
//
// It has converged when the gradient of the Lagrangian, in the metric's dual
// norm, and the largest violation of a constraint are below the tolerance, each
// scaled as for every reduced-space method.
func Minimize(ctx context.Context, p opt.Problem, s Settings) (opt.Result, error) {
	return minimize(ctx, p, s, "flecs", newPenaltySteps)
}

// MinimizeComposite is [Minimize] with the steps of a [CompositeSolver] (Algorithm 5).
func MinimizeComposite(ctx context.Context, p opt.Problem, s Settings) (opt.Result, error) {
	return minimize(ctx, p, s, "composite", newCompositeSteps)
}
