package stokes

import (
	"github.com/lnks-solver/lnks/fem"
	"github.com/lnks-solver/lnks/vec"
)

// bulkTerm is ½∫viscous·(∇e + ∇eᵀ):∇e + mass·|e|² for e = u − target, over the fluid or some of its
// volumes. That is tracking, the dissipation, and the power but for what a [Topology] resists.
type bulkTerm struct {
	problem *Problem
	kind    Objective
	form    bulkCost
	target  []float64 // a field; nil is zero
	region  region
}

// bulkCost is the form ∫viscous·(∇u + ∇uᵀ):∇v + mass·u·v.
type bulkCost struct{ viscous, mass float64 }

func (b *bulkCost) add(weight float64, other bulkCost) {
	b.viscous, b.mass = b.viscous+weight*other.viscous, b.mass+weight*other.mass
}

func (b bulkCost) addBlock(block []float64, share float64, t *fem.Cell, i, j int) {
	if b.viscous != 0 {
		t.AddViscous(block, share*b.viscous, i, j)
	}
	addIdentity(block, share*b.mass*t.Mass(i, j))
}

func (p *Problem) queueBulk(bulk bulkCost, y []float64, weight float64, x []float64) {
	if bulk.viscous != 0 {
		p.queue(fem.Viscous(y, weight*bulk.viscous, x))
	}
	if bulk.mass != 0 {
		p.queue(fem.Mass(y, weight*bulk.mass, x))
	}
}

func newBulkTerm(p *Problem, data Term, s *sampler) (term, error) {
	region, err := p.newRegion(data.Volumes, "the objective cannot be confined to it")
	t := &bulkTerm{problem: p, kind: data.Kind, form: bulkCost{viscous: 2}, region: region}
	if data.Kind == Tracking {
		t.form, t.target = bulkCost{mass: 1}, s.interpolate(data.Target, "the target")
	}
	return t, err
}

func (t *bulkTerm) speed() float64 { return largest(t.target) }

func (t *bulkTerm) adopt(u units) float64 {
	divide(t.target, u.velocity)
	switch t.kind {
	case Tracking:
		return u.velocity * u.velocity * u.length * u.area()
	case Power:
		return u.viscosity * u.velocity * u.velocity * u.depth
	}
	return u.velocity * u.velocity * u.depth
}

// withMiss calls a function with e, as a field.
func (t *bulkTerm) withMiss(use func(miss []float64)) {
	p := t.problem
	if t.target == nil {
		use(p.point)
		return
	}
	vec.Sum(p.x[0], 1, p.point, -1, t.target)
	use(p.x[0])
	clear(p.x[0])
}

func (t *bulkTerm) value() (value float64) {
	p := t.problem
	t.withMiss(func(miss []float64) {
		p.queueBulk(t.form, p.y[0], 1, miss)
		value = p.energy(t.region.elements, miss, p.y[0]) / 2
	})
	if t.kind == Power {
		value += p.topology.friction(t.region)
	}
	return value
}

func (t *bulkTerm) addGradient(y []float64, weight float64) {
	t.withMiss(func(miss []float64) { t.multiply(y, weight, miss) })
}

func (t *bulkTerm) multiply(y []float64, weight float64, x []float64) {
	t.problem.queueBulk(t.form, y, weight, x)
	t.problem.apply(t.region.elements)
}

func (t *bulkTerm) addHessian(bulk *bulkCost, y []float64, weight float64, x []float64) {
	if t.region.isWhole() {
		bulk.add(weight, t.form)
	} else {
		t.multiply(y, weight, x)
	}
}

func (t *bulkTerm) local(cell int) bulkCost {
	if !t.region.has(cell) {
		return bulkCost{}
	}
	return t.form
}
