package stokes

import (
	"context"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/spatial/r3"
	"pgregory.net/rapid"

	"github.com/lnks-solver/lnks/auglag"
	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/internal/discrete/space3"
	"github.com/lnks-solver/lnks/internal/input"
	"github.com/lnks-solver/lnks/internal/testkit/disttest"
	"github.com/lnks-solver/lnks/internal/testkit/meshtest"
	_ "github.com/lnks-solver/lnks/internal/testkit/seeded"
	"github.com/lnks-solver/lnks/mesh"
	"github.com/lnks-solver/lnks/opt"
)

func turn(angle float64) Field {
	rotation := r3.NewRotation(angle, r3.Vec{X: 1, Y: 2, Z: 3})
	return func(x [3]float64) [3]float64 {
		v := rotation.Rotate(r3.Vec{X: x[0], Y: x[1], Z: x[2]})
		return [3]float64{v.X, v.Y, v.Z}
	}
}

var tilt, untilt = turn(0.7), turn(-0.7)

func tilted(f Field) Field {
	return func(x [3]float64) [3]float64 { return tilt(f(untilt(x))) }
}

func tiltedBox(c *dist.Comm, cells [3]int, size [3]float64) *mesh.Mesh {
	return meshtest.Of(mesh.Box(dist.Self(), cells, size)).Mesh(c, meshtest.Sides([3]float64{}, size), tilt)
}

func at(pressure float64) Condition {
	return Condition{Kind: Pressure, Pressure: func([3]float64) float64 { return pressure }}
}

func assertNote(t *testing.T, notes []string, want string) {
	t.Helper()
	if !strings.Contains(strings.Join(notes, "\n"), want) {
		t.Errorf("the notes are %q, want %q", notes, want)
	}
}

func assertRefused(t *testing.T, m *mesh.Mesh, c Case, want string) {
	t.Helper()
	if _, err := New(m, c, Options{}); !input.IsBad(err) || !strings.Contains(err.Error(), want) {
		t.Errorf("got %v, want bad input with %q", err, want)
	}
}

func TestHalfADomainGivesHalfTheOptimum(t *testing.T) {
	half := meshtest.Of(mesh.Box(dist.Self(), [3]int{4, 3, 2}, [3]float64{2, 1, 0.5}))
	// The controlled wall bulges, so that it meets the plane of symmetry at a slant.
	shape := func(x [3]float64) [3]float64 {
		x[1] += 0.3 * (1 - x[1]) * math.Abs(x[2]) * x[0] * (2 - x[0])
		return tilt(x)
	}
	for name, vary := range map[string]func(c *Case){
		"dissipation": func(c *Case) { c.Objective = Dissipation },
		"inertia":     func(c *Case) { c.NavierStokes, c.Viscosity, c.Boundaries[xMin] = true, 0.05, at(2) },
		"force":       func(c *Case) { c.Force = &ForceControl{} },
		"enclosed":    func(c *Case) { c.Boundaries[xMax] = Condition{Kind: FlowRate, Rate: -c.Boundaries[xMin].Rate} },
	} {
		solve := func(t *testing.T, c *dist.Comm, solid meshtest.Solid, depth float64, mirror Kind) *Flow {
			data := Case{Viscosity: 1, Objective: Tracking, Rho: 0.1, Target: tilted(constant(0.5, 0.2, 0)), Boundaries: sides(map[int]Condition{
				xMin: {Kind: FlowRate, Rate: depth}, xMax: at(0), yMin: {Kind: Control}, zMin: {Kind: mirror},
			})}
			vary(&data)
			p := problem(t, solid.Mesh(c, meshtest.Sides([3]float64{2: 0.5 - depth}, [3]float64{2, 1, 0.5}), shape), data)
			return p.Flow(optimise(t, p, 1e-9).Iterate)
		}
		t.Run(name, func(t *testing.T) {
			whole := solve(t, dist.Self(), half.Mirrored(2), 1, Wall)
			disttest.Each(t, func(t *testing.T, c *dist.Comm) {
				got := solve(t, c, half, 0.5, Slip)
				assertNear(t, "twice the objective", 2*got.Objective, whole.Objective, 1e-7*whole.Objective)
				assertNear(t, "the control's norm", math.Sqrt2*got.ControlNorm, whole.ControlNorm, 1e-6*whole.ControlNorm)
				assertNear(t, "the flux through the mirror", got.Loads[zMin-1].Flux, 0, 1e-14)
				drag, wholeDrag := untilt(got.Loads[yMax-1].Force)[0], untilt(whole.Loads[yMax-1].Force)[0]
				assertNear(t, "twice the drag", 2*drag, wholeDrag, 1e-6*math.Abs(wholeDrag))
			})
		})
	}
}

func TestBoundedHalfGivesHalfTheOptimum(t *testing.T) {
	half := meshtest.Of(mesh.Box(dist.Self(), [3]int{3, 2, 2}, [3]float64{2, 1, 0.5}))
	solve := func(c *dist.Comm, solid meshtest.Solid, depth float64, mirror Kind) *Flow {
		p := problem(t, solid.Mesh(c, meshtest.Sides([3]float64{2: 0.5 - depth}, [3]float64{2, 1, 0.5}), nil),
			Case{Viscosity: 1, Objective: Dissipation, Rho: 1, Boundaries: sides(map[int]Condition{
				xMin: {Kind: FlowRate, Rate: depth}, xMax: at(0), zMin: {Kind: mirror},
				yMin: {Kind: Control, Lower: constant(-0.1, -0.1, -0.1), Upper: constant(0.2, 0.2, 0.1)},
			})})
		r, err := auglag.Minimize(context.Background(), p, auglag.Settings{Settings: opt.Settings{Tolerance: 1e-8}})
		return p.Flow(converged(t, r, err).Iterate)
	}
	whole := solve(dist.Self(), half.Mirrored(2), 1, Wall)
	disttest.On(t, 3, func(t *testing.T, c *dist.Comm) {
		assertNear(t, "twice the objective", 2*solve(c, half, 0.5, Slip).Objective, whole.Objective, 1e-7*whole.Objective)
	})
}

func TestBoundsInAFrameKeepTheComponents(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		rotate := turn(rapid.Float64Range(0, 6).Draw(t, "angle"))
		axes := []space3.Vector{rotate(space3.Identity[0]), rotate(space3.Identity[1])}[:rapid.IntRange(1, 2).Draw(t, "axes")]
		size := rapid.Float64Range(0, 5)
		low := space3.Vector{-size.Draw(t, "x"), -size.Draw(t, "y"), -size.Draw(t, "z")}
		high := space3.Vector{size.Draw(t, "X"), size.Draw(t, "Y"), size.Draw(t, "Z")}
		b := bounds{dimension: 3}
		b.appendNode([3]float64{}, axes, constant(low[0], low[1], low[2]), constant(high[0], high[1], high[2]), 1, "it")
		for corner := range 1 << len(axes) {
			var u space3.Vector
			for k, axis := range axes {
				u = space3.AddScaled(u, [2]float64{b.lower[k], b.upper[k]}[corner>>k&1], axis)
			}
			for i := range u {
				if b.err != nil || u[i] < low[i]-1e-5 || u[i] > high[i]+1e-5 {
					t.Fatalf("%v is not between %v and %v (%v)", u, low, high, b.err)
				}
			}
		}
	})
}

// shell returns the fluid between spheres of radius 1 and 2, with tags 1 and 2: a
// hollow cube of so many cells a side, blown up.
func shell(c *dist.Comm, cells int) *mesh.Mesh {
	solid := meshtest.Lattice([3]int{cells, cells, cells}, [3]float64{4, 4, 4}, meshtest.Five)
	centred := func(x [3]float64) (space3.Vector, float64) {
		x = space3.Sub(x, space3.Vector{2, 2, 2})
		return x, largest(x[:])
	}
	solid.Tets = slices.DeleteFunc(solid.Tets, func(tet [4]int32) bool {
		return !slices.ContainsFunc(tet[:], func(v int32) bool { _, radius := centred(solid.Points[v]); return radius > 1.001 })
	})
	return solid.Mesh(c, func(x [3]float64, outer bool) []int {
		if _, radius := centred(x); outer {
			return []int{int(math.Round(radius))}
		}
		return nil
	}, func(x [3]float64) [3]float64 {
		x, radius := centred(x)
		return space3.Scale(radius, space3.Unit(x))
	})
}

// The Stokes flow past a bubble is a Stokeslet, and its drag 4πνU·radius (Hadamard and Rybczynski, 1911).
func TestFacetedBubbleLeaksNothingAndHasItsDrag(t *testing.T) {
	stream := func(x [3]float64) [3]float64 {
		r := space3.Norm(x)
		return space3.AddScaled(space3.Vector{1 - 1/(2*r)}, -x[0]/(2*r*r*r), x)
	}
	dragError := func(t *testing.T, c *dist.Comm, cells int) float64 {
		p := problem(t, shell(c, cells), Case{Viscosity: 1, Objective: Dissipation,
			Boundaries: map[int]Condition{1: {Kind: Slip}, 2: {Kind: Velocity, Value: stream}}})
		bubble := p.Loads(simulate(t, p, 1e-7).Iterate)[0]
		assertNear(t, "the flux through the bubble", bubble.Flux, 0, 1e-14)
		return math.Abs(bubble.Force[0]/(4*math.Pi) - 1)
	}
	fine := dragError(t, dist.Self(), 16)
	assertNear(t, "the drag's error on the finer mesh", fine, 0, 0.03)
	disttest.Each(t, func(t *testing.T, c *dist.Comm) {
		if coarse := dragError(t, c, 8); fine > coarse/2 {
			t.Errorf("the drag's errors are %.3g and %.3g", coarse, fine)
		}
	})
}

// Normals are rarely exact: a frame may be within rounding errors of the axes.
func TestNearlyAlignedSlipWallsCostNoIterations(t *testing.T) {
	size := [3]float64{2, 1, 1}
	slip := Condition{Kind: Slip}
	for _, angle := range []float64{0, 1e-16, 1e-12, 1e-8, 1e-4, 1} {
		swirl := func(x [3]float64) [3]float64 {
			x = turn(-angle)(x)
			return turn(angle)([3]float64{0, 0.5 - x[2], x[1] - 0.5})
		}
		m := meshtest.Of(mesh.Box(dist.Self(), [3]int{6, 3, 3}, size)).Mesh(dist.Self(), meshtest.Sides([3]float64{}, size), turn(angle))
		turned := Case{Viscosity: 1, Objective: Dissipation, Boundaries: map[int]Condition{
			xMin: {Kind: Velocity, Value: swirl}, xMax: slip, yMin: slip, yMax: slip, zMin: slip, zMax: slip,
		}}
		if iterations := simulate(t, problem(t, m, turned), 1e-6).Counts.KrylovIterations; iterations > 25 {
			t.Errorf("%d iterations at an angle of %g", iterations, angle)
		}
	}
}

// Two groups that are planes both hold at their edge, however slight its angle.
func TestSlipPlanesHoldAtASlightEdge(t *testing.T) {
	const ramp = 7
	size := [3]float64{2, 1, 1}
	groups := func(x [3]float64, outer bool) []int {
		if outer && x[1] == 0 && x[0] > 1 {
			return []int{ramp}
		}
		return meshtest.Sides([3]float64{}, size)(x, outer)
	}
	disttest.Each(t, func(t *testing.T, c *dist.Comm) {
		m := meshtest.Of(mesh.Box(dist.Self(), [3]int{4, 2, 2}, size)).Mesh(c, groups, func(x [3]float64) [3]float64 {
			return tilt([3]float64{x[0], x[1] + 0.2*max(x[0]-1, 0)*(1-x[1]), x[2]})
		})
		slip := Condition{Kind: Slip}
		p := problem(t, m, Case{Viscosity: 1, Objective: Dissipation, Boundaries: map[int]Condition{
			xMin: {Kind: FlowRate, Rate: 1}, xMax: at(0), yMin: slip, yMax: slip, zMin: slip, zMax: slip, ramp: slip,
		}})
		for _, load := range p.Loads(simulate(t, p, 1e-10).Iterate) {
			assertNear(t, "the flux", load.Flux, map[int]float64{xMin: -1, xMax: 1}[load.Tag], 1e-9)
		}
	})
}

func TestFluidThatCanSlideAwayIsRefused(t *testing.T) {
	disttest.Each(t, func(t *testing.T, c *dist.Comm) {
		slip := Condition{Kind: Slip}
		data := Case{Viscosity: 1, Objective: Dissipation, BodyForce: tilted(constant(0, 0, -9)), Boundaries: map[int]Condition{
			xMin: at(1), xMax: at(0), yMin: slip, yMax: slip, zMin: slip, zMax: slip,
		}}
		m := tiltedBox(c, [3]int{2, 2, 2}, [3]float64{2, 1, 1})
		assertRefused(t, m, data, "could move as a rigid body")

		// A closed box holds it, and under gravity it rests.
		data.Boundaries[xMin], data.Boundaries[xMax] = slip, slip
		p := problem(t, m, data)
		flow := p.Flow(simulate(t, p, 1e-10).Iterate)
		assertNear(t, "the dissipation", flow.Objective, 0, 1e-20)
		assertNear(t, "the pressure on the floor", flow.Loads[zMin-1].MeanPressure, 4.5, 1e-10)
	})
}

func TestEveryPreconditionerKeepsToTheFrames(t *testing.T) {
	disttest.On(t, 3, func(t *testing.T, c *dist.Comm) {
		for _, kind := range []Preconditioner{Schur3, BlockJacobi} {
			data, want := slab(1, false, 0, false)
			p, err := New(tiltedBox(c, [3]int{3, 2, 2}, slabSize), data, Options{Preconditioner: kind})
			if err != nil {
				t.Fatal(err)
			}
			velocity, _ := want.errors(p, p.Flow(simulate(t, p, 1e-10).Iterate))
			assertNear(t, "the velocity's error with "+string(kind), velocity, 0, 1e-7)
		}
	})
}
