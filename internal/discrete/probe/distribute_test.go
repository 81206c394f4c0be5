package probe

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/fem"
	"github.com/lnks-solver/lnks/internal/discrete/simplex"
	"github.com/lnks-solver/lnks/internal/discrete/space3"
	"github.com/lnks-solver/lnks/internal/testkit/disttest"
	"github.com/lnks-solver/lnks/internal/testkit/meshtest"
)

// turn takes the nodes off the axes, so that the bulges reach beyond their box.
func turn(points []space3.Vector) {
	sin, cos := math.Sincos(math.Pi / 16)
	for i, x := range points {
		points[i] = space3.Vector{cos*x[0] - sin*x[1], sin*x[0] + cos*x[1], x[2]}
	}
}

// The points crowd towards the cells' sides, where the bulges are.
func TestEveryPointOfACurvedMeshIsPlacedOnce(t *testing.T) {
	disttest.Each(t, func(t *testing.T, c *dist.Comm) {
		random := rand.New(rand.NewPCG(3, uint64(c.Rank())))
		for _, plane := range []bool{true, false} {
			for _, cells := range []int{2, 4} {
				s, shape := fem.NewSpace(meshtest.Ball(c, cells, plane), fem.Options{}), simplex.Of(plane)
				turn(s.Points)
				var points []space3.Vector
				for e := range s.Cells() {
					cell := shape.NewMap(s.Points, s.Nodes(e))
					for range 300 {
						var at simplex.Coordinates
						for k := range shape.Corners {
							at[k] = random.Float64() * random.Float64()
						}
						floats.Scale(1/floats.Sum(at[:]), at[:])
						points = append(points, cell.At(at))
					}
				}
				placed := Distribute(s, points, func(x *space3.Vector) space3.Vector { return *x })
				if lost := c.ReduceInt(dist.Sum, int64(len(points)-len(placed))); lost != 0 {
					t.Errorf("plane %v, %d cells across: %d points are lost", plane, cells, lost)
				}
				for _, p := range placed {
					cell := shape.NewMap(s.Points, s.Nodes(int(p.Cell)))
					if miss := space3.Norm(space3.Sub(cell.At(p.Weights), *p.Item)); miss > 1e-10 {
						t.Errorf("%v is placed %g away", *p.Item, miss)
					}
				}
			}
		}
	})
}
