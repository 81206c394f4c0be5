package tradeoff

import (
	"fmt"
	"math"
)

const (
	// stride is the ratio of prices until two enclose the noise. It is short, as a price far too low makes a solve hard.
	stride     = 3
	mostSolves = 30
	// The search ends between prices in this ratio.
	narrowEnough = 1.3
)

// uncertainty returns the share by which a misfit is not known: half the deviation that chance gives it.
func (p Point) uncertainty() float64 {
	const least, most = 2e-3, 0.02
	return min(max(0.5/math.Sqrt(2*p.Measured), least), most)
}

// Discrepancy is Morozov's principle: the schedule that seeks the largest price at which the
// misfit is within the noise. If none is, it ends where a lower price no longer helps.
func Discrepancy(first, noise float64) Schedule {
	return func(points []Point) float64 {
		if len(points) == 0 {
			return first
		}
		last := points[len(points)-1]
		under, over := enclose(points, noise)
		switch {
		case len(points) >= mostSolves || hasSettled(points, under, over) || math.Abs(last.Misfit/noise-1) < last.uncertainty():
			return 0
		case under == nil:
			return last.Rho / stride
		case over == nil:
			return last.Rho * stride
		case over.Rho < narrowEnough*under.Rho && last.Misfit <= noise:
			return 0
		}
		return between(*under, *over, noise)
	}
}

// enclose returns the dearest point that fits within the noise, and the cheapest that does not. Either may be nil.
func enclose(points []Point, noise float64) (under, over *Point) {
	for i, p := range points {
		if p.Misfit <= noise && (under == nil || p.Rho > under.Rho) {
			under = &points[i]
		}
		if p.Misfit > noise && (over == nil || p.Rho < over.Rho) {
			over = &points[i]
		}
	}
	return under, over
}

// hasSettled reports whether the misfit is at the limit towards which the search strides. At the
// limit of high prices, and only there, the control falls about as fast as the price rises.
func hasSettled(points []Point, under, over *Point) bool {
	if len(points) < 2 || under != nil && over != nil {
		return false
	}
	a, b := points[len(points)-2], points[len(points)-1]
	isDear := max(a.ControlNorm, b.ControlNorm) > math.Sqrt(stride)*min(a.ControlNorm, b.ControlNorm)
	return math.Abs(a.Misfit-b.Misfit) <= 2*b.uncertainty()*b.Misfit && isDear == (over == nil)
}

// between takes the square of the misfit for a + b·ρ², as it is at low prices, and keeps off both ends.
func between(under, over Point, noise float64) float64 {
	const margin = 0.1
	square := func(x float64) float64 { return x * x }
	share := (square(noise) - square(under.Misfit)) / (square(over.Misfit) - square(under.Misfit))
	ratio := over.Rho / under.Rho
	power := math.Log(1+share*(square(ratio)-1)) / math.Log(square(ratio))
	return under.Rho * math.Pow(ratio, min(max(power, margin), 1-margin))
}

// Verdict says why the last point's misfit is not the noise, or returns "" if it is within a few percent.
func Verdict(last Point, noise float64) string {
	const tolerable = 0.05
	switch {
	case last.Misfit > (1+tolerable)*noise:
		return fmt.Sprintf("no rho fits the data within the noise of %.3g: the misfit settles at %.3g, by rho = %.3g. "+
			"The noise is larger than stated, or the case or its smoothness cannot give the measured flow", noise, last.Misfit, last.Rho)
	case last.Misfit < (1-tolerable)*noise:
		return fmt.Sprintf("the data are within the noise of %.3g even with next to no control: the misfit is %.3g at rho = %.3g", noise, last.Misfit, last.Rho)
	}
	return ""
}
