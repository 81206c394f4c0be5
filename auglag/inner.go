package auglag

import (
	"math"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/internal/optcore/linesearch"
	"github.com/lnks-solver/lnks/opt"
	"github.com/lnks-solver/lnks/vec"
)

// minimise is the paper's Algorithm 2. It lowers Φ until that is stationary
// enough, and returns "", or until it has a status. It takes at least one step.
func (s *solver) minimise(omega float64, first bool) (opt.Status, error) {
	const (
		exactPatience, secantPatience = 20, 300 // steps in a row that gain nothing
		fence                         = 100     // on the growth of the violation
		leastForcing, greatestForcing = 0.01, 0.1
	)
	if err := s.beginMinimisation(); err != nil {
		return "", err
	}
	patience := exactPatience
	if s.settings.Model != Exact {
		patience = secantPatience
	}
	firstMerit := s.here.merit
	leastMerit, leastSlope, idle := firstMerit, math.Inf(1), 0
	for steps := 0; ; steps++ {
		if steps > 0 || first {
			s.Memory[penaltyKey], s.Memory[radiusKey] = s.penalty.level, s.radius
			if status := s.Check(s.lagrangian); status != "" {
				return status, nil
			}
		}
		slope := s.stationarity(s.here.gradient)
		idle++
		if s.here.merit < leastMerit-s.noise() || slope < 0.9*leastSlope {
			leastMerit, leastSlope, idle = min(leastMerit, s.here.merit), min(leastSlope, slope), 0
		}
		// The part of the gradient that may remain.
		allowed := max(s.target(omega)/slope, s.Tolerance/2/s.Gauge.Norm(s.here.x, s.here.gradient))
		switch {
		case steps > 0 && s.constrained && !(allowed < 1):
			return "", nil
		case s.Violation(s.row) > fence && s.here.merit < firstMerit:
			return runaway, nil
		case idle > patience || s.radius < leastRadius:
			return opt.Stalled, nil
		}
		s.Reduced.Counts().Iterations++
		if err := s.iterate(min(max(leastForcing, allowed/2), greatestForcing)); err != nil {
			return "", err
		}
	}
}

// beginMinimisation evaluates the new Φ at the accepted point.
func (s *solver) beginMinimisation() error {
	s.evaluate(&s.here)
	s.history = linesearch.History{}
	s.radius = max(s.radius, 1e-4)
	if err := s.Reduced.Gradient(s.here.gradient, 1, s.here.estimates); err != nil {
		return err
	}
	copy(s.trial.estimates, s.penalty.mu)
	return s.chooseMultipliers(s.trial.estimates)
}

// chooseMultipliers sets the reduction's multipliers to ψ′(c), or to these
// others if they are nearer to stationary. The penalty magnifies every error of c
// in ψ′(c), so that those that a step predicts are often far better. They also
// weigh the exact Hessian, as in a primal-dual method.
func (s *solver) chooseMultipliers(others []float64) error {
	// The solve is a large part of a step of a secant model, which needs it only at the end.
	if s.constrained && (s.settings.Model == Exact || s.settings.Model != Split && s.distance(s.RowScale) <= s.Tolerance) {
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

// target returns the stationarity at which the minimisation may end short of the
// tolerance. By default it is in proportion to the scaled ‖c − t‖, since a more
// accurate minimiser would be lost in the update of the multipliers.
func (s *solver) target(omega float64) float64 {
	const loosest = 0.05
	switch {
	case !s.constrained || s.meets(s.Tolerance/2):
		return 0
	case s.settings.Classic:
		return omega * s.slope
	}
	square := 0.0
	for i, c := range s.here.c {
		r := s.penalty.residual(i, c) / s.rows[i]
		square += r * r
	}
	metric := s.Gauge.DualNorm(s.scales.size) / vec.Norm(s.comm, s.scales.size) // a gradient's norm over its Euclidean length
	return min(loosest*s.norm, metric*s.slope*math.Sqrt(s.penalty.level*s.comm.Reduce(dist.Sum, square)))
}
