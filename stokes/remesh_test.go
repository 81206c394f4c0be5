package stokes

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/internal/testkit/disttest"
	"github.com/lnks-solver/lnks/internal/testkit/meshtest"
	"github.com/lnks-solver/lnks/mesh"
)

const plate, upperInlet = 7, 8

// divided returns a tilted box with a plate on y = 1, where x is less than some length.
func divided(c *dist.Comm, length float64) *mesh.Mesh {
	size := [3]float64{3, 2, 1}
	return meshtest.Of(mesh.Box(dist.Self(), [3]int{3, 4, 2}, size)).Mesh(c, func(x [3]float64, outer bool) []int {
		switch {
		case x[1] == 1 && x[0] < length:
			return []int{plate}
		case x[0] == 0 && x[1] > 1:
			return []int{upperInlet}
		}
		return meshtest.Sides([3]float64{}, size)(x, outer)
	}, tilt)
}

func twoChannels() Case {
	return Case{Viscosity: 1, Objective: Dissipation, Boundaries: sides(map[int]Condition{
		xMin: {Kind: FlowRate, Rate: 1}, upperInlet: {Kind: FlowRate, Rate: 2}, xMax: at(0),
		plate: {Kind: Wall}, zMin: {Kind: Slip}, zMax: {Kind: Slip},
	})}
}

// A plate from end to end makes two Poiseuille flows, with different pressures.
func TestPressureJumpsAcrossAnInnerWall(t *testing.T) {
	disttest.Each(t, func(t *testing.T, c *dist.Comm) {
		p := problem(t, divided(c, 3), twoChannels())
		flow := p.Flow(simulate(t, p, 1e-12).Iterate)
		assertNear(t, "the dissipation", flow.Objective, 36*(1+4), 1e-8)
		assertNear(t, "the lower inlet's pressure", flow.Loads[xMin-1].MeanPressure, 36, 1e-8)
		assertNear(t, "the upper inlet's pressure", flow.Loads[upperInlet-1].MeanPressure, 72, 1e-8)
		force := untilt(flow.Loads[plate-1].Force)
		assertNear(t, "the plate's drag", force[0], 18*(1+2), 1e-8)
		assertNear(t, "the plate's lift", force[1], 3*(18-36), 1e-8)
		assertNote(t, p.Notes(), "12 faces of boundary 7 lie inside the fluid: its condition holds on both their sides")
	})
}

func TestPlateWithAFreeEdgeIsTheSameOnAnyRanks(t *testing.T) {
	for _, kind := range []Kind{Wall, Slip, Control} {
		data := twoChannels()
		data.Rho, data.Boundaries[plate] = 1, Condition{Kind: kind}
		solve := func(t *testing.T, c *dist.Comm) (*Flow, uint64) {
			p := problem(t, divided(c, 2), data)
			// Of the plate's 9 vertices, the 3 on its free edge stay whole.
			assertNear(t, "the vertices", float64(p.pressure.Layout.Global()), 4*5*3+6, 0)
			if kind == Control {
				return p.Flow(optimise(t, p, 1e-10).Iterate), p.Fingerprint()
			}
			flow := p.Flow(simulate(t, p, 1e-10).Iterate)
			assertNear(t, "the flux through the plate", flow.Loads[plate-1].Flux, 0, 1e-14)
			return flow, p.Fingerprint()
		}
		want, fingerprint := solve(t, dist.Self())
		disttest.Each(t, func(t *testing.T, c *dist.Comm) {
			got, own := solve(t, c)
			assertNear(t, "the objective", got.Objective, want.Objective, 1e-7*want.Objective)
			if own != fingerprint {
				t.Errorf("%s: the fingerprints are %x and %x", kind, own, fingerprint)
			}
		})
	}
}

func TestInnerFacesThatCannotHoldAreNamed(t *testing.T) {
	disttest.On(t, 3, func(t *testing.T, c *dist.Comm) {
		data := twoChannels()
		delete(data.Boundaries, plate)
		assertNote(t, problem(t, divided(c, 2), data).Notes(), "8 faces of surface 7 lie inside the fluid and carry no condition")
		data.Boundaries[plate] = at(1)
		assertRefused(t, divided(c, 2), data, "lies inside the domain")

		data = twoChannels()
		data.Boundaries[xMin], data.Boundaries[xMax], data.Boundaries[upperInlet] = at(0), Condition{Kind: Wall}, Condition{Kind: Wall}
		assertRefused(t, divided(c, 3), data, "if the faces of boundary 7 inside the fluid are no wall")
	})
}

// undeterminedPressures returns the dimension of the null space of the dense Jacobian.
func undeterminedPressures(p *Problem) (count int) {
	n, velocities := p.Sizes().States, p.free.Size()
	columns, unit := mat.NewDense(n-velocities, n, nil), make([]float64, n)
	for j := velocities; j < n; j++ {
		unit[j] = 1
		p.Jacobian(columns.RawRowView(j-velocities), unit, nil)
		unit[j] = 0
	}
	var svd mat.SVD
	svd.Factorize(columns, mat.SVDNone)
	values := svd.Values(nil)
	return len(slices.DeleteFunc(values, func(v float64) bool { return v > 1e-9 }))
}

func TestSingularMeshesAreRepaired(t *testing.T) {
	size := [3]float64{1, 1, 1}
	repaired := 0
	for _, cut := range [][][4]int{meshtest.Five, meshtest.Six} {
		for _, cells := range [][3]int{{1, 1, 1}, {3, 1, 1}, {2, 2, 1}, {2, 2, 2}, {3, 3, 3}} {
			for _, changes := range []map[int]Condition{{}, {xMax: at(0)}, {xMin: {Kind: Slip}, yMin: {Kind: Outflow}}} {
				data := Case{Viscosity: 1, Objective: Dissipation, Boundaries: sides(changes)}
				build := func(c *dist.Comm) *mesh.Mesh {
					return meshtest.Lattice(cells, size, cut).Mesh(c, meshtest.Sides([3]float64{}, size), tilt)
				}
				kept, err := New(build(dist.Self()), data, Options{KeepMesh: true})
				if err != nil {
					t.Fatal(err)
				}
				p := problem(t, build(dist.Self()), data)
				before, after, changed := undeterminedPressures(kept), undeterminedPressures(p), len(p.space.Tets) > len(kept.space.Tets)
				// Only a mesh that is one cell thick may be cut up without need.
				if after > 0 || changed && before == 0 && cells[2] > 1 {
					t.Errorf("%d tetrahedra in each of %v cubes, with %v: %d undetermined pressures, and %d after the repair", len(cut), cells, changes, before, after)
				}
				if changed {
					repaired++
					assertNote(t, p.Notes(), "cut into 4 ")
					fingerprint := p.Fingerprint()
					disttest.On(t, 7, func(t *testing.T, c *dist.Comm) {
						if problem(t, build(c), data).Fingerprint() != fingerprint {
							t.Error("the repair depends on the ranks")
						}
					})
				}
			}
		}
	}
	if repaired == 0 {
		t.Error("no mesh was repaired")
	}
}

// Poiseuille's linear pressure is exact in the corners too, once they are repaired.
func TestCornerPressuresAreRight(t *testing.T) {
	disttest.Each(t, func(t *testing.T, c *dist.Comm) {
		_, want := slab(1, false, 0, false)
		data := Case{Viscosity: 1, Objective: Dissipation, Default: &Condition{Kind: Velocity, Value: want.velocity}}
		p := problem(t, meshtest.Lattice([3]int{3, 3, 3}, slabSize, meshtest.Five).Mesh(c, func([3]float64, bool) []int { return nil }, tilt), data)
		flow := p.Flow(simulate(t, p, 1e-12).Iterate)
		worst := 0.0
		for n, x := range flow.Points {
			worst = max(worst, math.Abs(flow.Pressure[n]-(want.pressure(x)-25)))
		}
		assertNear(t, "the pressure's largest error", worst, 0, 1e-8)
		assertNote(t, p.Notes(), "at 4 vertices")
	})
}
