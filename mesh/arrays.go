package mesh

import (
	"bytes"
	"encoding/gob"
	"fmt"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/internal/discrete/simplex"
)

// Arrays is a whole mesh in plain arrays. Indices count from 0.
type Arrays struct {
	// Points may hold some that no tetrahedron uses.
	Points [][3]float64
	// Tets holds indices into Points, in either orientation.
	Tets [][4]int32
	// The groups may overlap, and need not cover the mesh.
	Surfaces []Surface
	Volumes  []Volume
}

// Surface is a group of faces, each given by three indices into [Arrays.Points] in any order.
type Surface struct {
	Group
	Triangles [][3]int32
}

// Volume is a group of tetrahedra, given by their indices in [Arrays.Tets].
type Volume struct {
	Group
	Tets []int32
}

// New makes a mesh from rank 0's arrays, which it does not keep; those of other
// ranks are ignored. It refuses flat, repeated and overlapping tetrahedra, and faces
// that more than two share. The mesh lies on rank 0 until [Mesh.Partition] spreads it.
// Collective.
func New(c *dist.Comm, a Arrays) (*Mesh, error) {
	return fromRoot(c, func() (*Mesh, error) {
		return a.lists().mesh(byIndex)
	})
}

// PlaneArrays is [Arrays] for a mesh of triangles.
type PlaneArrays struct {
	Points    [][2]float64
	Triangles [][3]int32
	Curves    []Curve
	Regions   []Region
}

// Curve is a group of edges, each given by two indices into [PlaneArrays.Points] in any order.
type Curve struct {
	Group
	Edges [][2]int32
}

// Region is a group of triangles, given by their indices in [PlaneArrays.Triangles].
type Region struct {
	Group
	Triangles []int32
}

// NewPlane is [New] for triangles, which it puts in the plane z = 0. Collective.
func NewPlane(c *dist.Comm, a PlaneArrays) (*Mesh, error) {
	return fromRoot(c, func() (*Mesh, error) { return a.lists().mesh(byIndex) })
}

func byIndex(cell int32) string { return fmt.Sprint(cell) }

func (a Arrays) lists() lists {
	l := lists{points: a.Points, corners: simplex.Flatten(a.Tets)}
	for _, s := range a.Surfaces {
		l.surfaces = append(l.surfaces, members{s.Group, simplex.Flatten(s.Triangles)})
	}
	for _, v := range a.Volumes {
		l.volumes = append(l.volumes, members{v.Group, v.Tets})
	}
	return l
}

func (a PlaneArrays) lists() lists {
	l := lists{plane: true, corners: simplex.Flatten(a.Triangles)}
	for _, x := range a.Points {
		l.points = append(l.points, [3]float64{x[0], x[1]})
	}
	for _, c := range a.Curves {
		l.surfaces = append(l.surfaces, members{c.Group, simplex.Flatten(c.Edges)})
	}
	for _, r := range a.Regions {
		l.volumes = append(l.volumes, members{r.Group, r.Triangles})
	}
	return l
}

// fromRoot builds a mesh on rank 0, and tells the other ranks of its groups or its error.
func fromRoot(c *dist.Comm, build func() (*Mesh, error)) (m *Mesh, err error) {
	type common struct {
		Vertices           int64
		Labels             [][]int
		Surfaces, Volumes  []Group
		Notes, CurvedNotes []string
		Plane              bool
	}
	var encoded bytes.Buffer
	if c.Rank() == 0 {
		if m, err = build(); err == nil {
			err = gob.NewEncoder(&encoded).Encode(common{m.Vertices, m.Labels, m.Surfaces, m.Volumes, m.Notes, m.curves.notes, m.Plane})
		}
	}
	if err = c.Agree(err); err != nil {
		return nil, err
	}
	if received := dist.Broadcast(c, 0, encoded.Bytes()); c.Rank() != 0 {
		var s common
		err = gob.NewDecoder(bytes.NewReader(received)).Decode(&s)
		m = &Mesh{Vertices: s.Vertices, Labels: s.Labels, Surfaces: s.Surfaces, Volumes: s.Volumes, Notes: s.Notes, Plane: s.Plane}
		m.curves.notes = s.CurvedNotes
	}
	m.Comm = c
	return m, c.Agree(err)
}
