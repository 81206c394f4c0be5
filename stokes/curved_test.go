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

func allSides(m *mesh.Mesh, c Condition) map[int]Condition {
	conditions := map[int]Condition{}
	for _, surface := range m.Surfaces {
		if surface.Name != "baffle" {
			conditions[surface.Tag] = c
		}
	}
	return conditions
}

// swirl is the flow u = (1 − r²)(−y, x, 0), which rests on the unit sphere or circle, with the pressure x·y.
func swirl(dimension float64) exact {
	return exact{
		velocity: func(x [3]float64) [3]float64 { return space3.Scale(1-space3.Dot(x, x), space3.Vector{-x[1], x[0]}) },
		pressure: func(x [3]float64) float64 { return x[0] * x[1] },
		force: func(x [3]float64) [3]float64 {
			speed, diffusion := 1-space3.Dot(x, x), 2*dimension+4
			return [3]float64{-diffusion*x[1] + x[1] - speed*speed*x[0], diffusion*x[0] + x[0] - speed*speed*x[1]}
		},
	}
}

// The wall is a wall, so its place matters: on straight cells the order is 2.
func TestFlowInABallShowsOrderThree(t *testing.T) {
	disttest.On(t, 2, func(t *testing.T, c *dist.Comm) {
		for _, dimension := range []float64{2, 3} {
			e := swirl(dimension)
			order := func(curved bool) float64 {
				var errors [2]float64
				for i, cells := range []int{6, 12} {
					m := meshtest.Ball(c, cells, dimension == 2)
					if !curved {
						m.Bulges = nil
					}
					p := problem(t, m, Case{Viscosity: 1, NavierStokes: true, Objective: Dissipation, BodyForce: e.force, Boundaries: allSides(m, Condition{Kind: Wall})})
					errors[i], _ = e.errors(p, p.Flow(simulate(t, p, 1e-9).Iterate))
				}
				return math.Log2(errors[0] / errors[1])
			}
			curved, straight := order(true), order(false)
			if c.Rank() == 0 {
				t.Logf("dimension %g: order %.2f in the velocity, and %.2f on straight cells", dimension, curved, straight)
			}
			if curved < 2.85 || straight > 2.4 {
				t.Errorf("dimension %g: the orders are %.2f and %.2f", dimension, curved, straight)
			}
		}
	})
}

func TestDerivativesPassTheCheckerOnCurvedCells(t *testing.T) {
	disttest.Each(t, func(t *testing.T, c *dist.Comm) {
		cases := variety()
		for _, name := range []string{"inertia", "force control", "enclosed", "openings"} {
			if report, err := opt.Check(problem(t, meshtest.Ball(c, 2, false), cases[name]), opt.CheckSettings{PreconditionerPrecision: 1e-4}); err != nil {
				t.Errorf("%s: %v\n%v", name, err, report)
			}
		}
	})
}

// One side of the ball turns, and the rest slips, so all turns as a rigid body.
func TestSlipFollowsACurvedWall(t *testing.T) {
	turning := func(x [3]float64) [3]float64 { return [3]float64{-x[1], x[0]} }
	e := exact{velocity: turning, pressure: func([3]float64) float64 { return 0 }}
	disttest.On(t, 3, func(t *testing.T, c *dist.Comm) {
		for _, plane := range []bool{true, false} {
			var errors [2]float64
			for i, cells := range []int{4, 8} {
				m := meshtest.Ball(c, cells, plane)
				data := Case{Viscosity: 1, Objective: Dissipation, Boundaries: allSides(m, Condition{Kind: Slip})}
				data.Boundaries[xMin] = Condition{Kind: Velocity, Value: turning}
				p := problem(t, m, data)
				errors[i], _ = e.errors(p, p.Flow(simulate(t, p, 1e-10).Iterate))
			}
			if errors[1] > 0.01 || errors[1] > errors[0]/3.5 {
				t.Errorf("plane %v: the errors are %g", plane, errors)
			}
		}
	})
}

func TestNothingLeaksThroughACurvedSlipWallInAPlane(t *testing.T) {
	disttest.Each(t, func(t *testing.T, c *dist.Comm) {
		m := meshtest.Ball(c, 4, true)
		data := Case{Viscosity: 1, Objective: Dissipation, BodyForce: swirl(2).force, Boundaries: allSides(m, Condition{Kind: Slip})}
		data.Boundaries[xMin], data.Boundaries[yMax] = Condition{Kind: FlowRate, Rate: 1}, Condition{Kind: Outflow}
		p := problem(t, m, data)
		loads := p.Loads(simulate(t, p, 1e-12).Iterate)
		assertNear(t, "the flux through the slip walls", loads[1].Flux+loads[2].Flux, 0, 1e-10)
	})
}

// A coarse faceted pipe passes 11% too little.
func TestCoarseCurvedPipeHasThePoiseuilleFlux(t *testing.T) {
	const inlet, outlet, wall = 1, 2, 3
	disttest.Each(t, func(t *testing.T, c *dist.Comm) {
		m, err := mesh.Pipe(c, 1)
		if err != nil {
			t.Fatal(err)
		}
		for _, driven := range []Condition{at(16), {Kind: FlowRate, Rate: math.Pi / 2}} {
			p := problem(t, m.Curved().Partition(), Case{Viscosity: 1, Objective: Dissipation, Boundaries: map[int]Condition{inlet: driven, outlet: at(0), wall: {Kind: Wall}}})
			loads := p.Loads(simulate(t, p, 1e-9).Iterate)
			assertNear(t, "the flux", loads[1].Flux/(math.Pi/2), 1, 3e-3)
			assertNear(t, "the drop", loads[0].MeanPressure/16, 1, 3e-3)
			assertNear(t, "the wall's drag", loads[2].Force[0]/(16*math.Pi), 1, 1e-2)
		}
	})
}
