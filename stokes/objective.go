package stokes

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/fem"
	"github.com/lnks-solver/lnks/opt"
)

// term is a cost of the flow. The objective is a weighted sum of terms, plus the
// cost of each control.
type term interface {
	// speed returns the largest velocity that its data suggest on this rank, in the case's units.
	speed() float64
	// adopt takes its data to the problem's units, and returns the unit of its value.
	adopt(u units) float64

	// value returns this rank's part of the cost of the current flow. Collective.
	value() float64
	// addGradient adds weight times its derivative to a field, and applies what is queued. Collective.
	addGradient(y []float64, weight float64)
	// addHessian adds weight·H·x to y, or weight·H to the bulk cost if it is of that form. Collective.
	addHessian(bulk *bulkCost, y []float64, weight float64, x []float64)

	// The rest is its part in the preconditioner of the reduced Hessian.

	// addBlock adds weight times an element's share of H to the 3×3 block of its nodes a and b.
	addBlock(block []float64, weight float64, t *fem.Cell, a, b int)
	// eddyCurvature returns its curvature, relative to the mass matrix, along a
	// force at one node that drives this velocity there.
	eddyCurvature(velocity float64) float64
	// density returns about its factor of ½|u|² in a cell.
	density(cell int) float64
	// weighsGradients reports whether H is largest on the shortest waves.
	weighsGradients() bool
}

// bulkCost is the form ∫viscous·(∇u + ∇uᵀ):∇v + mass·u·v over the whole fluid, which shares a pass with the equations.
type bulkCost struct{ viscous, mass float64 }

func (p *Problem) queueBulk(bulk bulkCost, y, x []float64) {
	if bulk.viscous != 0 {
		p.queue(fem.Viscous(y, bulk.viscous, x))
	}
	if bulk.mass != 0 {
		p.queue(fem.Mass(y, bulk.mass, x))
	}
}

// termKinds makes the term of each kind of objective. The sampler keeps its errors.
var termKinds = map[Objective]func(p *Problem, s *sampler) term{
	Tracking:    newTracking,
	Dissipation: newDissipation,
}

type weightedTerm struct {
	term
	weight float64
}

// weighTerms takes the objective's unit from its first term, and states the weights in that.
func (p *Problem) weighTerms() {
	for i := range p.terms {
		unit := p.terms[i].adopt(p.units)
		if i == 0 {
			p.units.objective = unit
		}
		p.terms[i].weight *= unit / p.units.objective
	}
}

func (p *Problem) weighsGradients() bool {
	for _, t := range p.terms {
		if t.weighsGradients() {
			return true
		}
	}
	return false
}

// trackingDensity returns about the objective's factor of ½|u|² in a cell.
func (p *Problem) trackingDensity(cell int) (density float64) {
	for _, t := range p.terms {
		density += t.weight * t.density(cell)
	}
	return density
}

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
	p.sums = p.sums[:0]
	for _, t := range p.terms {
		p.sums = append(p.sums, t.value())
	}
	for _, c := range p.controls {
		p.sums = append(p.sums, c.norm2(c.of(p.design)))
	}
	p.comm.Allreduce(dist.Sum, p.sums)
	for i, t := range p.terms {
		objective += t.weight * p.sums[i]
	}
	for i, c := range p.controls {
		norm2 := p.sums[len(p.terms)+i]
		objective += p.price(c) * norm2 / 2
		controlNorm2 += c.norm2Unit() * norm2
	}
	return objective, controlNorm2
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
	p.actuated.queueCost(y, 1, p.point)
	for _, t := range p.terms {
		t.addGradient(y, t.weight)
	}
	p.unpack(gu, gd, y)
	p.completeDesignRows(gd, 1, p.design, nil)
}

// queueHessian queues y += ∇²(σ·f + λᵀR)·x for the velocities.
func (p *Problem) queueHessian(y, x []float64, sigma float64, adjoint []float64) {
	p.bulk = bulkCost{}
	for _, t := range p.terms {
		t.addHessian(&p.bulk, y, sigma*t.weight, x)
	}
	p.queueBulk(p.bulk, y, x)
	p.actuated.queueCost(y, sigma, x)
	if p.reynolds != 0 && adjoint != nil {
		p.pack(p.x[2], adjoint, nil)
		p.space.Update(x)
		p.addCurvature(y, x, p.x[2])
		p.backflow.addHessian(y, p.reynolds, p.x[2], x)
	}
}

// Hessian sets (hu, hd) = ∇²(σ·f + λᵀR)·(du, dd). Collective.
func (p *Problem) Hessian(hu, hd, du, dd []float64, w opt.Weights) {
	if w.Objective == 0 && w.Adjoint == nil { // the constraints are linear
		clear(hu)
		clear(hd)
		return
	}
	defer p.comm.Enter("Hessian product").Leave()
	x, y := p.x[0], p.y[0]
	p.pack(x, du, dd)
	p.queueHessian(y, x, w.Objective, w.Adjoint)
	p.apply(p.elements)
	p.unpack(hu, hd, y)
	p.completeDesignRows(hd, w.Objective, dd, nil)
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
	p.bulk = bulkCost{}
	for _, t := range p.terms {
		t.addHessian(&p.bulk, y[0], t.weight, x[0])
	}
	p.actuated.queueCost(y[0], 1, x[0])
	p.queue(fem.StokesKKT(*y, [2][]float64(x[:]), p.bulk.viscous, p.bulk.mass))
	if p.reynolds != 0 {
		p.pack(x[2], adjoint, nil)
		p.queue(fem.ConvectionKKT(*y, p.reynolds, [2][]float64(x[:]), p.point, x[2]))
	}
	p.apply(p.elements)
	if u := p.upwinding; p.upwinds() {
		u.Elements.Apply(u.Jacobian(y[1], p.reynolds, x[0]), u.JacobianT(y[0], p.reynolds, x[1]), u.Hessian(y[0], p.reynolds, x[0], x[2]))
	}
	if p.reynolds != 0 {
		p.backflow.addHessian(y[0], p.reynolds, x[2], x[0])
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
