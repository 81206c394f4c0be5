package lnks

import (
	"cmp"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/lnks-solver/lnks/internal/optcore/scaling"
	"github.com/lnks-solver/lnks/vec"
)

// chooseReference takes ‖∇L‖ at the start, or at rest, where state and design are
// zero, if that is less. So no wild guess loosens the tolerance.
func (s *solver) chooseReference() {
	s.reference = cmp.Or(s.at.norm, 1)
	if vec.NormInf(s.comm, s.at.z) == 0 {
		return
	}
	if rest := s.newPoint(); s.visit(rest) == nil {
		// If rest is all but a solution, rounding errors may be all there is to its residual.
		s.reference = min(s.reference, max(rest.norm, scaling.Relative*min(s.reference, 1)))
	}
	s.moveTo(s.at)
}

// target returns the ‖∇L‖ that the steps on the stated problem aim at.
func (s *solver) target() float64 { return s.caution * s.settings.Tolerance * s.reference }

// passes tests a point that meets the target by scales of its own, since rest can
// be wild too, and one large term can hide the others. If it fails, the target is lowered.
func (s *solver) passes() bool {
	s.stage.firmness = 0
	u, d := s.floored()
	s.excess = max(s.blockExcess(), s.constraintExcess(u, d))
	if !s.gauge.Preconditioned {
		s.excess = max(s.excess, s.designExcess())
	}
	if s.excess <= 1 {
		return true
	}
	const most = 100 // at once, since a point far from a solution says little of how far
	s.caution = min(s.caution, s.at.norm/(s.settings.Tolerance*s.reference)) / min(2*s.excess, most)
	s.stage.target = s.target()
	return false
}

// floored sets the step to the accepted point with a least size in each entry, and returns its state and
// design. Without that, no point near a solution at rest would differ from any other.
func (s *solver) floored() (u, d []float64) {
	const leastSize = 1e-6
	for i, v := range s.at.z {
		s.step[i] = math.Copysign(max(math.Abs(v), leastSize), v)
	}
	u, d, _ = s.split(s.step)
	return u, d
}

// blockExcess compares the residuals of the PDE and of the other equations each
// with the terms that cancel in it, at the [solver.floored] point. Both may miss by a margin, so that the
// reference decides wherever it is a fair scale.
func (s *solver) blockExcess() float64 {
	const margin = 100
	if s.full.Global().States == 0 {
		return 0
	}
	u, d, adjoint := s.split(s.step)
	terms := s.design.approximate().u
	s.full.Jacobian(terms, u, nil)
	state := vec.Norm(s.comm, terms)
	s.full.Jacobian(terms, nil, d)
	state += vec.Norm(s.comm, terms)
	s.full.JacobianT(terms, nil, adjoint)
	rest := vec.Norm(s.comm, terms)
	s.hessian(terms, s.spare, u, d)
	rest += vec.Norm(s.comm, terms) + vec.Norm(s.comm, s.spare)
	excess := func(residual, terms float64) float64 {
		return residual / (margin * s.settings.Tolerance * cmp.Or(terms, 1))
	}
	return max(excess(vec.Norm(s.comm, s.adjointOf(s.at.residual)), state), excess(s.at.optimality, rest))
}

// designExcess tests each design variable as the reduced methods do, where no
// metric says that they are alike. The reduced Hessian is that of approximate solves.
func (s *solver) designExcess() float64 {
	design, gradient := s.designOf(s.at.z), s.newDesign()
	k := s.design.approximate()
	k.condense(gradient, s.step, s.at.residual)
	floats.Scale(-1, gradient)
	hessian := func(dst, v []float64) error {
		k.reducedHessian(dst, v)
		return nil
	}
	s.gauge.Fit(scaling.Point{Design: design, Objective: s.at.objective, Slope: gradient, Hessian: hessian})
	return s.gauge.NormNearby(design, gradient, hessian, s.settings.Tolerance) / s.settings.Tolerance
}
