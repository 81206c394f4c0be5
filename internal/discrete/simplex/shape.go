// Package simplex describes the quadratic segment, triangle and tetrahedron, so that
// the rest of the discretisation is written once for all of them.
//
// With barycentric coordinates λ, the linear basis is λᵢ, and the quadratic basis φ is
// λᵢ(2λᵢ−1) at corner i and 4λᵢλⱼ on edge ij. A triangle that is a cell lies in a
// plane z = constant.
package simplex

import (
	"math"
	"slices"
	"unsafe"

	"github.com/lnks-solver/lnks/internal/kernels/element"
)

// The most corners and nodes that a shape has.
const (
	MaxCorners = 4
	MaxNodes   = 10
)

// Coordinates are barycentric, and zero beyond a shape's corners.
type Coordinates = [MaxCorners]float64

// Shape is a reference simplex. Its nodes are its corners, and then its edges in VTK's order.
type Shape struct {
	Name, Plural              string
	Dimension, Corners, Nodes int
	Edges                     [][2]int
	// Sides holds the nodes of the side opposite each corner, in the order of its shape
	// Side. A face goes anticlockwise seen from outside, and an edge has the inside on its left.
	Sides [][]int
	Side  *Shape
	// Rule is a quadrature of degree 5.
	Rule []element.Point
	// MassSpectrum bounds the eigenvalues of the Jacobi-scaled quadratic mass matrix of any straight mesh.
	MassSpectrum [2]float64
	means
}

// The shapes.
var (
	Segment     = newShape("edge", "edges", nil, nil, [2]float64{0.5, 1.25})
	Triangle    = newShape("triangle", "triangles", Segment, [][]int{{1, 2}, {2, 0}, {0, 1}}, [2]float64{0.39, 2.06})
	Tetrahedron = newShape("tetrahedron", "tetrahedra", Triangle, [][]int{{1, 2, 3}, {0, 3, 2}, {0, 1, 3}, {0, 2, 1}}, [2]float64{0.25, 4.35})
)

// Of returns the cell of a mesh that is plane, or is not.
func Of(plane bool) *Shape {
	if plane {
		return Triangle
	}
	return Tetrahedron
}

func newShape(name, plural string, side *Shape, sideCorners [][]int, spectrum [2]float64) *Shape {
	d := max(len(sideCorners)-1, 1)
	s := &Shape{Name: name, Plural: plural, Dimension: d, Corners: d + 1, Side: side, Rule: element.Rules[d], MassSpectrum: spectrum}
	s.Edges = [][2]int{{0, 1}, {1, 2}, {0, 2}, {0, 3}, {1, 3}, {2, 3}}[:d*(d+1)/2]
	s.Nodes = s.Corners + len(s.Edges)
	for _, nodes := range sideCorners {
		for _, ends := range side.Edges {
			nodes = append(nodes, s.Between(nodes[ends[0]], nodes[ends[1]]))
		}
		s.Sides = append(s.Sides, nodes)
	}
	s.integrate()
	return s
}

// Between returns the node on the edge between two corners.
func (s *Shape) Between(i, j int) int {
	return s.Corners + slices.Index(s.Edges, [2]int{min(i, j), max(i, j)})
}

// SideCorners returns the corners of the side opposite a corner.
func (s *Shape) SideCorners(side int32) []int { return s.Sides[side][:s.Dimension] }

// Node returns the coordinates of a node.
func (s *Shape) Node(a int) (l Coordinates) {
	if a < s.Corners {
		l[a] = 1
		return l
	}
	ends := s.Edges[a-s.Corners]
	l[ends[0]], l[ends[1]] = 0.5, 0.5
	return l
}

// Centre returns the coordinates of the centroid.
func (s *Shape) Centre() (l Coordinates) {
	for k := range s.Corners {
		l[k] = 1 / float64(s.Corners)
	}
	return l
}

// OnSide returns the coordinates of a point that is given by those within a side.
func (s *Shape) OnSide(side int32, within Coordinates) (l Coordinates) {
	for k, corner := range s.SideCorners(side) {
		l[corner] = within[k]
	}
	return l
}

// Basis returns the values of the quadratic basis.
func (s *Shape) Basis(l Coordinates) (basis [MaxNodes]float64) {
	for k := range s.Corners {
		basis[k] = l[k] * (2*l[k] - 1)
	}
	for k, ends := range s.Edges {
		basis[s.Corners+k] = 4 * l[ends[0]] * l[ends[1]]
	}
	return basis
}

// Slopes returns ∂φₐ/∂λᵢ, for independent λᵢ.
func (s *Shape) Slopes(a int, l Coordinates) (slopes Coordinates) {
	if a < s.Corners {
		slopes[a] = 4*l[a] - 1
		return slopes
	}
	ends := s.Edges[a-s.Corners]
	slopes[ends[0]], slopes[ends[1]] = 4*l[ends[1]], 4*l[ends[0]]
	return slopes
}

// Power returns a length to the power of the dimension.
func (s *Shape) Power(length float64) float64 {
	power := length
	for range s.Dimension - 1 {
		power *= length
	}
	return power
}

// Flatten returns the memory of some lists of nodes as one.
func Flatten[List [2]int32 | [3]int32 | [4]int32 | [6]int32 | [10]int32](lists []List) []int32 {
	var one List
	return unsafe.Slice((*int32)(unsafe.Pointer(unsafe.SliceData(lists))), len(one)*len(lists))
}

// Root is the inverse of Power.
func (s *Shape) Root(measure float64) float64 {
	if s.Dimension == 3 {
		return math.Cbrt(measure)
	}
	return math.Pow(measure, 1/float64(s.Dimension))
}
