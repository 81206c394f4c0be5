package stokes

import (
	"math"
	"testing"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/internal/discrete/space3"
	"github.com/lnks-solver/lnks/internal/testkit/disttest"
	"github.com/lnks-solver/lnks/internal/testkit/meshtest"
	"github.com/lnks-solver/lnks/mesh"
	"github.com/lnks-solver/lnks/opt"
)

const planeBaffle = 5

func square(c *dist.Comm, cells int32) *mesh.Mesh {
	return meshtest.Square(c, cells, cells, func(x [2]float64) [2]float64 { return x })
}

// planeVariety is variety on a square, with its top in place of the box's.
func planeVariety() map[string]Case {
	cases := variety()
	cases["enclosed"].Boundaries[yMax] = cases["enclosed"].Boundaries[zMax]
	for _, c := range cases {
		delete(c.Boundaries, zMin)
		delete(c.Boundaries, zMax)
		if c.Boundaries[xMin].Kind == Velocity {
			c.Boundaries[xMin] = Condition{Kind: FlowRate, Rate: 0.5}
		}
	}
	return cases
}

func TestPlaneDerivativesPassTheChecker(t *testing.T) {
	disttest.Each(t, func(t *testing.T, c *dist.Comm) {
		cases := planeVariety()
		for _, name := range []string{"Stokes", "inertia", "force control", "enclosed", "openings"} {
			for _, m := range []*mesh.Mesh{square(c, 1), square(c, 3), meshtest.Ball(c, 2, true)} {
				if report, err := opt.Check(problem(t, m, cases[name]), opt.CheckSettings{PreconditionerPrecision: 1e-4}); err != nil {
					t.Errorf("%s on %d vertices: %v\n%v", name, m.Vertices, err, report)
				}
			}
		}
	})
}

// Half of a tilted channel, with a slip boundary on its axis: the flow lies in the space.
func TestPlanePoiseuilleFlowIsExact(t *testing.T) {
	const length, width, drop = 3.0, 0.5, 2.0
	along, across := space3.Vector{0.6, 0.8}, space3.Vector{-0.8, 0.6}
	tilt := func(x [2]float64) [2]float64 {
		at := space3.AddScaled(space3.Scale(length*x[0], along), width*x[1], across)
		return [2]float64(at[:])
	}
	disttest.Each(t, func(t *testing.T, c *dist.Comm) {
		for _, nu := range []float64{1, 0.02} {
			flux := drop / length * width * width * width / (3 * nu)
			e := exact{
				velocity: func(x [3]float64) [3]float64 {
					y := space3.Dot(x, across)
					return space3.Scale(drop/length/(2*nu)*(width*width-y*y), along)
				},
				pressure: func(x [3]float64) float64 { return drop * (1 - space3.Dot(x, along)/length) },
			}
			for _, inlet := range []Condition{at(drop), {Kind: FlowRate, Rate: flux}} {
				p := problem(t, meshtest.Square(c, 5, 3, tilt), Case{Viscosity: nu, NavierStokes: true, Objective: Dissipation, Boundaries: map[int]Condition{
					xMin: inlet, xMax: at(0), yMin: {Kind: Slip}, yMax: {Kind: Wall},
				}})
				flow := p.Flow(simulate(t, p, 1e-12).Iterate)
				velocity, pressure := e.errors(p, flow)
				assertNear(t, "the errors", velocity/flux+pressure, 0, 1e-8)
				assertNear(t, "the outflow", flow.Loads[1].Flux/flux, 1, 1e-9)
				assertNear(t, "the inlet's pressure", flow.Loads[0].MeanPressure, drop, 1e-8)
				assertNear(t, "the wall's drag", space3.Dot(flow.Loads[3].Force, along), drop*width, 1e-8)
				assertNear(t, "the dissipation", flow.Objective/(flux*drop/nu), 1, 1e-8)
			}
		}
	})
}

// From 9,000 states to 150,000, with a whole wall as the control.
func TestPlaneIterationsDoNotGrowWithTheMesh(t *testing.T) {
	data := planeVariety()["inertia"]
	data.NavierStokes, data.Viscosity = false, 1
	var counts []float64
	for _, cells := range []int32{32, 128} {
		counts = append(counts, float64(optimise(t, problem(t, square(dist.Self(), cells), data), 1e-6).Counts.KrylovIterations))
	}
	assertNear(t, "the growth of the iterations", counts[1]/counts[0], 1, 0.25)
}

// In Stokes flow the force on the two sides of a baffle is what the rest of the boundary leaves.
func TestPlaneBaffleResistsTheFlow(t *testing.T) {
	var drops []float64
	disttest.Each(t, func(t *testing.T, c *dist.Comm) {
		p := problem(t, square(c, 12), Case{Viscosity: 1, Objective: Dissipation, Boundaries: map[int]Condition{
			xMin: {Kind: FlowRate, Rate: 1}, xMax: at(0), yMin: {Kind: Wall}, yMax: {Kind: Wall}, planeBaffle: {Kind: Wall},
		}})
		flow, total := p.Flow(simulate(t, p, 1e-11).Iterate), 0.0
		for _, load := range flow.Loads {
			total += load.Force[0]
		}
		drop, baffle := flow.Loads[0].MeanPressure, flow.Loads[4]
		if drop < 3*12 || baffle.Force[0] < drop/2 || baffle.Flux != 0 || math.Abs(total) > 1e-7 {
			t.Errorf("an open channel loses 12, and this has the loads %+v", flow.Loads)
		}
		if c.Rank() == 0 {
			drops = append(drops, drop)
		}
	})
	assertNear(t, "the drop on seven ranks", drops[3]/drops[0], 1, 1e-9)
}
