package stokes

import (
	"cmp"
	"math"
	"testing"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/internal/optcore/work"
	"github.com/lnks-solver/lnks/internal/testkit/disttest"
	"github.com/lnks-solver/lnks/internal/testkit/meshtest"
	"github.com/lnks-solver/lnks/lnks"
	"github.com/lnks-solver/lnks/mesh"
	"github.com/lnks-solver/lnks/opt"
	"github.com/lnks-solver/lnks/vec"
)

// layers returns the cube with cells that thin out towards the walls y = 0 and y = 1.
func layers(c *dist.Comm, cut [][4]int, aspect float64) *mesh.Mesh {
	const along, across = 4, 14
	steepness := math.Log(aspect) / 2
	return meshtest.Lattice([3]int{along, across, along}, [3]float64{1, 1, 1}, cut).Mesh(c, meshtest.Sides([3]float64{}, [3]float64{1, 1, 1}),
		func(x [3]float64) [3]float64 {
			x[1] = (1 + math.Tanh(steepness*(2*x[1]-1))/math.Tanh(steepness)) / 2
			return x
		})
}

func iterations(t *testing.T, m *mesh.Mesh, c Case) int {
	t.Helper()
	return optimise(t, problem(t, m, c), 1e-6).Counts.KrylovIterations
}

func TestWallLayersCostFewMoreIterations(t *testing.T) {
	slipping := channel(Dissipation)
	slipping.Boundaries[yMax] = Condition{Kind: Slip}
	for name, data := range map[string]Case{"dissipation": channel(Dissipation), "tracking": channel(Tracking), "slip": slipping} {
		plain := iterations(t, cube(dist.Self(), 5), data)
		want := optimise(t, problem(t, layers(dist.Self(), meshtest.Six, 500), data), 1e-9).Objective
		disttest.Each(t, func(t *testing.T, c *dist.Comm) {
			r := optimise(t, problem(t, layers(c, meshtest.Six, 500), data), 1e-6)
			assertNear(t, name+": the objective", r.Objective/want, 1, 1e-4)
			if r.Counts.KrylovIterations > 2*plain {
				t.Errorf("%s: %d iterations with wall layers, and %d without", name, r.Counts.KrylovIterations, plain)
			}
		})
	}
}

// The middle one of five tetrahedra in a flat box is a sliver, so these layers are locked in sheets.
func TestDerivativesPassTheCheckerInLayersOfSlivers(t *testing.T) {
	disttest.Each(t, func(t *testing.T, c *dist.Comm) {
		if report, err := opt.Check(problem(t, layers(c, meshtest.Five, 50), variety()["inertia"]), opt.CheckSettings{PreconditionerPrecision: 1e-3}); err != nil {
			t.Errorf("%v\n%v", err, report)
		}
	})
}

func TestSliversCostFewMoreIterations(t *testing.T) {
	const cells = 6
	crushed := func(c *dist.Comm, share float64) *mesh.Mesh {
		return meshtest.Lattice([3]int{cells, cells, cells}, [3]float64{1, 1, 1}, meshtest.Six).Mesh(c, meshtest.Sides([3]float64{}, [3]float64{1, 1, 1}),
			func(x [3]float64) [3]float64 {
				if at := [3]float64{math.Round(cells * x[0]), math.Round(cells * x[1]), math.Round(cells * x[2])}; at == [3]float64{2, 2, 2} || at == [3]float64{4, 1, 4} {
					x[0], x[1] = x[0]+share/(2*cells), x[1]-share/(2*cells) // at 1 it reaches the opposite faces of two cells
				}
				return x
			})
	}
	plain := iterations(t, crushed(dist.Self(), 0), channel(Dissipation))
	disttest.Each(t, func(t *testing.T, c *dist.Comm) {
		got := iterations(t, crushed(c, 0.999), channel(Dissipation))
		if float64(got) > 1.3*float64(plain) {
			t.Errorf("%d iterations with slivers, and %d without", got, plain)
		}
	})
}

func TestCheapControlsOfALongWallTakeFewIterations(t *testing.T) {
	for _, rho := range []float64{1, 1e-6} {
		data := channel(Tracking)
		data.Rho, data.Boundaries[yMax] = rho, Condition{Kind: Control}
		disttest.Each(t, func(t *testing.T, c *dist.Comm) {
			got := iterations(t, mesh.Box(c, [3]int{48, 3, 3}, [3]float64{16, 1, 1}).Partition(), data)
			if got > 100 {
				t.Errorf("ρ = %g: %d iterations", rho, got)
			}
		})
	}
}

// The reference takes no notice of the problem's own inverse: it solves the flow exactly at every iteration.
func TestCheapForcesTakeFewIterations(t *testing.T) {
	inertia, smooth, dissipation := channel(Tracking), channel(Tracking), channel(Dissipation)
	inertia.NavierStokes, inertia.Viscosity, smooth.Smoothness = true, 0.1, 1e-7
	dissipation.Boundaries[yMin] = Condition{Kind: Wall}
	bounded := channel(Tracking)
	bounded.Boundaries[yMin], bounded.Force = Condition{Kind: Wall}, &ForceControl{Lower: constant(-60, -60, -60), Upper: constant(60, 60, 60)}
	for name, data := range map[string]Case{"tracking": channel(Tracking), "inertia": inertia, "smooth": smooth, "dissipation": dissipation, "bounded": bounded} {
		data.Rho, data.Force = 1e-5, cmp.Or(data.Force, &ForceControl{})
		r, err := lnks.Minimize(t.Context(), problem(t, cube(dist.Self(), 2), data), lnks.Settings{Settings: opt.Settings{Tolerance: 1e-9}, KKT: lnks.P4})
		want := converged(t, r, err).Objective
		disttest.Each(t, func(t *testing.T, c *dist.Comm) {
			assertNear(t, name+": the objective", optimise(t, problem(t, cube(c, 2), data), 1e-9).Objective/want, 1, 1e-6)
			if got := iterations(t, cube(c, 5), data); got > 100 {
				t.Errorf("%s: %d iterations", name, got)
			}
		})
	}
}

func TestTheInverseForATrackingForceIsSymmetric(t *testing.T) {
	data := channel(Tracking)
	data.Rho, data.Force = 1e-4, &ForceControl{}
	disttest.Each(t, func(t *testing.T, c *dist.Comm) {
		p := problem(t, cube(c, 3), data)
		inverse, symmetric := p.KKTInverse(make([]bool, p.Sizes().Designs))
		var x, y [2][]float64
		for k := range x {
			for i := range 2*p.Sizes().States + p.Sizes().Designs {
				x[k] = append(x[k], vec.Noise(uint64(k+2*c.Rank()), int64(i)))
			}
			y[k] = make([]float64, len(x[k]))
			inverse.Apply(y[k], x[k])
		}
		size := vec.Norm(c, x[0]) * vec.Norm(c, y[1])
		if skew := vec.Dot(c, x[0], y[1]) - vec.Dot(c, x[1], y[0]); !symmetric || !(math.Abs(skew) < 1e-6*size) {
			t.Errorf("symmetric is %t, and the products differ by %g of %g", symmetric, skew, size)
		}
	})
}

func TestTheShiftTakesUpTheDissipation(t *testing.T) {
	disttest.Each(t, func(t *testing.T, c *dist.Comm) {
		p := problem(t, cube(c, 2), channel(Dissipation))
		var u, zero, shifted, pushed, left, right []float64
		work.Allocate(p.Sizes().States, &u, &zero, &shifted, &pushed, &left, &right)
		for i := range u {
			u[i] = vec.Noise(1, int64(i))
		}
		shift := p.AdjointShift()
		shift(shifted, zero, u)
		p.JacobianT(left, nil, shifted)
		p.Jacobian(pushed, u, nil)
		shift(left, left, pushed) // −(R_uᵀ·G + G·R_u)·u
		p.Hessian(right, nil, u, nil, opt.Weights{Objective: 1})
		vec.Axpy(left, 1, right)
		assertNear(t, "what is left of the Hessian", vec.Norm(c, left)/vec.Norm(c, right), 0, 1e-13)
	})
}
