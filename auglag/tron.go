package auglag

import (
	"math"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/internal/optcore/linesearch"
)

// tron lowers the model within its ball and bounds until the gradient in the
// free variables has fallen by the factor forcing. After the Cauchy step a
// variable that meets a bound stays there (Lin and Moré).
func (q *subproblem) tron(forcing float64) {
	target := forcing * math.Hypot(q.gradientNorms())
	q.cauchyStep()
	for q.err == nil {
		if free, _ := q.gradientNorms(); free <= target {
			return
		}
		before := q.at.value
		q.enterFace()
		end := q.descend(target, 0)
		_, onFace := q.advance()
		if onFace && end == solved || end == bounded || !q.goesOn(before) {
			return
		}
	}
}

// cauchyStep searches the projected path of steepest descent from the length that
// served last time: forwards while the decrease is sufficient, and else backwards.
func (q *subproblem) cauchyStep() {
	const factor = 4
	d := q.steepest()
	last := q.reach(d)
	acceptable := func(alpha float64) bool { return q.withinBall(alpha, d) && linesearch.Sufficient(q.try(alpha, d)) }
	alpha := min(q.cauchy, last)
	if acceptable(alpha) {
		for value := q.trial.value; alpha < last && q.withinBall(factor*alpha, d); value = q.trial.value {
			if !acceptable(factor*alpha) || q.trial.value >= value {
				q.try(alpha, d)
				break
			}
			alpha *= factor
		}
	} else {
		for alpha /= factor; !acceptable(alpha); alpha /= factor {
			if !(alpha > 1e-30) || q.err != nil {
				q.cauchy = 1
				return
			}
		}
	}
	q.takeTrial()
	q.cauchy = alpha
}

// withinBall reports whether the projection of α·d lies in the ball.
func (q *subproblem) withinBall(alpha float64, d []float64) bool {
	square := 0.0
	for i, size := range q.scales.size {
		p := min(max(alpha*d[i], q.lower[i]), q.upper[i]) / size
		square += p * p
	}
	return q.comm.Reduce(dist.Sum, square) <= q.ball*q.ball
}
