package mesh

// The children of a tetrahedron, by its ten nodes: four vertices, then six edge midpoints.
var (
	// Child i lies at vertex i, and its side j ≠ i lies in the parent's side j.
	cornerChildren = [4][4]int{{0, 4, 6, 7}, {4, 1, 5, 8}, {6, 5, 2, 9}, {7, 8, 9, 3}}
	// The octahedron that is left is cut along one of three diagonals, which each child lists first.
	innerChildren = [3][4][4]int{
		{{4, 9, 5, 6}, {4, 9, 6, 7}, {4, 9, 7, 8}, {4, 9, 8, 5}},
		{{5, 7, 6, 4}, {5, 7, 9, 6}, {5, 7, 8, 9}, {5, 7, 4, 8}},
		{{6, 8, 4, 5}, {6, 8, 5, 9}, {6, 8, 9, 7}, {6, 8, 7, 4}},
	}
)

// Refine returns the mesh in which each tetrahedron is cut into eight, along the
// shortest inner diagonal. Children stay on their parent's rank and inherit its
// labels. Old vertices keep their IDs, and the midpoint of edge e gets m.Vertices + e.
// New boundary vertices lie on the old, flat faces. Collective.
func (m *Mesh) Refine() *Mesh {
	edges := m.Edges()
	fine := emptyLike(m)
	fine.Vertices += edges.Count
	fine.Points = append(make([][3]float64, 0, len(m.Points)+len(edges.Ends)), m.Points...)
	fine.IDs = append(make([]int64, 0, cap(fine.Points)), m.IDs...)
	for e, ends := range edges.Ends {
		fine.Points = append(fine.Points, midpoint(m.Points[ends[0]], m.Points[ends[1]]))
		fine.IDs = append(fine.IDs, m.Vertices+edges.IDs[e])
	}
	fine.Tets = make([][4]int32, 0, 8*len(m.Tets))
	fine.TetLabels = make([]int32, 0, 8*len(m.Tets))
	diagonals := make([]uint8, len(m.Tets))
	for t, tet := range m.Tets {
		var nodes [10]int32
		copy(nodes[:], tet[:])
		for k, e := range edges.OfTet[t] {
			nodes[4+k] = int32(len(m.Points)) + e
		}
		diagonals[t] = shortestDiagonal(fine.Points, &nodes)
		for _, children := range [2]*[4][4]int{&cornerChildren, &innerChildren[diagonals[t]]} {
			for _, n := range children {
				fine.Tets = append(fine.Tets, [4]int32{nodes[n[0]], nodes[n[1]], nodes[n[2]], nodes[n[3]]})
				fine.TetLabels = append(fine.TetLabels, m.TetLabels[t])
			}
		}
	}
	fine.Faces, fine.Interior = refineFaces(m.Faces, diagonals), refineFaces(m.Interior, diagonals)
	return fine
}

// shortestDiagonal takes the first among near ties, so that rounding, and hence
// the mesh's units and position, do not decide.
func shortestDiagonal(points [][3]float64, nodes *[10]int32) (best uint8) {
	const clearlyShorter = 1 - 1e-6
	var least float64
	for d := range innerChildren {
		ends := &innerChildren[d][0]
		length := squaredDistance(points[nodes[ends[0]]], points[nodes[ends[1]]])
		if d == 0 || length < clearlyShorter*least {
			best, least = uint8(d), length
		}
	}
	return best
}

func refineFaces(faces []Face, diagonals []uint8) []Face {
	fine := make([]Face, 0, 4*len(faces))
	for _, f := range faces {
		for _, corner := range SideVertices[f.Side] {
			fine = append(fine, Face{8*f.Tet + int32(corner), f.Side, f.Label})
		}
		child, side := middleOfSide(&innerChildren[diagonals[f.Tet]], int(f.Side))
		fine = append(fine, Face{8*f.Tet + 4 + child, side, f.Label})
	}
	return fine
}

// middleOfSide finds the inner child that has three nodes on a side of the parent, and that child's side.
func middleOfSide(children *[4][4]int, parentSide int) (child, side int32) {
	for c, nodes := range children {
		off := 0
		for k, n := range nodes {
			if ends := EdgeVertices[n-4]; ends[0] == parentSide || ends[1] == parentSide {
				off, side = off+1, int32(k)
			}
		}
		if off == 1 {
			return int32(c), side
		}
	}
	panic("mesh: the table of inner children misses a side")
}
