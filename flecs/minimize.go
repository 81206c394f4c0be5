package flecs

import (
	"context"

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

// Minimize solves a problem with equality constraints, or none, by sequential
// quadratic optimisation with FLECS steps and a filter (Algorithm 4). It refuses
// inequalities and bounds. Collective.
//
// Steps are preconditioned by the problem's [opt.KKTPreconditioner], or else by
// its design preconditioner or metric, whose norm the trust region then has.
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
