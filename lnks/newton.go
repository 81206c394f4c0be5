package lnks

import (
	"math"

	"github.com/lnks-solver/lnks/internal/optcore/work"
	"github.com/lnks-solver/lnks/opt"
	"github.com/lnks-solver/lnks/vec"
)

// Every solve starts slowly, so a Newton system is solved to at least this share of ‖∇L‖.
const loosestForcing = 0.05

// superlinearForcing is Eisenstat and Walker's second forcing term, after a step that multiplied ‖∇L‖ by some reduction.
func superlinearForcing(reduction float64) float64 {
	return min(loosestForcing, 0.9*math.Pow(reduction, 1.5))
}

// linearTarget returns the residual to which the next Newton system is solved. A firm step is itself inexact, and may be rougher.
func (s *solver) linearTarget() float64 {
	g, forcing := &s.stage, loosestForcing
	switch {
	case g.firmness > 0:
		forcing = min(max(float64(g.firmness), loosestForcing), usefulReduction)
	case g.previous > 0:
		forcing = superlinearForcing(s.at.norm / g.previous)
	}
	return s.forcedTarget(forcing)
}

// forcedTarget returns a share of ‖∇L‖. A solve that would end just short of the stage's target goes all the way.
func (s *solver) forcedTarget(forcing float64) float64 {
	final := s.balance.unit * s.stage.target
	if target := forcing * s.at.norm; target > 5*final {
		return target
	}
	return 0.5 * final
}

// newtonStep tries an inexact Newton step, and firmer ones if that fails.
func (s *solver) newtonStep() (moved bool, status opt.Status) {
	if s.damper != nil {
		return s.damper.advance()
	}
	g := &s.stage
	s.design.prepare()
	s.design.estimate()
	for {
		before, trouble := s.at.norm, g.trouble
		length, status := s.tryNewtonStep()
		stiffened := false
		switch {
		case (length < 0.5 || s.pace.abandoned) && s.bends():
			stiffened = g.firmness.raise()
		case length == 1:
			g.firmness.relax(s.at.norm / before)
		}
		if stiffened {
			g.trouble = trouble // an easier problem is no cure for negative curvature
		}
		if length > 0 || status != "" || !stiffened {
			return length > 0, status
		}
	}
}

// bends reports whether W holds the PDE's curvature, and firmness may offset that.
func (s *solver) bends() bool {
	return s.constraints == nil && vec.NormInf(s.comm, s.curvatureAdjoint()) > 0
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

// stepProduct returns that of the KKT matrix with the step, in the trial point's residual.
func (s *solver) stepProduct() []float64 {
	product := s.spareTrial().residual
	s.kkt(product, s.step)
	s.idle.mask(s.multipliersOf(product))
	return product
}

// newtonMerit returns the merit function for the Newton step, and whether its
// quadratic model falls along the full step, as it would along an exact one.
func (s *solver) newtonMerit() (m merit, accurate bool) {
	product := s.stepProduct()
	s.full.Jacobian(s.exact().u, nil, s.designOf(s.step))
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
