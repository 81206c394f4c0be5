package mesh

import (
	"math"

	"github.com/lnks-solver/lnks/internal/discrete/simplex"
)

func sub(a, b [3]float64) [3]float64 { return [3]float64{a[0] - b[0], a[1] - b[1], a[2] - b[2]} }

func dot(a, b [3]float64) float64 { return a[0]*b[0] + a[1]*b[1] + a[2]*b[2] }

func cross(a, b [3]float64) [3]float64 {
	return [3]float64{a[1]*b[2] - a[2]*b[1], a[2]*b[0] - a[0]*b[2], a[0]*b[1] - a[1]*b[0]}
}

func squaredDistance(a, b [3]float64) float64 { d := sub(a, b); return dot(d, d) }

func midpoint(a, b [3]float64) [3]float64 {
	return [3]float64{(a[0] + b[0]) / 2, (a[1] + b[1]) / 2, (a[2] + b[2]) / 2}
}

func centroid(p [4][3]float64) [3]float64 {
	return midpoint(midpoint(p[0], p[1]), midpoint(p[2], p[3]))
}

func signedArea(p [4][3]float64) float64 { return cross(sub(p[1], p[0]), sub(p[2], p[0]))[2] / 2 }

func signedVolume(p [4][3]float64) float64 {
	return dot(cross(sub(p[1], p[0]), sub(p[2], p[0])), sub(p[3], p[0])) / 6
}

// meanRatio returns 12(3V)^⅔ / Σℓ², which is 1 for a regular tetrahedron and 0 for a flat one.
func meanRatio(p [4][3]float64) float64 {
	sum := 0.0
	for _, e := range EdgeVertices {
		sum += squaredDistance(p[e[0]], p[e[1]])
	}
	root := math.Cbrt(3 * signedVolume(p))
	return 12 * root * root / sum
}

// chord returns the map of a cell, with its edges taken for straight.
func (m *Mesh) chord(cell int) simplex.Map { return m.shape().NewMap(m.Points, m.Corners(cell)) }

// tet returns the corners of a tetrahedron. A triangle has a zero for the fourth.
func (m *Mesh) tet(cell int) (p [4][3]float64) {
	for k, v := range m.Corners(cell) {
		p[k] = m.Points[v]
	}
	return p
}

func (m *Mesh) centroid(cell int) [3]float64 {
	p := m.tet(cell)
	if m.Plane {
		return [3]float64{(p[0][0] + p[1][0] + p[2][0]) / 3, (p[0][1] + p[1][1] + p[2][1]) / 3, p[0][2]}
	}
	return centroid(p)
}

// chordVolume is signed, and in a plane an area.
func (m *Mesh) chordVolume(cell int) float64 {
	p := m.tet(cell)
	if m.Plane {
		return signedArea(p)
	}
	return signedVolume(p)
}

// sideNormal returns the outward normal of a straight side, with the side's area as its length.
func (m *Mesh) sideNormal(cell int, side int32) [3]float64 {
	p, v := m.tet(cell), m.shape().SideCorners(side)
	if m.Plane {
		return cross(sub(p[v[1]], p[v[0]]), [3]float64{2: 1})
	}
	n := cross(sub(p[v[1]], p[v[0]]), sub(p[v[2]], p[v[0]]))
	return [3]float64{n[0] / 2, n[1] / 2, n[2] / 2}
}

// squaredEdges returns the sum of a cell's squared edges, and the least and the greatest.
func (m *Mesh) squaredEdges(cell int) (sum, least, greatest float64) {
	p, least := m.tet(cell), math.Inf(1)
	for _, e := range m.shape().Edges {
		square := squaredDistance(p[e[0]], p[e[1]])
		sum, least, greatest = sum+square, min(least, square), max(greatest, square)
	}
	return sum, least, greatest
}

// meanRatio is 1 for a regular cell and 0 for a flat one.
func (m *Mesh) meanRatio(cell int) float64 {
	if !m.Plane {
		return meanRatio(m.tet(cell))
	}
	sum, _, _ := m.squaredEdges(cell)
	return 4 * math.Sqrt(3) * m.chordVolume(cell) / sum
}

// isFlat reports whether a cell's volume is negligible beside that which its longest
// edge would span, or is lost in the rounding of its coordinates.
func isFlat(shape *simplex.Shape, p [4][3]float64) bool {
	const negligible, rounding = 1e-11, 1e-15
	var longest, farthest float64
	for _, e := range shape.Edges {
		longest = max(longest, squaredDistance(p[e[0]], p[e[1]]))
	}
	for _, x := range p[0][:shape.Dimension] {
		farthest = max(farthest, math.Abs(x))
	}
	leastHeight := negligible*math.Sqrt(longest) + rounding*farthest
	if shape == simplex.Triangle {
		return 2*math.Abs(signedArea(p)) <= math.Sqrt(longest)*leastHeight
	}
	return 6*math.Abs(signedVolume(p)) <= longest*leastHeight
}
