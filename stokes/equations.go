package stokes

import (
	"github.com/lnks-solver/lnks/fem"
	"github.com/lnks-solver/lnks/vec"
)

// In the problem's units, with the Reynolds number Re and a controlled force f,
//
//	R(v, q) = ∫(∇u + ∇uᵀ):∇v + Re·(u·∇)u·v − p∇·v − q∇·u − (b + f)·v − ∫t·v,
//
// plus the term of [backflow] on pressure openings, that of [fem.Upwinding] if it is stabilised,
// and the resistance of a [Topology].

// queue holds forms for the next apply.
func (p *Problem) queue(form fem.Term[float64]) { p.queued = append(p.queued, form) }

// apply applies the queued forms, in one pass over the elements.
func (p *Problem) apply(e *fem.Elements[float64]) {
	e.Apply(p.queued...)
	p.queued = p.queued[:0]
}

// queueJacobian queues y += R_u·x, for all nodes.
func (p *Problem) queueJacobian(y, x []float64) {
	p.queue(fem.Stokes(y, x))
	p.topology.queueResistance(y, x)
	if p.reynolds != 0 {
		p.queue(fem.Convection(y, p.reynolds, x, p.point))
	}
}

// queueJacobianT queues y += R_uᵀ·x, for all nodes.
func (p *Problem) queueJacobianT(y, x []float64) {
	p.queue(fem.Stokes(y, x))
	p.topology.queueResistance(y, x)
	if p.reynolds != 0 {
		p.queue(fem.ConvectionT(y, p.reynolds, x, p.point))
	}
}

func (p *Problem) stabilise() {
	if !p.data.Stabilised {
		return
	}
	if p.bodyForce == nil {
		p.bodyForce = fem.NewField[float64](p.space)
	}
	p.upwinding = fem.NewUpwinding(p.elements, p.point, p.bodyForce)
}

func (p *Problem) upwinds() bool { return p.upwinding != nil && p.reynolds != 0 }

// addUpwindingT adds the transposed Jacobian of upwinding, if there is any. Collective.
func (p *Problem) addUpwindingT(y, x []float64) {
	if p.upwinds() {
		p.upwinding.Elements.Apply(p.upwinding.JacobianT(y, p.reynolds, x))
	}
}

// addCurvature adds the second derivative of the momentum equation inside the fluid, along x and against an adjoint.
// It may leave a part queued. Collective.
func (p *Problem) addCurvature(y, x, adjoint []float64) {
	if p.reynolds == 0 {
		return
	}
	// The convection term is quadratic: its second derivative is its Jacobian at x.
	p.queue(fem.ConvectionT(y, p.reynolds, adjoint, x))
	if p.upwinds() {
		p.upwinding.Elements.Apply(p.upwinding.Hessian(y, p.reynolds, x, adjoint))
	}
}

// imbalance returns R without the terms of open boundaries, at all nodes, in a work field that
// the caller must clear. On the boundary it is the force that holds the fluid.
func (p *Problem) imbalance() []float64 {
	y := p.y[0]
	p.queue(fem.Stokes(y, p.point))
	p.topology.queueResistance(y, p.point)
	if p.reynolds != 0 {
		p.queue(fem.Convection(y, p.reynolds/2, p.point, p.point))
	}
	p.apply(p.elements)
	if p.upwinds() {
		p.upwinding.Elements.Apply(p.upwinding.Residual(y, p.reynolds))
	}
	p.subtractLoads(y, p.design)
	if p.bodyLoad != nil {
		vec.Axpy(y, -1, p.bodyLoad)
	}
	return y
}

// Residual sets r = R. Collective.
func (p *Problem) Residual(r []float64) {
	y := p.imbalance()
	if p.tractionLoad != nil {
		vec.Axpy(y, -1, p.tractionLoad)
	}
	p.backflow.addResidual(y, p.reynolds)
	p.pinPressure(y, p.point)
	p.unpack(r, nil, y)
}

// actsLocally reports whether R_d needs only the elements at the controlled boundaries.
func (p *Problem) actsLocally() bool {
	return len(p.controls) == 1 && p.upwinding == nil && p.topology == nil
}

// Jacobian sets r = R_u·du + R_d·dd. Collective.
func (p *Problem) Jacobian(r, du, dd []float64) {
	if du == nil && p.actsLocally() {
		p.actuated.jacobian(r, dd)
		return
	}
	defer p.comm.Enter("flow product").Leave()
	x, y := p.x[0], p.y[0]
	p.pack(x, du, dd)
	p.queueJacobian(y, x)
	p.apply(p.elements)
	if p.upwinds() {
		p.upwinding.Elements.Apply(p.upwinding.Jacobian(y, p.reynolds, x))
	}
	p.subtractLoads(y, dd)
	p.topology.addJacobian(y, dd)
	p.backflow.addJacobian(y, p.reynolds, x)
	p.pinPressure(y, x)
	p.unpack(r, nil, y)
}

// JacobianT sets gu = R_uᵀ·w and gd = R_dᵀ·w. Collective.
func (p *Problem) JacobianT(gu, gd, w []float64) {
	if gu == nil && w != nil && p.actsLocally() {
		p.actuated.jacobianT(gd, w)
		return
	}
	defer p.comm.Enter("flow product").Leave()
	x, y := p.x[0], p.y[0]
	p.pack(x, w, nil)
	p.queueJacobianT(y, x)
	p.apply(p.elements)
	p.addUpwindingT(y, x)
	p.backflow.addJacobianT(y, p.reynolds, x)
	p.pinPressure(y, x)
	p.unpack(gu, gd, y)
	p.completeDesignRows(gd, 0, nil, x)
	p.topology.jacobianT(gd, x)
}
