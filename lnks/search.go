package lnks

import (
	"math"

	"github.com/lnks-solver/lnks/internal/optcore/linesearch"
	"github.com/lnks-solver/lnks/vec"
)

// merit is the augmented Lagrangian φ = σ·L + ½ρ‖R‖² along the solver's step.
type merit struct {
	lagrangian, penalty    float64 // σ and ρ
	slope, lagrangianSlope float64 // of φ and of L, at the accepted point
	// orResidual also accepts a full step to a new low of ‖∇L‖, so that Newton's
	// method keeps its pace near a solution whatever ρ is.
	orResidual bool
	// bend, unless it is nil, is added to the state times the square of the length.
	bend []float64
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
	if !(m.slope < 0) {
		shortest = 1
	}
	length := linesearch.Backtrack(1, shortest, func(length float64) (float64, float64) {
		vec.Sum(trial.z, 1, s.at.z, length, s.step)
		vec.Axpy(trial.z[:len(m.bend)], length*length, m.bend)
		switch {
		case !s.moveTo(trial) || s.blowsUp(trial):
			return linesearch.Refused, 0
		case m.orResidual && length == 1 && trial.norm <= 0.9*s.stage.best:
			return linesearch.Accepted, 0
		}
		return s.meritChange(m, length), length * m.slope
	})
	if length == 0 {
		s.moveTo(s.at)
	} else {
		s.at, s.trial = trial, s.at
	}
	return length
}

// secondOrderCorrection returns the change of state that removes most of what the full step leaves
// of the PDE's residual, or nil. Without it, steps along a curved valley would stay short.
func (s *solver) secondOrderCorrection() []float64 {
	const tolerance = 0.1
	trial, bend := s.spareTrial(), s.exact().u
	vec.Sum(trial.z, 1, s.at.z, 1, s.step)
	needed := s.moveTo(trial) && trial.feasibility > s.at.feasibility/2 && s.full.Global().States > 0
	s.moveTo(s.at)
	clear(bend)
	if !needed || s.full.Solve(bend, s.adjointOf(trial.residual), tolerance) != nil {
		return nil
	}
	return bend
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

// moveTo visits a point, and reports whether the problem is defined there.
func (s *solver) moveTo(p *point) bool {
	err := s.visit(p)
	if err != nil {
		s.log.undefined, s.log.lastUndefined = s.log.undefined+1, err
	}
	return err == nil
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
