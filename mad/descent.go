package mad

import (
	"math"
	"slices"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/vec"
)

// descent is the safeguard: a method of multipliers whose steps are projected
// L-BFGS ones. Its samples have μ = Π(λ + ρ·D·c), which makes g the derivative of
// the augmented Lagrangian, and they are secants for the multisecant iteration too.
type descent struct {
	*solver
	lambda []float64
	length float64 // the inverse of the last curvature
	noise  float64 // in the merit
	pairs  window  // the changes since ρ or D changed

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

const firstAccuracy = 0.1

func newDescent(s *solver) *descent {
	d := &descent{solver: s, lambda: make([]float64, s.m), scratch: make([]float64, s.n), pairs: s.changes}
	allocate(s.settings.Secants, &d.weights, &d.curvatures)
	return d
}

func (d *descent) reset() {
	d.length, d.budget, d.accuracy, d.keepLambda, d.lastGap = d.alpha, 3, firstAccuracy, false, math.Inf(1)
	d.raises = 0
	d.pairs.resize(0)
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
	fence, longest := 0.0, 0.0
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
			if d.length = longest; d.slope < firstAccuracy*d.rho*d.gap {
				return solved, nil
			}
			return stuck, nil
		}
		if k == 0 {
			stretch := math.Sqrt(math.Abs(vec.Dot(d.comm, d.step.x, d.step.px))) / vec.NormInf(d.comm, d.step.x)
			fence = 2*d.violation(d.here) + 0.3*stretch*d.extent(d.here.x)
		}
		if d.violation(d.trial) > fence {
			d.retreat(d.saved)
			return strayed, nil
		}
		vec.Sum(d.pairs.push(), 1, d.trial.all, -1, d.here.all)
		if err := d.count(); err != nil {
			return stuck, err
		}
	}
}

func (d *descent) count() error {
	d.call.Memory[safeKey]++
	return d.advance()
}

// shiftMultipliers is an iteration that moves only μ, to where the descent needs it.
func (d *descent) shiftMultipliers() (ok bool, err error) {
	d.trial.set(d.here)
	if d.follow(); !d.comm.Any(!slices.Equal(d.trial.mu, d.here.mu)) {
		return true, nil
	}
	if ok = d.differentiate(d.trial) == nil; ok {
		err = d.count()
	}
	return ok, err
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
		d.scalePenalty(10)
	case progress:
	case last == solved && d.gap > d.lastGap/2:
		d.scalePenalty(5)
		d.raises++
		d.accuracy = max(d.accuracy/5, 1e-4)
	case last == solved:
		d.raises = 0
	case last == stuck && d.constrained() && d.slope > d.rho*d.gap:
		d.scalePenalty(1e-3) // its rounding errors may drown the objective
	case last == slow:
		if d.budget > 10 && d.constrained() && d.slope > d.rho*d.gap {
			d.scalePenalty(0.1) // the constraints are met, and the penalty only hinders
		}
		d.budget = max(20, d.budget+d.budget/3)
	}
	if last == solved {
		d.lastGap = d.gap
	}
	if len(d.pairs.columns) == 0 && last != strayed {
		_ = d.chooseRows() // without a Jacobian here, the old ones serve
	}
}

func (d *descent) scalePenalty(factor float64) {
	d.rho *= factor
	d.length /= max(factor, 1)
	d.pairs.resize(0)
}

// search completes a trial sample with a lower merit, or reports that it found none.
func (d *descent) search() bool {
	merit := d.merit(d.here, d.lambda)
	for {
		d.direction()
		t, steepest := d.backtrack(merit), len(d.pairs.columns) == 0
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
		d.pairs.resize(0)
	}
}

// backtrack returns the fraction of the projected step that lowers the merit
// enough, or 0. Then what negligible steps changed is taken for noise.
func (d *descent) backtrack(merit float64) float64 {
	const trials, negligible, precision = 20, 1e-8, 1e-12
	t, jitter := d.reach(), 0.0
	for k := 0; k < trials && t > 0; k++ {
		shrink := 0.25
		if d.visit(t) == nil {
			vec.Sum(d.scratch, 1, d.trial.x, -1, d.here.x)
			slope, change := vec.Dot(d.comm, d.here.g, d.scratch), d.merit(d.trial, d.lambda)-merit
			if d.acceptable(slope, change, max(d.noise, precision*math.Abs(merit))) {
				return t
			}
			if slope < 0 && change > slope {
				shrink = min(max(-slope/(2*(change-slope)), 0.1), 0.5)
			}
			if t < negligible {
				jitter = max(jitter, math.Abs(change))
			}
		}
		t *= shrink
	}
	d.noise = max(d.noise, 4*jitter)
	return 0
}

// acceptable completes the trial if it meets Armijo's condition. A change that is
// lost in the noise is replaced by the trapezoidal rule on the slopes.
func (d *descent) acceptable(slope, change, noise float64) bool {
	enough, lost := 1e-4*slope, math.Abs(change) <= noise
	if d.follow(); !(slope < 0 && (lost || change <= enough)) || d.differentiate(d.trial) != nil {
		return false
	}
	return !lost || (slope+vec.Dot(d.comm, d.trial.g, d.scratch))/2 <= enough
}

// direction sets the step by the two-loop recursion in the free variables. It
// carries P⁻¹·g and P·x along, so that it needs no product with either matrix.
func (d *descent) direction() {
	p := d.step
	copy(p.all, d.here.all)
	for j, column := range d.pairs.columns {
		pair := d.view(column)
		sy, yy, ss, sg := d.products(pair, pair.x, p.g)
		if d.curvatures[j] = 0; !(sy > 1e-8*math.Sqrt(yy*ss)) {
			if j > 0 {
				continue
			}
			// Without positive curvature, longer steps down the gradient do best.
			d.length *= 4
			d.pairs.resize(0)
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
	for j, column := range slices.Backward(d.pairs.columns) {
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
