package lnks

import (
	"errors"
	"math"

	"github.com/lnks-solver/lnks/vec"
)

// quasiNewtonState is what one QN-RSQP step (Algorithm 3 of the paper) leaves for the next.
type quasiNewtonState struct {
	schur      *schur  // with exact solves; made on demand
	hasAdjoint bool    // the accepted point solves the adjoint equation
	shortened  bool    // the line search cut the last step
	stretch    float64 // lengthens steps for as long as the objective does not bend upwards
}

func (q *quasiNewtonState) restart() { *q = quasiNewtonState{schur: q.schur, stretch: 1} }

// exact returns the elimination with exact solves and no second derivatives.
func (s *solver) exact() *schur {
	if s.quasiNewton.schur == nil {
		s.quasiNewton.schur = s.exactSchur(false)
	}
	return s.quasiNewton.schur
}

// quasiNewtonStep takes a step that descends whatever the curvature, for one
// state solve and one adjoint solve, and reports whether it moved.
func (s *solver) quasiNewtonStep() bool {
	defer s.comm.Enter("quasi-Newton step").Leave()
	q := &s.quasiNewton
	s.log.quasiNewtonSteps++
	if s.constraints != nil {
		return s.constrainedStep()
	}
	if !q.hasAdjoint {
		s.design.prepare()
		s.solveAdjoint()
	}
	// Far from the PDE's solution the reduced gradient means little: the state goes first.
	s.design.Scaled = true
	infeasible := s.at.feasibility > s.stage.target/10
	cost, penalty := 0.0, 0.0
	if infeasible {
		cost, penalty = s.normalCurvature()
	}
	stateFirst := infeasible && (q.shortened || cost > s.setDesignStep()/10)
	moved := stateFirst && s.stateStep() || s.reducedStep(penalty) || !stateFirst && infeasible && s.stateStep()
	if !moved && s.design.Pairs() > 0 {
		s.design.forget()
		moved = s.reducedStep(penalty)
	}
	if moved {
		s.solveAdjoint()
	}
	return moved
}

var errSingular = errors.New("the adjoint equation is all but singular")

// solveAdjoint corrects λ, after which the design residual is the negative reduced gradient.
func (s *solver) solveAdjoint() {
	k, trial := s.exact(), s.spareTrial()
	ru, _, _ := s.split(s.at.residual)
	k.adjoint(k.u, ru)
	copy(trial.z, s.at.z)
	vec.Axpy(s.adjointOf(trial.z), 1, k.u)
	if s.evaluate(trial) == nil && !s.blowsUp(trial) {
		s.at, s.trial = trial, s.at
	} else {
		s.noteSolve(errSingular)
	}
	s.quasiNewton.hasAdjoint = true
}

// normalCurvature estimates |nᵀW·n|, by which the step n = −R_u⁻¹·R to the PDE's
// solution changes the Lagrangian, and returns a penalty that outweighs it.
func (s *solver) normalCurvature() (curvature, penalty float64) {
	n, _, _ := s.split(s.step)
	product := s.exact().u
	s.full.Precondition(n, s.adjointOf(s.at.residual))
	s.hessian(product, nil, n, nil)
	curvature = math.Abs(vec.Dot(s.comm, n, product))
	s.full.Jacobian(product, n, nil)
	if removed := vec.Dot(s.comm, product, product); removed > 0 {
		penalty = 4 * curvature / removed
	}
	return curvature, penalty
}

// setDesignStep sets p_d = −B_z⁻¹·g_z, and returns the decrease −g_zᵀp_d.
func (s *solver) setDesignStep() float64 {
	pd, rd := s.designOf(s.step), s.designOf(s.at.residual)
	s.design.refresh()
	s.design.Apply(pd, rd)
	vec.Scale(pd, s.quasiNewton.stretch, pd)
	return vec.Dot(s.comm, pd, rd)
}

// reducedStep moves state and design, with the adjoint held.
func (s *solver) reducedStep(penalty float64) bool {
	q := &s.quasiNewton
	if s.design.learn(s.designOf(s.at.residual), 0) {
		q.stretch *= 4
	} else {
		q.stretch = 1
	}
	s.setDesignStep()
	m := s.completeStep(1, penalty)
	length := s.search(m, 1e-12)
	q.shortened = length < 1
	if q.shortened {
		q.stretch *= max(length, 1/q.stretch)
	}
	return length > 0
}

// stateStep is a Newton step on the PDE alone.
func (s *solver) stateStep() bool {
	clear(s.step)
	length := s.search(s.completeStep(0, 1), 1e-6)
	s.noteLength(length)
	s.quasiNewton.shortened = length > 0 && length < 1
	return length > 0
}

// completeStep solves the linearised PDE for the state part of the step, and
// returns the merit function with these weights.
func (s *solver) completeStep(lagrangian, penalty float64) merit {
	s.exact().expand(s.step, s.at.residual)
	clear(s.adjointOf(s.step))
	slope := -vec.Dot(s.comm, s.at.residual, s.step)
	return merit{
		lagrangian: lagrangian, penalty: penalty, lagrangianSlope: slope,
		slope: lagrangian*slope - penalty*s.at.feasibility*s.at.feasibility,
	}
}
