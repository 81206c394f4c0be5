package auglag

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/internal/optcore/work"
	"github.com/lnks-solver/lnks/opt"
	"github.com/lnks-solver/lnks/vec"
)

const (
	greatestPenalty = 1e12 // in the first attempt
	maxStalls       = 4    // of minimisations in a row
	// The factors of the penalty: when ‖c − t‖ has not halved, and in Algorithm 1 or after a runaway.
	growth, jump = 4, 10
)

// runaway ends a minimisation that leaves the constraints behind: with too small
// a penalty, Φ may have no minimum.
const runaway opt.Status = "runaway"

// schedule is what the outer iteration remembers.
type schedule struct {
	omega, eta float64 // the tolerances of Algorithm 1
	distance   float64 // after the last minimisation
}

func (p *schedule) restart(rho float64) { p.omega, p.eta = 1/rho, 0.1/math.Pow(rho, 0.1) }

// solve is the paper's Algorithm 1.
func (s *solver) solve() (opt.Status, error) {
	plan := schedule{distance: math.Inf(1)}
	plan.restart(s.penalty.level)
	for first, stalls := true, 0; ; first = false {
		if err := s.setPenalties(); err != nil {
			return "", err
		}
		start := slices.Clone(s.Reduced.Design())
		status, err := s.minimise(plan.omega, first)
		stalls++
		if status != opt.Stalled {
			stalls = 0
		}
		switch {
		case err != nil || status != "" && status != runaway && (status != opt.Stalled || !s.constrained):
			return status, err
		case s.penalty.level >= greatestPenalty*s.Stiffness() || stalls == maxStalls:
			return opt.Stalled, nil
		case status == runaway:
			s.scalePenalty(jump)
			s.radius = s.firstRadius()
			err = s.Reduced.MoveTo(start)
			s.Reduced.Accept()
		default:
			err = s.update(&plan)
		}
		if err != nil {
			return "", err
		}
	}
}

// setPenalties scales the problem at the accepted point, unless it has been scaled nearby.
func (s *solver) setPenalties() error {
	const nearby = 0.1 // of each variable's unit
	s.scales.measureVariables()
	if !s.constrained {
		return nil
	}
	if s.scaledAt == nil || s.largest(floats.SubTo(s.scratch, s.Reduced.Design(), s.scaledAt)) > nearby {
		s.scaledAt = slices.Clone(s.Reduced.Design())
		if err := s.Reduced.Gradient(s.scratch, 1, nil); err != nil {
			return err
		}
		floats.Mul(s.scratch, s.scales.size)
		s.slope = max(vec.NormInf(s.comm, s.scratch), s.Gauge.Objective)
		s.norm = max(s.Gauge.DualNorm(s.scratch), s.Gauge.Objective)
		if s.settings.NoScaling {
			s.slope, s.rows = 1, work.Filled(len(s.rows), 1)
		} else if err := s.Gauge.Responses(s.rows, s.scales.size, s.Reduced); err != nil {
			return err
		}
	}
	for i, row := range s.rows {
		s.penalty.rho[i] = s.penalty.level * s.slope / row / row
	}
	return nil
}

// update changes the multipliers or the penalty, or both, after a minimisation.
func (s *solver) update(plan *schedule) error {
	distance, previous := s.distance(s.row), plan.distance
	plan.distance = distance
	switch met := s.meets(s.Tolerance); {
	case !s.settings.Classic:
		if !met && distance > previous/2 {
			s.scalePenalty(growth)
		}
	case distance <= plan.eta || met:
		plan.eta /= math.Pow(max(s.penalty.level, 2), 0.9)
		plan.omega /= max(s.penalty.level, 2)
	default:
		s.scalePenalty(jump)
		plan.restart(s.penalty.level)
		return nil
	}
	fraction, err := s.damping()
	vec.Sum(s.penalty.mu, 1-fraction, s.penalty.mu, fraction, s.Multipliers)
	return err
}

func (s *solver) scalePenalty(factor float64) {
	s.penalty.level *= factor
	s.scales.samples = 0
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
	s.comm.Allreduce(dist.Sum, sums[:])
	if !(sums[1] > 0) {
		return 1, nil
	}
	return min(max(sums[0]/sums[1], 0), 1), nil
}
