package stokes

import "github.com/lnks-solver/lnks/fem"

// dissipation is the term ½∫|∇u + ∇uᵀ|², whose Hessian is twice the viscous form.
type dissipation struct{ problem *Problem }

func newDissipation(p *Problem, _ *sampler) term { return dissipation{p} }

func (dissipation) speed() float64 { return 0 }

func (dissipation) adopt(u units) float64 { return u.velocity * u.velocity * u.depth }

func (d dissipation) value() float64 {
	p := d.problem
	d.queueHessian(p.y[0], 1, p.point)
	return p.energy(p.elements, p.point, p.y[0]) / 2
}

func (d dissipation) addGradient(y []float64, weight float64) {
	p := d.problem
	d.queueHessian(y, weight, p.point)
	p.apply(p.elements)
}

func (d dissipation) queueHessian(y []float64, weight float64, x []float64) {
	d.problem.queue(fem.Viscous(y, 2*weight, x))
}

func (dissipation) addBlock(block []float64, weight float64, t *fem.Cell, a, b int) {
	t.AddViscous(block, 2*weight, a, b)
}

func (dissipation) eddyCurvature(velocity float64) float64 { return 2 * velocity }

func (dissipation) weighsGradients() bool { return true }

func (dissipation) density(int) float64 { return 0 }

func (dissipation) addHessian(bulk *bulkCost, _ []float64, weight float64, _ []float64) {
	bulk.viscous += 2 * weight
}
