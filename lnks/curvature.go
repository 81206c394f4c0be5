package lnks

import (
	"math"
	"slices"

	"github.com/lnks-solver/lnks/internal/optcore/driver"
	"github.com/lnks-solver/lnks/krylov"
	"github.com/lnks-solver/lnks/vec"
)

// negativeCurvature reports whether the reduced objective has negative curvature along
// the step, which then leads to a saddle or a maximum. That takes an exact solve,
// so it is asked only if the Lagrangian bends down along the whole step.
func (s *solver) negativeCurvature() bool {
	pu, pd, _ := s.split(s.step)
	k := s.exact()
	s.hessian(k.u, k.e, pu, pd)
	if !(vec.Dot(s.comm, pu, k.u)+vec.Dot(s.comm, pd, k.e) < 0) {
		return false
	}
	tangent := slices.Clone(pd)
	s.projectExactly(tangent)
	const rounding = 1e-8 // the constraints may leave no direction at all
	return vec.Norm(s.comm, tangent) > rounding*vec.Norm(s.comm, pd) && k.reducedCurvature(tangent) < 0
}

// projectExactly takes from a design's step what changes the constraints in force.
func (s *solver) projectExactly(pd []float64) {
	if s.constraints != nil {
		s.exact().fitConstraints()
		s.design.refresh()
		s.design.border.project(pd)
	}
}

// leaveSaddle looks for negative curvature at a stationary point, since Newton's
// method is drawn to saddles as it is to minima. A few Lanczos steps on the
// approximate reduced Hessian propose a direction, and an exact solve judges it.
// It reports whether it moved to a lower point.
func (s *solver) leaveSaddle() bool {
	defer s.comm.Enter("curvature check").Leave()
	const steps = 8
	s.stage.firmness = 0
	clear(s.step)
	s.activate()
	s.design.approximate().fitConstraints()
	s.design.refresh()
	pu, pd, _ := s.split(s.step)
	s.gauge.Designs.Noise(s.spare, 2)
	if !driver.NegativeCurvature(s.comm, pd, krylov.Func(s.design.approximate().reducedHessian), s.design, s.spare, steps) {
		return false
	}
	s.projectExactly(pd)
	k := s.exact()
	curvature := k.reducedCurvature(pd)
	if !(curvature < 0) {
		return false
	}
	copy(pu, k.v)
	s.full.Jacobian(k.u, nil, pd)
	penalty := 0.0
	if forced := vec.Dot(s.comm, k.u, k.u); forced > 0 {
		penalty = -curvature / forced
	}
	// The step is as long as the point is large, and must keep a part of its promise.
	length := (1 + vec.Norm(s.comm, s.designOf(s.at.z))) / vec.Norm(s.comm, pd)
	vec.Scale(s.step, math.Copysign(length, vec.Dot(s.comm, s.at.residual, s.step)), s.step)
	slope := -vec.Dot(s.comm, s.at.residual, s.step)
	return s.search(merit{lagrangian: 1, penalty: penalty, lagrangianSlope: slope, slope: curvature * length * length}, 1e-3) > 0
}
