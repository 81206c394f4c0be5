package stokes

import (
	"github.com/lnks-solver/lnks/fem"
	"github.com/lnks-solver/lnks/vec"
)

// In the problem's units, with the Reynolds number Re and a controlled force f,
//
//	R(v, q) = ∫(∇u + ∇uᵀ):∇v + Re·(u·∇)u·v − p∇·v − q∇·u − (b + f)·v − ∫t·v.

// add queues terms for the next apply.
func (p *Problem) add(terms ...fem.Term[float64]) { p.terms = append(p.terms, terms...) }

// apply applies the queued terms, in one pass over the elements.
func (p *Problem) apply(e *fem.Elements[float64]) {
	e.Apply(p.terms...)
	p.terms = p.terms[:0]
}

// addJacobian queues y += R_u·x, for all nodes.
func (p *Problem) addJacobian(y, x []float64) {
	if p.add(fem.Stokes(y, x)); p.reynolds != 0 {
		p.add(fem.Convection(y, p.reynolds, x, p.point))
	}
}

// addJacobianT queues y += R_uᵀ·x, for all nodes.
func (p *Problem) addJacobianT(y, x []float64) {
	if p.add(fem.Stokes(y, x)); p.reynolds != 0 {
		p.add(fem.ConvectionT(y, p.reynolds, x, p.point))
	}
}

// subtractForce sets y −= ∫f·v for the forces of a design.
func (p *Problem) subtractForce(y, design []float64) {
	if p.controls.region != nil && design != nil {
		p.controls.region.Apply(fem.Mass(y, -1, p.packForce(design)))
	}
}

// imbalance returns R without the tractions, at all nodes, in a work field that
// the caller must clear. On the boundary it is the force that holds the fluid.
func (p *Problem) imbalance() []float64 {
	y := p.y[0]
	if p.add(fem.Stokes(y, p.point)); p.reynolds != 0 {
		p.add(fem.Convection(y, p.reynolds/2, p.point, p.point))
	}
	p.apply(p.elements)
	p.subtractForce(y, p.design)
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
	p.pinPressure(y, p.point)
	p.unpack(r, nil, y)
}

// Jacobian sets r = R_u·du + R_d·dd. Collective.
func (p *Problem) Jacobian(r, du, dd []float64) {
	if du == nil && p.controls.region == nil {
		p.controlJacobian(r, dd)
		return
	}
	defer p.comm.Enter("flow product").Leave()
	x, y := p.x[0], p.y[0]
	p.pack(x, du, dd)
	p.addJacobian(y, x)
	p.apply(p.elements)
	p.subtractForce(y, dd)
	p.pinPressure(y, x)
	p.unpack(r, nil, y)
}

// JacobianT sets gu = R_uᵀ·w and gd = R_dᵀ·w. Collective.
func (p *Problem) JacobianT(gu, gd, w []float64) {
	if gu == nil && w != nil && p.controls.region == nil {
		p.controlJacobianT(gd, w)
		return
	}
	defer p.comm.Enter("flow product").Leave()
	x, y := p.x[0], p.y[0]
	p.pack(x, w, nil)
	p.addJacobianT(y, x)
	p.apply(p.elements)
	p.pinPressure(y, x)
	p.unpack(gu, gd, y)
	p.forceRows(gd, 0, nil, x)
}

// controlJacobian sets r = R_d·dd from the elements at the controlled boundary alone.
func (p *Problem) controlJacobian(r, dd []float64) {
	defer p.comm.Enter("control product").Leave()
	x, y, near := p.x[0], p.y[0], p.controls.nearNodes
	for _, n := range near {
		*(*[4]float64)(x[4*n:]) = [4]float64{}
	}
	p.packControls(x, dd)
	p.addJacobian(y, x)
	p.apply(p.controls.near)
	clear(r)
	velocity, pressure := p.split(r)
	for _, n := range near {
		node := (*[4]float64)(y[4*n:])
		if int(n) < p.space.Free {
			*(*[3]float64)(velocity[3*n:]) = [3]float64(node[:])
		}
		if i := p.pressure.Position[n]; i >= 0 {
			pressure[i] = node[3]
		}
		*node = [4]float64{}
	}
}

// controlJacobianT is the transpose of controlJacobian.
func (p *Problem) controlJacobianT(gd, w []float64) {
	defer p.comm.Enter("control product").Leave()
	x, y, near := p.x[0], p.y[0], p.controls.nearNodes
	velocity, pressure := p.split(w)
	for _, n := range near {
		node := (*[4]float64)(x[4*n:])
		if *node = [4]float64{}; int(n) < p.space.Free {
			*(*[3]float64)(node[:]) = [3]float64(velocity[3*n:])
		}
		if i := p.pressure.Position[n]; i >= 0 {
			node[3] = pressure[i]
		}
	}
	p.addJacobianT(y, x)
	p.apply(p.controls.near)
	p.unpackControls(gd, y)
	for _, n := range near {
		*(*[4]float64)(y[4*n:]) = [4]float64{}
	}
}

// forceRows sets the forces' part of a derivative: the mass matrix times
// cost·f − λ, where f is a design's force and λ a field. Either may be nil.
func (p *Problem) forceRows(derivative []float64, cost float64, design, adjoint []float64) {
	if p.controls.region == nil || derivative == nil {
		return
	}
	y := p.y[0]
	if design != nil {
		p.add(fem.Mass(y, cost, p.packForce(design)))
	}
	if adjoint != nil {
		p.add(fem.Mass(y, -1, adjoint))
	}
	p.apply(p.controls.region)
	p.unpackForce(derivative, y)
}
