// Package remesh changes a partitioned mesh where the flow equations need it: it
// slits it along walls inside the fluid, and cuts up the cells that make the
// pressure singular. Cells stay on their ranks, old vertices keep their IDs,
// and new ones get IDs that do not depend on the partition. The results list no
// interior faces.
package remesh

import (
	"maps"
	"slices"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/mesh"
	"github.com/lnks-solver/lnks/vec"
)

// name identifies a new vertex by up to four old ones.
type name [4]int64

func compareNames(a, b name) int { return slices.Compare(a[:], b[:]) }

// editable returns a copy of m that shares nothing which this package changes.
func editable(m *mesh.Mesh) *mesh.Mesh {
	c := *m
	c.Points, c.IDs = slices.Clone(m.Points), slices.Clone(m.IDs)
	c.Tets, c.TetLabels = slices.Clone(m.Tets), slices.Clone(m.TetLabels)
	c.Triangles, c.Bulges = slices.Clone(m.Triangles), maps.Clone(m.Bulges)
	c.Faces, c.Interior = slices.Clone(m.Faces), nil
	return &c
}

// addVertices adds one vertex for each distinct name, and returns the local index
// for each entry. Their IDs follow the lexical order of all ranks' names. Collective.
func addVertices(m *mesh.Mesh, names []name, points [][3]float64) []int32 {
	block := m.Vertices/int64(m.Comm.Size()) + 1
	var added int64
	ids := dist.Ask(m.Comm, names, func(n name) int { return int(n[0] / block) }, func(asked []name) []int64 {
		distinct := slices.Compact(slices.SortedFunc(slices.Values(asked), compareNames))
		layout := vec.NewLayout(m.Comm, len(distinct))
		added = layout.Global()
		ids := make([]int64, len(asked))
		for i, n := range asked {
			place, _ := slices.BinarySearchFunc(distinct, n, compareNames)
			ids[i] = m.Vertices + layout.First() + int64(place)
		}
		return ids
	})
	m.Vertices += added
	known, indices := map[int64]int32{}, make([]int32, len(ids))
	for i, id := range ids {
		if _, found := known[id]; !found {
			known[id] = int32(len(m.Points))
			m.Points, m.IDs = append(m.Points, points[i]), append(m.IDs, id)
		}
		indices[i] = known[id]
	}
	return indices
}

// dropUnused removes the local vertices that no local cell uses.
func dropUnused(m *mesh.Mesh) {
	used := make([]bool, len(m.Points))
	for t := range m.Cells() {
		for _, v := range m.Corners(t) {
			used[v] = true
		}
	}
	index, kept := make([]int32, len(m.Points)), int32(0)
	for v := range used {
		if used[v] {
			index[v], m.Points[kept], m.IDs[kept] = kept, m.Points[v], m.IDs[v]
			kept++
		}
	}
	m.Points, m.IDs = m.Points[:kept], m.IDs[:kept]
	for t := range m.Cells() {
		for k, v := range m.Corners(t) {
			m.Corners(t)[k] = index[v]
		}
	}
}

// addCopy adds a copy of a cell, and returns its index.
func addCopy(m *mesh.Mesh, cell int32) int32 {
	m.TetLabels = append(m.TetLabels, m.TetLabels[cell])
	if m.Plane {
		m.Triangles = append(m.Triangles, m.Triangles[cell])
	} else {
		m.Tets = append(m.Tets, m.Tets[cell])
	}
	return int32(m.Cells() - 1)
}

// edgeKey returns that of an edge among a mesh's bulges.
func edgeKey(m *mesh.Mesh, a, b int32) [2]int64 {
	return [2]int64{min(m.IDs[a], m.IDs[b]), max(m.IDs[a], m.IDs[b])}
}
