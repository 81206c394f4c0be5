package lnks

import (
	"math"

	"github.com/lnks-solver/lnks/vec"
)

// merit is the augmented Lagrangian φ = σ·L + ½ρ‖R‖² along the solver's step.
type merit struct {
	lagrangian, penalty    float64 // σ and ρ
	slope, lagrangianSlope float64 // of φ and of L, at the accepted point
	// orResidual also accepts a full step to a new low of ‖∇L‖, so that Newton's
	// method keeps its pace near a solution whatever ρ is.
	orResidual bool
}

// blowsUp reports a vast growth of ‖∇L‖ away from the PDE's solutions. It comes
// from a nearly singular R_u, and φ need not show it.
func (s *solver) blowsUp(trial *point) bool {
	return trial.norm > 1e6*max(s.at.norm, s.reference) && trial.feasibility > s.stage.target
}

func (s *solver) spareTrial() *point {
	if s.trial == nil {
		s.trial = s.newPoint()
	}
	return s.trial
}

// search backtracks from the full step until φ falls by Armijo's rule. It accepts
// that point and returns the length, or returns 0 if that would be below shortest.
func (s *solver) search(m merit, shortest float64) float64 {
	defer s.comm.Enter("line search").Leave()
	trial := s.spareTrial()
	for length := 1.0; length >= shortest; {
		vec.Sum(trial.z, 1, s.at.z, length, s.step)
		if err := s.visit(trial); err != nil {
			s.log.undefined, s.log.lastUndefined = s.log.undefined+1, err
			length /= 2
			continue
		}
		if s.blowsUp(trial) {
			length /= 4
			continue
		}
		change := s.meritChange(m, length)
		if m.slope < 0 && change <= 1e-4*length*m.slope || m.orResidual && length == 1 && trial.norm <= 0.9*s.stage.best {
			s.at, s.trial = trial, s.at
			return length
		}
		if !(m.slope < 0) {
			break
		}
		parabola := -m.slope * length / (2 * (change - m.slope*length))
		length *= min(max(parabola, 0.1), 0.5)
	}
	s.returnToAccepted()
	return 0
}

// meritChange returns φ at the trial point less φ at the accepted one.
func (s *solver) meritChange(m merit, length float64) float64 {
	change := s.trial.lagrangian - s.at.lagrangian
	if noise := 1e-9 * math.Abs(s.at.objective); math.Abs(change) < noise {
		// The difference has lost its digits; the trapezoidal rule on the slopes has not.
		change = length * (m.lagrangianSlope - vec.Dot(s.comm, s.trial.residual, s.step)) / 2
	}
	now, before := s.trial.feasibility, s.at.feasibility
	return m.lagrangian*change + m.penalty*(now-before)*(now+before)/2
}

// returnToAccepted makes the accepted point current again.
func (s *solver) returnToAccepted() {
	if err := s.visit(s.at); err != nil {
		s.log.undefined, s.log.lastUndefined = s.log.undefined+1, err
	}
}

// noteLength records the length of a step that should have been 1.
func (s *solver) noteLength(length float64) {
	if length < 1 {
		s.log.shortenedSteps++
	}
	if length < 0.25 {
		s.stage.trouble++
	}
}
