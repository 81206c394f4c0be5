package stokes

import (
	"context"
	"math"
	"testing"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/lnks"
	"github.com/lnks-solver/lnks/mesh"
	"github.com/lnks-solver/lnks/opt"
)

// The sides of a box.
const xMin, xMax, yMin, yMax, zMin, zMax = 1, 2, 3, 4, 5, 6

func cube(c *dist.Comm, cells int) *mesh.Mesh {
	return mesh.Box(c, [3]int{cells, cells, cells}, [3]float64{1, 1, 1}).Partition()
}

// sides returns conditions for a box: the given ones, and walls elsewhere.
func sides(given map[int]Condition) map[int]Condition {
	for tag := xMin; tag <= zMax; tag++ {
		if _, found := given[tag]; !found {
			given[tag] = Condition{Kind: Wall}
		}
	}
	return given
}

func constant(x, y, z float64) Field {
	return func([3]float64) [3]float64 { return [3]float64{x, y, z} }
}

// channel is a flow through a box of unit section, controlled on one wall.
func channel(objective Objective) Case {
	inflow := func(x [3]float64) [3]float64 { return [3]float64{16 * x[1] * (1 - x[1]) * x[2] * (1 - x[2])} }
	return Case{Viscosity: 1, Objective: objective, Rho: 1, Target: constant(0.5, 0.1, 0), Boundaries: sides(map[int]Condition{
		xMin: {Kind: Velocity, Value: inflow}, xMax: {Kind: Outflow}, yMin: {Kind: Control},
	})}
}

// cavity is an enclosed flow that a controlled lid should make rotate.
func cavity() Case {
	swirl := func(x [3]float64) [3]float64 { return [3]float64{x[2] - 0.5, 0, 0.7 - x[0]} }
	return Case{Viscosity: 1, Objective: Tracking, Rho: 0.01, Target: swirl, Boundaries: sides(map[int]Condition{zMax: {Kind: Control}})}
}

func problem(t *testing.T, m *mesh.Mesh, c Case) *Problem {
	t.Helper()
	p, err := New(m, c, Options{})
	if err != nil {
		t.Fatal(err)
	}
	return p
}

func converged(t *testing.T, r opt.Result, err error) opt.Result {
	t.Helper()
	if err != nil || r.Status != opt.Converged {
		t.Fatalf("%s: %s (%v)", r.Status, r.Message, err)
	}
	return r
}

func optimise(t *testing.T, p *Problem, tolerance float64) opt.Result {
	t.Helper()
	r, err := lnks.Minimize(context.Background(), p, lnks.Settings{Settings: opt.Settings{Tolerance: tolerance}})
	return converged(t, r, err)
}

func simulate(t *testing.T, p *Problem, tolerance float64) opt.Result {
	t.Helper()
	r, err := p.Forward(context.Background(), opt.Settings{Tolerance: tolerance})
	return converged(t, r, err)
}

func assertNear(t *testing.T, what string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance) {
		t.Errorf("%s is %.12g, want %.12g within %.1g", what, got, want, tolerance)
	}
}
