package stokes

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/fem"
	"github.com/lnks-solver/lnks/opt"
	"github.com/lnks-solver/lnks/vec"
)

// addFlowCost queues y += scale·H·x, where ½·xᵀHx is ½∫|u|² or ½∫|∇u + ∇uᵀ|².
func (p *Problem) addFlowCost(y []float64, scale float64, x []float64) {
	if p.target != nil {
		p.add(fem.Mass(y, scale, x))
	} else {
		p.add(fem.Viscous(y, 2*scale, x))
	}
}

// miss returns the field whose cost is ½·missᵀH·miss.
func (p *Problem) miss() []float64 {
	if p.target == nil {
		return p.point
	}
	vec.Sum(p.x[0], 1, p.point, -1, p.target)
	return p.x[0]
}

// releaseMiss makes the work field that miss used zero at the fixed nodes again.
func (p *Problem) releaseMiss() { clear(p.x[0][4*(p.space.Free+p.space.Controlled):]) }

// energy applies the queued terms, whose result is y, and returns this rank's part of xᵀy.
func (p *Problem) energy(e *fem.Elements[float64], x, y []float64) float64 {
	p.apply(e)
	owned := 4 * p.space.Owned
	sum := floats.Dot(x[:owned], y[:owned])
	clear(y)
	return sum
}

// costs returns the objective, and ∫|control|² in the case's units.
func (p *Problem) costs() (objective, controlNorm2 float64) {
	const flow, boundary, force = 0, 1, 2
	sums, y, miss := p.sums[:3], p.y[0], p.miss()
	p.addFlowCost(y, 1, miss)
	sums[flow] = p.energy(p.elements, miss, y)
	p.releaseMiss()
	p.add(fem.FaceMass(y, 1, p.point, p.controls.faces))
	sums[boundary], sums[force] = p.energy(p.controls.near, p.point, y), 0
	if region := p.controls.region; region != nil {
		f := p.packForce(p.design)
		p.add(fem.Mass(y, 1, f))
		sums[force] = p.energy(region, f, y)
	}
	p.comm.Allreduce(dist.Sum, sums)
	return (sums[flow] + p.boundaryCost*sums[boundary] + p.forceCost*sums[force]) / 2,
		p.boundaryNorm2*sums[boundary] + p.forceNorm2*sums[force]
}

// Objective returns the objective, in units of [Problem.ObjectiveUnit]. Collective.
func (p *Problem) Objective() float64 {
	objective, _ := p.costs()
	return objective + p.fluxPenalty()
}

// Evaluate moves to an iterate, and returns its objective and (∫|control|²)^½ in
// the case's units. Collective.
func (p *Problem) Evaluate(it opt.Iterate) (objective, controlNorm float64) {
	p.visit(it)
	objective, controlNorm = p.costs()
	return objective * p.units.objective, math.Sqrt(controlNorm)
}

// visit moves to an iterate whose design may be missing.
func (p *Problem) visit(it opt.Iterate) {
	clear(p.design)
	copy(p.design, it.Design)
	p.moveTo(it.State)
}

// Gradient sets the objective's derivatives. Collective.
func (p *Problem) Gradient(gu, gd []float64) {
	y := p.y[0]
	p.addFlowCost(y, 1, p.miss())
	p.add(fem.FaceMass(y, p.boundaryCost, p.point, p.controls.faces))
	p.apply(p.elements)
	p.releaseMiss()
	p.unpack(gu, gd, y)
	p.forceRows(gd, p.forceCost, p.design, nil)
	p.addFluxPenalty(gd, 1, p.design)
}

// addHessian queues y += ∇²(σ·f + λᵀR)·x for the velocities.
func (p *Problem) addHessian(y, x []float64, sigma float64, adjoint []float64) {
	p.addFlowCost(y, sigma, x)
	p.add(fem.FaceMass(y, sigma*p.boundaryCost, x, p.controls.faces))
	if p.reynolds != 0 && adjoint != nil {
		// The convection term is quadratic: its second derivative is its Jacobian at x.
		p.pack(p.x[2], adjoint, nil)
		p.add(fem.ConvectionT(y, p.reynolds, p.x[2], x))
	}
}

// Hessian sets (hu, hd) = ∇²(σ·f + λᵀR)·(du, dd). Collective.
func (p *Problem) Hessian(hu, hd, du, dd []float64, w opt.Weights) {
	defer p.comm.Enter("Hessian product").Leave()
	x, y := p.x[0], p.y[0]
	p.pack(x, du, dd)
	p.addHessian(y, x, w.Objective, w.Adjoint)
	p.apply(p.elements)
	p.unpack(hu, hd, y)
	p.forceRows(hd, w.Objective*p.forceCost, dd, nil)
	p.addFluxPenalty(hd, w.Objective, dd)
}

// KKT multiplies by the whole KKT matrix, in one pass over the elements. Collective.
func (p *Problem) KKT(dst, v, adjoint []float64) {
	defer p.comm.Enter("KKT product").Leave()
	states := p.Sizes().States
	primal := states + len(p.design)
	du, dd, dw := v[:states], v[states:primal], v[primal:]
	x, y := &p.x, &p.y
	p.pack(x[0], du, dd)
	p.pack(x[1], dw, nil)
	p.addJacobian(y[1], x[0])
	p.addHessian(y[0], x[0], 1, adjoint)
	p.addJacobianT(y[0], x[1])
	p.apply(p.elements)
	p.subtractForce(y[1], dd)
	p.pinPressure(y[0], x[1])
	p.pinPressure(y[1], x[0])
	p.unpack(dst[primal:], nil, y[1])
	p.unpack(dst[:states], dst[states:primal], y[0])
	p.forceRows(dst[states:primal], p.forceCost, dd, x[1])
	p.addFluxPenalty(dst[states:primal], 1, dd)
}
