package probe

import (
	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/internal/discrete/space3"
)

// Box bounds some points. The zero value is empty.
type Box struct {
	Lower, Upper space3.Vector
	Filled       bool
}

// Include widens it to a point.
func (b *Box) Include(x space3.Vector) {
	if !b.Filled {
		*b = Box{x, x, true}
	}
	for k, v := range x {
		if v < b.Lower[k] {
			b.Lower[k] = v
		}
		if v > b.Upper[k] {
			b.Upper[k] = v
		}
	}
}

// Joined returns the box of all ranks' boxes. Collective.
func (b Box) Joined(c *dist.Comm) (all Box) {
	for _, other := range dist.Allgather(c, []Box{b}) {
		if other.Filled {
			all.Include(other.Lower)
			all.Include(other.Upper)
		}
	}
	return all
}

func (b *Box) widen(share float64) {
	margin := share * space3.Norm(space3.Sub(b.Upper, b.Lower))
	for k := range b.Lower {
		b.Lower[k], b.Upper[k] = b.Lower[k]-margin, b.Upper[k]+margin
	}
}

func (b *Box) has(x *space3.Vector, dimension int) bool {
	inside := b.Filled
	for k, v := range x[:dimension] {
		inside = inside && b.Lower[k] <= v && v <= b.Upper[k]
	}
	return inside
}
