// Package linesearch is the optimisers' backtracking line search.
package linesearch

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

const (
	sufficientDecrease = 1e-4 // the part of the predicted change that Armijo's rule asks for
	// The limits on the factor by which interpolation shortens a step.
	leastFactor, greatestFactor = 0.1, 0.5
)

// Changes that stand for a verdict on a trial point.
var (
	Refused  = math.NaN()   // the problem has no value there, or it fails another test than Armijo's
	Accepted = math.Inf(-1) // it has passed such a test
)

// Trial visits the point at this length along a step, or along its projection on
// the bounds. It returns the change of the merit function, and the change that
// the slope at the start predicts.
type Trial func(length float64) (change, predicted float64)

// Sufficient is Armijo's rule.
func Sufficient(change, predicted float64) bool {
	return change == Accepted || predicted < 0 && change <= sufficientDecrease*predicted
}

// Backtrack shortens a step, each time to the minimum of the interpolating
// parabola, until it gives a sufficient decrease. It returns that length, which
// is the last one tried, or 0 if it would be below shortest.
func Backtrack(length, shortest float64, try Trial) float64 {
	for length >= shortest && length > 0 && length < math.Inf(1) {
		change, predicted := try(length)
		if Sufficient(change, predicted) {
			return length
		}
		factor := greatestFactor
		if predicted < 0 && change > predicted {
			factor = min(max(-predicted/(2*(change-predicted)), leastFactor), greatestFactor)
		}
		length *= factor
	}
	return 0
}

// History lets a merit function rise, as long as it stays below its largest recent
// value (Grippo, Lampariello and Lucidi, 1986). It holds those values less the present one.
type History [4]float64

// Slack returns how far the merit function may rise.
func (h *History) Slack() float64 { return slices.Max(h[:]) }

// Record takes in the change of an accepted step.
func (h *History) Record(change float64) {
	copy(h[1:], h[:])
	floats.AddConst(-change, h[1:])
}

// ToSphere returns the τ ≥ 0 with ‖p + τd‖ = radius, from dᵀd, pᵀd and pᵀp ≤ radius².
func ToSphere(dd, pd, pp, radius float64) float64 {
	room := radius*radius - pp
	if room <= 0 {
		return 0
	}
	root := math.Sqrt(pd*pd + dd*room)
	if pd < 0 {
		return (root - pd) / dd
	}
	return room / (root + pd)
}
