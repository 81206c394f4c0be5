package stokes

import (
	"context"
	"math"
	"testing"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/internal/testkit/disttest"
	"github.com/lnks-solver/lnks/lnks"
	"github.com/lnks-solver/lnks/mesh"
	"github.com/lnks-solver/lnks/opt"
	"github.com/lnks-solver/lnks/vec"
)

const fitLength = 4

func fitDuct(c *dist.Comm) *mesh.Mesh {
	return mesh.Box(c, [3]int{8, 3, 3}, [3]float64{fitLength, 1, 1}).Partition()
}

// inflowFit seeks the inflow of a duct with inertia, from one noisy component at a few points.
func inflowFit(c *dist.Comm) Case {
	const points = 40
	measurements := []Measurement{}
	for i := int64(c.Rank()); i < points; i += int64(c.Size()) {
		y, z := 0.5+0.45*vec.Noise(2, i), 0.5+0.45*vec.Noise(3, i)
		speed := 16*y*(1-y)*z*(1-z) + 0.1*vec.Noise(4, i)
		measurements = append(measurements, Measurement{[3]float64{fitLength * (1 + vec.Noise(1, i)) / 2, y, z}, [3]float64{speed, math.NaN(), math.NaN()}, 1})
	}
	return Case{
		NavierStokes: true, Viscosity: 0.02, Rho: 1e-2, Terms: []Term{{Kind: Tracking, Weight: 1, Measurements: measurements}},
		Boundaries: sides(map[int]Condition{xMin: {Kind: Control}, xMax: {Kind: Outflow}}),
	}
}

// undamped hides that a problem is dampable.
type undamped struct{ *Problem }

func (undamped) DesignDamping() func(float64) { return nil }

func TestDampedStepsFindTheSameFit(t *testing.T) {
	self := dist.Self()
	plain, err := lnks.Minimize(context.Background(), undamped{problem(t, fitDuct(self), inflowFit(self))}, lnks.Settings{Settings: opt.Settings{Tolerance: 1e-7}})
	converged(t, plain, err)
	disttest.Each(t, func(t *testing.T, c *dist.Comm) {
		p := problem(t, fitDuct(c), inflowFit(c))
		r := optimise(t, p, 1e-7)
		assertNear(t, "the objective", r.Objective/plain.Objective, 1, 1e-6)
		assertNear(t, "the surcharge that is left", p.surcharge, 0, 0)
	})
}

func TestFitsWithInertiaWorkInAnEnclosureOfFewCells(t *testing.T) {
	data := cavity()
	data.NavierStokes, data.Viscosity = true, 0.1
	want, err := lnks.Minimize(context.Background(), problem(t, cube(dist.Self(), 2), data), lnks.Settings{Settings: opt.Settings{Tolerance: 1e-8}, Step: lnks.NewtonRSQP})
	converged(t, want, err)
	disttest.Each(t, func(t *testing.T, c *dist.Comm) {
		assertNear(t, "the objective", optimise(t, problem(t, cube(c, 2), data), 1e-8).Objective/want.Objective, 1, 1e-7)
	})
}
