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
	residual   float64 // the least of the optimality system so far
	idle       int     // minimisations since that fell
	restored   bool
}

func (p *schedule) restart(rho float64) { p.omega, p.eta = 1/rho, 0.1/math.Pow(rho, 0.1) }

// solve is the paper's Algorithm 1.
func (s *solver) solve() (opt.Status, error) {
	plan := schedule{distance: math.Inf(1), residual: math.Inf(1)}
	plan.restart(s.rho)
	for outer := 0; ; outer++ {
		if err := s.setPenalties(outer); err != nil {
			return "", err
		}
		start := slices.Clone(s.Reduced.Design())
		status, err := s.minimise(plan.omega, outer == 0)
		switch {
		case err != nil:
		case status == runaway && s.rho < greatestPenalty:
			err = s.Reduced.MoveTo(start)
			s.Reduced.Accept()
			s.scalePenalty(10)
			s.radius = s.firstRadius()
			continue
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

// setPenalties scales the problem at the accepted point.
func (s *solver) setPenalties(outer int) error {
	s.scaling.measureVariables(s.lower, s.upper)
	if !s.constrained {
		return nil
	}
	if !(s.slope > 0 && s.norm > 0) {
		if err := s.Reduced.Gradient(s.scratch, 1, nil); err != nil {
			return err
		}
		s.slope, s.norm = max(vec.NormInf(s.comm, s.scratch), s.Scale), max(s.dualNorm(s.scratch), s.Scale)
		if s.settings.NoScaling {
			s.slope = 1
		}
		s.Memory[slopeKey], s.Memory[normKey] = s.slope, s.norm
	}
	err := s.scaling.weighConstraints(s.factors, math.Pow(10, float64(min(outer, 10))))
	vec.Scale(s.penalty.rho, s.rho*s.slope, s.factors)
	return err
}

// givesUp reports whether the last minimisations have gained nothing. If they are
// stuck away from the constraints, it first tries once to start afresh on them.
func (s *solver) givesUp(plan *schedule) bool {
	const patience = 12
	optimality, feasibility := s.Measure(s.lagrangian)
	if plan.idle++; max(optimality, feasibility) < 0.9*plan.residual {
		plan.residual, plan.idle = max(optimality, feasibility), 0
	}
	if plan.idle < patience {
		return false
	}
	if feasibility <= s.Tolerance || plan.restored || !s.Restore() {
		return true
	}
	*plan = schedule{distance: math.Inf(1), residual: math.Inf(1), restored: true}
	s.rho, s.radius, s.fresh = 100*s.settings.Penalty, s.firstRadius(), true
	plan.restart(s.rho)
	clear(s.penalty.mu)
	clear(s.Multipliers)
	s.evaluate(&s.here)
	return false
}

// update changes the multipliers or the penalty, or both, after a minimisation.
func (s *solver) update(plan *schedule, stalled bool) error {
	distance, previous := s.distance(), plan.distance
	plan.distance = distance
	switch met := distance <= s.Tolerance && s.gap() <= s.Tolerance; {
	case met && stalled:
		s.scalePenalty(0.1) // it magnifies the errors of c
	case !s.settings.Classic:
		if !met && distance > 0.5*previous {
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
