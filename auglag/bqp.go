package auglag

import (
	"math"

	"github.com/lnks-solver/lnks/vec"
)

// The parameters of the paper's Algorithm 3. Each is a fraction.
const (
	kappa = 0.1  // of the best gain of gradient projection, which ends it
	zeta  = 0.01 // the same for conjugate gradients, until it is tightened
	// release is the gradient at the bounds, over the free one, that calls for gradient projection.
	// Below 1, a stiff penalty lets go of bounds that the next steps must find again.
	release = 1
)

// bqp minimises the model in its box until the projected gradient has fallen by
// the factor forcing. Gradient projection chooses a face, and conjugate gradients
// explore it for as long as no bound wants to let go (Moré and Toraldo).
func (q *subproblem) bqp(forcing float64) {
	free, chopped := q.gradientNorms()
	target := forcing * math.Hypot(free, chopped)
	for math.Hypot(free, chopped) > target {
		before := q.at.value
		if chopped > release*free {
			q.projectGradient()
		}
		if !q.exploreFace(target) && q.at.value == before {
			q.projectGradient()
		}
		if !q.goesOn(before) {
			return
		}
		free, chopped = q.gradientNorms()
	}
}

// goesOn reports whether to try another face, after one that was entered at this value.
func (q *subproblem) goesOn(before float64) bool {
	return q.at.value-before < q.worthwhile*q.at.value && !q.exhausted()
}

// projectGradient takes projected steps of steepest descent until the set of
// variables at their bounds settles, or the gain is small.
func (q *subproblem) projectGradient() {
	f, best := &q.face, 0.0
	for {
		d, before := q.steepest(), q.at.value
		q.penalty.curvatures(f.weights, q.c, q.at.jp)
		if !q.spend(q.model.hessian(f.hv, f.jv, d, f.weights)) {
			return
		}
		vec.Dots(q.comm, q.sums[:], vec.Pair{d, q.at.gradient}, vec.Pair{d, f.hv})
		slope, curvature := q.sums[0], q.sums[1]
		length := q.reach(d)
		if curvature > 0 {
			length = min(length, -slope/curvature)
		}
		for i := range f.free {
			f.free[i] = q.inside(i)
		}
		if !(slope < 0) || !q.search(length, d) {
			return
		}
		changed := false
		for i, free := range f.free {
			changed = changed || free != q.inside(i)
		}
		best = max(best, before-q.at.value)
		if !q.comm.Any(changed) || before-q.at.value <= kappa*best || q.exhausted() {
			return
		}
	}
}

// exploreFace runs conjugate gradients on the present face, and reports whether q fell.
func (q *subproblem) exploreFace(target float64) bool {
	q.enterFace()
	for slow, progress := zeta, false; ; slow, progress = slow/100, true {
		end := q.descend(target/2, slow)
		moved, onFace := q.advance()
		if !onFace || end != slowed {
			return moved || progress
		}
		if free, chopped := q.gradientNorms(); chopped > free {
			return true
		}
	}
}
