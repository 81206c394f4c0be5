package stokes

import (
	"math"

	"github.com/lnks-solver/lnks/dist"
)

// spot is a value at a point, for a message that says where something is.
type spot struct {
	Value float64
	Point [3]float64
}

// raise moves the spot to a higher value.
func (s *spot) raise(value float64, point [3]float64) {
	if value > s.Value {
		*s = spot{value, point}
	}
}

// highest returns the highest of the ranks' spots. Collective.
func (p *Problem) highest(own spot) spot {
	all := dist.Allgather(p.comm, []spot{own})
	highest := all[0]
	for _, s := range all[1:] {
		highest.raise(s.Value, s.Point)
	}
	return highest
}

// placeOfFirst returns the position of the node with the least ID among those that
// the ranks list. Collective.
func (p *Problem) placeOfFirst(nodes []int32) [3]float64 {
	s, first := p.space, spot{Value: math.Inf(-1)}
	for _, n := range nodes {
		first.raise(-float64(s.IDs[n]), s.Points[n])
	}
	return p.highest(first).Point
}
