package homotopy

import "math"

// boundRows is the part of the map that belongs to the bounds. They are
// inequalities with ε = 0, so that the problem is never evaluated outside them.
type boundRows struct {
	*tracker
	bounds []bound
}

type bound struct {
	index int
	sign  float64 // 1 for a lower bound, −1 for an upper
	unit  float64
	// The slack is updated by the steps, and so may fall below the design's rounding error.
	slack, dual float64
}

// newBoundRows lists the bounds of the free variables, with their multipliers on the curve.
func newBoundRows(t *tracker) *boundRows {
	const leastSlack = 1e-16 // of a unit
	b, x := &boundRows{tracker: t}, t.problem.Design()
	add := func(i int, sign, limit float64) {
		if unit := t.scales.design[i]; unit > 0 && !math.IsInf(limit, 0) {
			slack := max(sign*(x[i]-limit), leastSlack*unit)
			b.bounds = append(b.bounds, bound{i, sign, max(slack, unit/2), slack, t.barrier() / slack})
		}
	}
	lower, upper := t.problem.Full().Limits()
	for i := range lower {
		add(i, 1, lower[i])
		add(i, -1, upper[i])
	}
	return b
}

// addWeights adds the bounds' part of the condensed matrix to a diagonal.
func (b *boundRows) addWeights(diagonal []float64) {
	for _, r := range b.bounds {
		diagonal[r.index] += r.dual / r.slack
	}
}

// addForces adds the negative gradient of the bounds' merit θ·(s − log s) to x.
func (b *boundRows) addForces(x []float64) {
	for _, r := range b.bounds {
		x[r.index] += r.sign * b.barrier() * (1/r.slack - 1/r.unit)
	}
}

// clip applies the rule of the fraction to the boundary to each entry of a step
// by itself, so that one bound does not hold up all other variables.
func (b *boundRows) clip(step []float64) {
	for _, r := range b.bounds {
		step[r.index] = r.sign * max(r.sign*step[r.index], (keep-1)*r.slack)
	}
}

// meritChange returns this rank's share of the change along a clipped step.
func (b *boundRows) meritChange(step []float64) float64 {
	sum := 0.0
	for _, r := range b.bounds {
		change := r.sign * step[r.index]
		sum += change/r.unit - math.Log1p(change/r.slack)
	}
	return b.barrier() * sum
}

// advance takes the clipped step. The multipliers follow the Newton step itself.
func (b *boundRows) advance(clipped, newton []float64, length float64) {
	for k, r := range b.bounds {
		dual := r.dual + length*((b.barrier()-r.dual*r.sign*newton[r.index])/r.slack-r.dual)
		r.slack += r.sign * clipped[r.index]
		r.dual = max(dual, min(keep*r.dual, b.barrier()/r.slack))
		b.bounds[k] = r
	}
}
