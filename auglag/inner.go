package auglag

import (
	"math"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/opt"
	"github.com/lnks-solver/lnks/vec"
)

// minimise is the paper's Algorithm 2. It lowers Φ until that is stationary
// enough, and returns "", or until it has a status. It takes at least one step.
func (s *solver) minimise(omega float64, first bool) (opt.Status, error) {
	if err := s.beginMinimisation(); err != nil {
		return "", err
	}
	patience := 20
	if s.settings.Model != Exact {
		patience = 300
	}
	limit := 100 * max(1, s.violation(), vec.NormInf(s.comm, s.here.x))
	leastMerit, leastSlope, idle := s.here.merit, math.Inf(1), 0
	for steps := 0; ; steps++ {
		slope, target := s.stationarity(s.here.gradient), s.target(omega)
		if steps > 0 || first {
			status := s.check()
			if status == opt.Converged && (s.leaveSaddle() || s.sharpenSolves()) {
				if err := s.beginMinimisation(); err != nil {
					return "", err
				}
				continue
			}
			if status != "" {
				return status, nil
			}
		}
		if idle++; s.here.merit < leastMerit-s.noise() || slope < 0.9*leastSlope {
			leastMerit, leastSlope, idle = min(leastMerit, s.here.merit), min(leastSlope, slope), 0
		}
		switch {
		case steps > 0 && s.constrained && slope <= target:
			return "", nil
		case s.violation() > limit && s.here.merit < s.history.first:
			return runaway, nil
		case idle > patience || s.radius < leastRadius:
			return opt.Stalled, nil
		}
		s.Reduced.Counts().Iterations++
		forcing := min(max(0.01, target/(2*slope)), 0.1)
		if err := s.iterate(forcing); err != nil {
			return "", err
		}
	}
}

// beginMinimisation evaluates the new Φ at the accepted point.
func (s *solver) beginMinimisation() error {
	s.evaluate(&s.here)
	s.history.reset(s.here.merit)
	s.radius = max(s.radius, 1e-4)
	if err := s.Reduced.Gradient(s.here.gradient, 1, s.here.estimates); err != nil {
		return err
	}
	copy(s.trial.estimates, s.penalty.mu)
	return s.chooseMultipliers(s.trial.estimates)
}

// sharpenSolves is called at a point that seems to have converged. If a more
// accurate adjoint says otherwise, it tightens the solves and returns true.
func (s *solver) sharpenSolves() bool {
	const tightest = 1e-13
	r := s.Reduced
	if r.Full().Global().States == 0 || r.AdjointTolerance <= tightest {
		return false
	}
	r.AdjointTolerance = max(r.AdjointTolerance/100, tightest)
	if r.Gradient(s.lagrangian, 1, s.Multipliers) != nil {
		r.AdjointTolerance = s.SolveTolerance // the problem's solver can do no better
		return false
	}
	optimality, _ := s.Measure(s.lagrangian)
	return optimality > s.Tolerance
}

// chooseMultipliers sets the reduction's multipliers to ψ′(c), or to these
// others if they are nearer to stationary. The penalty magnifies every error of c
// in ψ′(c), so that those that a step predicts are often far better. They also
// weigh the exact Hessian, as in a primal-dual method.
func (s *solver) chooseMultipliers(others []float64) error {
	// The solve is a large part of a step of a secant model, which needs it only at the end.
	if s.constrained && (s.settings.Model == Exact || s.settings.Model != Split && s.distance() <= s.Tolerance) {
		if err := s.Reduced.Gradient(s.lagrangian, 1, others); err != nil {
			return err
		}
		if s.stationarity(s.lagrangian) < s.stationarity(s.here.gradient) {
			copy(s.Multipliers, others)
			return nil
		}
		if s.settings.Model == Exact {
			if err := s.Reduced.Gradient(s.lagrangian, 1, s.here.estimates); err != nil {
				return err
			}
		}
	}
	copy(s.Multipliers, s.here.estimates)
	copy(s.lagrangian, s.here.gradient)
	return nil
}

// target returns the stationarity at which the minimisation ends. By default it
// is in proportion to the scaled ‖c − t‖, since a more accurate minimiser would
// be lost in the update of the multipliers.
func (s *solver) target(omega float64) float64 {
	final := s.Tolerance / 2
	switch {
	case !s.constrained || s.meets(final):
		return final
	case s.settings.Classic:
		return max(omega*s.slope/s.Scale, final)
	}
	square := 0.0
	for i, c := range s.here.c {
		r := s.penalty.residual(i, c)
		square += r * r * s.factors[i]
	}
	change := math.Sqrt(s.rho * s.comm.Reduce(dist.Sum, square))
	return max(min(0.05*s.norm, change*s.slope)/s.Scale, final)
}

// violation returns the largest violation of a scaled constraint.
func (s *solver) violation() float64 {
	largest := 0.0
	for i, c := range s.here.c {
		if i < s.penalty.equalities || c < 0 {
			largest = max(largest, math.Abs(c)*math.Sqrt(s.factors[i]))
		}
	}
	return s.comm.Reduce(dist.Max, largest)
}
