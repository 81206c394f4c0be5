package probe

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/internal/discrete/simplex"
	"github.com/lnks-solver/lnks/internal/discrete/space3"
	"github.com/lnks-solver/lnks/internal/testkit/disttest"
	"github.com/lnks-solver/lnks/internal/testkit/meshtest"
	"github.com/lnks-solver/lnks/mesh"
)

// In a box the nearest point is found by clamping, and quadratic fields are exact there.
func TestProbesReadTheNearestPointOfABox(t *testing.T) {
	size := space3.Vector{2, 1, 0.01}
	velocity := func(x space3.Vector) space3.Vector { return space3.Vector{x[0] * x[1], x[1] * x[1], 1 - x[2]*x[0]} }
	random := rand.New(rand.NewPCG(1, 2))
	points := []space3.Vector{{}, size, {1, 0.5, 0.005}, {2.01, 1.01, 0.02}}
	for range 200 {
		points = append(points, space3.Vector{2.04*random.Float64() - 0.02, 1.04*random.Float64() - 0.02, 0.02*random.Float64() - 0.005})
	}
	disttest.Each(t, func(t *testing.T, c *dist.Comm) {
		for _, cells := range [][3]int{{1, 1, 1}, {4, 3, 2}} {
			nodes, tets := meshtest.Quadratic(mesh.Box(c, cells, size).Partition())
			velocities, pressures := make([]space3.Vector, len(nodes)), make([]float64, len(nodes))
			for n, x := range nodes {
				velocities[n], pressures[n] = velocity(x), x[0]-x[1]
			}
			corners := func(t int) simplex.Map { return simplex.Tetrahedron.NewMap(nodes, tets[t][:4]) }
			locations := Locate(c, points, len(tets), corners)
			u, p := Sample(c, locations, simplex.Tetrahedron, func(t int) []int32 { return tets[t][:] }, velocities, pressures)
			for i, x := range points {
				var inside space3.Vector
				for d := range x {
					inside[d] = max(0, min(x[d], size[d]))
				}
				gap := space3.Norm(space3.Sub(x, inside))
				if max(math.Abs(locations[i].Gap-gap), space3.Norm(space3.Sub(u[i], velocity(inside))), math.Abs(p[i]-inside[0]+inside[1])) > 1e-9 {
					t.Errorf("at %v: %+v, velocity %v, pressure %v", x, locations[i], u[i], p[i])
				}
			}
			if far := Locate(c, []space3.Vector{{1, 0.5, 1}}, len(tets), corners)[0]; !math.IsInf(far.Gap, 1) || far.Cell >= 0 {
				t.Errorf("a far point is at %+v", far)
			}
		}
	})
}
