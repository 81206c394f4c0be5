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

// extended returns k with the problem's extension, if that has one.
func (k *schur) extended() krylov.Operator {
	extender, given := k.full.Problem.(opt.DesignExtender)
	if !given || k.settings.Design != FromProblem {
		return k
	}
	extend := extender.DesignExtension()
	if extend == nil {
		return k
	}
	k.v = k.newState()
	return &extendedSchur{k, func(dd, gd []float64) { extend(k.v, dd, k.u, gd) }}
}

// Apply solves with the factorisation.
func (k *extendedSchur) Apply(p, r []float64) {
	ru, rd, rc := k.split(r)
	pu, pd, adjoint := k.split(p)
	k.adjoint(adjoint, ru)
	k.full.JacobianT(k.u, k.d, adjoint)
	k.subtractFrom(k.u, ru)
	k.subtractFrom(k.d, rd)

	plain := k.design.initial
	k.design.initial = k.extend
	k.design.Apply(pd, k.d)
	k.design.initial = plain

	k.full.Jacobian(k.u, k.v, pd)
	k.subtractFrom(k.u, rc)
	k.forward(pu, k.u)
	vec.Axpy(pu, 1, k.v)
	k.comm.AddFlops(2 * len(pu))
}
