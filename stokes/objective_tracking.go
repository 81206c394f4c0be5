package stokes

import (
	"github.com/lnks-solver/lnks/fem"
	"github.com/lnks-solver/lnks/vec"
)

// tracking is the term ½∫|u − target|².
type tracking struct {
	problem *Problem
	target  []float64 // a field
}

func newTracking(p *Problem, s *sampler) term {
	return &tracking{p, s.interpolate(p.data.Target, "the target")}
}

func (t *tracking) speed() float64 { return largest(t.target) }

func (t *tracking) adopt(u units) float64 {
	divide(t.target, u.velocity)
	return u.velocity * u.velocity * u.length * u.area()
}

// miss returns u − target in a work field, which the caller must clear.
func (t *tracking) miss() []float64 {
	p := t.problem
	vec.Sum(p.x[0], 1, p.point, -1, t.target)
	return p.x[0]
}

func (t *tracking) value() float64 {
	p, miss := t.problem, t.miss()
	defer clear(miss)
	t.queueHessian(p.y[0], 1, miss)
	return p.energy(p.elements, miss, p.y[0]) / 2
}

func (t *tracking) addGradient(y []float64, weight float64) {
	miss := t.miss()
	defer clear(miss)
	t.queueHessian(y, weight, miss)
	t.problem.apply(t.problem.elements)
}

func (t *tracking) queueHessian(y []float64, weight float64, x []float64) {
	t.problem.queue(fem.Mass(y, weight, x))
}

func (*tracking) addBlock(block []float64, weight float64, t *fem.Cell, a, b int) {
	addIdentity(block, weight*t.Mass(a, b))
}

func (*tracking) eddyCurvature(velocity float64) float64 { return velocity * velocity }

func (*tracking) weighsGradients() bool { return false }

func (*tracking) density(int) float64 { return 1 }

func (*tracking) addHessian(bulk *bulkCost, _ []float64, weight float64, _ []float64) {
	bulk.mass += weight
}
