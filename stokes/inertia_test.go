package stokes

import (
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/internal/optcore/work"
	"github.com/lnks-solver/lnks/internal/testkit/disttest"
	"github.com/lnks-solver/lnks/vec"
)

// suction makes a plane channel's flow with inertia track one that has lost its speed, which takes sucking through a wall.
func suction() Case {
	inflow := func(x [3]float64) [3]float64 { return [3]float64{4 * x[1] * (1 - x[1])} }
	return Case{
		NavierStokes: true, Viscosity: 0.02, Rho: 0.1, Objective: Tracking, Target: constant(0.2, 0, 0),
		Boundaries: map[int]Condition{xMin: {Kind: Velocity, Value: inflow}, xMax: {Kind: Outflow}, yMin: {Kind: Wall}, yMax: {Kind: Control}},
	}
}

func TestConvectionOfPressuresConservesMass(t *testing.T) {
	disttest.Each(t, func(t *testing.T, c *dist.Comm) {
		p := problem(t, square(c, 6), suction())
		r := optimise(t, p, 1e-3)
		p.visit(r.Iterate)
		p.preconditioner()
		source, carried := make([]float32, p.space.OwnedVertices), make([]float32, p.space.OwnedVertices)
		for i, key := range p.pressure.Keys {
			source[i] = float32(1 + vec.Noise(1, key))
		}
		p.triangular.schur.convection.Apply(carried, source)
		rates := make([]float64, len(carried))
		vec.Convert(rates, carried)
		assertNear(t, "the share that is lost", c.Reduce(dist.Sum, floats.Sum(rates))/vec.Norm(c, rates), 0, 1e-5)
	})
}

func TestTrackingBySuctionTakesNoMoreIterationsOnAFinerMesh(t *testing.T) {
	iterations := func(cells int32) int {
		return optimise(t, problem(t, square(dist.Self(), cells), suction()), 1e-6).Counts.KrylovIterations
	}
	if coarse, fine := iterations(16), iterations(64); float64(fine) > 1.3*float64(coarse) {
		t.Errorf("%d iterations on the fine mesh, and %d on the coarse", fine, coarse)
	}
}

// The optimiser meets a net flux by one of the two, and steps by the other.
func TestExtendedStepIsThatOfTheDesignPreconditioner(t *testing.T) {
	data := suction()
	data.Objective, data.Target = Dissipation, nil
	disttest.Each(t, func(t *testing.T, c *dist.Comm) {
		p := problem(t, square(c, 6), data)
		p.visit(optimise(t, p, 1e-3).Iterate)
		var du, gu, gd, plain, extended []float64
		work.Allocate(p.Sizes().States, &du, &gu)
		work.Allocate(p.Sizes().Designs, &gd, &plain, &extended)
		floats.AddConst(1, gd)
		p.PreconditionDesign(plain, gd)
		p.DesignExtension()(du, extended, gu, gd)
		vec.Axpy(extended, -1, plain)
		assertNear(t, "the difference", vec.Norm(c, extended)/vec.Norm(c, plain), 0, 1e-6)
	})
}
