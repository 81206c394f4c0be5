package mesh

import (
	"testing"

	"pgregory.net/rapid"

	_ "github.com/lnks-solver/lnks/internal/testkit/seeded"
)

// Points of a lattice are the hard case: many lie on one line, or on one circle.
func TestDelaunayCirclesAreEmpty(t *testing.T) {
	const n = 8
	rapid.Check(t, func(t *rapid.T) {
		var points [][2]float64
		for i := range (n + 1) * (n + 1) {
			if x, y := i%(n+1), i/(n+1); x%n == 0 || y%n == 0 || rapid.Bool().Draw(t, "kept") {
				points = append(points, [2]float64{float64(x) / 10, float64(y) / 10})
			}
		}
		points = rapid.Permutation(points).Draw(t, "order")
		triangles, total := delaunay(points), 0.0
		for _, v := range triangles {
			a, b, c := points[v[0]], points[v[1]], points[v[2]]
			if total += twiceArea(a, b, c) / 2; twiceArea(a, b, c) < 1e-3 {
				t.Fatalf("%v, %v, %v is flat or clockwise", a, b, c)
			}
			for _, p := range points {
				if inCircle(a, b, c, p) {
					t.Fatalf("%v is in the circle of %v, %v, %v", p, a, b, c)
				}
			}
		}
		if len(triangles) != 2*len(points)-4*n-2 || !near(total, 0.64, 1e-12) {
			t.Fatalf("%d triangles of area %g on %d points", len(triangles), total, len(points))
		}
	})
}
