// Package meshfile holds what the readers of mesh formats share: the mesh that
// they return, their limits, and the recognition of a format by a file's content.
package meshfile

import (
	"fmt"
	"slices"
	"strings"
)

// Shape is the shape of an element, whatever its order.
type Shape uint8

// The shapes. A prism's or a hexahedron's corners go round one end and then round
// the other, and a pyramid's round its base and then to its apex, in either sense.
const (
	Point Shape = iota
	Line
	Triangle
	Quadrangle
	Pyramid
	Prism
	Hexahedron
	Tetrahedron
	shapeCount
)

// MaxCorners is the number of corners of a hexahedron.
const MaxCorners = 8

var shapes = [shapeCount]struct {
	name, plural       string
	dimension, corners int
}{
	{"point", "points", 0, 1}, {"line", "lines", 1, 2},
	{"triangle", "triangles", 2, 3}, {"quadrangle", "quadrangles", 2, 4},
	{"pyramid", "pyramids", 3, 5}, {"prism", "prisms", 3, 6},
	{"hexahedron", "hexahedra", 3, 8}, {"tetrahedron", "tetrahedra", 3, 4},
}

func (s Shape) String() string { return shapes[s].name }

// Dimension is from 0 for a point to 3 for a solid.
func (s Shape) Dimension() int { return shapes[s].dimension }

// Corners is the number of nodes of a first-order element.
func (s Shape) Corners() int { return shapes[s].corners }

// Census counts elements by shape.
type Census [shapeCount]int

// String lists the shapes that occur, as in "3 prisms, 2 triangles".
func (c Census) String() string {
	var parts []string
	for s, n := range slices.Backward(c[:]) {
		if n > 0 {
			parts = append(parts, fmt.Sprintf("%d %s", n, shapes[s].plural))
		}
	}
	return strings.Join(parts, ", ")
}

// File is a parsed mesh. Its indices count from 0.
type File struct {
	Points [][3]float64
	Tets   [][4]int32
	// TetNumbers holds the number that each tetrahedron has in the file.
	TetNumbers []int64
	Solids     []Solid
	// Polygons holds the triangles and quadrangles, which are the cells of a plane mesh.
	Polygons []Solid
	// Midpoints holds the two ends and the middle node of edges of second order, with repeats.
	Midpoints [][3]int32
	// Surfaces are groups of faces, or in a plane of lines, and Volumes groups of cells.
	// They have positive, distinct tags.
	Surfaces, Volumes []Group
	// Notes says what was left out or guessed.
	Notes []string
	// Census counts the elements in the file, kept or not.
	Census Census
	// orders holds the highest among the elements of each dimension.
	orders [4]order
}

// Solid is an element that may have to be cut into simplices.
type Solid struct {
	Shape   Shape
	Corners [MaxCorners]int32
	Number  int64 // in the file
}

// Group is a set of faces or of cells.
type Group struct {
	Tag  int
	Name string
	Members
}

// Members holds lines and polygons by their corners, and solids by their indices in [File].
type Members struct {
	Lines        [][2]int32
	Triangles    [][3]int32
	Quadrangles  [][4]int32
	Tets, Solids []int32
}

// Include adds other's members.
func (m *Members) Include(other *Members) {
	m.Lines = append(m.Lines, other.Lines...)
	m.Triangles = append(m.Triangles, other.Triangles...)
	m.Quadrangles = append(m.Quadrangles, other.Quadrangles...)
	m.Tets = append(m.Tets, other.Tets...)
	m.Solids = append(m.Solids, other.Solids...)
}

// Add records an element as one of some members. Points are only counted.
func (f *File) Add(to *Members, shape Shape, corners [MaxCorners]int32, number int64) {
	f.Census[shape]++
	if shape.Dimension() == 2 {
		f.Polygons = append(f.Polygons, Solid{shape, corners, number})
	}
	switch shape {
	case Line:
		to.Lines = append(to.Lines, [2]int32(corners[:]))
	case Triangle:
		to.Triangles = append(to.Triangles, [3]int32(corners[:]))
	case Quadrangle:
		to.Quadrangles = append(to.Quadrangles, [4]int32(corners[:]))
	case Tetrahedron:
		to.Tets = append(to.Tets, int32(len(f.Tets)))
		f.Tets = append(f.Tets, [4]int32(corners[:]))
		f.TetNumbers = append(f.TetNumbers, number)
	case Pyramid, Prism, Hexahedron:
		to.Solids = append(to.Solids, int32(len(f.Solids)))
		f.Solids = append(f.Solids, Solid{shape, corners, number})
	}
}

// Notef adds a note, unless the file has it.
func (f *File) Notef(format string, args ...any) {
	text := fmt.Sprintf(format, args...)
	if !slices.Contains(f.Notes, text) {
		f.Notes = append(f.Notes, text)
	}
}
