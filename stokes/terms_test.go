package stokes

import (
	"maps"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/internal/testkit/disttest"
	"github.com/lnks-solver/lnks/internal/testkit/meshtest"
	"github.com/lnks-solver/lnks/mesh"
	"github.com/lnks-solver/lnks/opt"
)

const frontHalf = 77

// halved makes the cells with x ≤ ½ a volume group.
func halved(m *mesh.Mesh) *mesh.Mesh {
	m.Labels, m.Volumes = append(m.Labels, []int{frontHalf}), append(m.Volumes, mesh.Group{Tag: frontHalf})
	for e := range m.Cells() {
		if !slices.ContainsFunc(m.Corners(e), func(v int32) bool { return m.Points[v][0] > 0.5 }) {
			m.TetLabels[e] = int32(len(m.Labels) - 1)
		}
	}
	return m
}

// scattered returns the last rank's measurements of a field, without a component here and there. A tenth lie outside the unit cube.
func scattered(c *dist.Comm, count int, f Field) []Measurement {
	random, all := rand.New(rand.NewPCG(1, 2)), []Measurement{}
	for i := 0; i < count && c.Rank() == c.Size()-1; i++ {
		m := Measurement{Point: [3]float64{1.1 * random.Float64(), random.Float64(), random.Float64()}, Weight: 1}
		m.Velocity = f(m.Point)
		m.Velocity[i%3] = math.NaN()
		all = append(all, m)
	}
	return all
}

// flat takes a case from the cube to the square.
func flat(c Case) Case {
	c.Boundaries = maps.Clone(c.Boundaries)
	delete(c.Boundaries, zMin)
	delete(c.Boundaries, zMax)
	c.Boundaries[xMin] = Condition{Kind: FlowRate, Rate: 0.5}
	return c
}

type namedCase struct {
	name string
	Case
}

// engineered returns cases with inertia that between them use every actuator and term.
func engineered(c *dist.Comm) (cases []namedCase) {
	add := func(name string, control Condition, change func(*Case), terms ...Term) {
		data := channel(Dissipation)
		data.NavierStokes, data.Viscosity, data.Terms, data.Boundaries[yMin] = true, 0.1, terms, control
		change(&data)
		cases = append(cases, namedCase{name, data})
	}
	free, wall := Condition{Kind: Control}, Condition{Kind: Wall}
	smooth, same := func(c *Case) { c.Smoothness = 0.1 }, func(*Case) {}
	force := Term{Kind: Force, Weight: -0.7, Boundaries: []int{yMin, yMax}, Direction: [3]float64{1, 2, 0.5}}
	measured := Term{Kind: Tracking, Weight: 2, Measurements: scattered(c, 200, constant(1, 2, 3))}
	shares := Term{Kind: Shares, Weight: 3, Boundaries: []int{xMax, yMax}, Shares: []float64{1, 2}}
	add("jet", Condition{Kind: Control, Direction: Normal, NetFlux: new(0.01), Lower: constant(-1, 0, 0)}, smooth, force)
	add("belt", Condition{Kind: Control, Direction: Tangential}, same, measured, Term{Kind: Power, Weight: 1, Volumes: []int{frontHalf}})
	add("stabilised force", free, func(c *Case) { c.Stabilised, c.Viscosity = true, 0.01 }, force)
	add("smooth body force", free, func(c *Case) { c.Force, c.Smoothness = &ForceControl{Volumes: []int{frontHalf}}, 0.1 },
		force, Term{Kind: Tracking, Weight: 1, Target: constant(1, 0, 0), Volumes: []int{frontHalf}})
	add("shares", free, func(c *Case) { c.Boundaries[yMax] = at(0) }, shares)
	add("topology", wall, func(c *Case) { c.Topology = &Topology{FluidFraction: 0.6, AlphaMax: 30} }, Term{Kind: Power, Weight: 1}, force, measured)
	add("filtered topology", wall, func(c *Case) {
		c.Boundaries[yMax], c.Topology = at(0), &Topology{FluidFraction: 0.6, AlphaMax: 30, FeatureSize: 0.5, Volumes: []int{frontHalf}}
	}, Term{Kind: Power, Weight: 1, Volumes: []int{frontHalf}}, shares)
	return cases
}

func TestTermsAndActuatorsPassTheChecker(t *testing.T) {
	disttest.Each(t, func(t *testing.T, c *dist.Comm) {
		for _, data := range engineered(c) {
			for _, p := range []*Problem{problem(t, halved(cube(c, 2)), data.Case), problem(t, halved(square(c, 2)), flat(data.Case))} {
				if report, err := opt.Check(p, opt.CheckSettings{PreconditionerPrecision: 1e-4}); err != nil {
					t.Errorf("%s in %dD: %v\n%v", data.name, p.shape.Dimension, err, report)
				}
			}
		}
	})
}

// The force's boundaries share their rims with others here, and the flow has inertia.
func TestForceTermIsTheReportedForce(t *testing.T) {
	disttest.Each(t, func(t *testing.T, c *dist.Comm) {
		data := engineered(c)[0].Case
		data.BodyForce = constant(0.3, -2, 1)
		p := problem(t, cube(c, 3), data)
		flow, want := p.Flow(optimise(t, p, 1e-10).Iterate), 0.0
		for k, along := range data.Terms[0].Direction {
			want += along * (flow.Loads[yMin-1].Force[k] + flow.Loads[yMax-1].Force[k])
		}
		assertNear(t, "the term", flow.Terms[0].Value, want, 1e-9*math.Abs(want))
		assertNear(t, "the jet's flux", flow.Loads[yMin-1].Flux, 0.01, 1e-10)
	})
}

// Couette flow u = (y, 0, 0) lies in the space, so each term has its exact value.
func TestTermsOfCouetteFlow(t *testing.T) {
	shear := func(x [3]float64) [3]float64 { return [3]float64{x[1]} }
	offset := func(x [3]float64) [3]float64 { return [3]float64{x[1] + 0.5, 0.5, 0.5} }
	disttest.Each(t, func(t *testing.T, c *dist.Comm) {
		data := Case{Viscosity: 3, Boundaries: map[int]Condition{}, Terms: []Term{
			{Kind: Dissipation, Weight: 2, Volumes: []int{frontHalf}},
			{Kind: Power, Weight: 1},
			{Kind: Tracking, Weight: 5, Target: constant(1, 0, 0), Volumes: []int{frontHalf}},
			{Kind: Tracking, Weight: 1, Measurements: scattered(c, 3000, offset)},
			{Kind: Force, Weight: -1, Boundaries: []int{yMin}, Direction: [3]float64{2, 0, 0}},
		}}
		for tag := xMin; tag <= zMax; tag++ {
			data.Boundaries[tag] = Condition{Kind: Velocity, Value: shear}
		}
		p := problem(t, halved(cube(c, 4)), data)
		flow, sum := p.Flow(simulate(t, p, 1e-12).Iterate), 0.0
		for i, want := range []float64{0.5, 3, 1.0 / 12, 0.25, 6} {
			assertNear(t, string(data.Terms[i].Kind), flow.Terms[i].Value, want, 1e-9)
			sum += data.Terms[i].Weight * want
		}
		assertNear(t, "the objective", flow.Objective, sum, 1e-8)
		assertNear(t, "the misfit", flow.Terms[3].Misfit, 0.5, 1e-9)
		assertNote(t, p.Notes(), "of the 3000 measured points lie outside")
	})
}

// A point on a corner is in cells of many ranks, and must count once.
func TestMeasurementsOnCornersCountOnce(t *testing.T) {
	disttest.Each(t, func(t *testing.T, c *dist.Comm) {
		data, lattice := channel(Tracking), []Measurement{}
		for i := c.Rank(); i < 64; i += c.Size() {
			lattice = append(lattice, Measurement{Point: [3]float64{float64(i%4) / 3, float64(i/4%4) / 3, float64(i/16) / 3}, Weight: 1})
		}
		data.Terms = []Term{{Kind: Tracking, Weight: 1, Measurements: lattice}}
		p := problem(t, cube(c, 3), data)
		assertNear(t, "the count", float64(p.Terms(simulate(t, p, 1e-3).Iterate)[0].Measured), 3*64, 0)
	})
}

func TestMeasurementsAreFoundInCurvedCells(t *testing.T) {
	disttest.Each(t, func(t *testing.T, c *dist.Comm) {
		spin, ring := func(x [3]float64) [3]float64 { return [3]float64{-x[1], x[0]} }, []Measurement{}
		m := meshtest.Ball(c, 3, true)
		lower, upper := m.Bounds()
		for i := c.Rank(); i < 100; i += c.Size() {
			sin, cos := math.Sincos(float64(i))
			radius := 0.99 * (upper[0] - lower[0]) / 2
			x := [3]float64{(lower[0]+upper[0])/2 + radius*cos, (lower[1]+upper[1])/2 + radius*sin}
			ring = append(ring, Measurement{x, spin(x), 1})
		}
		data := flat(channel(Tracking))
		for tag := range data.Boundaries {
			data.Boundaries[tag] = Condition{Kind: Velocity, Value: spin}
		}
		data.Terms = []Term{{Kind: Tracking, Weight: 1, Measurements: ring}}
		p := problem(t, m, data)
		term := p.Terms(simulate(t, p, 1e-12).Iterate)[0]
		assertNear(t, "the count", float64(term.Measured), 200, 0)
		assertNear(t, "the misfit", term.Misfit, 0, 1e-8)
	})
}

func TestBadTermsAreRefused(t *testing.T) {
	disttest.On(t, 3, func(t *testing.T, c *dist.Comm) {
		millimetres := scattered(c, 50, constant(1, 1, 1))
		for i := range millimetres {
			millimetres[i].Point = [3]float64{1000 * millimetres[i].Point[0], 1000 * millimetres[i].Point[1], 1000 * millimetres[i].Point[2]}
		}
		refused := func(want string, control Condition, rho float64, term Term) {
			data := channel(Dissipation)
			data.Boundaries[yMin], data.Rho, data.Terms = control, rho, []Term{term}
			assertRefused(t, cube(c, 2), data, want)
		}
		free, power := Condition{Kind: Control}, Term{Kind: Power, Weight: 1}
		refused("length_scale = 0.001", free, 1, Term{Kind: Tracking, Weight: 1, Measurements: millimetres})
		refused("needs rho > 0", free, 0, Term{Kind: Force, Weight: 1, Boundaries: []int{yMin}, Direction: [3]float64{1}})
		refused("direction that is not zero", free, 1, Term{Kind: Force, Weight: 1, Boundaries: []int{yMin}})
		refused("not negative", free, 1, Term{Kind: Power, Weight: -1})
		refused("neither open nor controlled", free, 1, Term{Kind: Shares, Boundaries: []int{xMax, yMax}})
		refused("may only slide", Condition{Kind: Control, Direction: Tangential, NetFlux: new(1.0)}, 1, power)
		refused("its bounds allow from", Condition{Kind: Control, Direction: Normal, NetFlux: new(2.0), Upper: constant(1, 1, 1)}, 1, power)
	})
}

func TestDissipationAroundAControlTakesAtMostTwiceTheIterations(t *testing.T) {
	disttest.Each(t, func(t *testing.T, c *dist.Comm) {
		iterations := func(volumes ...int) int {
			data := Case{Viscosity: 1, Rho: 0.1, Terms: []Term{{Kind: Dissipation, Weight: 1, Volumes: volumes}}, Boundaries: map[int]Condition{
				xMin: {Kind: Control}, xMax: {Kind: Outflow}, yMin: {Kind: FlowRate, Rate: 1}, yMax: {Kind: Wall},
			}}
			return optimise(t, problem(t, halved(square(c, 16)), data), 1e-6).Counts.KrylovIterations
		}
		if whole, half := iterations(), iterations(frontHalf); half > 2*whole {
			t.Errorf("%d iterations for a half of the fluid, and %d for the whole", half, whole)
		}
	})
}
