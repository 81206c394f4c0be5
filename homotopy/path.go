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
	near   bool // the last step ended near the curve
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
	for t.err == nil {
		status := t.check()
		if status == "" {
			status = t.advance()
		}
		switch {
		case status == opt.Converged && t.leaveSaddle():
		case status == opt.Stalled && t.recover():
		case status != "":
			return status
		}
	}
	return opt.Failed
}

// check reports the accepted point, and returns the status to stop with, or "".
func (t *tracker) check() opt.Status {
	t.constraints.publish()
	if t.note(t.problem.Gradient(t.gradient, 1, t.run.Multipliers)); t.err != nil {
		return opt.Failed
	}
	g := &t.stage
	if g.residual = t.measure(t.gradient); g.residual < g.best/2 {
		g.best, g.idle = g.residual, 0
	}
	t.run.Memory[barrierKey], t.run.Memory[softestKey] = t.barrier(), t.softest
	return t.run.Check(t.gradient)
}

func (t *tracker) measure(gradient []float64) float64 {
	optimality, feasibility := t.run.Measure(gradient)
	return max(optimality, feasibility)
}

// advance takes one step: a predictor if the point is near the curve and θ is
// still too large, and a corrector otherwise.
func (t *tracker) advance() opt.Status {
	const patience, leastTheta = 25, 1e-60
	g := &t.stage
	if g.idle > patience || t.theta < leastTheta {
		return opt.Stalled
	}
	if g.near && (t.distance() > t.run.Tolerance/2 || g.steps >= 10) {
		t.lowerTheta()
	}
	t.newton.assemble()
	if status := t.newton.solve(); status != "" {
		return status
	}
	decrement := vec.Dot(t.comm, t.rhs, t.step)
	length := t.search(decrement)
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

// lowerTheta begins a stage. The Newton step for the new map, with the old slacks
// and multipliers in its matrix, is the tangent predictor and also removes what
// the correctors left. The stride grows while they have little to do.
func (t *tracker) lowerTheta() {
	g := &t.stage
	switch {
	case g.steps <= 2:
		g.stride = max(g.stride/2, 0.02)
	case g.steps > 4:
		g.stride = min(math.Sqrt(g.stride), 0.5)
	}
	t.theta *= g.stride
	copy(t.anchor, t.problem.Design())
	t.constraints.reanchor()
	g.steps, g.merits = 0, [4]float64{}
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
