// Package mesh makes, reads, partitions and refines distributed meshes of
// straight-sided tetrahedra.
package mesh

import (
	"fmt"

	"github.com/lnks-solver/lnks/dist"
)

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
	// Interior holds the faces inside the domain that belong to a surface group.
	// Each is listed once, with one of its two tetrahedra.
	Interior []Face

	// Labels lists, for each label, the tags of the groups that an element with
	// it belongs to. Label 0 is in no group. It is the same on every rank, as
	// are Surfaces and Volumes, which are sorted by tag.
	Labels            [][]int
	Surfaces, Volumes []Group
	// Notes says what was left out of the mesh's source, in words for the user.
	// It is the same on every rank.
	Notes []string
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

// maxLocalTets keeps the number of a part's element edges within 32 bits.
const maxLocalTets = 350_000_000

// emptyLike returns a mesh with the groups of m and no elements.
func emptyLike(m *Mesh) *Mesh {
	return &Mesh{Comm: m.Comm, Vertices: m.Vertices, Labels: m.Labels, Surfaces: m.Surfaces, Volumes: m.Volumes, Notes: m.Notes}
}

func (m *Mesh) corners(tet [4]int32) [4][3]float64 {
	return [4][3]float64{m.Points[tet[0]], m.Points[tet[1]], m.Points[tet[2]], m.Points[tet[3]]}
}

// String names the group in a message.
func (g Group) String() string {
	if g.Name == "" {
		return fmt.Sprint(g.Tag)
	}
	return fmt.Sprintf("%q (tag %d)", g.Name, g.Tag)
}
