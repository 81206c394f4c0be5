// Package auglag is a matrix-free augmented Lagrangian method for problems with
// any number of equalities, inequalities and bounds (Arreckx, Lambe, Martins and
// Orban, "A matrix-free augmented Lagrangian algorithm with application to
// large-scale structural design optimization").
//
// It eliminates the state, gives the inequalities slacks t ≥ 0, and minimises
//
//	Φ(d, t) = f + μᵀr + ½·Σ ρᵢ·rᵢ²,  r = c − t,
//
// within the bounds, for a sequence of multipliers μ and penalties ρ. Each
// minimisation is by a trust-region method that needs only products with the
// Jacobian J of c. Without constraints there is one minimisation, by a projected
// Newton method.
//
// The slacks are always at their best values, t = max(0, c + μ/ρ), in Φ and in
// its model alike. So they are never stored, and their block of the Hessian is
// exact whatever approximates the rest.
package auglag

import (
	"context"

	"github.com/lnks-solver/lnks/internal/input"
	"github.com/lnks-solver/lnks/internal/optcore/driver"
	"github.com/lnks-solver/lnks/opt"
)

// Model says how the Hessian W + JᵀρJ of Φ is applied, where W is that of the Lagrangian.
type Model int

// The models.
const (
	// Exact takes exact products, at two PDE solves each.
	Exact Model = iota
	// Structured takes W from secant updates and exact products with J, also at
	// two solves each. It needs no second derivatives.
	Structured
	// Split takes W and JᵀρJ from separate secant updates. Its products need no solve.
	Split
	// Broyden takes W from secant updates, and J from adjoint Broyden updates of
	// a dense matrix. Its products need no solve.
	Broyden
)

// Secant is the update that approximates W.
type Secant int

// The secant updates.
const (
	LBFGS Secant = iota
	LSR1
)

// Inner is the method for the minimisations within the bounds.
type Inner int

// The inner methods.
const (
	// SBMIN has a box for its trust region, and minimises the model there by the
	// gradient projection and conjugate gradients of Moré and Toraldo (BQP).
	SBMIN Inner = iota
	// TRON has a ball, and follows a Cauchy step by conjugate gradients on ever
	// smaller faces, after Lin and Moré.
	TRON
)

// Settings tunes the method. The zero value works.
//
// An iteration is one trust-region step, and by default there are at most
// 5,000, or 100,000 with a secant model. The tolerance bounds the largest
// violation of a constraint, the complementarity and the norm of the
// Lagrangian's projected gradient, as in all reduced-space methods.
type Settings struct {
	opt.Settings
	Model  Model
	Secant Secant
	Inner  Inner
	// Memory is the number of pairs that a secant update keeps. The default is 10,
	// and for the JᵀρJ of Split a quarter of the variables, up to 200 or 512 MiB.
	Memory int
	// Penalty is the first ρ, of the scaled problem. The default is 10.
	Penalty float64
	// Classic updates either μ or ρ after a minimisation, by the fixed schedule of
	// the paper's Algorithm 1. By default μ is always updated, and ρ and the
	// accuracy of the next minimisation follow the progress.
	Classic bool
	// Damped shortens each update of μ to what lowers the Lagrangian's gradient most.
	Damped bool
	// Monotone makes every step lower Φ. By default a few in a row need not.
	Monotone bool
	// NoBacktracking solves the model again after a failed step, without trying parts of it.
	NoBacktracking bool
	// NoScaling takes the variables, the objective and the constraints as they are.
	NoScaling bool
}

// Minimize solves the problem from its guess, or from Settings.Resume. Collective.
func Minimize(ctx context.Context, p opt.Problem, s Settings) (opt.Result, error) {
	if err := s.complete(); err != nil {
		return opt.Result{}, err
	}
	if s.Model == Broyden {
		if err := checkBroydenFits(p); err != nil {
			return opt.Result{}, err
		}
	}
	iterations := 5000
	if s.Model != Exact {
		iterations = 100_000
	}
	run, err := driver.BeginReduced(ctx, p, s.Settings, "auglag", driver.All, iterations)
	if err != nil {
		return opt.Result{}, err
	}
	return run.Solve(func() (opt.Status, error) { return newSolver(run, s).solve() })
}

// complete checks the settings and fills in the defaults.
func (s *Settings) complete() error {
	switch {
	case s.Model < Exact || s.Model > Broyden:
		return input.Errorf("auglag has no model %d", s.Model)
	case s.Secant != LSR1 && s.Secant != LBFGS:
		return input.Errorf("auglag has no secant update %d", s.Secant)
	case s.Inner != SBMIN && s.Inner != TRON:
		return input.Errorf("auglag has no inner method %d", s.Inner)
	case s.Memory < 0:
		return input.Errorf("auglag's memory must not be negative, but is %d", s.Memory)
	case !(s.Penalty >= 0 && s.Penalty <= greatestPenalty):
		return input.Errorf("auglag's penalty must lie between 0 and %g, but is %g", greatestPenalty, s.Penalty)
	}
	if s.Penalty == 0 {
		s.Penalty = 10
	}
	return nil
}
