package homotopy

import (
	"cmp"
	"math"

	"github.com/lnks-solver/lnks/internal/optcore/linesearch"
	"github.com/lnks-solver/lnks/internal/optcore/work"
	"github.com/lnks-solver/lnks/opt"
	"github.com/lnks-solver/lnks/vec"
)

// stage is the work at one θ: a predictor and its correctors.
type stage struct {
	stride float64 // the factor by which the next predictor lowers θ
	steps  int
	gap    float64 // of the constraints, at the end of the stage before
	near   bool    // the last step ended near the curve
	merits linesearch.History

	residual, best float64 // of the optimality conditions: now, and the least so far
	idle           int     // steps that promised nothing and did not halve best
}

// follow takes Newton steps along the curve until the attempt ends.
func (t *tracker) follow() opt.Status {
	for t.halt == "" {
		t.halt = t.check()
		if t.halt == "" {
			t.halt = t.advance()
		}
	}
	return t.halt
}

// check reports the accepted point, and returns the status to stop with, or "".
func (t *tracker) check() opt.Status {
	t.constraints.publish()
	t.err = t.problem.Gradient(t.gradient, 1, t.run.Multipliers)
	if t.err != nil {
		return opt.Failed
	}
	g := &t.stage
	g.residual = t.run.Residual(t.gradient)
	if g.residual < g.best/2 {
		g.best, g.idle = g.residual, 0
	}
	t.run.Memory[barrierKey], t.run.Memory[epsilonKey] = t.barrier(), t.epsilon
	return t.run.Check(t.gradient)
}

// advance takes one step: a predictor if the point is near the curve, and a corrector otherwise.
func (t *tracker) advance() opt.Status {
	const runaway, longStage = 10, 10 // a scaled violation, and a number of steps
	g := &t.stage
	if t.stalled() {
		return opt.Stalled
	}
	if g.near && (g.steps >= longStage || !t.arrived()) {
		t.beginStage()
	}
	t.newton.assemble()
	t.newton.solve()
	decrement := vec.Dot(t.comm, t.rhs, t.step)
	if !work.Finite(decrement) {
		return cmp.Or(t.halt, opt.Stalled)
	}
	length := t.search(decrement)
	if t.halt != "" {
		return t.halt
	}
	t.problem.Counts().Iterations++
	if length == 0 {
		return opt.Stalled
	}
	// An objective that falls faster than a square outruns a soft penalty. The next attempt has a stiffer one.
	if t.run.Violation(t.scales.row) > runaway && t.problem.MoveTo(t.anchor) == nil {
		t.problem.Accept()
		return opt.Stalled
	}
	if length == 1 {
		t.newton.damping /= 4
	}
	lost := decrement <= 10*t.noise()
	if lost {
		g.idle++
	}
	g.steps++
	g.near = lost || length == 1 && t.newton.convex && decrement <= t.barrier()*float64(t.problem.Full().Global().Designs)
	return ""
}

// arrived reports whether the point would converge if the first row of the map held.
// Then a smaller θ would only worsen the condition of the Newton system.
func (t *tracker) arrived() bool {
	for i, x := range t.problem.Design() {
		t.trial[i] = t.theta * t.scales.metric[i] * (t.anchor[i] - x)
	}
	for _, r := range t.bounds.bounds {
		t.trial[r.index] += r.sign * (r.dual - t.barrier()/r.unit)
	}
	return t.run.Residual(t.trial) <= t.run.Tolerance/2
}

// stalled reports that the curve leads nowhere: its steps gain nothing, or the penalty stiffens in vain.
func (t *tracker) stalled() bool {
	const patience = 25
	const leastEpsilon = 1e-10
	return t.stage.idle > patience || t.epsilon < leastEpsilon
}

// beginStage lowers θ and moves the anchor. The Newton step for the new map, with
// the old slacks and multipliers in its matrix, is the tangent predictor, and also
// removes what the correctors left.
func (t *tracker) beginStage() {
	const leastTheta = 1e-60
	t.stage.adaptStride(t.theta)
	t.theta = max(t.theta*t.stage.stride, leastTheta)
	t.adaptEpsilon()
	copy(t.anchor, t.problem.Design())
	t.constraints.reanchor()
	t.stage.steps, t.stage.merits = 0, linesearch.History{}
}

// adaptStride lengthens the stride while the correctors have little to do. It stays
// short on the first part of the curve, which decides between local minima.
func (g *stage) adaptStride(theta float64) {
	switch {
	case g.steps <= 2:
		g.stride = max(g.stride/2, 0.02)
	case g.steps > 4:
		g.stride = min(math.Sqrt(g.stride), 0.5)
	}
	if theta > 1e-3 {
		g.stride = max(g.stride, 0.3)
	}
}

// stiff is the ε below which the linear systems become dear.
const stiff = 1e-3

// usualEpsilon lets ε fall like √θ, down to stiff.
func usualEpsilon(theta float64) float64 { return max(0.3*math.Sqrt(theta), stiff) }

// adaptEpsilon goes below the usual ε only while the multipliers converge too slowly.
func (t *tracker) adaptEpsilon() {
	gap := t.constraints.gap()
	if t.epsilon <= stiff && gap > t.stage.gap/4 && gap > t.run.Tolerance/10 {
		t.epsilon /= 5
	}
	t.epsilon, t.stage.gap = min(t.epsilon, usualEpsilon(t.theta)), gap
}
