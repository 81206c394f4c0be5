package mad

import (
	"math"
	"slices"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/internal/optcore/linesearch"
	"github.com/lnks-solver/lnks/internal/optcore/work"
	"github.com/lnks-solver/lnks/vec"
)

// descent is the safeguard: a method of multipliers whose steps are projected
// L-BFGS ones. Its samples have μ = Π(λ + ρ·D·c), which makes g the derivative of
// the augmented Lagrangian, and they are secants for the multisecant iteration too.
type descent struct {
	*solver
	lambda []float64
	length float64   // the inverse of the last curvature
	noise  float64   // in the merit
	pairs  work.List // the changes since ρ or D changed

	budget     int     // of steps in a turn
	accuracy   float64 // a turn is over when ‖g‖ is this fraction of ‖μ − λ‖
	keepLambda bool
	raises     int // of the penalty, since the gap last halved
	// At the end of a turn: ‖g‖, and ‖μ − λ‖/ρ then and after the last solved one.
	slope, gap, lastGap float64

	scratch, weights, curvatures []float64
	sums                         [4]float64
}

// outcome says how a turn of descent ended.
type outcome int

const (
	solved  outcome = iota // near a minimiser of the augmented Lagrangian
	slow                   // the budget ran out
	stuck                  // no step descends
	strayed                // the penalty is too weak to keep the design near the constraints
)

// These were fitted on the tables of small programs and on the built-in models.
const (
	firstAccuracy, finestAccuracy = 0.1, 1e-4
	firstBudget, longBudget       = 3, 20
	// The factors of the penalty: after a turn that strayed, that gained no feasibility, and that it only hindered.
	strayedFactor, idleFactor, hinderedFactor = 10, 5, 0.1
	// fenceShare of the design's size may be added to twice the violation in one turn.
	fenceShare = 0.3
)

func newDescent(s *solver) *descent {
	d := &descent{
		solver: s, lambda: make([]float64, s.m), scratch: make([]float64, s.n),
		budget: firstBudget, accuracy: firstAccuracy, lastGap: math.Inf(1),
	}
	work.Allocate(s.settings.Secants, &d.weights, &d.curvatures)
	return d
}

// run takes one turn.
func (d *descent) run() (outcome, error) {
	if !d.keepLambda {
		copy(d.lambda, d.here.mu)
	}
	if ok, err := d.shiftMultipliers(); !ok || err != nil {
		return stuck, err
	}
	d.saved.set(d.here)
	fence, longest := 2*d.violation()+fenceShare*d.extent(d.here.x), 0.0
	for k := 0; ; k++ {
		near := d.measure()
		switch {
		case near && k > 2*d.raises: // after raises in vain, a small slope may hide a flat valley
			return solved, nil
		case k >= d.budget && !near:
			return slow, nil
		}
		longest = max(longest, d.length)
		if !d.search() {
			// The last curvatures were measured in the noise.
			d.length = longest
			if d.slope < firstAccuracy*d.rho*d.gap {
				return solved, nil
			}
			return stuck, nil
		}
		if d.violation() > fence {
			d.retreat(d.saved)
			return strayed, nil
		}
		d.remember(&d.pairs)
		if err := d.advance(); err != nil {
			return stuck, err
		}
	}
}

// shiftMultipliers is an iteration that moves only μ, to where the descent needs it.
func (d *descent) shiftMultipliers() (ok bool, err error) {
	d.trial.set(d.here)
	d.follow()
	switch {
	case !d.comm.Any(!slices.Equal(d.trial.mu, d.here.mu)):
		return true, nil
	case d.differentiate(d.trial) != nil:
		return false, nil //nolint:nilerr // the descent is stuck, and the run goes on
	}
	return true, d.advance()
}

// follow sets the trial's multipliers.
func (d *descent) follow() {
	for i, c := range d.trial.c {
		d.trial.mu[i] = d.shifted(i, d.lambda[i], c)
	}
}

// measure reports whether the augmented Lagrangian is as good as minimised.
func (d *descent) measure() bool {
	d.alpha = d.length
	d.slope = d.stationarity(d.scratch, d.here)
	sum := 0.0
	for i, mu := range d.here.mu {
		sum += (mu - d.lambda[i]) * (mu - d.lambda[i]) / d.rows[i]
	}
	d.gap = math.Sqrt(d.comm.Reduce(dist.Sum, sum)) / d.rho
	return d.slope < d.accuracy*d.rho*d.gap
}

// prepare adapts the penalty for the next turn, given how the last one ended and
// whether the multisecant iteration made progress after it.
func (d *descent) prepare(last outcome, progress bool) {
	d.keepLambda = !progress && (last == strayed || last == slow)
	switch {
	case last == strayed:
		d.scalePenalty(strayedFactor)
	case progress:
	case last == solved && d.gap > d.lastGap/2:
		d.scalePenalty(idleFactor)
		d.raises++
		d.accuracy = max(d.accuracy/idleFactor, finestAccuracy)
	case last == solved:
		d.raises = 0
	case last == slow:
		if d.budget >= longBudget && d.call.Constrained() && d.slope > d.rho*d.gap {
			d.scalePenalty(hinderedFactor) // the constraints are met, and the penalty only hinders
		}
		d.budget = max(longBudget, d.budget+d.budget/3)
	}
	if last == solved {
		d.lastGap = d.gap
	}
	if len(d.pairs) == 0 && last != strayed {
		_ = d.chooseRows() // without a Jacobian here, the old ones serve
	}
}

func (d *descent) scalePenalty(factor float64) {
	d.rho *= factor
	d.length /= max(factor, 1)
	d.pairs = d.pairs[:0]
}

// search completes a trial sample with a lower merit, or reports that it found none.
func (d *descent) search() bool {
	merit := d.merit(d.here, d.lambda)
	for {
		d.direction()
		t, steepest := d.backtrack(merit), len(d.pairs) == 0
		switch {
		case t > 0 && steepest:
			d.length *= max(t, 1e-3)
			return true
		case t > 0:
			return true
		case steepest:
			d.r.Revert()
			return false
		}
		d.pairs = d.pairs[:0]
	}
}

// backtrack returns the fraction of the projected step that lowers the merit
// enough, with the trial completed there, or 0. Then what negligible steps changed is taken for noise.
func (d *descent) backtrack(merit float64) float64 {
	const shortest, negligible, precision = 1e-14, 1e-8, 1e-12
	first, jitter := d.reach(), 0.0
	t := linesearch.Backtrack(first, shortest*first, func(t float64) (change, slope float64) {
		if d.visit(t) != nil {
			return linesearch.Refused, 0
		}
		vec.Sum(d.scratch, 1, d.trial.x, -1, d.here.x)
		change, slope = d.merit(d.trial, d.lambda)-merit, vec.Dot(d.comm, d.here.g, d.scratch)
		if t < negligible {
			jitter = max(jitter, math.Abs(change))
		}
		lost := slope < 0 && math.Abs(change) <= max(d.noise, precision*math.Abs(merit))
		d.follow()
		if (lost || linesearch.Sufficient(change, slope)) && d.differentiate(d.trial) != nil {
			return linesearch.Refused, 0
		}
		if lost {
			change = (slope + vec.Dot(d.comm, d.trial.g, d.scratch)) / 2 // the trapezoidal rule
		}
		return change, slope
	})
	if t == 0 {
		d.noise = max(d.noise, 4*jitter)
	}
	return t
}

// direction sets the step by the two-loop recursion in the free variables. It
// carries P⁻¹·g and P·x along, so that it needs no product with either matrix.
func (d *descent) direction() {
	p := d.step
	copy(p.all, d.here.all)
	for j, column := range d.pairs {
		pair := d.view(column)
		sy, yy, ss, sg := d.products(pair, pair.x, p.g)
		d.curvatures[j] = 0
		if !(sy > 1e-8*math.Sqrt(yy*ss)) {
			if j > 0 {
				continue
			}
			// Without positive curvature, longer steps down the gradient do best.
			d.length *= 4
			d.pairs = d.pairs[:0]
			break
		}
		if j == 0 {
			d.length = min(sy/yy, 100*d.length)
		}
		d.curvatures[j], d.weights[j] = sy, sg/sy
		vec.Axpy(p.g, -d.weights[j], pair.g)
		vec.Axpy(p.z, -d.weights[j], pair.z)
	}
	vec.Scale(p.x, -d.length, p.z)
	vec.Scale(p.px, -d.length, p.g)
	for j, column := range slices.Backward(d.pairs) {
		if pair := d.view(column); d.curvatures[j] > 0 {
			_, _, _, yp := d.products(pair, pair.g, p.x)
			weight := -d.weights[j] - yp/d.curvatures[j]
			vec.Axpy(p.x, weight, pair.x)
			vec.Axpy(p.px, weight, pair.px)
		}
	}
	for i := range d.lower {
		if d.held[i] {
			p.x[i] = -d.alpha * d.here.z[i]
			p.px[i] = p.x[i] / d.diagonal[i]
		}
	}
}

// products returns a pair's sᵀy, ‖y‖² and ‖s‖², and aᵀb, over the free variables.
func (d *descent) products(pair sample, a, b []float64) (sy, yy, ss, ab float64) {
	for i, held := range d.held {
		if !held {
			sy, yy = sy+pair.x[i]*pair.g[i], yy+pair.g[i]*pair.z[i]
			ss, ab = ss+pair.x[i]*pair.px[i], ab+a[i]*b[i]
		}
	}
	d.sums = [4]float64{sy, yy, ss, ab}
	d.comm.Allreduce(dist.Sum, d.sums[:])
	return d.sums[0], d.sums[1], d.sums[2], d.sums[3]
}
