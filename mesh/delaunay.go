package mesh

import "math/bits"

// A triangulation is built by Lawson's insertion. Half-edge 3t+k of triangle t
// runs from its corner k to the next.
type triangulation struct {
	points [][2]float64
	from   []int32 // the point at which each half-edge starts
	twin   []int32 // the half-edge that runs the other way, or −1
}

// delaunay returns the anticlockwise Delaunay triangles of distinct points within 10
// of the origin. A side of the hull is among them if no point is much nearer to it
// than its length.
func delaunay(points [][2]float64) [][3]int32 {
	const far = 100
	n := int32(len(points))
	t := triangulation{
		points: append(points[:n:n], [2]float64{-far, -far}, [2]float64{far, -far}, [2]float64{0, far}),
		from:   append(make([]int32, 0, 6*n+3), n, n+1, n+2),
		twin:   append(make([]int32, 0, 6*n+3), -1, -1, -1),
	}
	// Ever finer samples of the points keep both the walks and the flips few.
	for stride := int32(1) << bits.Len32(uint32(n)); stride > 0; stride /= 2 {
		for p := stride - 1; p < n; p += 2 * stride {
			t.insert(p)
		}
	}
	triangles := make([][3]int32, 0, len(t.from)/3)
	for e := 0; e < len(t.from); e += 3 {
		if v := [3]int32(t.from[e:]); max(v[0], v[1], v[2]) < n {
			triangles = append(triangles, v)
		}
	}
	return triangles
}

func nextEdge(e int32) int32 { return e - e%3 + (e+1)%3 }

// twiceArea is exactly antisymmetric in a and b: the conversions forbid fused products.
func twiceArea(a, b, p [2]float64) float64 {
	return float64((a[0]-p[0])*(b[1]-p[1])) - float64((a[1]-p[1])*(b[0]-p[0]))
}

// inCircle reports whether p is inside the circle through a, b and c, beyond rounding.
func inCircle(a, b, c, p [2]float64) bool {
	lift := func(q [2]float64) float64 { return (q[0]-p[0])*(q[0]-p[0]) + (q[1]-p[1])*(q[1]-p[1]) }
	x, y, z := lift(a)*twiceArea(b, c, p), lift(b)*twiceArea(c, a, p), lift(c)*twiceArea(a, b, p)
	return x+y+z > 1e-10*max(x, y, z)
}

// locate walks from the newest triangle to the one that holds p, and returns its first half-edge.
func (t *triangulation) locate(p [2]float64) int32 {
	e := int32(len(t.from) - 1)
	for passed := 0; passed < 3; passed++ {
		if twiceArea(t.points[t.from[e]], t.points[t.from[nextEdge(e)]], p) < 0 {
			e, passed = t.twin[e], 0
		}
		e = nextEdge(e)
	}
	return e - e%3
}

func (t *triangulation) link(e, f int32) {
	if t.twin[e] = f; f >= 0 {
		t.twin[f] = e
	}
}

// insert splits the triangle around point p in three, and restores the Delaunay property.
func (t *triangulation) insert(p int32) {
	e, f := t.locate(t.points[p]), int32(len(t.from))
	a, b, c, g := t.from[e], t.from[e+1], t.from[e+2], f+3
	t.from[e+2] = p
	t.from = append(t.from, b, c, p, c, a, p)
	t.twin = append(t.twin, 0, 0, 0, 0, 0, 0)
	t.link(f, t.twin[e+1])
	t.link(g, t.twin[e+2])
	t.link(e+1, f+2)
	t.link(f+1, g+2)
	t.link(g+1, e+2)
	t.legalise(e)
	t.legalise(f)
	t.legalise(g)
}

// legalise flips the edge ab of the triangle abp, where p is the newest point, if
// p lies in the circle of the triangle baq beyond it.
func (t *triangulation) legalise(ab int32) {
	ba := t.twin[ab]
	if ba < 0 {
		return
	}
	bp, aq := nextEdge(ab), nextEdge(ba)
	pa, qb := nextEdge(bp), nextEdge(aq)
	p, q := t.from[pa], t.from[qb]
	if !inCircle(t.points[t.from[ba]], t.points[t.from[ab]], t.points[q], t.points[p]) {
		return
	}
	// The triangles become aqp and bpq, in which ab now runs along aq, and qb stays.
	t.from[bp], t.from[aq] = q, p
	t.link(ab, t.twin[aq])
	t.link(ba, t.twin[bp])
	t.link(bp, aq)
	t.legalise(ab)
	t.legalise(qb)
}
