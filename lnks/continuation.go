package lnks

import (
	"slices"

	"github.com/lnks-solver/lnks/opt"
)

// continuation is the place in an [opt.Continuable] family of problems.
type continuation struct {
	t       float64 // of the present problem; 1 is the stated one
	stages  int     // attempts on the way, failed ones included
	reached float64 // the last t that was solved
}

func (s *solver) resumeContinuation(memory map[string]float64) {
	family, ok := s.full.Problem.(opt.Continuable)
	if t, known := memory[continuationKey]; ok && known && t >= 0 && t < 1 {
		s.continuation.t = t
		family.Continue(t)
	}
}

// solveNonlinear begins with the easiest problem of a family, since a cold start
// is a poor place to linearise: a fluid at rest, say, is far from conserving mass.
func (s *solver) solveNonlinear() opt.Status {
	family, ok := s.full.Problem.(opt.Continuable)
	if !ok {
		return s.descend(s.target(), false)
	}
	from, t := slices.Clone(s.at.z), s.continuation.t
	if s.settings.Resume == nil {
		t = 0
	} else if t == 1 {
		if status := s.descend(s.target(), true); !s.needsEasier(status) {
			return status
		}
		t = 0
	}
	status := s.follow(family, from, t)
	if s.continuation.t < 1 {
		family.Continue(1) // the result's measures are those of the stated problem
		s.moveTo(s.at)
	}
	return status
}

// needsEasier reports whether a stage failed for a reason that continuation can
// cure. Very near a solution, only rounding can be the cause.
func (s *solver) needsEasier(status opt.Status) bool {
	return status == opt.Stalled && s.at.norm >= 1e-6*s.reference
}

// follow solves the problem for t from the point z, and then harder ones, each
// from the solution of the last. It aims at the stated one first, lengthens the stride after a success,
// and shortens it after a failure.
func (s *solver) follow(family opt.Continuable, z []float64, t float64) opt.Status {
	const shortestStride = 1.0 / 200
	c := &s.continuation
	if status := s.solveStage(family, z, t, false); status != opt.Converged {
		return status
	}
	c.reached = t
	copy(z, s.at.z)
	for stride := 1 - t; stride >= shortestStride; {
		next := min(c.reached+stride, 1)
		switch status := s.solveStage(family, z, next, true); {
		case s.needsEasier(status):
			stride = (next - c.reached) / 2
		case status != opt.Converged || next == 1:
			return status
		default:
			c.reached, stride = next, 1.5*stride
			copy(z, s.at.z)
		}
	}
	// The trouble does not shrink with the stride, so patience is all that is left.
	return s.solveStage(family, z, 1, false)
}

// solveStage solves the problem for t from z: roughly, unless it is the stated one.
func (s *solver) solveStage(family opt.Continuable, z []float64, t float64, impatient bool) opt.Status {
	const reduction = 1e-2
	s.continuation.t = t
	s.continuation.stages++
	s.log.cause = ""
	s.design.forget()
	family.Continue(t)
	copy(s.at.z, z)
	if err := s.visit(s.at); err != nil {
		s.log.cause = "the problem is not defined at the start of a stage: " + err.Error()
		return opt.Stalled
	}
	target := s.target()
	if t < 1 && s.damper == nil {
		target = max(target, reduction*s.at.norm)
	}
	return s.descend(target, impatient)
}
