package auglag

import (
	"math"
	"slices"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/opt"
	"github.com/lnks-solver/lnks/vec"
)

const leastPenalty, greatestPenalty = 1e-2, 1e12

// runaway ends a minimisation that leaves the constraints behind: with too small
// a penalty, Φ may have no minimum.
const runaway opt.Status = "runaway"

// schedule is what the outer iteration remembers.
type schedule struct {
	omega, eta float64 // the tolerances of Algorithm 1
	distance   float64 // after the last minimisation
	// The least residual of the optimality system and distance so far, and the minimisations since one fell.
	leastResidual, leastDistance float64
	idle                         int
	restored                     bool
}

func newSchedule(rho float64) schedule {
	p := schedule{distance: math.Inf(1), leastResidual: math.Inf(1), leastDistance: math.Inf(1)}
	p.restart(rho)
	return p
}

func (p *schedule) restart(rho float64) { p.omega, p.eta = 1/rho, 0.1/math.Pow(rho, 0.1) }

// solve is the paper's Algorithm 1.
func (s *solver) solve() (opt.Status, error) {
	plan := newSchedule(s.rho)
	for outer := 0; ; outer++ {
		if err := s.setPenalties(outer); err != nil {
			return "", err
		}
		start := slices.Clone(s.Reduced.Design())
		status, err := s.minimise(plan.omega, outer == 0)
		switch {
		case err != nil:
		case status == runaway && s.rho < greatestPenalty:
			s.scalePenalty(10)
			s.radius = s.firstRadius()
			if err = s.returnTo(start); err == nil {
				continue
			}
		case status == runaway:
			return opt.Stalled, nil
		case status == "" || status == opt.Stalled && s.constrained:
			if s.givesUp(&plan) {
				return opt.Stalled, nil
			}
			if status, err = "", s.update(&plan, status == opt.Stalled); err == nil {
				continue
			}
		}
		return status, err
	}
}

func (s *solver) returnTo(design []float64) error {
	err := s.Reduced.MoveTo(design)
	s.Reduced.Accept()
	return err
}

// setPenalties scales the problem at the accepted point.
func (s *solver) setPenalties(outer int) error {
	s.scaling.measureVariables(s.lower, s.upper)
	if !s.constrained {
		return nil
	}
	if err := s.Reduced.Gradient(s.scratch, 1, nil); err != nil {
		return err
	}
	s.slope, s.norm = max(vec.NormInf(s.comm, s.scratch), s.Scale), max(s.dualNorm(s.scratch), s.Scale)
	if s.settings.NoScaling {
		s.slope = 1
	}
	err := s.scaling.weighConstraints(s.factors, math.Pow(10, float64(min(outer, 10))))
	vec.Scale(s.penalty.rho, s.rho*s.slope, s.factors)
	return err
}

// givesUp reports whether the last minimisations have gained nothing. If they are
// stuck away from the constraints, it first tries once to start afresh on them,
// near here or else near the start.
func (s *solver) givesUp(plan *schedule) bool {
	const patience = 12
	optimality, feasibility := s.Measure(s.lagrangian)
	if plan.idle++; max(optimality, feasibility) < 0.9*plan.leastResidual {
		plan.leastResidual, plan.idle = max(optimality, feasibility), 0
	}
	if distance := s.distance(); distance < plan.leastDistance/2 && !s.meets(s.Tolerance) {
		plan.leastDistance, plan.idle = distance, 0
	}
	if plan.idle < patience {
		return false
	}
	if feasibility <= s.Tolerance || plan.restored || !s.Restore() && !(s.returnTo(s.start) == nil && s.Restore()) {
		return true
	}
	s.rho, s.radius, s.fresh = 100*s.settings.Penalty, s.firstRadius(), true
	*plan = newSchedule(s.rho)
	plan.restored = true
	clear(s.penalty.mu)
	clear(s.Multipliers)
	s.evaluate(&s.here)
	return false
}

// update changes the multipliers or the penalty, or both, after a minimisation.
func (s *solver) update(plan *schedule, stalled bool) error {
	distance, previous := s.distance(), plan.distance
	plan.distance = distance
	switch met := s.meets(s.Tolerance); {
	case met && stalled:
		s.scalePenalty(0.1) // it magnifies the errors of c
	case !s.settings.Classic:
		if !met && distance > previous/2 {
			s.scalePenalty(4)
		}
	case distance <= plan.eta || met:
		plan.eta /= math.Pow(max(s.rho, 2), 0.9)
		plan.omega /= max(s.rho, 2)
	default:
		s.scalePenalty(10)
		plan.restart(s.rho)
		return nil
	}
	fraction, err := s.damping()
	vec.Sum(s.penalty.mu, 1-fraction, s.penalty.mu, fraction, s.Multipliers)
	return err
}

func (s *solver) scalePenalty(factor float64) {
	s.rho, s.fresh = min(max(factor*s.rho, leastPenalty), greatestPenalty), true
}

// damping returns the fraction of the way from μ to its estimate that makes the
// Lagrangian's gradient least in the free variables, or 1 without [Settings.Damped].
func (s *solver) damping() (float64, error) {
	if !s.settings.Damped {
		return 1, nil
	}
	before := s.scratch
	if err := s.Reduced.Gradient(before, 1, s.penalty.mu); err != nil {
		return 0, err
	}
	var sums [2]float64
	for i, x := range s.here.x {
		if change := s.lagrangian[i] - before[i]; s.lower[i] < x && x < s.upper[i] {
			sums[0] -= before[i] * change
			sums[1] += change * change
		}
	}
	if s.comm.Allreduce(dist.Sum, sums[:]); !(sums[1] > 0) {
		return 1, nil
	}
	return min(max(sums[0]/sums[1], 0), 1), nil
}
