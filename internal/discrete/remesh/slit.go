package remesh

import (
	"slices"

	"github.com/lnks-solver/lnks/internal/discrete/connect"
	"github.com/lnks-solver/lnks/internal/discrete/simplex"
	"github.com/lnks-solver/lnks/mesh"
)

// corner is a cell as one of its vertices sees it. Cuts[k] is the label of
// its side opposite Others[k] if that is to be slit, and otherwise 0.
type corner struct {
	Vertex int64
	Others [3]int64 // the corners of the opposite side; a triangle's third is −1
	Cuts   [3]int32
}

// fate is what becomes of a corner. Its cuts include those that the neighbours named.
type fate struct {
	Moves bool // to a new vertex
	To    name
	Cuts  [3]int32
}

// Slit returns the mesh in which the interior faces with some labels are boundary
// faces of both their cells. A vertex gets one copy for each part into which
// they divide the cells around it, so one on a free edge stays whole. Collective.
func Slit(m *mesh.Mesh, slit func(label int32) bool) *mesh.Mesh {
	cuts := map[[2]int32]int32{} // by cell and side
	for _, f := range m.Interior {
		if slit(f.Label) {
			cuts[[2]int32{f.Tet, f.Side}] = f.Label
		}
	}
	corners, places := cornersAtCuts(m, cuts)
	fates := connect.Meet(m.Comm, corners, func(c corner) int64 { return c.Vertex }, divideStar)

	result, shape := editable(m), simplex.Of(m.Plane)
	var names []name
	var points [][3]float64
	var moved [][2]int32
	for i, fate := range fates {
		tet, at := places[i][0], places[i][1]
		for k, side := range shape.SideCorners(at) {
			// Each face is added by its first corner.
			if fate.Cuts[k] != 0 && shape.Sides[side][0] == int(at) {
				result.Faces = append(result.Faces, mesh.Face{Tet: tet, Side: int32(side), Label: fate.Cuts[k]})
			}
		}
		if fate.Moves {
			names, points, moved = append(names, fate.To), append(points, m.Points[m.Corners(int(tet))[at]]), append(moved, places[i])
		}
	}
	for i, vertex := range addVertices(result, names, points) {
		result.Corners(int(moved[i][0]))[moved[i][1]] = vertex
	}
	carryBulges(result, m)
	dropUnused(result)
	return result
}

// carryBulges curves the edges of each cell as those of the same cell were.
func carryBulges(result, m *mesh.Mesh) {
	if len(m.Bulges) == 0 {
		return
	}
	clear(result.Bulges)
	for t := range m.Cells() {
		before, after := m.Corners(t), result.Corners(t)
		for _, e := range simplex.Of(m.Plane).Edges {
			if bulge, curved := m.Bulges[edgeKey(m, before[e[0]], before[e[1]])]; curved {
				result.Bulges[edgeKey(result, after[e[0]], after[e[1]])] = bulge
			}
		}
	}
}

// cornersAtCuts lists the corners at the vertices of any rank's cuts, each with its
// cell and its place in that. Collective.
func cornersAtCuts(m *mesh.Mesh, cuts map[[2]int32]int32) (corners []corner, places [][2]int32) {
	type claim struct {
		ID    int64
		OnCut bool
	}
	shape := simplex.Of(m.Plane)
	claims := make([]claim, len(m.IDs))
	for v, id := range m.IDs {
		claims[v].ID = id
	}
	for cut := range cuts {
		for _, k := range shape.SideCorners(cut[1]) {
			claims[m.Corners(int(cut[0]))[k]].OnCut = true
		}
	}
	onCut := connect.Meet(m.Comm, claims, func(c claim) int64 { return c.ID }, func(claims []claim, verdicts []bool) {
		verdict := slices.ContainsFunc(claims, func(c claim) bool { return c.OnCut })
		for i := range verdicts {
			verdicts[i] = verdict
		}
	})
	for t := range m.Cells() {
		tet := m.Corners(t)
		for at, v := range tet {
			if !onCut[v] {
				continue
			}
			c := corner{Vertex: m.IDs[v], Others: [3]int64{2: -1}}
			for k, other := range shape.SideCorners(int32(at)) {
				c.Others[k], c.Cuts[k] = m.IDs[tet[other]], cuts[[2]int32{int32(t), int32(other)}]
			}
			corners, places = append(corners, c), append(places, [2]int32{int32(t), int32(at)})
		}
	}
	return corners, places
}

// divideStar joins the corners at one vertex across the sides that are not cut. A
// part is named by its least cell, and the least part keeps the vertex.
func divideStar(star []corner, fates []fate) {
	type side struct{ corner, k int }
	parts, seen := connect.NewSets(len(star)), map[[2]int64]side{}
	for i, c := range star {
		for k, opposite := range c.Others {
			if opposite < 0 {
				continue
			}
			a, b := c.Others[(k+1)%3], c.Others[(k+2)%3]
			ends := [2]int64{min(a, b), max(a, b)}
			twin, found := seen[ends]
			if !found {
				seen[ends] = side{i, k}
				continue
			}
			label := max(c.Cuts[k], star[twin.corner].Cuts[twin.k])
			fates[i].Cuts[k], fates[twin.corner].Cuts[twin.k] = label, label
			if label == 0 {
				parts.Join(int32(i), int32(twin.corner))
			}
		}
	}
	names := make([]name, len(star))
	for i, c := range star {
		names[i] = name{c.Vertex, c.Others[0], c.Others[1], c.Others[2]}
		slices.Sort(names[i][1:])
		if root := parts.Root(int32(i)); compareNames(names[i], names[root]) < 0 {
			names[root] = names[i]
		}
	}
	first := slices.MinFunc(names, compareNames)
	for i := range fates {
		fates[i].To = names[parts.Root(int32(i))]
		fates[i].Moves = fates[i].To != first
	}
}
