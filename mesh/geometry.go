package mesh

import "math"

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

func signedVolume(p [4][3]float64) float64 {
	return dot(cross(sub(p[1], p[0]), sub(p[2], p[0])), sub(p[3], p[0])) / 6
}

// sideNormal returns the outward normal of a side, with the side's area as its length.
func sideNormal(p [4][3]float64, side int32) [3]float64 {
	v := SideVertices[side]
	n := cross(sub(p[v[1]], p[v[0]]), sub(p[v[2]], p[v[0]]))
	return [3]float64{n[0] / 2, n[1] / 2, n[2] / 2}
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

// isFlat reports whether a tetrahedron's volume is negligible beside the cube of
// its longest edge, or is lost in the rounding of its coordinates.
func isFlat(p [4][3]float64) bool {
	const negligible, rounding = 1e-11, 1e-15
	var longest, farthest float64
	for _, e := range EdgeVertices {
		longest = max(longest, squaredDistance(p[e[0]], p[e[1]]))
	}
	for _, x := range p[0] {
		farthest = max(farthest, math.Abs(x))
	}
	return 6*math.Abs(signedVolume(p)) <= longest*(negligible*math.Sqrt(longest)+rounding*farthest)
}
