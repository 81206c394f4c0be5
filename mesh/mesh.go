// Package mesh makes, reads, partitions and refines distributed meshes of
// tetrahedra or of triangles, straight or curved.
package mesh

import (
	"fmt"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/internal/discrete/simplex"
)

// Mesh is one rank's part of a conforming mesh. Each cell lives on one rank,
// with copies of its vertices. A part may be empty.
//
// The cells of a plane mesh are triangles. What is said here of tetrahedra then holds
// for those: faces are their edges, surfaces are curves, and volumes are areas.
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
	// Plane says that the mesh lies in a plane z = constant. It then has Triangles,
	// anticlockwise, in place of Tets.
	Plane     bool
	Triangles [][3]int32
	// Bulges holds, for each curved edge of the local cells, the offset of its middle
	// from that of its chord. The key is the IDs of its ends, the lower first.
	Bulges map[[2]int64][3]float64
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

	curves curves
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
	return &Mesh{
		Comm: m.Comm, Vertices: m.Vertices, Plane: m.Plane, curves: m.curves,
		Labels: m.Labels, Surfaces: m.Surfaces, Volumes: m.Volumes, Notes: m.Notes,
	}
}

func (m *Mesh) shape() *simplex.Shape { return simplex.Of(m.Plane) }

// Cells returns the number of local tetrahedra or triangles.
func (m *Mesh) Cells() int { return len(m.Tets) + len(m.Triangles) }

// Corners returns the vertices of a tetrahedron or a triangle, without copying.
func (m *Mesh) Corners(cell int) []int32 {
	if m.Plane {
		return m.Triangles[cell][:]
	}
	return m.Tets[cell][:]
}

// allCorners returns those of one cell after another, without copying.
func (m *Mesh) allCorners() []int32 {
	if m.Plane {
		return simplex.Flatten(m.Triangles)
	}
	return simplex.Flatten(m.Tets)
}

// makeCells gives the mesh n blank cells.
func (m *Mesh) makeCells(n int) {
	m.TetLabels = make([]int32, n)
	if m.Plane {
		m.Triangles = make([][3]int32, n)
	} else {
		m.Tets = make([][4]int32, n)
	}
}

// String names the group in a message.
func (g Group) String() string {
	if g.Name == "" {
		return fmt.Sprint(g.Tag)
	}
	return fmt.Sprintf("%q (tag %d)", g.Name, g.Tag)
}
