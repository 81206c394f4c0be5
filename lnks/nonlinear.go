package lnks

import (
	"math"

	"github.com/lnks-solver/lnks/internal/optcore/driver"
	"github.com/lnks-solver/lnks/opt"
	"github.com/lnks-solver/lnks/vec"
)

// stage is the iteration on one member of a family of problems.
type stage struct {
	target float64 // of ‖∇L‖
	// An impatient stage gives up early, because an easier problem is at hand.
	impatient bool
	trouble   int // grows with short steps, rejected steps and failed solves

	best, previous float64 // ‖∇L‖: the least so far, and before the last step
	idle           int     // steps in a row that changed nothing
	firmness       firmness
	convex         bool    // a damped step leaves out the PDE's curvature
	penalty        float64 // ρ of the merit function
	// After each rejected Newton step in a row, twice as many quasi-Newton steps follow.
	rejections, detour int
}

// An impatient stage ends at more trouble than this.
const tolerableTrouble = 3

func (g *stage) isTroubled() bool { return g.impatient && g.trouble > tolerableTrouble }

// descend takes steps until ‖∇L‖ is down to the target.
func (s *solver) descend(target float64, impatient bool) opt.Status {
	s.stage = stage{target: target, impatient: impatient, best: s.at.norm}
	s.quasiNewton.restart()
	s.design.anchored = false
	if s.damper != nil && !s.damper.begin() && impatient {
		return opt.Stalled
	}
	for {
		status := s.check(s.stage.target)
		if status == opt.Converged && s.continuation.t == 1 && s.settings.Step != QuasiNewtonRSQP && s.leaveSaddle() {
			s.full.Counts.Iterations++
			s.stage.previous = 0
			s.quasiNewton.restart()
			continue
		}
		if status != "" {
			return status
		}
		if s.stage.isTroubled() {
			return opt.Stalled
		}
		before := *s.at
		if status := s.advance(); status != "" {
			return status
		}
		s.full.Counts.Iterations++
		if status := s.review(before); status != "" {
			return status
		}
		if s.damper != nil && s.continuation.t < 1 {
			return opt.Converged // more steps would only fit the design to the wrong problem
		}
	}
}

// advance takes one step, and returns the status to stop with, or "".
func (s *solver) advance() opt.Status {
	g := &s.stage
	if s.settings.Step != QuasiNewtonRSQP && g.detour == 0 {
		switch moved, status := s.newtonStep(); {
		case status == opt.Interrupted:
			return s.check(-1) // writes the checkpoint
		case status != "":
			return status
		case moved:
			g.rejections = 0
			s.quasiNewton.restart()
			return ""
		}
		s.log.rejectedSteps++
		g.trouble += 2
		g.detour = 1 << min(g.rejections, 4)
		g.rejections++
	}
	g.detour = max(g.detour-1, 0)
	s.activate()
	if !s.quasiNewtonStep() {
		if s.run.Cancelled() {
			return s.check(-1)
		}
		s.log.cause = "no step lowers the merit function"
		return opt.Stalled
	}
	return ""
}

// review notices a run that has no end: one that falls for ever, or has come to rest.
func (s *solver) review(before point) opt.Status {
	g, at := &s.stage, s.at
	size := vec.Norm(s.comm, s.primal(at.z))
	// As for the reduced methods, a low objective alone may be a deep minimum.
	diverges := at.objective < 0 && size > driver.Divergent || at.objective < driver.Bottomless
	if diverges && at.norm > g.target && at.feasibility <= s.target()*max(1, size) && vec.Norm(s.comm, s.violations(at)) <= s.settings.Tolerance {
		s.log.cause = "the objective falls without limit"
		return opt.Unbounded
	}
	resting := math.Abs(at.objective-before.objective) <= 1e-12*math.Abs(at.objective) ||
		vec.Norm(s.comm, s.primal(s.step)) <= 1e-12*size
	g.idle++
	if at.norm < 0.9*g.best || !resting {
		g.idle = 0
	}
	g.best, g.previous = min(g.best, at.norm), before.norm
	patience := 4
	if s.settings.Step == QuasiNewtonRSQP {
		patience = 100
	}
	if g.idle > patience && at.norm > g.target {
		s.log.cause = "the steps are lost in rounding errors"
		return opt.Stalled
	}
	return ""
}
