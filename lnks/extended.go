package lnks

import (
	"github.com/lnks-solver/lnks/krylov"
	"github.com/lnks-solver/lnks/opt"
	"github.com/lnks-solver/lnks/vec"
)

// extendedSchur is P̃₂ with a design step that reaches into the state, as
// [opt.DesignExtender] describes. The adjoint solve leaves the derivatives
// g = (r_u, r_d) − (R_u, R_d)ᵀλ, they give the step s, and the state solve corrects
// what that leaves of r_λ − (R_u, R_d)·s. With exact solves it is P₂.
type extendedSchur struct {
	*schur
	extend krylov.Func // the design's part; it reads u and writes v
}

// extension returns the problem's, if it has one and its design preconditioner is in use.
func (s *solver) extension() func(du, dd, gu, gd []float64) {
	extender, given := s.full.Problem.(opt.DesignExtender)
	if !given || s.settings.Design != FromProblem {
		return nil
	}
	return extender.DesignExtension()
}

// extendedCurvature returns that of the approximate reduced Hessian, relative to B₀, along the extended step for a gradient.
func (k *schur) extendedCurvature(extend func(du, dd, gu, gd []float64), gradient []float64) float64 {
	du, dd, correction := k.split(k.step)
	clear(k.u)
	extend(du, dd, k.u, gradient)
	k.full.Jacobian(k.u, du, dd)
	k.forward(correction, k.u)
	vec.Axpy(du, -1, correction)
	k.hessian(k.u, k.e, du, dd)
	return (vec.Dot(k.comm, du, k.u) + vec.Dot(k.comm, dd, k.e)) / vec.Dot(k.comm, dd, gradient)
}

// extended returns k with the problem's extension, if that has one.
func (k *schur) extended() krylov.Operator {
	extend := k.extension()
	if extend == nil {
		return k
	}
	k.v = k.newState()
	return &extendedSchur{k, func(dd, gd []float64) {
		extend(k.v, dd, k.u, gd)
		vec.Scale(k.v, k.design.scale, k.v)
	}}
}

// Apply solves with the factorisation.
func (k *extendedSchur) Apply(p, r []float64) {
	ru, rd, rc := k.split(r)
	pu, pd, adjoint := k.split(p)
	if k.shift != nil {
		k.shift(pu, ru, rc)
		ru = pu
	}
	k.adjoint(adjoint, ru)
	k.full.JacobianT(k.u, k.d, adjoint)
	k.subtractFrom(k.u, ru)
	k.subtractFrom(k.d, rd)

	plain := k.design.initial
	k.design.initial = k.extend
	k.designStep(p, r)
	if border := &k.design.border; len(border.columns) > 0 {
		// The extension must carry the border's part of the step too.
		vec.Combine(k.d, -1, border.weights, border.columns)
		k.design.applyFree(pd, k.d)
	}
	k.design.initial = plain

	k.full.Jacobian(k.u, k.v, pd)
	k.subtractFrom(k.u, rc)
	k.forward(pu, k.u)
	vec.Axpy(pu, 1, k.v)
	k.comm.AddFlops(2 * len(pu))
	if k.shift != nil {
		k.shift(adjoint, adjoint, pu)
	}
}

// lifting is that of an [opt.DesignLifter], with its work vectors.
type lifting struct {
	lift, transposed krylov.Operator
	state, design    []float64
}

// newLifting returns nil if the problem has none.
func newLifting(s *space) *lifting {
	lifter, given := s.full.Problem.(opt.DesignLifter)
	if !given {
		return nil
	}
	lift, transposed := lifter.DesignLifting()
	if lift == nil {
		return nil
	}
	return &lifting{lift, transposed, s.newState(), s.newDesign()}
}
