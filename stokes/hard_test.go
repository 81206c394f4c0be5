package stokes

import (
	"math"
	"testing"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/internal/testkit/disttest"
	"github.com/lnks-solver/lnks/internal/testkit/meshtest"
	"github.com/lnks-solver/lnks/mesh"
	"github.com/lnks-solver/lnks/opt"
)

// layers returns the cube with cells that thin out towards the walls y = 0 and y = 1.
func layers(c *dist.Comm, cut [][4]int, aspect float64) *mesh.Mesh {
	const along, across = 4, 14
	steepness := math.Log(aspect) / 2
	return meshtest.Lattice([3]int{along, across, along}, [3]float64{1, 1, 1}, cut).Mesh(c, meshtest.Sides([3]float64{}, [3]float64{1, 1, 1}),
		func(x [3]float64) [3]float64 {
			x[1] = (1 + math.Tanh(steepness*(2*x[1]-1))/math.Tanh(steepness)) / 2
			return x
		})
}

func iterations(t *testing.T, m *mesh.Mesh, c Case) int {
	t.Helper()
	return optimise(t, problem(t, m, c), 1e-6).Counts.KrylovIterations
}

func TestWallLayersCostFewMoreIterations(t *testing.T) {
	slipping := channel(Dissipation)
	slipping.Boundaries[yMax] = Condition{Kind: Slip}
	for name, data := range map[string]Case{"dissipation": channel(Dissipation), "tracking": channel(Tracking), "slip": slipping} {
		plain := iterations(t, cube(dist.Self(), 5), data)
		want := optimise(t, problem(t, layers(dist.Self(), meshtest.Six, 500), data), 1e-9).Objective
		disttest.Each(t, func(t *testing.T, c *dist.Comm) {
			r := optimise(t, problem(t, layers(c, meshtest.Six, 500), data), 1e-6)
			assertNear(t, name+": the objective", r.Objective/want, 1, 1e-4)
			if r.Counts.KrylovIterations > 2*plain {
				t.Errorf("%s: %d iterations with wall layers, and %d without", name, r.Counts.KrylovIterations, plain)
			}
		})
	}
}

// The middle one of five tetrahedra in a flat box is a sliver, so these layers are locked in sheets.
func TestDerivativesPassTheCheckerInLayersOfSlivers(t *testing.T) {
	disttest.Each(t, func(t *testing.T, c *dist.Comm) {
		if report, err := opt.Check(problem(t, layers(c, meshtest.Five, 50), variety()["inertia"]), opt.CheckSettings{PreconditionerPrecision: 1e-3}); err != nil {
			t.Errorf("%v\n%v", err, report)
		}
	})
}

func TestSliversCostFewMoreIterations(t *testing.T) {
	const cells = 6
	crushed := func(c *dist.Comm, share float64) *mesh.Mesh {
		return meshtest.Lattice([3]int{cells, cells, cells}, [3]float64{1, 1, 1}, meshtest.Six).Mesh(c, meshtest.Sides([3]float64{}, [3]float64{1, 1, 1}),
			func(x [3]float64) [3]float64 {
				if at := [3]float64{math.Round(cells * x[0]), math.Round(cells * x[1]), math.Round(cells * x[2])}; at == [3]float64{2, 2, 2} || at == [3]float64{4, 1, 4} {
					x[0], x[1] = x[0]+share/(2*cells), x[1]-share/(2*cells) // at 1 it reaches the opposite faces of two cells
				}
				return x
			})
	}
	plain := iterations(t, crushed(dist.Self(), 0), channel(Dissipation))
	disttest.Each(t, func(t *testing.T, c *dist.Comm) {
		got := iterations(t, crushed(c, 0.999), channel(Dissipation))
		if float64(got) > 1.3*float64(plain) {
			t.Errorf("%d iterations with slivers, and %d without", got, plain)
		}
	})
}

func TestCheapControlsOfALongWallTakeFewIterations(t *testing.T) {
	for _, rho := range []float64{1, 1e-6} {
		data := channel(Tracking)
		data.Rho, data.Boundaries[yMax] = rho, Condition{Kind: Control}
		disttest.Each(t, func(t *testing.T, c *dist.Comm) {
			got := iterations(t, mesh.Box(c, [3]int{48, 3, 3}, [3]float64{16, 1, 1}).Partition(), data)
			if got > 100 {
				t.Errorf("ρ = %g: %d iterations", rho, got)
			}
		})
	}
}
