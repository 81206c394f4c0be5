package mesh

import (
	"fmt"
	"maps"
	"slices"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/internal/discrete/simplex"
	"github.com/lnks-solver/lnks/internal/discrete/space3"
	"github.com/lnks-solver/lnks/internal/formats/meshfile"
)

// curves is what is known of a mesh's true shape.
type curves struct {
	// stored holds a file's bulges, on the rank that read it, and notes what became of them.
	stored bulges
	notes  []string
	// exact takes a point to the nearest on a built-in surface, by its label.
	exact map[int32]func(x [3]float64) [3]float64
}

// Curved returns the mesh with the curved edges of its source: those of a file's
// second-order elements, or those of the round walls of [Pipe] and [Duct]. A cell that
// they would turn inside out stays straight, with a note. Call it before [Mesh.Refine].
// Collective.
func (m *Mesh) Curved() *Mesh {
	curved := *m
	curved.Notes = slices.DeleteFunc(slices.Clone(m.Notes), func(note string) bool { return note == meshfile.SecondOrderNote })
	if m.curves.exact != nil {
		curved.fitExactShape()
		return &curved
	}
	curved.Bulges = m.spread(m.curves.stored)
	curved.Notes = append(curved.Notes, m.curves.notes...)
	if !m.Comm.Any(len(curved.Bulges) > 0) && len(m.curves.notes) == 0 {
		curved.Notes = append(curved.Notes, "the mesh has no curved edges of second order, so it stays straight: Gmsh makes them with -order 2")
	}
	return &curved
}

func (m *Mesh) edgeKey(a, b int32) [2]int64 {
	return [2]int64{min(m.IDs[a], m.IDs[b]), max(m.IDs[a], m.IDs[b])}
}

// Middle returns the middle of the edge between two local vertices, which may be curved.
func (m *Mesh) Middle(a, b int32) [3]float64 {
	middle := midpoint(m.Points[a], m.Points[b])
	if len(m.Bulges) == 0 {
		return middle
	}
	return space3.AddScaled(middle, 1, m.Bulges[m.edgeKey(a, b)])
}

// cellMap returns the shape of a cell, if it is curved.
func (m *Mesh) cellMap(cell int) (shape simplex.Map, curved bool) {
	if len(m.Bulges) == 0 {
		return shape, false
	}
	corners := m.Corners(cell)
	for e, ends := range m.shape().Edges {
		bulge, found := m.Bulges[m.edgeKey(corners[ends[0]], corners[ends[1]])]
		if !found {
			continue
		}
		if !curved {
			shape, curved = m.chord(cell), true
		}
		shape.Points[len(corners)+e] = space3.AddScaled(shape.Points[len(corners)+e], 1, bulge)
	}
	return shape, curved
}

// addCurves stores the bulges that a file's midpoints give, for [Mesh.Curved].
func (b *builder) addCurves(l lists) {
	known := bulges{}
	for _, edge := range l.midpoints {
		if from, to := b.vertex[edge[0]], b.vertex[edge[1]]; from >= 0 && to >= 0 {
			known.propose(b.m, from, to, l.points[edge[2]], 0)
		}
	}
	curved := *b.m
	curved.Comm = dist.Self()
	b.m.curves.notes = curved.bend(known, b.name)
	b.m.curves.stored = curved.Bulges
}

// fitExactShape curves the edges of the faces on the built-in surfaces. Collective.
func (m *Mesh) fitExactShape() {
	known, shape := bulges{}, m.shape()
	for _, f := range m.Faces {
		project := m.curves.exact[f.Label]
		if project == nil {
			continue
		}
		corners := m.Corners(int(f.Tet))
		for _, node := range shape.Sides[f.Side][shape.Dimension:] {
			ends := shape.Edges[node-shape.Corners]
			a, b := corners[ends[0]], corners[ends[1]]
			known.propose(m, a, b, project(midpoint(m.Points[a], m.Points[b])), 0)
		}
	}
	m.Notes = slices.Concat(m.Notes, m.bend(known, nil))
}

// bend gives the mesh the bulges that any rank knows, except those of cells that they
// turn inside out. It returns a note on these, which uses their names if it has any. Collective.
func (m *Mesh) bend(known bulges, name func(cell int32) string) (notes []string) {
	type culprit struct {
		Place [3]float64
		Cell  int32
	}
	var first []culprit
	var straightened int64
	for { // straightening an edge may turn a neighbour over
		m.Bulges = m.spread(known)
		known = maps.Clone(m.Bulges)
		var inverted int64
		for t := range m.Cells() {
			if shape, curved := m.cellMap(t); curved && shape.IsInverted() {
				inverted++
				first = append(first, culprit{m.centroid(t), int32(t)})
				for _, ends := range shape.Edges {
					known[m.edgeKey(m.Corners(t)[ends[0]], m.Corners(t)[ends[1]])] = [3]float64{}
				}
			}
		}
		inverted = m.Comm.ReduceInt(dist.Sum, inverted)
		if inverted == 0 {
			break
		}
		straightened += inverted
	}
	if straightened == 0 {
		return nil
	}
	byPlace := func(a, b culprit) int { return slices.Compare(a.Place[:], b.Place[:]) }
	slices.SortFunc(first, byPlace)
	named := slices.MinFunc(dist.Allgather(m.Comm, first[:min(len(first), 1)]), byPlace)
	which, others := fmt.Sprintf("the %s at %.6g", m.shape().Name, named.Place), ""
	if name != nil {
		which = fmt.Sprintf("%s %s, at %.6g,", m.shape().Name, name(named.Cell), named.Place)
	}
	if straightened > 1 {
		others = fmt.Sprintf(", as are %d more", straightened-1)
	}
	return []string{fmt.Sprintf("%s is turned inside out by its curved edges, and is straightened%s: "+
		"mesh more finely there, or with Gmsh's Mesh.HighOrderOptimize = 2", which, others)}
}
