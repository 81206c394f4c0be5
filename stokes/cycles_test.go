package stokes

import (
	"testing"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/internal/testkit/disttest"
	"github.com/lnks-solver/lnks/mesh"
)

// On many ranks the cycles change, and coarse levels go to other leaders than the first.
func TestManySmallPartsReachTheOptimumOfOne(t *testing.T) {
	for _, reynolds := range []float64{0, 10} {
		solve := func(c *dist.Comm) (objective float64, iterations int) {
			m, err := mesh.Duct(c, 12000)
			if err != nil {
				t.Fatal(err)
			}
			r := optimise(t, problem(t, m.PartitionInColumns(0), Cylinder(reynolds)), 1e-8)
			return r.Objective, r.Counts.KrylovIterations
		}
		want, serial := solve(dist.Self())
		disttest.On(t, 19, func(t *testing.T, c *dist.Comm) {
			got, iterations := solve(c)
			assertNear(t, "the objective", got/want, 1, 1e-7)
			if float64(iterations) > 1.15*float64(serial) {
				t.Errorf("Re %g: %d iterations, against %d on one rank", reynolds, iterations, serial)
			}
		})
	}
}
