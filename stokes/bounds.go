package stokes

import (
	"math"

	"github.com/lnks-solver/lnks/internal/discrete/space3"
	"github.com/lnks-solver/lnks/internal/input"
)

// bounds collects the bounds of the design, and keeps the first error.
type bounds struct {
	dimension    int
	lower, upper []float64
	finite       bool
	narrowed     bool // at a node of an oblique slip boundary
	err          error
}

// appendNode adds the bounds of the unknowns at a point, which lie along some axes.
func (b *bounds) appendNode(x [3]float64, axes []space3.Vector, below, above Field, unit float64, what string) {
	inf := math.Inf(1)
	low, high := [3]float64{-inf, -inf, -inf}, [3]float64{inf, inf, inf}
	if below != nil {
		low = below(x)
	}
	if above != nil {
		high = above(x)
	}
	first := len(b.lower)
	for range axes {
		b.lower, b.upper = append(b.lower, -inf), append(b.upper, inf)
	}
	lower, upper, feasible := b.lower[first:], b.upper[first:], true
	for i := range b.dimension {
		feasible = feasible && low[i] <= high[i] && low[i] < inf && high[i] > -inf
		if math.IsInf(low[i], 0) && math.IsInf(high[i], 0) {
			continue
		}
		b.finite = true
		movers := boundComponent(lower, upper, axes, i, low[i]/unit, high[i]/unit)
		b.narrowed = b.narrowed || movers > 1
		feasible = feasible && (movers > 0 || low[i] <= 0 && 0 <= high[i])
	}
	for k := range axes {
		feasible = feasible && lower[k] <= upper[k]
	}
	if !feasible && b.err == nil {
		where := ""
		if len(axes) < b.dimension {
			where = ", where it must also keep to a slip boundary or to its direction"
		}
		b.err = input.Errorf("no value lies within the bounds of %s at %.6g%s: they are %g and %g", what, x, where, low[:b.dimension], high[:b.dimension])
	}
}

// appendNormalNode adds the bounds of a node that may move only along a normal, or as close to it as a slip boundary allows.
func (b *bounds) appendNormalNode(x [3]float64, axes []space3.Vector, normal space3.Vector, data Condition, unit float64, what string) {
	var outwards []space3.Vector
	for _, axis := range axes {
		outwards = append(outwards, space3.Vector{space3.Dot(axis, normal)})
	}
	dimension := b.dimension
	b.dimension = 1
	b.appendNode(x, outwards, data.Lower, data.Upper, unit, what)
	b.dimension = dimension
}

// boundComponent tightens the bounds of the unknowns along some axes, so that
// component i of their sum lies between low and high. If several axes move that
// component, each gets a share of the range. It returns their number.
func boundComponent(lower, upper []float64, axes []space3.Vector, i int, low, high float64) (movers int) {
	const negligible = 1e-6
	reach := 0.0
	for _, axis := range axes {
		if math.Abs(axis[i]) > negligible {
			reach += math.Abs(axis[i])
			movers++
		}
	}
	for k, axis := range axes {
		if math.Abs(axis[i]) > negligible {
			signed := math.Copysign(reach, axis[i])
			lower[k] = max(lower[k], min(low/signed, high/signed))
			upper[k] = min(upper[k], max(low/signed, high/signed))
		}
	}
	return movers
}

// sampleBounds keeps the bounds if any is finite on any rank. Collective.
func (p *Problem) sampleBounds() error {
	b := &bounds{dimension: p.shape.Dimension, lower: make([]float64, 0, len(p.design)), upper: make([]float64, 0, len(p.design))}
	for _, c := range p.controls {
		c.appendBounds(b)
	}
	if p.comm.Any(b.finite) {
		p.bounds = b
	}
	if p.comm.Any(b.narrowed) {
		p.note("where a control slides along a surface that is oblique to the axes, its nodes keep to a smaller box within its bounds")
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
