package mesh

import (
	"slices"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/internal/discrete/space3"
)

// bulges is as [Mesh.Bulges], but an entry of zero says that the edge must be straight.
type bulges map[[2]int64][3]float64

// roundingBulge is the share of an edge's length up to which a bulge is rounding error.
const roundingBulge = 1e-5

// propose enters the middle of an edge, if that is more than least from the chord's.
func (known bulges) propose(m *Mesh, a, b int32, middle [3]float64, least float64) {
	bulge := sub(middle, midpoint(m.Points[a], m.Points[b]))
	if m.Plane {
		bulge[2] = 0
	}
	if space3.Norm(bulge) > max(least, roundingBulge*space3.Norm(sub(m.Points[a], m.Points[b]))) {
		known.merge(m.edgeKey(a, b), bulge)
	}
}

// merge prefers zero, and otherwise chooses in a way that does not depend on the order.
func (known bulges) merge(edge [2]int64, bulge [3]float64) {
	var zero [3]float64
	old, found := known[edge]
	if !found || bulge == zero || old != zero && slices.Compare(bulge[:], old[:]) < 0 {
		known[edge] = bulge
	}
}

// spread returns the bulges of this rank's edges, from those that any rank knows. Collective.
func (m *Mesh) spread(known bulges) map[[2]int64][3]float64 {
	if !m.Comm.Any(len(known) > 0) {
		return nil
	}
	type entry struct {
		Edge  [2]int64
		Bulge [3]float64
		Known bool
	}
	var entries []entry
	for edge, bulge := range known {
		entries = append(entries, entry{edge, bulge, true})
	}
	isEnd := m.endsOf(known)
	for t := range m.Cells() {
		corners := m.Corners(t)
		for _, ends := range m.shape().Edges {
			if a, b := corners[ends[0]], corners[ends[1]]; isEnd[a] && isEnd[b] {
				entries = append(entries, entry{Edge: m.edgeKey(a, b)})
			}
		}
	}
	answers := dist.Ask(m.Comm, entries, func(e entry) int { return m.home(e.Edge[0]) }, func(all []entry) [][3]float64 {
		merged, answers := bulges{}, make([][3]float64, len(all))
		for _, e := range all {
			if e.Known {
				merged.merge(e.Edge, e.Bulge)
			}
		}
		for i, e := range all {
			answers[i] = merged[e.Edge]
		}
		return answers
	})
	own := map[[2]int64][3]float64{}
	for i, e := range entries {
		if !e.Known && answers[i] != [3]float64{} {
			own[e.Edge] = answers[i]
		}
	}
	return own
}

// endsOf tells for each local vertex whether it ends an edge that some rank knows. Collective.
func (m *Mesh) endsOf(known bulges) []bool {
	type entry struct {
		ID    int64
		IsEnd bool
	}
	entries := make([]entry, len(m.IDs), len(m.IDs)+2*len(known))
	for v, id := range m.IDs {
		entries[v].ID = id
	}
	for edge := range known {
		entries = append(entries, entry{edge[0], true}, entry{edge[1], true})
	}
	return dist.Ask(m.Comm, entries, func(e entry) int { return m.home(e.ID) }, func(all []entry) []bool {
		isEnd, answers := make([]bool, m.block()), make([]bool, len(all))
		for _, e := range all {
			isEnd[e.ID%m.block()] = isEnd[e.ID%m.block()] || e.IsEnd
		}
		for i, e := range all {
			answers[i] = isEnd[e.ID%m.block()]
		}
		return answers
	})
}

// block is the number of vertex IDs whose home is one rank.
func (m *Mesh) block() int64 { return m.Vertices/int64(m.Comm.Size()) + 1 }

// home returns the rank at which the ranks that hold a vertex meet.
func (m *Mesh) home(id int64) int { return int(id / m.block()) }
