// Package meshtest makes small meshes for tests, and gives their quadratic nodes.
package meshtest

import (
	"slices"

	"github.com/lnks-solver/lnks/mesh"
)

// Quadratic returns this rank's vertices and edge midpoints, and the ten nodes of
// each tetrahedron in VTK's order. Collective.
func Quadratic(m *mesh.Mesh) (points [][3]float64, tets [][10]int32) {
	points, edges := slices.Clone(m.Points), m.Edges()
	for _, e := range edges.Ends {
		a, b := m.Points[e[0]], m.Points[e[1]]
		points = append(points, [3]float64{(a[0] + b[0]) / 2, (a[1] + b[1]) / 2, (a[2] + b[2]) / 2})
	}
	for t, v := range m.Tets {
		nodes := [10]int32{v[0], v[1], v[2], v[3]}
		for k, e := range edges.OfTet[t] {
			nodes[4+k] = int32(len(m.Points)) + e
		}
		tets = append(tets, nodes)
	}
	return points, tets
}
