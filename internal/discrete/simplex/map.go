package simplex

import (
	"math"

	"github.com/lnks-solver/lnks/internal/discrete/space3"
)

// Map takes the reference shape to a simplex in space, as x = Σφₐ·xₐ. The simplex is
// straight if the nodes of its edges are their midpoints.
type Map struct {
	*Shape
	Points [MaxNodes]space3.Vector
}

// NewMap returns the map through some of the points. Those of the edges may be left out.
func (s *Shape) NewMap(points []space3.Vector, nodes []int32) Map {
	m := Map{Shape: s}
	for a, n := range nodes {
		m.Points[a] = points[n]
	}
	for a := len(nodes); a < s.Nodes; a++ {
		m.Points[a] = m.middle(a)
	}
	return m
}

// Through returns the map through some corners, and the middles of the edges between them.
func (s *Shape) Through(points []space3.Vector, corners []int32, middle func(a, b int32) space3.Vector) Map {
	m := s.NewMap(points, corners)
	for e, ends := range s.Edges {
		m.Points[s.Corners+e] = middle(corners[ends[0]], corners[ends[1]])
	}
	return m
}

// IsCurved reports whether the node of some edge is not its midpoint.
func (m *Map) IsCurved() bool {
	for a := m.Corners; a < m.Nodes; a++ {
		if m.Points[a] != m.middle(a) {
			return true
		}
	}
	return false
}

// ControlPoint returns that of a node's edge, as a Bézier curve. A cell lies in the convex hull of these and its corners.
func (m *Map) ControlPoint(a int) space3.Vector {
	return space3.AddScaled(m.Points[a], 1, space3.Sub(m.Points[a], m.middle(a)))
}

// middle returns the midpoint of the ends of a node's edge.
func (m *Map) middle(a int) space3.Vector {
	ends := m.Edges[a-m.Corners]
	return space3.Scale(0.5, space3.AddScaled(m.Points[ends[0]], 1, m.Points[ends[1]]))
}

// Straight returns the map with the same corners and straight edges.
func (m Map) Straight() Map {
	for a := m.Corners; a < m.Nodes; a++ {
		m.Points[a] = m.middle(a)
	}
	return m
}

// Face returns the map of the side opposite a corner.
func (m *Map) Face(side int32) Map {
	face := Map{Shape: m.Side}
	for a, node := range m.Sides[side] {
		face.Points[a] = m.Points[node]
	}
	return face
}

// At returns the point with some coordinates.
func (m *Map) At(l Coordinates) (x space3.Vector) {
	basis := m.Basis(l)
	for a := 1; a < m.Nodes; a++ {
		x = space3.AddScaled(x, basis[a], space3.Sub(m.Points[a], m.Points[0]))
	}
	return space3.AddScaled(x, 1, m.Points[0])
}

// tangents returns ∂x/∂λᵢ₊₁ in row i, where λ₀ = 1 − Σλᵢ. The other rows are the z axis.
func (m *Map) tangents(l Coordinates) space3.Matrix {
	var along [MaxCorners]space3.Vector
	for k := 1; k < m.Corners; k++ {
		along[k] = space3.Scale(4*l[k]-1, space3.Sub(m.Points[k], m.Points[0]))
	}
	for e, ends := range m.Edges {
		i, j, x := ends[0], ends[1], space3.Sub(m.Points[m.Corners+e], m.Points[0])
		along[i], along[j] = space3.AddScaled(along[i], 4*l[j], x), space3.AddScaled(along[j], 4*l[i], x)
	}
	tangents := space3.Matrix{{2: 1}, {2: 1}, {2: 1}}
	for i := range m.Dimension {
		tangents[i] = space3.Sub(along[i+1], along[0])
	}
	return tangents
}

// referenceMeasure is 1/d!.
var referenceMeasure = [...]float64{1: 1, 2: 1.0 / 2, 3: 1.0 / 6}

// Volume returns the signed volume that a cell would have if it were everywhere stretched as at a point.
func (m *Map) Volume(l Coordinates) float64 {
	t := m.tangents(l)
	return referenceMeasure[m.Dimension] * space3.Dot(t[0], space3.Cross(t[1], t[2]))
}

// Area is Volume for a face, as the length of its outward normal.
func (m *Map) Area(l Coordinates) space3.Vector {
	t := m.tangents(l)
	return space3.Scale(referenceMeasure[m.Dimension], space3.Cross(t[0], t[1]))
}

// Gradients returns the Volume and ∇λᵢ at a point of a cell.
func (m *Map) Gradients(l Coordinates) (volume float64, gradients [MaxCorners]space3.Vector) {
	t := m.tangents(l)
	determinant := space3.Dot(t[0], space3.Cross(t[1], t[2]))
	for i := range m.Dimension {
		gradients[i+1] = space3.Scale(1/determinant, space3.Cross(t[(i+1)%3], t[(i+2)%3]))
		gradients[0] = space3.Sub(gradients[0], gradients[i+1])
	}
	return referenceMeasure[m.Dimension] * determinant, gradients
}

// BasisGradients returns ∇φₐ at a point of a cell.
func (m *Map) BasisGradients(l Coordinates) (gradients [MaxNodes]space3.Vector) {
	_, linear := m.Gradients(l)
	for a := range m.Nodes {
		for i, slope := range m.Slopes(a, l) {
			gradients[a] = space3.AddScaled(gradients[a], slope, linear[i])
		}
	}
	return gradients
}

// Invert returns the coordinates of a point in or near a cell, by Newton's method from a
// guess, and reports whether it found them.
func (m *Map) Invert(x space3.Vector, l Coordinates) (Coordinates, bool) {
	const steps, settled = 20, 1e-9 // the last step squares the error
	for range steps {
		miss, change := space3.Sub(x, m.At(l)), 0.0
		_, gradients := m.Gradients(l)
		for i, g := range gradients {
			step := space3.Dot(g, miss)
			l[i] += step
			change += math.Abs(step)
		}
		if change < settled {
			return l, true
		}
	}
	return l, false
}

// IsInverted reports whether its curvature turns a cell inside out somewhere, or all but
// flattens it. The Jacobian is at most cubic, and is sampled on a lattice of order 6.
func (m *Map) IsInverted() bool {
	const order, leastShare = 6, 0.01
	straight := m.Straight()
	least := leastShare * straight.Volume(m.Centre())
	for i := range order + 1 {
		for j := range order + 1 - i {
			for k := range 1 + (order-i-j)*(m.Dimension-2) {
				l := Coordinates{float64(order-i-j-k) / order, float64(i) / order, float64(j) / order, float64(k) / order}
				if !(m.Volume(l) > least) {
					return true
				}
			}
		}
	}
	return false
}

// LongestEdge returns the greatest distance between two corners.
func (m *Map) LongestEdge() (longest float64) {
	for _, ends := range m.Edges {
		longest = max(longest, space3.Norm(space3.Sub(m.Points[ends[0]], m.Points[ends[1]])))
	}
	return longest
}

// LeastHeight returns that of a straight cell.
func (m *Map) LeastHeight() float64 {
	steepest := 0.0
	_, gradients := m.Gradients(m.Centre())
	for _, g := range gradients {
		steepest = max(steepest, space3.Norm(g))
	}
	return 1 / steepest
}
