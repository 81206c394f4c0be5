package lnks

import (
	"math"
	"slices"

	"github.com/lnks-solver/lnks/internal/optcore/driver"
	"github.com/lnks-solver/lnks/internal/optcore/work"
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
	firmness       float64 // δ
	penalty        float64 // ρ of the merit function
	// After each rejected Newton step in a row, twice as many quasi-Newton steps follow.
	rejections, detour int
}

// An impatient stage ends at more trouble than this.
const tolerableTrouble = 3

// hopeless judges a linear solve by its iterations and relative residual, against the longest that succeeded. One such ends the stage.
func (g *stage) hopeless(iterations, longest int, residual float64) bool {
	const least, most, factor = 200, 500, 4
	if !g.impatient || iterations < min(max(factor*longest, least), most) || residual <= 0.5 {
		return false
	}
	g.trouble += tolerableTrouble
	return true
}

// descend takes steps until ‖∇L‖ is down to the target.
func (s *solver) descend(target float64, impatient bool) opt.Status {
	s.stage = stage{target: target, impatient: impatient, best: s.at.norm}
	s.quasiNewton.restart()
	s.design.anchored = false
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
		if impatient && s.stage.trouble > tolerableTrouble {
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

// linearTarget returns the residual to which the next Newton system is solved:
// η·‖∇L‖, with Eisenstat and Walker's second forcing term η, which makes the
// convergence superlinear. Every solve starts slowly, so η is never large, and
// a solve that would end just short of the stage's target goes all the way.
func (s *solver) linearTarget() float64 {
	const loosest = 0.02
	forcing := loosest
	if g := &s.stage; g.previous > 0 && g.firmness == 0 {
		forcing = min(loosest, 0.9*math.Pow(s.at.norm/g.previous, 1.5))
	}
	if target := forcing * s.at.norm; target > 5*s.stage.target {
		return target
	}
	return 0.5 * s.stage.target
}

// Where the constraints' curvature spoils a Newton step, the objective's own Hessian is taken 1 + δ times, which
// shortens the step and turns it towards that of Gauss and Newton. δ moves by these factors, within these limits.
const (
	firmer, softer          = 4, 3
	leastFirmness, firmness = 0.003, 0.1 // the second is where it starts
	mostFirmness            = 30
)

// newtonStep tries an inexact Newton step, and firmer ones if that fails.
func (s *solver) newtonStep() (moved bool, status opt.Status) {
	g := &s.stage
	s.design.prepare()
	s.design.estimate()
	for {
		length, status := s.tryNewtonStep()
		if length == 1 {
			g.firmness /= softer
			if g.firmness < leastFirmness {
				g.firmness = 0
			}
		}
		bends := s.constraints == nil && vec.NormInf(s.comm, s.curvatureAdjoint()) > 0
		if length < 0.5 && bends {
			g.firmness = max(firmer*g.firmness, firmness)
			s.firm = slices.Grow(s.firm[:0], s.blocks[:2].Len())[:s.blocks[:2].Len()]
		}
		if g.firmness > mostFirmness {
			g.firmness, bends = 0, false
		}
		if length > 0 || status != "" || !bends || g.impatient && g.trouble > tolerableTrouble {
			return length > 0, status
		}
	}
}

// tryNewtonStep returns the length that it took of the step.
func (s *solver) tryNewtonStep() (length float64, status opt.Status) {
	const refinements = 2
	target := s.linearTarget()
	for attempt := 0; ; attempt++ {
		result, status := s.solveKKT(target, attempt > 0)
		if status == opt.Failed || !work.Finite(result.Residual) || s.negativeCurvature() {
			return 0, status
		}
		if result.Residual > s.at.norm/2 {
			s.stage.trouble++
		}
		m, accurate := s.newtonMerit()
		// If the step is too inexact for the merit function, shortening it is no cure.
		refine := !accurate && result.Converged() && attempt < refinements && status == ""
		length := s.search(m, 1)
		if length == 0 && !refine {
			m.bend = s.secondOrderCorrection()
			length = s.search(m, 1e-3)
		}
		if length > 0 {
			s.noteLength(length)
		}
		if length > 0 || !refine {
			return length, status
		}
		target = result.Residual / 100
	}
}

// newtonMerit returns the merit function for the Newton step, and whether its
// quadratic model falls along the full step, as it would along an exact one.
func (s *solver) newtonMerit() (m merit, accurate bool) {
	product := s.spareTrial().residual
	s.kkt(product, s.step)
	s.full.Jacobian(s.exact().u, nil, s.designOf(s.step))
	s.idle.mask(s.multipliersOf(product))
	adjoint, ap, r, forced := s.duals(s.step), s.duals(product), s.duals(s.at.residual), s.exact().u
	var dots [6]float64
	vec.Dots(s.comm, dots[:], vec.Pair{s.at.residual, s.step}, vec.Pair{s.step, product},
		vec.Pair{adjoint, ap}, vec.Pair{r, ap}, vec.Pair{ap, ap}, vec.Pair{forced, forced})
	// gain = −RᵀA·p is ‖R‖² for an exact step.
	slope, pKp, coupling, gain, apSquare, forcedSquare := -dots[0], dots[1], dots[2], dots[3], dots[4], dots[5]
	curvature, rr := math.Abs(pKp-2*coupling), s.at.feasibility*s.at.feasibility

	// ρ is at least so large that a step fails if it leaves as much residual as it
	// was to remove, and then so large that the slope is below −½|pᵀW·p|.
	penalty := s.stage.penalty / 10
	if size := rr + forcedSquare; size > 0 {
		penalty = max(penalty, (curvature+math.Abs(coupling))/size)
	}
	if gain > rr/10 {
		penalty = max(penalty, (2*slope+curvature)/gain)
	}
	if penalty == 0 {
		penalty = 1
	}
	s.stage.penalty = penalty
	m = merit{lagrangian: 1, penalty: penalty, lagrangianSlope: slope, slope: slope - penalty*gain, orResidual: true}
	return m, m.slope < 0 && m.slope+(pKp+penalty*apSquare)/2 <= m.slope/10
}
