package remesh

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/lnks-solver/lnks/internal/discrete/simplex"
	"github.com/lnks-solver/lnks/internal/discrete/space3"
	"github.com/lnks-solver/lnks/mesh"
)

// SplitAround returns the mesh in which each cell at some vertices, given by their IDs
// on every rank that holds them, is cut at its centroid into one for each side. Collective.
func SplitAround(m *mesh.Mesh, ids []int64) *mesh.Mesh {
	ids = slices.Sorted(slices.Values(ids))
	chosen := func(v int32) bool {
		_, found := slices.BinarySearch(ids, m.IDs[v])
		return found
	}
	var parents []int32
	var names []name
	var centroids [][3]float64
	for t := range m.Cells() {
		corners := m.Corners(t)
		if !slices.ContainsFunc(corners, chosen) {
			continue
		}
		var n name
		for k, v := range corners {
			n[k] = m.IDs[v]
		}
		slices.Sort(n[:len(corners)])
		shape := mapOf(m, t)
		parents, names, centroids = append(parents, int32(t)), append(names, n), append(centroids, shape.At(shape.Centre()))
	}

	// Child k has the centroid in place of vertex k, and so inherits side k.
	result, children := editable(m), map[int32][]int32{}
	for i, centroid := range addVertices(result, names, centroids) {
		parent := parents[i]
		children[parent] = []int32{parent}
		for range m.Corners(int(parent))[1:] {
			children[parent] = append(children[parent], addCopy(result, parent))
		}
		for k, child := range children[parent] {
			result.Corners(int(child))[k] = centroid
		}
		curveSpokes(result, m, int(parent), centroid)
	}
	for i, f := range result.Faces {
		if heirs, split := children[f.Tet]; split {
			result.Faces[i].Tet = heirs[f.Side]
		}
	}
	return result
}

func mapOf(m *mesh.Mesh, cell int) simplex.Map {
	return simplex.Of(m.Plane).Through(m.Points, m.Corners(cell), m.Middle)
}

// curveSpokes makes the edges from a cell's corners to its centroid follow its shape.
func curveSpokes(result, m *mesh.Mesh, cell int, centroid int32) {
	shape := mapOf(m, cell)
	if !shape.IsCurved() {
		return
	}
	for k, corner := range m.Corners(cell) {
		l := shape.Centre()
		l[k]++
		floats.Scale(0.5, l[:])
		result.Bulges[edgeKey(result, corner, centroid)] = space3.Sub(shape.At(l), result.Middle(corner, centroid))
	}
}
