package stokes

import (
	"context"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/internal/discrete/space3"
	"github.com/lnks-solver/lnks/internal/testkit/disttest"
	"github.com/lnks-solver/lnks/internal/testkit/meshtest"
	"github.com/lnks-solver/lnks/mesh"
	"github.com/lnks-solver/lnks/opt"
)

var slabSize = [3]float64{3, 1, 1}

// slab returns plane Poiseuille flow of mean speed 1 through a tilted box with slip
// sides, plus the Couette flow of a wall that slides.
func slab(nu float64, inertia bool, sliding float64, byRate bool) (Case, exact) {
	const ambient = 7
	e := exact{
		velocity: tilted(func(x [3]float64) [3]float64 { return [3]float64{6*x[1]*(1-x[1]) + sliding*x[1]} }),
		pressure: func(x [3]float64) float64 { return ambient + 12*nu*(slabSize[0]-untilt(x)[0]) },
	}
	c := Case{Viscosity: nu, NavierStokes: inertia, Objective: Dissipation, Boundaries: map[int]Condition{
		xMin: {Kind: Pressure, Pressure: e.pressure}, xMax: at(ambient),
		yMin: {Kind: Wall}, yMax: {Kind: Velocity, Value: e.velocity}, zMin: {Kind: Slip}, zMax: {Kind: Slip},
	}}
	if byRate {
		c.Boundaries[xMin] = Condition{Kind: FlowRate, Rate: 1 + sliding/2}
	}
	return c, e
}

func TestPoiseuilleFlowThroughATiltedSlabIsExact(t *testing.T) {
	for _, run := range []struct {
		reynolds, sliding float64
		byRate            bool
	}{{1, 0, false}, {1, 0, true}, {400, 0, false}, {400, 0, true}, {20, 2, false}, {20, 2, true}} {
		t.Run(fmt.Sprint(run), func(t *testing.T) {
			disttest.Each(t, func(t *testing.T, c *dist.Comm) {
				nu := 1 / run.reynolds
				data, want := slab(nu, true, run.sliding, run.byRate)
				p := problem(t, tiltedBox(c, [3]int{5, 3, 2}, slabSize), data)
				flow := p.Flow(simulate(t, p, 1e-11).Iterate)
				velocity, pressure := want.errors(p, flow)
				assertNear(t, "the velocity's error", velocity, 0, 1e-8)
				assertNear(t, "the pressure's error", pressure, 0, 1e-8)
				assertNear(t, "the inlet's mean pressure", flow.Loads[xMin-1].MeanPressure, 7+36*nu, 1e-8)
				assertNear(t, "the drag on the wall", untilt(flow.Loads[yMin-1].Force)[0], 3*nu*(6+run.sliding), 1e-8)
				assertNear(t, "the drag on a slip side", untilt(flow.Loads[zMin-1].Force)[0], 0, 1e-8)
				assertNear(t, "the number of notes", float64(len(p.Notes())+len(flow.Notes)), 0, 0)
				for n, x := range flow.Points {
					if x = untilt(x); x[1] < 1e-9 && x[0] > 0.1 {
						assertNear(t, "the wall shear", space3.Norm(space3.Sub(flow.WallShear[n], tilt([3]float64{nu * (6 + run.sliding)}))), 0, 1e-7)
					}
				}
			})
		})
	}
}

// The series for a square duct gives a peak of 2.0962 times the mean.
func TestFlowRateTakesTheProfileOfItsSection(t *testing.T) {
	disttest.Each(t, func(t *testing.T, c *dist.Comm) {
		p := problem(t, tiltedBox(c, [3]int{2, 8, 8}, [3]float64{1, 2, 2}), Case{Viscosity: 1, Objective: Dissipation,
			Boundaries: sides(map[int]Condition{xMin: {Kind: FlowRate, Rate: 3}, xMax: {Kind: FlowRate, Rate: -3}})})
		flow, peak := p.Flow(opt.Iterate{}), 0.0
		for _, u := range flow.Velocity {
			peak = max(peak, untilt(u)[0])
		}
		assertNear(t, "the peak over the mean", c.Reduce(dist.Max, peak)/0.75, 2.0962, 0.002)
		assertNear(t, "the inflow", flow.Loads[xMin-1].Flux, -3, 1e-13)
		assertNear(t, "the outflow", flow.Loads[xMax-1].Flux, 3, 1e-13)
	})
}

func TestFlowRatesMustBalanceInAnEnclosure(t *testing.T) {
	data := Case{Viscosity: 1, Objective: Dissipation,
		Boundaries: sides(map[int]Condition{xMin: {Kind: FlowRate, Rate: 1}, xMax: {Kind: FlowRate, Rate: -1.001}})}
	assertRefused(t, cube(dist.Self(), 2), data, "cannot conserve mass")

	// A formula takes up what interpolation leaves over.
	data.Boundaries[xMax] = Condition{Kind: Velocity, Value: func(x [3]float64) [3]float64 { return [3]float64{36 * x[1] * (1 - x[1]) * x[2] * (1 - x[2])} }}
	loads := problem(t, cube(dist.Self(), 4), data).Loads(opt.Iterate{})
	assertNear(t, "the inflow", loads[xMin-1].Flux, -1, 1e-14)
	assertNear(t, "the outflow", loads[xMax-1].Flux, 1, 1e-14)
}

func TestFormulasSeeTheNormal(t *testing.T) {
	disttest.Each(t, func(t *testing.T, c *dist.Comm) {
		inwards := Condition{Kind: Velocity, Facing: func(n [3]float64) Condition { return Condition{Value: constant(-2*n[0], -2*n[1], -2*n[2])} }}
		pressed := Condition{Kind: Traction, Facing: func(n [3]float64) Condition { return Condition{Value: constant(-5*n[0], -5*n[1], -5*n[2])} }}
		slip := Condition{Kind: Slip}
		p := problem(t, tiltedBox(c, [3]int{2, 2, 2}, slabSize), Case{Viscosity: 1, Objective: Tracking, Target: tilted(constant(2, 0, 0)),
			Boundaries: map[int]Condition{xMin: inwards, xMax: pressed, yMin: slip, yMax: slip, zMin: slip, zMax: slip}})
		flow := p.Flow(simulate(t, p, 1e-12).Iterate)
		assertNear(t, "the miss of a plug flow", flow.Objective, 0, 1e-20)
		assertNear(t, "the pressure", flow.Loads[xMin-1].MeanPressure, 5, 1e-9)
	})
}

// step is a jet from the upper half of a short box, whose eddy reaches through the outlet.
func step(outlet Condition, nu float64) Case {
	jet := func(x [3]float64) [3]float64 { return [3]float64{max(0, 48*(x[1]-0.5)*(1-x[1]))} }
	return Case{Viscosity: nu, NavierStokes: true, Objective: Dissipation, Boundaries: sides(map[int]Condition{
		xMin: {Kind: Velocity, Value: jet}, xMax: outlet, zMin: {Kind: Slip}, zMax: {Kind: Slip},
	})}
}

func TestPressureOutletBearsBackflow(t *testing.T) {
	disttest.On(t, 2, func(t *testing.T, c *dist.Comm) {
		p := problem(t, mesh.Box(c, [3]int{8, 12, 2}, [3]float64{1, 1, 0.2}).Partition(), step(at(0), 1.0/300))
		loads := p.Loads(simulate(t, p, 1e-8).Iterate)
		outlet := p.passages()[0]
		if outlet.in < 0.02*outlet.out {
			t.Errorf("there is no backflow to bear: %+v", outlet)
		}
		assertNear(t, "the outlet's mean pressure", loads[xMax-1].MeanPressure, 0, 0.01)
	})
}

func TestNewBoundariesCostFewMoreIterations(t *testing.T) {
	m := tiltedBox(dist.Self(), [3]int{12, 4, 4}, slabSize)
	for _, nu := range []float64{1, 0.02} {
		iterations := func(byRate bool, changes map[int]Condition) float64 {
			data, _ := slab(nu, nu < 1, 0, byRate)
			for tag, condition := range changes {
				data.Boundaries[tag] = condition
			}
			return float64(simulate(t, problem(t, m, data), 1e-6).Counts.KrylovIterations)
		}
		kin := iterations(true, map[int]Condition{xMax: {Kind: Outflow}, zMin: {Kind: Wall}, zMax: {Kind: Wall}})
		if got := []float64{iterations(true, nil), iterations(false, nil)}; slices.Max(got) > 1.3*kin {
			t.Errorf("ν = %g: %g iterations, against %g with walls and an outflow", nu, got, kin)
		}
	}
}

func TestWrongKindsOfOpeningAreNamed(t *testing.T) {
	disttest.On(t, 3, func(t *testing.T, c *dist.Comm) {
		for _, test := range []struct {
			tag       int
			condition Condition
			want      string
		}{
			{xMin, Condition{Kind: Traction, Value: tilted(constant(50, 0, 0))}, "fluid enters through boundary 1, of the type traction"},
			{yMax, Condition{Kind: Pressure, Pressure: func(x [3]float64) float64 { return 43 - 12*untilt(x)[0] }}, "the flow runs along boundary 4"},
		} {
			data, _ := slab(1, false, 0, false)
			data.Boundaries[test.tag] = test.condition
			p := problem(t, tiltedBox(c, [3]int{4, 2, 2}, slabSize), data)
			assertNote(t, p.Flow(simulate(t, p, 1e-6).Iterate).Notes, test.want)
		}
	})
}

func TestOverlapsAreNamed(t *testing.T) {
	const everything = 7
	sideOf := meshtest.Sides([3]float64{}, [3]float64{1, 1, 1})
	disttest.Each(t, func(t *testing.T, c *dist.Comm) {
		m := meshtest.Of(cube(dist.Self(), 2)).Mesh(c, func(x [3]float64, outer bool) []int {
			if !outer {
				return nil
			}
			return append(sideOf(x, outer), everything)
		}, nil)
		data := channel(Dissipation)
		data.Boundaries[everything] = Condition{Kind: Wall}
		assertRefused(t, m, data, "no face of boundary 1 keeps its condition (velocity): all are in boundary 7 (wall) too")
		data.Boundaries[everything] = Condition{Kind: Outflow}
		assertNote(t, problem(t, m, data).Notes(), "40 of the 48 faces of boundary 7 (outflow) are in")
	})
}

func TestRimLossIsNamed(t *testing.T) {
	disttest.Each(t, func(t *testing.T, c *dist.Comm) {
		data := channel(Dissipation)
		assertNear(t, "the notes on a parabola", float64(len(problem(t, cube(c, 4), data).Notes())), 0, 0)
		// Each of the 16 edges on the rim carries a third of a face of area 1/32.
		data.Boundaries[xMin], data.Boundaries[yMin] = Condition{Kind: Velocity, Value: constant(1, 0, 0)}, Condition{Kind: Wall}
		assertNote(t, problem(t, cube(c, 4), data).Notes(), "a flux of 0.8333, not the 1 of its value")
	})
}

func TestDiagnosisNamesCausesAndPlaces(t *testing.T) {
	// The jet enters at x = 0 and above y = 0.5, and the fluid at rest fails there.
	nearTheJet := regexp.MustCompile(`largest in the flow's balance of \w+ at \[(0|0\.25) 0\.[5-9]`)
	disttest.Each(t, func(t *testing.T, c *dist.Comm) {
		for _, test := range []struct {
			nu, depth float64
			want      string
		}{{1e-4, 1, "the cell Péclet number reaches"}, {1, 0.01, "times as long as it is high"}} {
			p := problem(t, mesh.Box(c, [3]int{2, 4, 2}, [3]float64{1, 1, test.depth}).Partition(), step(at(0), test.nu))
			result, err := p.Forward(context.Background(), opt.Settings{MaxIterations: 1})
			atRest := p.Diagnose(opt.Result{Residual: 1})
			if got := p.Diagnose(result); err != nil || !strings.Contains(got, test.want) || !nearTheJet.MatchString(atRest) {
				t.Errorf("got %q and %q (%v), want %q", got, atRest, err, test.want)
			}
		}
	})
}

func TestCaseThatDrivesNothingIsNamed(t *testing.T) {
	data := Case{Viscosity: 1, Objective: Dissipation, Boundaries: sides(map[int]Condition{xMin: at(0), xMax: at(0)})}
	assertNote(t, problem(t, cube(dist.Self(), 2), data).Notes(), "the fluid is at rest")
}
