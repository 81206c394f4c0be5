package mesh

import (
	"slices"

	"github.com/lnks-solver/lnks/internal/discrete/simplex"
)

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

// Child i of a triangle lies at vertex i likewise, and the last in the middle.
var triangleChildren = [4][4]int{{0, 3, 5}, {3, 1, 4}, {5, 4, 2}, {3, 4, 5}}

// Refine returns the mesh in which each tetrahedron is cut into eight, along the
// shortest inner diagonal, or each triangle into four. Children stay on their parent's
// rank and inherit its labels. Old vertices keep their IDs, and the middle of edge e
// gets m.Vertices + e. New boundary vertices lie on the old faces, which are flat unless
// the mesh is [Mesh.Curved]. Collective.
func (m *Mesh) Refine() *Mesh {
	edges, shape := m.Edges(), m.shape()
	fine := emptyLike(m)
	fine.Vertices += edges.Count
	fine.Points = append(make([][3]float64, 0, len(m.Points)+len(edges.Ends)), m.Points...)
	fine.IDs = append(make([]int64, 0, cap(fine.Points)), m.IDs...)
	for e, ends := range edges.Ends {
		fine.Points = append(fine.Points, m.Middle(ends[0], ends[1]))
		fine.IDs = append(fine.IDs, m.Vertices+edges.IDs[e])
	}
	r := refinement{coarse: m, children: 1 << shape.Dimension, diagonals: make([]uint8, m.Cells())}
	fine.makeCells(r.children * m.Cells())
	for t := range m.Cells() {
		var nodes [simplex.MaxNodes]int32
		copy(nodes[:], m.Corners(t))
		for k := range shape.Edges {
			nodes[shape.Corners+k] = int32(len(m.Points)) + edges.OfTet[t][k]
		}
		if !m.Plane {
			r.diagonals[t] = shortestDiagonal(fine.Points, &nodes)
		}
		for child := r.children * t; child < r.children*(t+1); child++ {
			corners, inParent := fine.Corners(child), r.inParent(child)
			for k := range corners {
				corners[k] = nodes[inParent[k]]
			}
			fine.TetLabels[child] = m.TetLabels[t]
		}
	}
	fine.Faces, fine.Interior = r.faces(m.Faces), r.faces(m.Interior)
	r.curve(fine)
	return fine
}

// refinement says how the cells of a mesh are cut.
type refinement struct {
	coarse    *Mesh
	children  int // of a cell
	diagonals []uint8
}

// inParent returns the corners of a child, as nodes of its parent.
func (r refinement) inParent(child int) *[4]int {
	parent, k := child/r.children, child%r.children
	switch {
	case r.coarse.Plane:
		return &triangleChildren[k]
	case k < len(cornerChildren):
		return &cornerChildren[k]
	}
	return &innerChildren[r.diagonals[parent]][k-len(cornerChildren)]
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

func (r refinement) faces(coarse []Face) []Face {
	fine := make([]Face, 0, r.children/2*len(coarse))
	for _, f := range coarse {
		first := int32(r.children) * f.Tet
		for _, corner := range r.coarse.shape().SideCorners(f.Side) {
			fine = append(fine, Face{first + int32(corner), f.Side, f.Label})
		}
		if !r.coarse.Plane {
			child, side := middleOfSide(&innerChildren[r.diagonals[f.Tet]], int(f.Side))
			fine = append(fine, Face{first + int32(len(cornerChildren)) + child, side, f.Label})
		}
	}
	return fine
}

// notableBulge is the share of a cell's height from which an edge inside the domain
// stays curved. That keeps a wall layer in shape, and lets other cells become straight.
const notableBulge = 0.05

// curve gives the children the shape of their parents, or the exact one if that is known. Collective.
func (r refinement) curve(fine *Mesh) {
	m, shape := r.coarse, r.coarse.shape()
	fine.curves = curves{}
	if !m.Comm.Any(len(m.Bulges) > 0) {
		return
	}
	if m.curves.exact != nil {
		fine.curves.exact = m.curves.exact
		fine.fitExactShape()
		return
	}
	known := bulges{}
	propose := func(child int, edge [2]int, parent *simplex.Map, least float64) {
		corners, inParent := fine.Corners(child), r.inParent(child)
		l := shape.Node(inParent[edge[0]])
		for k, v := range shape.Node(inParent[edge[1]]) {
			l[k] = (l[k] + v) / 2
		}
		known.propose(fine, corners[edge[0]], corners[edge[1]], parent.At(l), least)
	}
	for t := range m.Cells() {
		if parent, curved := m.cellMap(t); curved {
			for child := r.children * t; child < r.children*(t+1); child++ {
				chord := fine.chord(child)
				least := notableBulge * chord.LeastHeight()
				for _, edge := range shape.Edges {
					propose(child, edge, &parent, least)
				}
			}
		}
	}
	for _, f := range slices.Concat(fine.Faces, fine.Interior) {
		if parent, curved := m.cellMap(int(f.Tet) / r.children); curved {
			for _, node := range shape.Sides[f.Side][shape.Dimension:] {
				propose(int(f.Tet), shape.Edges[node-shape.Corners], &parent, 0)
			}
		}
	}
	fine.Notes = slices.Concat(fine.Notes, fine.bend(known, nil))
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
