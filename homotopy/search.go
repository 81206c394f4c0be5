package homotopy

import (
	"math"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/internal/optcore/linesearch"
	"github.com/lnks-solver/lnks/vec"
)

// search shortens the Newton step, whose slope is −decrement, until the merit
// function is below its largest recent value. It accepts that point and returns
// the length, or returns 0. The slack in that test lets a step along a curved
// constraint pass, and the next one mends the violation.
func (t *tracker) search(decrement float64) float64 {
	const shortest = 1e-14
	t.try(func() error { return t.problem.Jacobian(t.product, t.step) })
	x, objective, clipped := t.problem.Design(), t.problem.Objective(), t.rhs
	allowed, change := t.stage.merits.Slack()+t.noise(), 0.0
	length := linesearch.Backtrack(1, shortest, func(length float64) (float64, float64) {
		vec.Scale(clipped, length, t.step)
		t.bounds.clip(clipped)
		vec.Sum(t.trial, 1, x, 1, clipped)
		t.problem.Full().Clip(t.trial)
		if t.halt != "" || t.problem.MoveTo(t.trial) != nil {
			return linesearch.Refused, 0
		}
		change = t.problem.Objective() - objective + t.meritChange(x, clipped)
		if !linesearch.Sufficient(change-allowed, -length*max(decrement, math.SmallestNonzeroFloat64)) {
			return linesearch.Refused, 0 // the slack would mislead an interpolation
		}
		return linesearch.Accepted, 0
	})
	if length == 0 {
		t.problem.Revert()
		return 0
	}
	t.problem.Accept()
	t.constraints.advance(t.product, length)
	t.bounds.advance(clipped, t.step, length)
	t.stage.merits.Record(change)
	return length
}

// noise is a change of the merit function that rounding errors may explain.
func (t *tracker) noise() float64 {
	return 1e-13 * (math.Abs(t.problem.Objective()) + t.scales.objective)
}

// meritChange returns the change of the merit function, but for f, along a step from x.
func (t *tracker) meritChange(x, step []float64) float64 {
	sum := t.constraints.meritChange() + t.bounds.meritChange(step)
	for i, d := range step {
		sum += t.theta * t.scales.metric[i] * d * (x[i] - t.anchor[i] + d/2)
	}
	return t.comm.Reduce(dist.Sum, sum)
}
