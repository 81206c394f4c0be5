package opt

import (
	"errors"
	"fmt"
	"math"

	"github.com/lnks-solver/lnks/krylov"
	"github.com/lnks-solver/lnks/vec"
)

// roundoff bounds a residual that rounding errors explain, relative to ‖|A|·|x|‖.
const roundoff = 4e-16

// newtonKrylov solves the PDE of a problem that has no solvers of its own.
type newtonKrylov struct {
	full                *Full
	forward, transposed linearSystem
	gmres               krylov.GMRES
	monitor             func(iteration int, residual float64) (stop bool)

	longest int  // the most iterations that a successful linear solve has taken
	solved  bool // some state solve has succeeded
	limits  limits

	residual, step, trial []float64
	signed, product       []float64
}

// limits says when a state solve gives up.
type limits struct {
	steps, iterations int     // of Newton's method, and of each linear solve
	shortest          float64 // step length
}

// The first state has to be found, whatever it takes. A later one is at a trial
// point, and there a shorter step is far cheaper than a struggle.
var patient = limits{steps: 100, iterations: 5000, shortest: 1e-6}

func (s *newtonKrylov) stateLimits() limits {
	if !s.solved || s.longest == 0 {
		return patient
	}
	return limits{steps: 20, iterations: min(max(4*s.longest, 200), patient.iterations), shortest: 0.01}
}

type linearSystem struct{ matrix, preconditioner krylov.Operator }

func newNewtonKrylov(f *Full) *newtonKrylov {
	s := &newtonKrylov{
		full:       f,
		limits:     patient,
		forward:    linearSystem{krylov.Func(func(r, du []float64) { f.Jacobian(r, du, nil) }), krylov.Func(f.Precondition)},
		transposed: linearSystem{krylov.Func(func(gu, w []float64) { f.JacobianT(gu, nil, w) }), krylov.Func(f.PreconditionT)},
		// The preconditioner may work in single precision.
		gmres:   krylov.GMRES{Flexible: true},
		monitor: func(iteration int, _ float64) bool { return iteration%8 == 0 && f.aborted() },
	}
	allocate(f.local.States, &s.residual, &s.step, &s.trial, &s.signed, &s.product)
	return s
}

// noise estimates the rounding error of A·x. Random signs prevent the
// cancellation that hides the size of the terms.
func (s *newtonKrylov) noise(a krylov.Operator, x []float64) float64 {
	for i, v := range x {
		s.signed[i] = math.Copysign(v, vec.Noise(uint64(s.full.comm.Rank()), int64(i)))
	}
	a.Apply(s.product, s.signed)
	return roundoff * vec.Norm(s.full.comm, s.product)
}

func (s *newtonKrylov) solveLinear(system linearSystem, x, b []float64, tolerance float64) error {
	c := s.full.comm
	result := s.gmres.Solve(c, x, system.matrix, system.preconditioner, b, krylov.Settings{Tolerance: tolerance, MaxIterations: s.limits.iterations, Monitor: s.monitor})
	switch result.Status {
	case krylov.Converged:
		s.longest = max(s.longest, result.Iterations)
		return nil
	case krylov.Stopped:
		return errAborted
	}
	if result.Residual < 1e-3 && result.Residual*vec.Norm(c, b) <= 100*s.noise(system.matrix, x) {
		return nil
	}
	return fmt.Errorf("GMRES ended (%s) after %d iterations at a relative residual of %.2g, for a tolerance of %.2g",
		result.Status, result.Iterations, result.Residual, tolerance)
}

// visit moves to a point and returns ‖R‖ there.
func (s *newtonKrylov) visit(state, design []float64) (float64, error) {
	if err := s.full.MoveTo(state, design); err != nil {
		return 0, err
	}
	s.full.Residual(s.residual)
	norm := vec.Norm(s.full.comm, s.residual)
	if math.IsNaN(norm * 0) {
		return 0, errResidual
	}
	return norm, nil
}

var errResidual = errors.New("the residual is not finite")

func (s *newtonKrylov) solveState(state, design []float64, tolerance float64) error {
	s.limits = s.stateLimits()
	err := s.newton(state, design, tolerance)
	s.limits, s.solved = patient, s.solved || err == nil
	return err
}

// newton is the inexact Newton method with Eisenstat and Walker's second forcing term.
func (s *newtonKrylov) newton(state, design []float64, tolerance float64) error {
	norm, err := s.visit(state, design)
	if err != nil {
		return err
	}
	first, forcing := norm, 1e-3
	if s.full.IsQuadratic() {
		forcing = 0
	}
	for range s.limits.steps {
		if norm <= tolerance*first {
			return nil
		}
		noise := s.noise(s.forward.matrix, state)
		if norm <= noise {
			return nil
		}
		forcing = max(forcing, 0.5*max(tolerance*first, noise)/norm)
		// A step that misses its tolerance may still descend: the line search decides.
		linearErr := s.solveLinearised(forcing)
		if errors.Is(linearErr, errAborted) {
			return linearErr
		}
		previous := norm
		// Close to the rounding errors, a failure to converge fast means that they are reached.
		nearlyExact := norm <= 1e4*noise
		var moved bool
		norm, moved = s.search(state, design, norm, nearlyExact)
		if !moved {
			if nearlyExact || vec.Norm(s.full.comm, s.step) <= 1e-10*vec.Norm(s.full.comm, state) && linearErr == nil {
				return s.full.MoveTo(state, design)
			}
			return errors.Join(fmt.Errorf("no Newton step lowers the residual from %.2g (it began at %.2g)", previous, first), linearErr)
		}
		if nearlyExact && norm > 0.5*previous {
			return nil
		}
		if linearErr != nil && norm > 0.5*previous {
			return linearErr
		}
		forcing = min(1e-2, 0.9*(norm/previous)*(norm/previous))
	}
	return fmt.Errorf("%d Newton steps lowered the residual only from %.2g to %.2g", s.limits.steps, first, norm)
}

// solveLinearised sets the step to R_u⁻¹·R.
func (s *newtonKrylov) solveLinearised(tolerance float64) error {
	clear(s.step)
	return s.full.solve(s.step, s.residual, tolerance)
}

// search backtracks until ‖R‖ falls enough, and then updates the state.
func (s *newtonKrylov) search(state, design []float64, norm float64, onlyFullStep bool) (float64, bool) {
	for length := 1.0; length > s.limits.shortest; length /= 2 {
		vec.Sum(s.trial, 1, state, -length, s.step)
		if next, err := s.visit(s.trial, design); err == nil && next <= (1-1e-4*length)*norm {
			copy(state, s.trial)
			return next, true
		}
		if onlyFullStep {
			break
		}
	}
	return norm, false
}
