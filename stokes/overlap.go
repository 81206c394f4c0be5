package stokes

import (
	"fmt"
	"slices"
	"strings"

	"github.com/lnks-solver/lnks/internal/input"
	"github.com/lnks-solver/lnks/mesh"
)

// checkOverlaps names the conditions that lose faces to others. It refuses those
// that a group at least as large overrides wholly: a smaller one is an exception
// to a rule, but that is a mistake.
func (p *Problem) checkOverlaps(m *mesh.Mesh) error {
	b := p.boundaries
	faces := slices.Clone(b.outer)
	for label, count := range b.inner {
		if b.slits(int32(label)) {
			faces[label] += count
		}
	}
	var overridden []string
	for i := range b.ranked {
		loser := &b.ranked[i]
		own := loser.facesIn(m, faces)
		lost, winners, largest := b.losses(m, loser, faces)
		switch {
		case lost == 0:
		case lost == own && largest >= own:
			overridden = append(overridden, fmt.Sprintf("no face of %s keeps its condition (%s): all are in %s too", loser.name, loser.Kind, winners))
		default:
			p.note("%d of the %d faces of %s (%s) are in %s too, which wins them", lost, own, loser.name, loser.Kind, winners)
		}
	}
	if overridden != nil {
		return input.Errorf("%s; take them out of the group that wins", strings.Join(overridden, ", and "))
	}
	return nil
}

// losses counts the faces on which another condition replaces a boundary's, and
// returns the winners' names and the size of the largest.
func (b *boundaries) losses(m *mesh.Mesh, loser *boundary, faces []int64) (lost int64, winners string, largest int64) {
	var names []string
	for label, tags := range m.Labels {
		if faces[label] == 0 || !loser.covers(tags) {
			continue
		}
		winner := &b.ranked[b.ofLabel[label]]
		if winner == loser || winner.Kind == loser.Kind && !winner.hasData() && !loser.hasData() {
			continue
		}
		lost += faces[label]
		if name := fmt.Sprintf("%s (%s)", winner.name, winner.Kind); !slices.Contains(names, name) {
			names, largest = append(names, name), max(largest, winner.facesIn(m, faces))
		}
	}
	return lost, strings.Join(names, " or "), largest
}

func (c *Condition) hasData() bool {
	return c.Value != nil || c.Lower != nil || c.Upper != nil || c.Pressure != nil || c.Rate != 0 || c.Facing != nil || c.Direction != "" || c.NetFlux != nil
}
