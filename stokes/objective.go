package stokes

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/fem"
	"github.com/lnks-solver/lnks/opt"
	"github.com/lnks-solver/lnks/vec"
)

// energy applies the queued forms, whose result is y, and returns this rank's part of xᵀy.
func (p *Problem) energy(e *fem.Elements[float64], x, y []float64) float64 {
	p.apply(e)
	owned := 4 * p.space.Owned
	sum := floats.Dot(x[:owned], y[:owned])
	clear(y)
	return sum
}

// costs returns the objective, and ∫|control|² in the case's units.
func (p *Problem) costs() (objective, controlNorm2 float64) {
	for _, t := range p.terms {
		objective += t.weight * t.value()
	}
	for _, c := range p.controls {
		norm2, roughness := c.norms(c.of(p.design))
		objective += (p.price(c)*norm2 + p.smoothing(c)*roughness) / 2
		controlNorm2 += c.norm2Unit() * norm2
	}
	p.sums = append(p.sums[:0], objective, controlNorm2)
	p.comm.Allreduce(dist.Sum, p.sums)
	return p.sums[0], p.sums[1]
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

// Terms moves to an iterate, and returns what each term of the objective comes to. Collective.
func (p *Problem) Terms(it opt.Iterate) []TermValue {
	p.visit(it)
	return p.termValues()
}

// visit moves to an iterate whose design may be missing.
func (p *Problem) visit(it opt.Iterate) {
	if !p.comm.Any(len(it.Design) > 0) {
		it.Design = p.idleDesign()
	}
	p.setDesign(it.Design)
	p.moveTo(it.State)
}

// Gradient sets the objective's derivatives. Collective.
func (p *Problem) Gradient(gu, gd []float64) {
	y := p.y[0]
	for _, t := range p.terms {
		t.addGradient(y, t.weight)
	}
	p.actuated.queueCost(y, 1, p.point)
	if p.reaction != nil {
		p.queueJacobianT(y, p.reaction)
		p.addUpwindingT(y, p.reaction)
	}
	p.apply(p.elements)
	p.topology.addGradient(y, gd)
	p.unpack(gu, gd, y)
	p.completeDesignRows(gd, 1, p.design, p.reaction)
}

// addTermHessians adds σ times those of the terms to y, but returns the part that is a bulk cost.
func (p *Problem) addTermHessians(y []float64, sigma float64, x []float64) bulkCost {
	p.bulk = bulkCost{}
	for _, t := range p.terms {
		t.addHessian(&p.bulk, y, sigma*t.weight, x)
	}
	p.actuated.queueCost(y, sigma, x)
	return p.bulk
}

// withMultipliers calls a function with the field of all that multiplies the momentum equation
// in σ·f + λᵀR. It first adds the curvature of the open boundaries along x, which only λ multiplies.
func (p *Problem) withMultipliers(y, x []float64, sigma float64, adjoint []float64, use func(multipliers []float64)) {
	field := p.x[2]
	p.pack(field, adjoint, nil)
	p.backflow.addHessian(y, p.reynolds, field, x)
	if p.reaction == nil {
		use(field)
		return
	}
	vec.Axpy(field, sigma, p.reaction)
	use(field)
	clear(field)
}

// Hessian sets (hu, hd) = ∇²(σ·f + λᵀR + μᵀc)·(du, dd). Collective.
func (p *Problem) Hessian(hu, hd, du, dd []float64, w opt.Weights) {
	if w.Objective == 0 && w.Adjoint == nil && p.topology == nil { // the constraints are linear
		clear(hu)
		clear(hd)
		return
	}
	defer p.comm.Enter("Hessian product").Leave()
	x, y := p.x[0], p.y[0]
	p.pack(x, du, dd)
	p.queueBulk(p.addTermHessians(y, w.Objective, x), y, 1, x)
	if p.topology != nil || p.reynolds != 0 && (w.Adjoint != nil || p.reaction != nil) {
		p.space.Update(x)
		p.withMultipliers(y, x, w.Objective, w.Adjoint, func(multipliers []float64) {
			p.addCurvature(y, x, multipliers)
			p.apply(p.elements)
			p.topology.addHessian(y, hd, x, dd, multipliers, w)
		})
	} else {
		p.apply(p.elements)
	}
	p.unpack(hu, hd, y)
	p.completeDesignRows(hd, w.Objective, dd, nil)
}

// KKT multiplies by the whole KKT matrix, in one pass over the elements. Collective.
func (p *Problem) KKT(dst, v, adjoint []float64) {
	defer p.comm.Enter("KKT product").Leave()
	states := p.Sizes().States
	primal := states + len(p.design)
	du, dd, dw := v[:states], v[states:primal], v[primal:]
	x, y := [2][]float64(p.x[:]), p.y
	p.pack(x[0], du, dd)
	p.pack(x[1], dw, nil)
	bulk := p.addTermHessians(y[0], 1, x[0])
	p.queue(fem.StokesKKT(y, x, bulk.viscous, bulk.mass))
	if p.reynolds == 0 && p.topology == nil {
		p.apply(p.elements)
	} else {
		p.withMultipliers(y[0], x[0], 1, adjoint, func(multipliers []float64) {
			p.addInertiaKKT(y, x, multipliers)
			p.topology.addKKT(y, dst[states:primal], x, dd, multipliers)
		})
	}
	p.subtractLoads(y[1], dd)
	p.backflow.addJacobian(y[1], p.reynolds, x[0])
	p.backflow.addJacobianT(y[0], p.reynolds, x[1])
	p.pinPressure(y[0], x[1])
	p.pinPressure(y[1], x[0])
	p.unpack(dst[primal:], nil, y[1])
	p.unpack(dst[:states], dst[states:primal], y[0])
	p.completeDesignRows(dst[states:primal], 1, dd, x[1])
}

// addInertiaKKT adds what inertia gives the optimality system, and applies what is queued.
func (p *Problem) addInertiaKKT(y, x [2][]float64, multipliers []float64) {
	if p.reynolds != 0 {
		p.queue(fem.ConvectionKKT(y, p.reynolds, x, p.point, multipliers))
	}
	p.apply(p.elements)
	if u := p.upwinding; p.upwinds() {
		u.Elements.Apply(u.Jacobian(y[1], p.reynolds, x[0]), u.JacobianT(y[0], p.reynolds, x[1]), u.Hessian(y[0], p.reynolds, x[0], multipliers))
	}
}
