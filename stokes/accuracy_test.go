package stokes

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/integrate/quad"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/internal/discrete/simplex"
	"github.com/lnks-solver/lnks/internal/discrete/space3"
	"github.com/lnks-solver/lnks/internal/testkit/disttest"
	"github.com/lnks-solver/lnks/mesh"
)

// exact is a flow in closed form, with the body force and the traction on x = 1 that it needs.
type exact struct {
	velocity, force, traction Field
	pressure                  func(x [3]float64) float64
}

// waves is the flow u = (sin ky + cos kz, sin kz + cos kx, sin kx + cos ky), for
// which ∇·u = 0 and −Δu = k²u, with the pressure sin(x + 2y − z).
func waves(nu float64, inertia bool) exact {
	const k = 2
	e := exact{pressure: func(x [3]float64) float64 { return math.Sin(x[0] + 2*x[1] - x[2]) }}
	e.velocity = func(x [3]float64) (u [3]float64) {
		for i := range u {
			u[i] = math.Sin(k*x[(i+1)%3]) + math.Cos(k*x[(i+2)%3])
		}
		return u
	}
	gradient := func(x [3]float64) (g [3][3]float64) {
		for i := range g {
			g[i][(i+1)%3], g[i][(i+2)%3] = k*math.Cos(k*x[(i+1)%3]), -k*math.Sin(k*x[(i+2)%3])
		}
		return g
	}
	e.force = func(x [3]float64) (b [3]float64) {
		u, g := e.velocity(x), gradient(x)
		for i, slope := range [3]float64{1, 2, -1} {
			if b[i] = nu*k*k*u[i] + slope*math.Cos(x[0]+2*x[1]-x[2]); inertia {
				b[i] += dot3(g[i][:], u[:])
			}
		}
		return b
	}
	e.traction = func(x [3]float64) [3]float64 {
		g := gradient(x)
		return [3]float64{-e.pressure(x), nu * (g[0][1] + g[1][0]), nu * (g[0][2] + g[2][0])}
	}
	return e
}

func (e exact) stated(nu float64, inertia bool) Case {
	c := Case{Viscosity: nu, NavierStokes: inertia, Objective: Dissipation, BodyForce: e.force, Boundaries: map[int]Condition{}}
	for tag := xMin; tag <= zMax; tag++ {
		c.Boundaries[tag] = Condition{Kind: Velocity, Value: e.velocity}
	}
	c.Boundaries[xMax] = Condition{Kind: Traction, Value: e.traction}
	return c
}

// errors returns the L² errors of velocity and pressure, by a Gauss rule on the collapsed cube.
func (e exact) errors(p *Problem, flow *Flow) (velocity, pressure float64) {
	const order = 4
	var at, weight [order]float64
	quad.Legendre{}.FixedLocations(at[:], weight[:], 0, 1)
	for element := range flow.Cells() {
		cell := p.shape.NewMap(flow.Points, flow.Nodes(element))
		for q := range int(p.shape.Power(order)) {
			var l simplex.Coordinates
			w, rest := 1.0, 1.0
			for k := range p.shape.Dimension {
				l[k], w = rest*at[q%order], w*float64(k+1)*rest*weight[q%order]
				rest, q = rest-l[k], q/order
			}
			l[p.shape.Dimension] = rest
			w *= cell.Volume(l)
			x, basis := cell.At(l), cell.Basis(l)
			var u [3]float64
			ph := 0.0
			for a, n := range flow.Nodes(element) {
				u, ph = space3.AddScaled(u, basis[a], flow.Velocity[n]), ph+basis[a]*flow.Pressure[n]
			}
			for d, want := range e.velocity(x) {
				velocity += w * (u[d] - want) * (u[d] - want)
			}
			pressure += w * (ph - e.pressure(x)) * (ph - e.pressure(x))
		}
	}
	return math.Sqrt(p.comm.Reduce(dist.Sum, velocity)), math.Sqrt(p.comm.Reduce(dist.Sum, pressure))
}

func TestManufacturedSolutionShowsOrdersThreeAndTwo(t *testing.T) {
	disttest.On(t, 2, func(t *testing.T, c *dist.Comm) {
		for _, inertia := range []bool{false, true} {
			const nu = 0.2
			e := waves(nu, inertia)
			var velocity, pressure [2]float64
			for i, cells := range []int{6, 12} {
				p := problem(t, cube(c, cells), e.stated(nu, inertia))
				velocity[i], pressure[i] = e.errors(p, p.Flow(simulate(t, p, 1e-10).Iterate))
			}
			orders := [2]float64{math.Log2(velocity[0] / velocity[1]), math.Log2(pressure[0] / pressure[1])}
			if c.Rank() == 0 {
				t.Logf("inertia %v: order %.2f in the velocity and %.2f in the pressure", inertia, orders[0], orders[1])
			}
			assertNear(t, "the velocity's order", orders[0], 3, 0.2)
			assertNear(t, "the pressure's order", orders[1], 2, 0.2)
		}
	})
}

// Upwinding multiplies the equations' residual, so a flow that lies in the space stays exact however fast it is.
func TestStabilisationKeepsAnExactFlow(t *testing.T) {
	const nu = 0.005
	e := exact{
		velocity: func(x [3]float64) [3]float64 { return [3]float64{1 + x[1]*(1-x[1]), 0.5} },
		pressure: func(x [3]float64) float64 { return x[2] - x[0] },
		force:    func(x [3]float64) [3]float64 { return [3]float64{0.5 - x[1] + 2*nu - 1, 0, 1} },
		traction: func(x [3]float64) [3]float64 { return [3]float64{1 - x[2], nu * (1 - 2*x[1])} },
	}
	disttest.Each(t, func(t *testing.T, c *dist.Comm) {
		data := e.stated(nu, true)
		data.Stabilised = true
		p := problem(t, cube(c, 3), data)
		velocity, pressure := e.errors(p, p.Flow(simulate(t, p, 1e-12).Iterate))
		assertNear(t, "the velocity's error", velocity, 0, 1e-8)
		assertNear(t, "the pressure's error", pressure, 0, 1e-8)
	})
}

// Plane Poiseuille flow under gravity lies in the space, so fields and loads must be exact.
func TestPoiseuilleFlowAndItsLoadsAreExact(t *testing.T) {
	const nu, drop, gravity, ambient = 0.5, 3.0, 9.0, 100.0
	e := exact{
		velocity: func(x [3]float64) [3]float64 { return [3]float64{drop / (2 * nu) * x[1] * (1 - x[1])} },
		pressure: func(x [3]float64) float64 { return ambient + drop*(1-x[0]) - gravity*x[2] },
		force:    constant(0, 0, -gravity),
	}
	e.traction = func(x [3]float64) [3]float64 { return [3]float64{-e.pressure(x), drop / 2 * (1 - 2*x[1])} }
	mean := ambient + drop/2 - gravity/2
	want := map[int]Load{
		xMin: {Flux: -drop / (12 * nu), Force: [3]float64{-mean - drop/2}}, xMax: {Flux: drop / (12 * nu), Force: [3]float64{mean - drop/2}},
		yMin: {Force: [3]float64{drop / 2, -mean}}, yMax: {Force: [3]float64{drop / 2, mean}},
		zMin: {Force: [3]float64{2: -mean - gravity/2}}, zMax: {Force: [3]float64{2: mean - gravity/2}},
	}
	disttest.Each(t, func(t *testing.T, c *dist.Comm) {
		p := problem(t, cube(c, 2), e.stated(nu, true))
		flow := p.Flow(simulate(t, p, 1e-12).Iterate)
		velocity, pressure := e.errors(p, flow)
		assertNear(t, "the velocity's error", velocity, 0, 1e-10)
		assertNear(t, "the pressure's error", pressure, 0, 1e-9)
		assertNear(t, "the dissipation", flow.Objective, drop*drop/(12*nu*nu), 1e-9)
		assertNear(t, "the number of loads", float64(len(flow.Loads)), 6, 0)
		for _, load := range flow.Loads {
			assertNear(t, "the flux through "+load.Name, load.Flux, want[load.Tag].Flux, 1e-10)
			for d, force := range load.Force {
				assertNear(t, "the force on "+load.Name, force, want[load.Tag].Force[d], 1e-9)
			}
		}
	})
}

// Benchmark 3D-1Z of Schäfer and Turek (1996), with the value of Braack and Richter (2006).
func TestDragOfTheCylinderAtReynolds20(t *testing.T) {
	disttest.On(t, 2, func(t *testing.T, c *dist.Comm) {
		m, err := mesh.Duct(c, 150_000)
		if err != nil {
			t.Fatal(err)
		}
		p := problem(t, m.Partition(), Cylinder(20))
		drag := 0.0
		for _, load := range p.Loads(simulate(t, p, 1e-6).Iterate) {
			if load.Name == "cylinder_front" || load.Name == "cylinder_back" {
				drag += 2 * load.Force[0] / (0.2 * 0.2 * 0.1 * 0.41)
			}
		}
		assertNear(t, "the drag coefficient", drag, 6.18533, 0.01*6.18533)
	})
}
