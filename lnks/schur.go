package lnks

import (
	"github.com/lnks-solver/lnks/krylov"
	"github.com/lnks-solver/lnks/opt"
	"github.com/lnks-solver/lnks/vec"
)

// schur is the block elimination of state and adjoint from the KKT system: the
// reduced-space step. With exact solves and the exact reduced Hessian it inverts
// the KKT matrix, and with approximations of either it is a symmetric preconditioner.
type schur struct {
	*solver
	forward, adjoint func(dst, b []float64)    // R_u⁻¹ and R_uᵀ⁻¹
	secondOrder      bool                      // keep the terms with W
	lifting          *lifting                  // gives the forward solve its first guess; may be nil
	shift            func(dst, w, u []float64) // that of an [opt.AdjointShifter]; may be nil

	u, v, w []float64 // states, allocated on demand
	d, e    []float64 // designs
}

// approximateSchur uses the problem's preconditioner for each solve.
func (s *solver) approximateSchur(secondOrder bool) *schur {
	return &schur{
		solver: s, forward: s.full.Precondition, adjoint: s.full.PreconditionT, secondOrder: secondOrder, lifting: s.lifted,
		u: s.newState(), d: s.newDesign(), e: s.newDesign(),
	}
}

// exactSchur solves. A solve that falls short is noted and its outcome used,
// since the true residual judges every step.
func (s *solver) exactSchur(secondOrder bool) *schur {
	exact := func(solve func(dst, b []float64, tolerance float64) error) func(dst, b []float64) {
		return func(dst, b []float64) {
			clear(dst)
			s.noteSolve(solve(dst, b, s.settings.SolveTolerance))
		}
	}
	k := s.approximateSchur(secondOrder)
	k.forward, k.adjoint, k.lifting = exact(s.full.Solve), exact(s.full.SolveT), nil
	return k
}

// kktPreconditioner returns the inverse of the chosen factorisation, or nil for none.
func (s *solver) kktPreconditioner() krylov.Operator {
	if s.given != nil {
		return s.given
	}
	switch kind := s.settings.KKT; kind {
	case P2Approximate:
		k := s.approximateSchur(false)
		k.shift = s.adjointShift()
		return k.extended()
	case P4Approximate:
		return s.approximateSchur(true)
	case P2, P4:
		return s.exactSchur(kind == P4)
	default:
		return nil
	}
}

// adjointShift returns the problem's, if it has one and its design preconditioner is in use.
func (s *solver) adjointShift() func(dst, w, u []float64) {
	shifter, given := s.full.Problem.(opt.AdjointShifter)
	if !given || s.settings.Design != FromProblem {
		return nil
	}
	return shifter.AdjointShift()
}

// Apply solves with the factorisation.
func (k *schur) Apply(p, r []float64) {
	k.condense(k.d, p, r)
	k.designStep(p, r)
	k.expand(p, r)
}

// designStep sets the design and the multipliers of p from the reduced gradient in k.d, and corrects the adjoint for the latter.
func (k *schur) designStep(p, r []float64) {
	c := k.constraints
	if c == nil {
		k.design.Apply(k.designOf(p), k.d)
		return
	}
	all := c.targets(k.adjointOf(r), k.multipliersOf(r))
	k.design.solve(k.designOf(p), k.d, all)
	c.take(k.adjointOf(p), k.multipliersOf(p), all)
}

// condense sets the right-hand side of the design equation,
//
//	g = r_d − W_du·n − R_dᵀ·R_u⁻ᵀ·(r_u − W_uu·n),  n = R_u⁻¹·r_λ,
//
// and leaves the solution of the adjoint equation in p.
func (k *schur) condense(g, p, r []float64) {
	ru, rd, rc := k.split(r)
	pu, _, adjoint := k.split(p)
	if k.secondOrder {
		k.forward(pu, rc)
		k.hessian(k.u, k.e, pu, nil)
		k.subtractFrom(k.u, ru)
		k.subtractFrom(k.e, rd)
		ru, rd = k.u, k.e
	}
	if k.shift != nil {
		k.shift(pu, ru, rc)
		ru = pu
	}
	k.reduce(g, adjoint, ru, rd)
}

// reduce sets g = Zᵀ·(r_u, r_d), where Z = [−R_u⁻¹·R_d; I] spans the null space of the
// PDE, by way of the adjoint R_u⁻ᵀ·r_u.
func (k *schur) reduce(g, adjoint, ru, rd []float64) {
	k.adjoint(adjoint, ru)
	if k.lifting == nil {
		k.full.JacobianT(nil, g, adjoint)
		k.subtractFrom(g, rd)
		return
	}
	l := k.lifting
	k.full.JacobianT(l.state, g, adjoint)
	k.subtractFrom(g, rd)
	k.subtractFrom(l.state, ru)
	l.transposed.Apply(l.design, l.state)
	vec.Axpy(g, 1, l.design)
}

// respond sets pu = R_u⁻¹·(r_λ − R_d·pd). A nil r_λ is zero.
func (k *schur) respond(pu, pd, rc []float64) {
	var guess []float64
	if k.lifting != nil {
		guess = k.lifting.state
		k.lifting.lift.Apply(guess, pd)
	}
	k.full.Jacobian(k.u, guess, pd)
	if rc == nil {
		vec.Scale(k.u, -1, k.u)
	} else {
		k.subtractFrom(k.u, rc)
	}
	k.forward(pu, k.u)
	if guess != nil {
		vec.Axpy(pu, 1, guess)
	}
}

// expand completes p from its design part, after condense.
func (k *schur) expand(p, r []float64) {
	ru, _, rc := k.split(r)
	pu, pd, adjoint := k.split(p)
	k.respond(pu, pd, rc)
	if k.secondOrder {
		k.hessian(k.u, nil, pu, pd)
		k.subtractFrom(k.u, ru)
		k.adjoint(adjoint, k.u)
	}
	if k.shift != nil {
		k.shift(adjoint, adjoint, pu)
	}
}

// reducedHessian sets dst = Zᵀ·W·Z·x.
func (k *schur) reducedHessian(dst, x []float64) {
	k.tangentHessian(x)
	k.reduce(dst, k.w, k.u, k.e)
}

// reducedCurvature returns xᵀ·Zᵀ·W·Z·x, for one solve.
func (k *schur) reducedCurvature(x []float64) float64 {
	k.tangentHessian(x)
	return vec.Dot(k.comm, k.v, k.u) + vec.Dot(k.comm, x, k.e)
}

// tangentHessian sets (v, x) = Z·x and (u, e) = W·Z·x.
func (k *schur) tangentHessian(x []float64) {
	if k.v == nil {
		k.v, k.w = k.newState(), k.newState()
	}
	k.respond(k.v, x, nil)
	k.hessian(k.u, k.e, k.v, x)
}

// hessian multiplies by W at the accepted point.
func (s *solver) hessian(hu, hd, du, dd []float64) {
	s.full.Hessian(hu, hd, du, dd, opt.Weights{Objective: 1 + float64(s.stage.firmness), Adjoint: s.curvatureAdjoint(), Multipliers: s.curvatureMultipliers()})
}

func (s *solver) curvatureMultipliers() []float64 {
	if s.constraints == nil {
		return nil
	}
	return s.multipliersOf(s.at.z)
}

// subtractFrom sets x = b − x.
func (s *solver) subtractFrom(x, b []float64) {
	b = b[:len(x)]
	for i, v := range x {
		x[i] = b[i] - v
	}
	s.comm.AddFlops(len(x))
}
