package homotopy

import (
	"math"

	"github.com/lnks-solver/lnks/vec"
)

// The names in an iterate's memory.
const (
	barrierKey = "homotopy-barrier"
	epsilonKey = "homotopy-epsilon"
)

// restarts counts the curves that were begun anew, by their cause.
type restarts struct{ runaways, saddles, stalls int }

const maxStalls = 2

// start begins the first curve, or takes up that of a checkpoint.
func (t *tracker) start() {
	t.softest, t.stage.residual = 1, 1
	barrier := t.run.Memory[barrierKey]
	if !(barrier > 0) {
		t.scales.fitDesign()
		t.shake()
		t.rescale()
		t.launch(1)
		return
	}
	if epsilon := t.run.Memory[epsilonKey]; epsilon > 0 {
		t.softest = epsilon
	}
	t.rescale()
	t.launch(barrier / t.scales.objective)
}

// shake moves off the bounds, and a little at random: for almost every anchor the
// curve is smooth, but a symmetric one may lead it to a saddle.
func (t *tracker) shake() {
	t.scales.designLayout.FillNoise(t.step, 0)
	multiply(t.step, t.scales.design)
	t.displace(1e-3, 1e-2)
}

// displace moves by so much of the step, and then a margin inside the bounds. It
// takes less of both if the problem is not defined there.
func (t *tracker) displace(length, margin float64) {
	for part := 1.0; part > 1e-10; part /= 10 {
		vec.Sum(t.trial, 1, t.problem.Design(), part*length, t.step)
		t.bounds.pushInside(t.trial, part*margin)
		if t.problem.MoveTo(t.trial) == nil {
			t.problem.Accept()
			return
		}
	}
}

func (t *tracker) rescale() {
	t.scales.fitDesign()
	t.scales.fitFunctions()
	t.preconditioner.fitShape()
}

// launch begins a curve at the accepted point and the run's multipliers.
func (t *tracker) launch(theta float64) {
	t.theta, t.epsilon, t.newton.damping = theta, min(usualEpsilon(theta), t.softest), 0
	t.stage = stage{stride: 0.2, gap: math.Inf(1), residual: 1, best: math.Inf(1)}
	copy(t.anchor, t.problem.Design())
	t.constraints.start()
	t.bounds.start()
}

// curbRunaway goes back to the anchor with a stiffer penalty if the violation has
// grown large: an objective that falls faster than a square outruns a soft one.
func (t *tracker) curbRunaway() {
	const limit, maxRunaways = 10, 8
	if t.restarts.runaways == maxRunaways || t.constraints.violation() <= limit || t.problem.MoveTo(t.anchor) != nil {
		return
	}
	t.problem.Accept()
	t.restarts.runaways++
	t.softest = t.epsilon / 10
	for i, r := range t.constraints.rows {
		t.run.Multipliers[i] = t.constraints.shift(i) - r.anchor
	}
	t.launch(t.theta)
}

// refreshScales goes on in new units if the objective has become much flatter or
// steeper, which makes the penalty too stiff or too soft beside it.
func (t *tracker) refreshScales() {
	const drift = 30
	if t.scales.rowLayout.Global() == 0 {
		return
	}
	change := t.scales.measureObjective() / t.scales.objective
	if t.halt != "" || change > 1.0/drift && (change < drift || t.constraints.violation() > 1) {
		return
	}
	clear(t.run.Multipliers) // they balanced the slope that was
	t.rescale()
	t.launch(min(t.theta/min(change, 1), 1))
}

// leaveSaddle begins a new curve beside a stationary point that is no minimum,
// and reports whether it did.
func (t *tracker) leaveSaddle() bool {
	const maxSaddles, significant = 3, 1e-3
	if t.restarts.saddles == maxSaddles || t.problem.Counts().Iterations >= t.run.MaxIterations {
		return false
	}
	curvature := t.newton.leastCurvature()
	if !(curvature < -significant) {
		return false
	}
	t.restarts.saddles++
	theta := min(-curvature, 1) / 1000
	t.displace(0.1, theta)
	t.launch(theta)
	return true
}

// overcomeStall begins a new curve from a feasible point and in units
// that fit there, and reports whether it did.
func (t *tracker) overcomeStall() bool {
	if t.restarts.stalls == maxStalls || t.halt != "" || t.stage.residual < 1e-9 {
		return false // so close, only rounding errors stand in the way
	}
	t.restarts.stalls++
	if _, feasibility := t.run.Measure(t.gradient); feasibility > t.run.Tolerance && !t.run.Restore() {
		return false
	}
	clear(t.run.Multipliers)
	t.scales.fitDesign()
	t.shake()
	t.rescale()
	t.softest = stiff
	t.launch(1e-2)
	return true
}
