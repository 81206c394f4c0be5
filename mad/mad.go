// Package mad is multisecant accelerated descent. It writes the optimality
// conditions as semi-smooth equations r(y) = 0 in the design and the multipliers,
// and takes the quasi-Newton step
//
//	Δy = −Y·γ − α·P⁻¹·(r − R·γ),  γ = argmin ‖r − R·γ‖,
//
// where the columns of Y and R are the last changes of y and of r, and β times
// the change of the design is added to R to regularise the Hessian.
//
// By default the equations are scaled, α is chosen from the curvature in
// the secants, and a descent on the augmented Lagrangian takes over whenever the
// residual stops falling.
//
// An iteration costs one state and one adjoint solve. Choose it when solves or
// gradients are inaccurate, or when there are no second derivatives. It takes
// equalities, inequalities and bounds, and stores up to ten vectors of the
// design's length and six of the constraints' for each secant.
//
// Reference: J. E. Hicken, P. Meng and A. Dener, Error-tolerant multisecant
// method for nonlinearly constrained optimization.
package mad

import (
	"context"
	"math"

	"github.com/lnks-solver/lnks/internal/input"
	"github.com/lnks-solver/lnks/internal/optcore/driver"
	"github.com/lnks-solver/lnks/opt"
)

// nestedTolerance is given to a KKT preconditioner that iterates.
const nestedTolerance = 1e-2

// Settings controls [Minimize]. The zero value works.
type Settings struct {
	// MaxIterations is 10,000 by default.
	opt.Settings
	// Secants is q, the number of secant conditions. The default is 30.
	Secants int
	// Alpha is α. By default it is the inverse of the curvature along the last step of descent.
	Alpha float64
	// Beta is β. The default is 0.
	Beta float64
	// MaxStep is Δmax, a limit on the Euclidean length of a step in the design.
	// By default only the size of the design limits it.
	MaxStep float64
	// StateTolerance and AdjointTolerance loosen the PDE solves. Unless
	// Published, they are tightened once the iteration converges or stalls. The
	// result's measures always come from accurate solves.
	StateTolerance, AdjointTolerance float64
	// Published runs the paper's Algorithm 1 bare, for comparisons. Alpha must be
	// given, Beta is taken as it is, bounds are inequalities like any other, and
	// there is no scaling and no safeguard but MaxStep.
	Published bool
}

// Minimize solves a problem with any constraints. Collective.
//
// It has converged when the projected gradient of the Lagrangian, in the metric's
// dual norm, the complementarity and the largest violation are below the
// tolerance, each scaled as for every reduced-space method.
func Minimize(ctx context.Context, p opt.Problem, s Settings) (opt.Result, error) {
	if err := s.validate(); err != nil {
		return opt.Result{}, err
	}
	if s.Secants == 0 {
		s.Secants = 30
	}
	run, err := driver.BeginReduced(ctx, p, s.Settings, "mad", driver.All, 10000)
	if err != nil {
		return opt.Result{}, err
	}
	if s.StateTolerance > 0 {
		run.Reduced.StateTolerance = s.StateTolerance
	}
	if s.AdjointTolerance > 0 {
		run.Reduced.AdjointTolerance, run.Reduced.ProductTolerance = s.AdjointTolerance, s.AdjointTolerance
	}
	if s.Published {
		return newPublished(run, s).minimize()
	}
	return run.Solve(func() (opt.Status, error) { return newSolver(run, s).minimize() })
}

func (s Settings) validate() error {
	for _, v := range []struct {
		name         string
		value, above float64
	}{
		{"Secants", float64(s.Secants), math.Inf(1)},
		{"Alpha", s.Alpha, math.Inf(1)},
		{"Beta", s.Beta, math.Inf(1)},
		{"MaxStep", s.MaxStep, math.Inf(1)},
		{"StateTolerance", s.StateTolerance, 1},
		{"AdjointTolerance", s.AdjointTolerance, 1},
	} {
		if !(0 <= v.value && v.value < v.above) {
			return input.Errorf("mad: %s is %g; it must be at least 0 and below %g", v.name, v.value, v.above)
		}
	}
	if s.Published && s.Alpha == 0 {
		return input.Errorf("mad: Published needs Alpha")
	}
	return nil
}
