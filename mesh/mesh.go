// Package mesh makes, reads, partitions and refines distributed meshes of
// straight-sided tetrahedra.
package mesh

import "github.com/lnks-solver/lnks/dist"

// Mesh is one rank's part of a conforming tetrahedral mesh. Each tetrahedron
// lives on one rank, with copies of its vertices. A part may be empty.
type Mesh struct {
	Comm *dist.Comm

	// Points holds the vertices that the local tetrahedra use.
	Points [][3]float64
	// IDs numbers them from 0 to Vertices−1, in a way that does not depend on the partition.
	IDs []int64
	// Vertices is the number of vertices on all ranks.
	Vertices int64

	// Tets holds local vertex indices, in positive orientation.
	Tets [][4]int32
	// TetLabels holds the label of each tetrahedron.
	TetLabels []int32
	// Faces holds every face of the local tetrahedra that lies on the boundary of the domain.
	Faces []Face

	// Labels lists, for each label, the tags of the groups that an element with
	// it belongs to. Label 0 is in no group. It is the same on every rank, as
	// are Surfaces and Volumes, which are sorted by tag.
	Labels            [][]int
	Surfaces, Volumes []Group
}

// Face is the side of a tetrahedron that lies opposite its vertex Side.
type Face struct {
	Tet, Side, Label int32
}

// Group is a named set of faces or tetrahedra: a physical group of Gmsh.
type Group struct {
	Tag  int
	Name string
}

// EdgeVertices gives the ends of a tetrahedron's six edges, in VTK's order.
var EdgeVertices = [6][2]int{{0, 1}, {1, 2}, {0, 2}, {0, 3}, {1, 3}, {2, 3}}

// SideVertices gives the corners of the side opposite each vertex, anticlockwise from outside.
var SideVertices = [4][3]int{{1, 2, 3}, {0, 3, 2}, {0, 1, 3}, {0, 2, 1}}
