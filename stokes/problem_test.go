package stokes

import (
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/internal/input"
	"github.com/lnks-solver/lnks/internal/testkit/disttest"
	"github.com/lnks-solver/lnks/internal/testkit/meshtest"
	"github.com/lnks-solver/lnks/mesh"
	"github.com/lnks-solver/lnks/opt"
)

// variety returns cases that between them use every term.
func variety() map[string]Case {
	inertia, forced, enclosed := channel(Dissipation), channel(Tracking), cavity()
	inertia.NavierStokes, inertia.Viscosity, inertia.BodyForce = true, 0.05, func(x [3]float64) [3]float64 { return [3]float64{x[2], 0, -1} }
	forced.NavierStokes, forced.Viscosity, forced.Force = true, 0.1, &ForceControl{}
	forced.Boundaries[xMax] = Condition{Kind: Traction, Value: constant(1, 0.2, 0)}
	enclosed.NavierStokes, enclosed.Boundaries[zMax] = true, Condition{Kind: Control, Upper: constant(9, 9, 9)}
	open := channel(Dissipation)
	open.NavierStokes, open.Viscosity, open.Boundaries[xMin], open.Boundaries[xMax] = true, 0.1, at(3), at(0)
	open.Boundaries[zMin], open.Boundaries[yMax] = Condition{Kind: Slip}, Condition{Kind: Slip}
	stabilised := inertia
	stabilised.Stabilised, stabilised.Viscosity = true, 0.002
	return map[string]Case{"stabilised": stabilised, "openings": open, "Stokes": channel(Tracking), "inertia": inertia, "force control": forced, "enclosed": enclosed}
}

func TestDerivativesPassTheChecker(t *testing.T) {
	disttest.Each(t, func(t *testing.T, c *dist.Comm) {
		cases := variety()
		for _, name := range []string{"Stokes", "inertia", "force control", "enclosed", "openings", "stabilised"} {
			for _, cells := range []int{1, 2} {
				if report, err := opt.Check(problem(t, cube(c, cells), cases[name]), opt.CheckSettings{PreconditionerPrecision: 1e-4}); err != nil {
					t.Errorf("%s on %d cells: %v\n%v", name, cells, err, report)
				}
			}
		}
	})
}

// The term against backflow acts only where fluid enters, so this checks it at such a flow.
func TestDerivativesPassTheCheckerAtAnInflow(t *testing.T) {
	disttest.Each(t, func(t *testing.T, c *dist.Comm) {
		p := problem(t, tiltedBox(c, [3]int{2, 2, 2}, slabSize), variety()["openings"])
		flow := startingAt{p, simulate(t, p, 1e-3).State}
		if report, err := opt.Check(flow, opt.CheckSettings{PreconditionerPrecision: 1e-4}); err != nil || !p.backflow.hasInlet() {
			t.Errorf("%v\n%v", err, report)
		}
	})
}

type startingAt struct {
	*Problem
	state []float64
}

func (s startingAt) Start(state, _ []float64) { copy(state, s.state) }

func TestBadCasesAreRefused(t *testing.T) {
	for want, spoil := range map[string]func(c *Case){
		"viscosity must be positive": func(c *Case) { c.Viscosity = 0 },
		"rho must be":                func(c *Case) { c.Rho = -1 },
		`did you mean "tracking"`:    func(c *Case) { c.Objective = "trackin" },
		"needs rho > 0":              func(c *Case) { c.Rho, c.Force = 0, &ForceControl{} },
		"volume 77 has no":           func(c *Case) { c.Force = &ForceControl{Volumes: []int{77}} },
		"has no condition":           func(c *Case) { delete(c.Boundaries, zMin) },
		`unknown type "skid"`:        func(c *Case) { c.Boundaries[zMin] = Condition{Kind: "skid"} },
		"net flux is -0.4":           func(c *Case) { c.Boundaries[xMax] = Condition{Kind: Wall} },
		"no value lies within": func(c *Case) {
			c.Boundaries[yMin] = Condition{Kind: Control, Lower: constant(0, 1, 0), Upper: constant(1, 0, 1)}
		},
		"the target is not finite": func(c *Case) {
			c.Target = func(x [3]float64) [3]float64 { return [3]float64{1 / (x[0] + x[1] + x[2])} }
		},
		"rigid body": func(c *Case) {
			for tag := range c.Boundaries {
				c.Boundaries[tag] = Condition{Kind: Outflow}
			}
		},
	} {
		disttest.On(t, 3, func(t *testing.T, c *dist.Comm) {
			data := channel(Tracking)
			spoil(&data)
			if _, err := New(cube(c, 2), data, Options{}); !input.IsBad(err) || !strings.Contains(err.Error(), want) {
				t.Errorf("got %v, want bad input with %q", err, want)
			}
		})
	}
}

func TestClosedPiecesAreRefused(t *testing.T) {
	disttest.Each(t, func(t *testing.T, c *dist.Comm) {
		var two mesh.Arrays
		if c.Rank() == 0 {
			one := cube(dist.Self(), 2)
			for copies := range int32(2) {
				first := copies * int32(len(one.Points))
				for _, x := range one.Points {
					two.Points = append(two.Points, [3]float64{x[0] + 2*float64(copies), x[1], x[2]})
				}
				for _, v := range one.Tets {
					two.Tets = append(two.Tets, [4]int32{v[0] + first, v[1] + first, v[2] + first, v[3] + first})
				}
			}
		}
		m, err := mesh.New(c, two)
		if err != nil {
			t.Fatal(err)
		}
		_, err = New(m.Partition(), Case{Viscosity: 1, Objective: Tracking, Default: &Condition{Kind: Control}}, Options{})
		if !input.IsBad(err) || !strings.Contains(err.Error(), "several pieces") {
			t.Errorf("got %v", err)
		}
	})
}

// inUnits restates a flow in a cube with lengths multiplied by scale and moved by
// shift, another viscosity, and the same Reynolds number.
func inUnits(m *mesh.Mesh, c Case, scale, shift, viscosity float64) (Case, float64) {
	for i, x := range m.Points {
		m.Points[i] = [3]float64{shift + scale*x[0], shift + scale*x[1], shift + scale*x[2]}
	}
	speed := viscosity / c.Viscosity / scale
	restate := func(f Field) Field {
		return func(x [3]float64) [3]float64 {
			u := f([3]float64{(x[0] - shift) / scale, (x[1] - shift) / scale, (x[2] - shift) / scale})
			return [3]float64{speed * u[0], speed * u[1], speed * u[2]}
		}
	}
	c.Viscosity, c.Rho, c.Target = viscosity, c.Rho*scale, restate(c.Target)
	c.Boundaries[xMin] = Condition{Kind: Velocity, Value: restate(c.Boundaries[xMin].Value)}
	return c, speed * speed * scale * scale * scale
}

func TestUnitsDoNotMatter(t *testing.T) {
	solve := func(scale, shift, viscosity float64) (iterations int, objective float64) {
		m := cube(dist.Self(), 4)
		c, unit := inUnits(m, channel(Tracking), scale, shift, viscosity)
		p := problem(t, m, c)
		r := optimise(t, p, 1e-8)
		objective, _ = p.Evaluate(r.Iterate)
		return r.Counts.KrylovIterations, objective / unit
	}
	wantIterations, want := solve(1, 0, 1)
	for _, u := range [][3]float64{{1e-3, 0, 1e-6}, {1, 0, 1e6}, {1, 1e6, 1}, {1e4, 0, 1e-9}} {
		iterations, got := solve(u[0], u[1], u[2])
		assertNear(t, "the iterations", float64(iterations), float64(wantIterations), 2)
		assertNear(t, "the objective", got, want, 1e-7*want)
	}
}

func TestAmbientPressureAndGravityCostNoAccuracy(t *testing.T) {
	plain, loaded := channel(Tracking), channel(Tracking)
	loaded.BodyForce = constant(0, 0, -1e4)
	loaded.Boundaries[xMax] = Condition{Kind: Traction, Value: func(x [3]float64) [3]float64 { return [3]float64{1e4*x[2] - 1e5} }}
	var norms []float64
	for _, c := range []Case{plain, loaded} {
		p := problem(t, cube(dist.Self(), 3), c)
		_, norm := p.Evaluate(optimise(t, p, 1e-6).Iterate)
		norms = append(norms, norm)
	}
	assertNear(t, "the control's norm", norms[1], norms[0], 1e-4*norms[0])
}

func TestEnclosedFlowHasZeroMeanPressureAndFlux(t *testing.T) {
	disttest.Each(t, func(t *testing.T, c *dist.Comm) {
		p := problem(t, cube(c, 3), cavity())
		flow := p.Flow(optimise(t, p, 1e-10).Iterate)
		mean, size := 0.0, 0.0
		for e, nodes := range flow.Tets {
			for _, n := range nodes[:4] {
				mean += p.space.Tetrahedron(e).Volume * flow.Pressure[n]
				size += p.space.Tetrahedron(e).Volume * math.Abs(flow.Pressure[n])
			}
		}
		assertNear(t, "the mean pressure", c.Reduce(dist.Sum, mean)/c.Reduce(dist.Sum, size), 0, 1e-8)
		assertNear(t, "the lid's flux", flow.Loads[zMax-1].Flux, 0, 1e-14)
		if flow.ControlNorm < 0.1 {
			t.Errorf("the lid hardly moves: its norm is %g", flow.ControlNorm)
		}
	})
}

// With a body-force control the optimality condition is ρ·f = λ at every node.
func TestControlledForceIsTheAdjoint(t *testing.T) {
	disttest.Each(t, func(t *testing.T, c *dist.Comm) {
		data := channel(Tracking)
		data.NavierStokes, data.Viscosity, data.Rho, data.Force = true, 0.1, 0.05, &ForceControl{}
		p := problem(t, cube(c, 3), data)
		flow := p.Flow(optimise(t, p, 1e-11).Iterate)
		worst, size := 0.0, 0.0
		for n, force := range flow.Force {
			for d, f := range force {
				worst, size = max(worst, math.Abs(data.Rho*f-flow.AdjointVelocity[n][d])), max(size, math.Abs(data.Rho*f))
			}
		}
		assertNear(t, "the largest miss", c.Reduce(dist.Max, worst)/c.Reduce(dist.Max, size), 0, 1e-5)
	})
}

func TestForceIsControlledOnlyInItsVolume(t *testing.T) {
	const pump = 77
	disttest.Each(t, func(t *testing.T, c *dist.Comm) {
		m := cube(c, 4)
		m.Labels, m.Volumes = append(m.Labels, []int{pump}), append(m.Volumes, mesh.Group{Tag: pump, Name: "pump"})
		for e, tet := range m.Tets {
			if !slices.ContainsFunc(tet[:], func(v int32) bool { return m.Points[v][0] > 0.5 }) {
				m.TetLabels[e] = int32(len(m.Labels) - 1)
			}
		}
		data := channel(Tracking)
		data.Rho, data.Force = 0.01, &ForceControl{Volumes: []int{pump}}
		p := problem(t, m, data)
		if _, err := opt.Check(p, opt.CheckSettings{PreconditionerPrecision: 1e-4}); err != nil {
			t.Error(err)
		}
		flow := p.Flow(optimise(t, p, 1e-11).Iterate)
		for n, x := range flow.Points {
			want := flow.AdjointVelocity[n][0] / data.Rho
			if x[0] > 0.5 {
				want = 0
			}
			assertNear(t, "the force", flow.Force[n][0], want, 1e-5)
		}
	})
}

func TestRunsRepeatAndRanksAgree(t *testing.T) {
	data := variety()["inertia"]
	var objectives []float64
	var prints []uint64
	disttest.Each(t, func(t *testing.T, c *dist.Comm) {
		p := problem(t, cube(c, 3), data)
		first, second := optimise(t, p, 1e-10), optimise(t, problem(t, cube(c, 3), data), 1e-10)
		if !slices.Equal(first.State, second.State) || !slices.Equal(first.Design, second.Design) {
			t.Error("two runs differ")
		}
		objective, _ := p.Evaluate(first.Iterate)
		if fingerprint := p.Fingerprint(); c.Rank() == 0 {
			objectives, prints = append(objectives, objective), append(prints, fingerprint)
		}
	})
	assertNear(t, "the spread of the objectives", slices.Max(objectives)/slices.Min(objectives), 1, 1e-8)
	data.Rho *= 1.001
	if other := problem(t, cube(dist.Self(), 3), data).Fingerprint(); len(slices.Compact(prints)) != 1 || other == prints[0] {
		t.Errorf("the fingerprints are %x, and %x for another problem", prints, other)
	}
}

func TestIterationsDoNotGrowWithTheChannel(t *testing.T) {
	iterations := func(length int) float64 {
		m := mesh.Box(dist.Self(), [3]int{3 * length, 3, 3}, [3]float64{float64(length), 1, 1})
		return float64(simulate(t, problem(t, m, channel(Dissipation)), 1e-8).Counts.KrylovIterations)
	}
	if short, long := iterations(2), iterations(50); long > 1.5*short {
		t.Errorf("%g iterations at 2 diameters, and %g at 50", short, long)
	}
}

func TestProductsAndPreconditionersAllocateNothing(t *testing.T) {
	problems := map[string]*Problem{"curved": problem(t, meshtest.Ball(dist.Self(), 2, false), variety()["inertia"])}
	for name, c := range variety() {
		problems[name], problems["plane "+name] = problem(t, cube(dist.Self(), 3), c), problem(t, square(dist.Self(), 3), planeVariety()[name])
	}
	for name, p := range problems {
		n, extend := p.Sizes(), p.DesignExtension()
		x, y := slices.Repeat([]float64{0.1}, 2*n.States+n.Designs), make([]float64, 2*n.States+n.Designs)
		u, d, ru, rd := x[:n.States], x[n.States:][:n.Designs], y[:n.States], y[n.States:][:n.Designs]
		p.visit(opt.Iterate{State: u, Design: d})
		if allocations := testing.AllocsPerRun(3, func() {
			p.KKT(y, x, u)
			p.PreconditionT(ru, u)
			p.JacobianT(nil, rd, u)
			p.PreconditionDesign(rd, d)
			p.Jacobian(ru, nil, d)
			p.Precondition(ru, u)
			if extend != nil {
				extend(ru, rd, u, d)
			}
		}); allocations > 0 {
			t.Errorf("%s: an iteration allocates %g times", name, allocations)
		}
	}
}
