package stokes

import (
	"math"

	"github.com/lnks-solver/lnks/internal/input"
)

// bounds collects the bounds of the design, and keeps the first error.
type bounds struct {
	lower, upper []float64
	finite       bool
	err          error
}

// appendNode adds the bounds of the three components at a point.
func (b *bounds) appendNode(x [3]float64, below, above Field, unit float64, what string) {
	inf := math.Inf(1)
	low, high := [3]float64{-inf, -inf, -inf}, [3]float64{inf, inf, inf}
	if below != nil {
		low = below(x)
	}
	if above != nil {
		high = above(x)
	}
	for i := range 3 {
		if b.err == nil && !(low[i] <= high[i] && low[i] < inf && high[i] > -inf) {
			b.err = input.Errorf("no value lies within the bounds of %s at %.6g: they are %g and %g", what, x, low, high)
		}
		b.finite = b.finite || !math.IsInf(low[i], 0) || !math.IsInf(high[i], 0)
		b.lower, b.upper = append(b.lower, low[i]/unit), append(b.upper, high[i]/unit)
	}
}

// sampleBounds keeps the bounds if any is finite on any rank. Collective.
func (p *Problem) sampleBounds() error {
	b := &bounds{lower: make([]float64, 0, len(p.design)), upper: make([]float64, 0, len(p.design))}
	for _, c := range p.controls {
		c.appendBounds(b)
	}
	if p.comm.Any(b.finite) {
		p.bounds = b
	}
	return p.comm.Agree(b.err)
}

// HasBounds reports whether some control has a finite bound.
func (p *Problem) HasBounds() bool { return p.bounds != nil }

// Bounds writes the bounds of the design.
func (p *Problem) Bounds(lower, upper []float64) {
	if p.bounds != nil {
		copy(lower, p.bounds.lower)
		copy(upper, p.bounds.upper)
	}
}
