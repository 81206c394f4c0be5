package fem

import (
	"github.com/lnks-solver/lnks/internal/discrete/simplex"
	"github.com/lnks-solver/lnks/internal/discrete/space3"
)

// Cell is the geometry of one tetrahedron or triangle, in units of the space's Length.
// With barycentric coordinates λ, the P1 basis is λᵢ, and the P2 basis φ is
// λᵢ(2λᵢ−1) at vertex i and 4λᵢλⱼ on edge ij.
//
// It takes a curved cell for the straight one with the same corners, which is good
// enough for a preconditioner. [Elements] in float64 follow the curves.
type Cell struct {
	Index     int // for [Space.Nodes]
	Volume    float64
	Gradients [4][3]float64 // ∇λᵢ
	plane     bool
}

// Tetrahedron is another name for [Cell].
type Tetrahedron = Cell

// Cell returns the geometry of element e.
func (s *Space) Cell(e int) (t Cell) {
	s.measure(&t, e)
	return t
}

// Tetrahedron is another name for [Space.Cell].
func (s *Space) Tetrahedron(e int) Tetrahedron { return s.Cell(e) }

func (t *Cell) shape() *simplex.Shape { return simplex.Of(t.plane) }

// measure sets t to the geometry of element e. It is written out in scalars,
// which stay in registers as small arrays do not. A triangle is measured as the
// prism of unit height above it.
func (s *Space) measure(t *Cell, e int) {
	nodes, scale := s.Nodes(e), 1/s.Length
	o, p, q := &s.Points[nodes[0]], &s.Points[nodes[1]], &s.Points[nodes[2]]
	a0, a1, a2 := (p[0]-o[0])*scale, (p[1]-o[1])*scale, (p[2]-o[2])*scale
	b0, b1, b2 := (q[0]-o[0])*scale, (q[1]-o[1])*scale, (q[2]-o[2])*scale
	c0, c1, c2, cellsInBox := 0.0, 0.0, 1.0, 2.0
	if !s.Plane {
		r := &s.Points[nodes[3]]
		c0, c1, c2, cellsInBox = (r[0]-o[0])*scale, (r[1]-o[1])*scale, (r[2]-o[2])*scale, 6
	}
	n0, n1, n2 := b1*c2-b2*c1, b2*c0-b0*c2, b0*c1-b1*c0
	determinant := a0*n0 + a1*n1 + a2*n2
	t.Index, t.Volume, t.plane = e, determinant/cellsInBox, s.Plane
	g, w := &t.Gradients, 1/determinant
	g[1][0], g[1][1], g[1][2] = w*n0, w*n1, w*n2
	g[2][0], g[2][1], g[2][2] = w*(c1*a2-c2*a1), w*(c2*a0-c0*a2), w*(c0*a1-c1*a0)
	if !s.Plane {
		g[3][0], g[3][1], g[3][2] = w*(a1*b2-a2*b1), w*(a2*b0-a0*b2), w*(a0*b1-a1*b0)
	}
	for d := range 3 {
		g[0][d] = -g[1][d] - g[2][d] - g[3][d]
	}
}

// mapOf returns the map through some nodes, in units of the space's Length from the first.
func (s *Space) mapOf(shape *simplex.Shape, nodes []int32) simplex.Map {
	m := simplex.Map{Shape: shape}
	for a, n := range nodes {
		m.Points[a] = space3.Scale(1/s.Length, space3.Sub(s.Points[n], s.Points[nodes[0]]))
	}
	return m
}

// slope is one term f·∇λ of a P2 basis function's gradient. The factor f is
// linear, and given by its values at the vertices.
type slope struct {
	direction int
	factor    [simplex.MaxCorners]float64
}

func slopesOf(shape *simplex.Shape) (all [simplex.MaxNodes][]slope) {
	for a := range shape.Nodes {
		for direction, l := range shape.Node(a) {
			if l == 0 {
				continue
			}
			term := slope{direction: direction}
			for k := range shape.Corners {
				term.factor[k] = shape.Slopes(a, shape.Node(k))[direction]
			}
			all[a] = append(all[a], term)
		}
	}
	return all
}

var triangleSlopes, tetrahedronSlopes = slopesOf(simplex.Triangle), slopesOf(simplex.Tetrahedron)

func (t *Cell) slopes(a int) []slope {
	if t.plane {
		return triangleSlopes[a]
	}
	return tetrahedronSlopes[a]
}

// meanProduct returns the mean of f·g for linear f and g.
func (t *Cell) meanProduct(f, g *[simplex.MaxCorners]float64) float64 {
	return ((f[0]+f[1]+f[2]+f[3])*(g[0]+g[1]+g[2]+g[3]) + f[0]*g[0] + f[1]*g[1] + f[2]*g[2] + f[3]*g[3]) / t.shape().Pairs
}

// addViscous adds weight·((g·h)I + h⊗g), the viscous block of a test gradient g and a trial gradient h.
func addViscous(block []float64, weight float64, g, h *[3]float64) {
	g0, g1, g2 := weight*g[0], weight*g[1], weight*g[2]
	trace := g0*h[0] + g1*h[1] + g2*h[2]
	for c := range 3 {
		row := (*[3]float64)(block[3*c:])
		row[0] += h[c] * g0
		row[1] += h[c] * g1
		row[2] += h[c] * g2
		row[c] += trace
	}
}

// AddViscous adds to a 3×3 block scale·∫(∇u + ∇uᵀ):∇v for the P2 test node a and trial
// node b. In a plane the third component is coupled to no other.
func (t *Cell) AddViscous(block []float64, scale float64, a, b int) {
	tests, trials := t.slopes(a), t.slopes(b)
	for i := range tests {
		for j := range trials {
			test, trial := &tests[i], &trials[j]
			weight := scale * t.Volume * t.meanProduct(&test.factor, &trial.factor)
			addViscous(block, weight, &t.Gradients[test.direction], &t.Gradients[trial.direction])
		}
	}
}

// AddLinearViscous is AddViscous for P1 velocities at the vertices a and b.
func (t *Cell) AddLinearViscous(block []float64, scale float64, a, b int) {
	addViscous(block, scale*t.Volume, &t.Gradients[a], &t.Gradients[b])
}

// Mass returns ∫φₐφ_b.
func (t *Cell) Mass(a, b int) float64 { return t.Volume * t.shape().Mass[a][b] }

// LinearMass returns ∫λₐλ_b.
func (t *Cell) LinearMass(a, b int) float64 {
	if a == b {
		return 2 * t.Volume / t.shape().Pairs
	}
	return t.Volume / t.shape().Pairs
}

// LinearStiffness returns ∫∇λₐ·∇λ_b.
func (t *Cell) LinearStiffness(a, b int) float64 {
	return t.Volume * space3.Dot(t.Gradients[a], t.Gradients[b])
}

// BasisGradient returns ∇φₐ at vertex k.
func (t *Cell) BasisGradient(a, k int) (gradient [3]float64) {
	for _, term := range t.slopes(a) {
		for d, g := range t.Gradients[term.direction] {
			gradient[d] += term.factor[k] * g
		}
	}
	return gradient
}
