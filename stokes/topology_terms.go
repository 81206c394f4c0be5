package stokes

import (
	"math"

	"github.com/lnks-solver/lnks/fem"
	"github.com/lnks-solver/lnks/opt"
)

// This file holds what a topology adds to the equations, ∫α u·v, and to the power, ∫α|u|², with
// their derivatives. All its methods are collective, and do nothing for a nil topology.

// queueResistance queues y += ∫α x·v.
func (t *topology) queueResistance(y, x []float64) {
	if t != nil {
		t.problem.queue(fem.Resistance(y, 1, x, t.resistance))
	}
}

// addResistance adds that term for another coefficient.
func (t *topology) addResistance(y, x []float64, coefficient func(cell int) float64) {
	for e := range t.products {
		t.products[e] = coefficient(e)
	}
	t.coefficients.Set(t.products)
	t.problem.elements.Apply(fem.Resistance(y, 1, x, t.coefficients))
}

// integrate returns ∫x·w on each cell, until the next call of this or of addResistance. The ghosts of w must be up to date.
func (t *topology) integrate(x, w []float64) []float64 {
	t.problem.elements.Apply(fem.Products(t.sums, 1, x, w))
	t.sums.Drain(t.products)
	return t.products
}

// accumulate adds ∫x·w on each cell, times a factor, to the values.
func (t *topology) accumulate(x, w []float64, factor func(cell int) float64) {
	for e, product := range t.integrate(x, w) {
		t.values[e] += factor(e) * product
	}
}

func (t *topology) slope(cell int) float64 {
	slope, _ := t.slopes(cell)
	return slope
}

// friction returns this rank's part of ∫α|u|² in a region.
func (t *topology) friction(r region) (sum float64) {
	if t == nil {
		return 0
	}
	for e, product := range t.integrate(t.problem.point, t.problem.point) {
		if r.has(e) {
			sum += t.alphas[e] * product
		}
	}
	return sum
}

// addJacobian adds R_d·dd.
func (t *topology) addJacobian(y, dd []float64) {
	if t != nil && dd != nil {
		t.toLevels(t.step, dd, 0)
		t.addResistance(y, t.problem.point, func(e int) float64 { return t.slope(e) * t.step[e] })
	}
}

// jacobianT sets gd = R_dᵀ·w, for a field.
func (t *topology) jacobianT(gd, w []float64) {
	if t != nil && gd != nil {
		clear(t.values)
		t.accumulate(w, t.problem.point, t.slope)
		t.fromLevels(gd, t.values)
	}
}

// addGradient adds the friction's derivative to a field, and sets the objective's derivative by the design.
func (t *topology) addGradient(y, gd []float64) {
	if t == nil {
		return
	}
	p := t.problem
	t.addResistance(y, p.point, func(e int) float64 { return 2 * t.frictionWeights[e] * t.alphas[e] })
	clear(t.values)
	t.accumulate(p.point, p.point, func(e int) float64 { return t.frictionWeights[e] * t.slope(e) })
	if p.reaction != nil {
		t.accumulate(p.reaction, p.point, t.slope)
	}
	t.fromLevels(gd, t.values)
}

// addHessian adds the second derivatives along a field x and a step dd to y, and sets hd. The field of
// multipliers has the objective's part in it.
func (t *topology) addHessian(y, hd, x, dd, multipliers []float64, w opt.Weights) {
	if t == nil {
		return
	}
	t.addSecondDerivatives(y, x, dd, multipliers, w.Objective)
	mu := t.problem.shared(w.Multipliers, 1)[0]
	for _, e := range t.cells {
		_, _, bend := t.material.sharpen(t.levels[e])
		t.values[e] -= mu * bend * t.step[e] * t.volumes[e] / t.total
	}
	if hd != nil {
		t.fromLevels(hd, t.values)
	}
}

// addSecondDerivatives leaves those by the levels in the values.
func (t *topology) addSecondDerivatives(y, x, dd, multipliers []float64, sigma float64) {
	u := t.problem.point
	clear(t.step)
	if dd != nil {
		t.toLevels(t.step, dd, 0)
	}
	friction := func(e int) float64 { return sigma * t.frictionWeights[e] }
	bend := func(e int) float64 {
		_, bend := t.slopes(e)
		return bend * t.step[e]
	}
	t.addResistance(y, x, func(e int) float64 { return 2 * friction(e) * t.alphas[e] })
	t.addResistance(y, multipliers, func(e int) float64 { return t.slope(e) * t.step[e] })
	t.addResistance(y, u, func(e int) float64 { return 2 * friction(e) * t.slope(e) * t.step[e] })
	clear(t.values)
	t.accumulate(multipliers, x, t.slope)
	t.accumulate(x, u, func(e int) float64 { return 2 * friction(e) * t.slope(e) })
	t.accumulate(multipliers, u, bend)
	t.accumulate(u, u, func(e int) float64 { return friction(e) * bend(e) })
}

// addKKT adds its part of the optimality system, for the steps x of flow and adjoint, and sets hd.
func (t *topology) addKKT(y [2][]float64, hd []float64, x [2][]float64, dd, multipliers []float64) {
	if t == nil {
		return
	}
	p := t.problem
	t.queueResistance(y[1], x[0])
	t.queueResistance(y[0], x[1])
	p.apply(p.elements)
	t.addJacobian(y[1], dd)
	t.addSecondDerivatives(y[0], x[0], dd, multipliers, 1)
	t.accumulate(x[1], p.point, t.slope)
	t.fromLevels(hd, t.values)
}

// mobilities returns, for each local node, about the share of its diagonal entry that is viscous and not resistance.
func (t *topology) mobilities() []float64 {
	if t == nil {
		return nil
	}
	const viscous, resisting = 0, 1
	p, s, field := t.problem, t.problem.space, t.problem.y[0]
	defer clear(field)
	for e, alpha := range t.alphas {
		size := p.shape.Root(t.volumes[e])
		for _, n := range s.Nodes(e) {
			field[4*n+viscous] += t.volumes[e] * sealedResistance / (size * size)
			field[4*n+resisting] += t.volumes[e] * alpha
		}
	}
	s.Collect(field)
	s.Update(field)
	mobilities := make([]float64, len(s.Points))
	for n := range mobilities {
		mobilities[n] = field[4*n+viscous] / (field[4*n+viscous] + field[4*n+resisting])
	}
	return mobilities
}

// weighEquations sets a weight for each entry of a residual, under which a force in the solid counts by the
// energy of the motion that it causes. Unweighted, the solid's residual would hide the fluid's.
func (t *topology) weighEquations(weights []float64) {
	p, s, mobilities := t.problem, t.problem.space, t.mobilities()
	next := weights[:0]
	for n := range int32(s.Free) {
		for range p.frames.At(n).Axes {
			next = append(next, math.Sqrt(mobilities[n]))
		}
	}
	_, pressures := p.split(weights)
	for i := range pressures {
		pressures[i] = 1
	}
}
