package homotopy

import (
	"math"

	"github.com/lnks-solver/lnks/opt"
	"github.com/lnks-solver/lnks/vec"
)

// stage is the work at one θ: a predictor and its correctors.
type stage struct {
	stride float64 // the factor by which the next predictor lowers θ
	steps  int
	gap    float64 // of the constraints, at the end of the stage before
	near   bool    // the last step ended near the curve
	// merits holds the merit function at the last points, less its present value.
	merits [4]float64

	residual, best float64 // of the optimality conditions: now, and the least so far
	idle           int     // steps that promised nothing and did not halve best
}

func (g *stage) recordMerit(change float64) {
	copy(g.merits[1:], g.merits[:])
	for i := range g.merits {
		g.merits[i] -= change
	}
	g.merits[0] = 0
}

// follow takes Newton steps along the curve until the run ends.
func (t *tracker) follow() opt.Status {
	for t.halt == "" {
		status := t.check()
		if status == "" {
			status = t.advance()
		}
		switch {
		case status == opt.Converged && t.leaveSaddle():
		case status == opt.Stalled && t.overcomeStall():
		case status != "":
			return status
		}
	}
	return t.halt
}

// check reports the accepted point, and returns the status to stop with, or "".
func (t *tracker) check() opt.Status {
	t.constraints.publish()
	if t.err = t.problem.Gradient(t.gradient, 1, t.run.Multipliers); t.err != nil {
		return opt.Failed
	}
	g := &t.stage
	if g.residual = t.measure(t.gradient); g.residual < g.best/2 {
		g.best, g.idle = g.residual, 0
	}
	t.run.Memory[barrierKey], t.run.Memory[epsilonKey] = t.barrier(), t.epsilon
	return t.run.Check(t.gradient)
}

func (t *tracker) measure(gradient []float64) float64 {
	optimality, feasibility := t.run.Measure(gradient)
	return max(optimality, feasibility)
}

// advance takes one step: a predictor if the point is near the curve and θ is
// still too large, and a corrector otherwise.
func (t *tracker) advance() opt.Status {
	g := &t.stage
	if t.stalled() {
		return opt.Stalled
	}
	if g.near && (t.distance() > t.run.Tolerance/2 || g.steps >= 10) {
		t.beginStage()
	}
	t.newton.assemble()
	t.newton.solve()
	decrement := vec.Dot(t.comm, t.rhs, t.step)
	length := t.search(decrement)
	if t.halt != "" {
		return t.halt
	}
	t.problem.Counts().Iterations++
	if length == 0 {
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
	g.near = lost || length == 1 && t.newton.convex && decrement <= t.barrier()*float64(t.scales.designLayout.Global())
	t.curbRunaway()
	if g.steps%5 == 4 {
		t.refreshScales()
	}
	return ""
}

// stalled reports that the curve leads nowhere. While a restart is left, a stage
// without end counts as that, and so does a penalty that stiffens in vain.
func (t *tracker) stalled() bool {
	const patience, leastTheta = 25, 1e-60
	const longestStage, leastEpsilon = 150, 1e-10
	if t.stage.idle > patience || t.theta < leastTheta {
		return true
	}
	return t.restarts.stalls < maxStalls && (t.stage.steps > longestStage || t.epsilon < leastEpsilon)
}

// beginStage lowers θ and moves the anchor. The Newton step for the new map, with
// the old slacks and multipliers in its matrix, is the tangent predictor, and also
// removes what the correctors left.
func (t *tracker) beginStage() {
	t.stage.adaptStride(t.theta)
	t.theta *= t.stage.stride
	t.adaptEpsilon()
	copy(t.anchor, t.problem.Design())
	t.constraints.reanchor()
	t.stage.steps, t.stage.merits = 0, [4]float64{}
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

// distance rates the point by the run's measures as if the first row of the map
// held. What is left is what only a smaller θ can remove.
func (t *tracker) distance() float64 {
	for i, x := range t.problem.Design() {
		t.trial[i] = t.theta * t.scales.metric(i) * (t.anchor[i] - x)
	}
	t.bounds.addReactions(t.trial)
	return t.measure(t.trial)
}
