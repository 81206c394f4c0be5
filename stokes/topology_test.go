package stokes

import (
	"context"
	"math"
	"slices"
	"testing"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/internal/discrete/space3"
	"github.com/lnks-solver/lnks/internal/testkit/disttest"
	"github.com/lnks-solver/lnks/opt"
)

func parabola(x, centre, width float64) float64 {
	return max(1-4*(x-centre)*(x-centre)/(width*width), 0)
}

// diffuser is Borrvall and Petersson's first example.
func diffuser() Case {
	return Case{Viscosity: 1, Objective: Power, Topology: &Topology{FluidFraction: 0.5, AlphaMax: 2.5e4}, Boundaries: map[int]Condition{
		xMin: {Kind: Velocity, Value: func(x [3]float64) [3]float64 { return [3]float64{parabola(x[1], 0.5, 1)} }},
		xMax: {Kind: Velocity, Value: func(x [3]float64) [3]float64 { return [3]float64{3 * parabola(x[1], 0.5, 1.0/3)} }},
		yMin: {Kind: Wall}, yMax: {Kind: Wall},
	}}
}

func designed(t *testing.T, p *Problem, s opt.Settings) (opt.Result, *Appraisal) {
	t.Helper()
	r, err := p.Design(context.Background(), s)
	a, err := p.Appraise(context.Background(), converged(t, r, err).Iterate)
	if err != nil {
		t.Fatal(err)
	}
	return r, a
}

// Flow between two plates, through a uniform resistance α, is u = (1 − cosh k(y − ½)/cosh ½k)/α for k² = α/ν.
func TestBrinkmanFlowIsTheExactOne(t *testing.T) {
	const alphaMax, density, viscosity = 600, 0.4, 2
	alpha := alphaMax * 0.1 * (1 - density) / (density + 0.1)
	k := math.Sqrt(alpha / viscosity)
	disttest.Each(t, func(t *testing.T, c *dist.Comm) {
		p := problem(t, square(c, 16), Case{
			Viscosity: viscosity, Objective: Power, Topology: &Topology{FluidFraction: density, AlphaMax: alphaMax},
			Boundaries: map[int]Condition{xMin: at(1), xMax: at(0), yMin: {Kind: Wall}, yMax: {Kind: Wall}},
		})
		p.setDesign(slices.Repeat([]float64{density}, len(p.design)))
		r, err := p.newForward(context.Background(), opt.Settings{Tolerance: 1e-10}).run()
		flow, flux := p.Flow(converged(t, r, err).Iterate), (1-2*math.Tanh(k/2)/k)/alpha
		assertNear(t, "the flux", flow.Loads[xMax-1].Flux, flux, 1e-4*flux)
		assertNear(t, "the power, which the unit pressure drop supplies", flow.Objective, flux, 1e-4*flux)
	})
}

func TestDiffuserOnAnyRanks(t *testing.T) {
	var objectives []float64
	disttest.Each(t, func(t *testing.T, c *dist.Comm) {
		p := problem(t, square(c, 30), diffuser())
		r, a := designed(t, p, opt.Settings{})
		objective, _ := p.Evaluate(r.Iterate)
		assertNear(t, "the fluid fraction", a.FluidFraction, 0.5, 1e-6)
		if !a.Connected || a.Notes != nil || a.Grey > 0.1 || a.Rounded < objective {
			t.Errorf("objective %g: %+v", objective, *a)
		}
		if c.Rank() == 0 {
			objectives = append(objectives, objective)
		}
	})
	assertNear(t, "the spread", slices.Max(objectives)/slices.Min(objectives), 1, 1e-3)
}

func TestCoarseDesignStartsAFineOne(t *testing.T) {
	disttest.On(t, 3, func(t *testing.T, c *dist.Comm) {
		data := diffuser()
		data.Topology.FeatureSize = 0.2
		coarse, fine := problem(t, square(c, 18), data), problem(t, square(c, 18).Refine(), data)
		first, _ := designed(t, coarse, opt.Settings{})
		warm, a := designed(t, fine, opt.Settings{Resume: coarse.Refined(first.Iterate, fine)})
		cold, _ := designed(t, problem(t, square(c, 18).Refine(), data), opt.Settings{})
		assertNear(t, "the objective", warm.Objective, cold.Objective, 2e-3*cold.Objective)
		if len(a.History) == 0 || len(a.History[0].Density) != fine.space.Cells() {
			t.Error("the coarse designs are not in the history")
		}
	})
}

func TestSolidCostsFewIterations(t *testing.T) {
	for _, alphaMax := range []float64{1e2, 1e5, 1e8} {
		data := diffuser()
		data.Topology.AlphaMax = alphaMax
		p := problem(t, square(dist.Self(), 24), data)
		_, a := designed(t, p, opt.Settings{Tolerance: 1e-3})
		if empty := simulate(t, p, 1e-6).Counts.KrylovIterations; a.RoundedIterations > 2*empty {
			t.Errorf("alpha_max %g: %d iterations, and %d when empty", alphaMax, a.RoundedIterations, empty)
		}
	}
}

func TestSharesAreMetWithInertia(t *testing.T) {
	disttest.On(t, 2, func(t *testing.T, c *dist.Comm) {
		data := diffuser()
		data.NavierStokes, data.Viscosity, data.Topology.AlphaMax = true, 0.05, 0
		data.Boundaries[xMax], data.Boundaries[yMax] = at(0), at(0)
		data.Terms = []Term{{Kind: Power, Weight: 1}, {Kind: Shares, Boundaries: []int{xMax, yMax}, Shares: []float64{3, 1}}}
		p := problem(t, square(c, 16), data)
		r, _ := designed(t, p, opt.Settings{Tolerance: 1e-4})
		loads := p.Loads(r.Iterate)
		assertNear(t, "the ratio of the fluxes", loads[xMax-1].Flux/loads[yMax-1].Flux, 3, 0.01)
	})
}

// Each edge of a closed surface is passed once in each direction, and the divergence theorem gives its volume.
func TestSurfaceIsWatertight(t *testing.T) {
	disttest.Each(t, func(t *testing.T, c *dist.Comm) {
		data := channel(Power)
		data.Boundaries[yMin], data.Topology = Condition{Kind: Wall}, &Topology{FluidFraction: 0.6}
		_, a := designed(t, problem(t, cube(c, 5), data), opt.Settings{Tolerance: 1e-3})
		edges, volume := map[[2]space3.Vector]int{}, 0.0
		for _, f := range dist.Allgather(c, a.Surface) {
			volume += space3.Dot(f.Points[0], space3.Cross(f.Points[1], f.Points[2])) / 6
			for k, from := range f.Points {
				edges[[2]space3.Vector{from, f.Points[(k+1)%3]}]++
			}
		}
		for edge, count := range edges {
			if count != 1 || edges[[2]space3.Vector{edge[1], edge[0]}] != 1 {
				t.Errorf("the edge %v is open, or shared by more than two facets", edge)
				break
			}
		}
		assertNear(t, "the volume", volume, 0.6, 0.05)
	})
}

func TestUselessDesignsAreNamed(t *testing.T) {
	for want, change := range map[string]func(c *Case){
		"does not connect the ports": func(c *Case) { c.Topology.FluidFraction = 0.01 },
		"too permeable":              func(c *Case) { c.Topology.AlphaMax = 100 },
		"does not charge for":        func(c *Case) { c.Objective = Dissipation },
	} {
		data := diffuser()
		change(&data)
		_, a := designed(t, problem(t, square(dist.Self(), 12), data), opt.Settings{Tolerance: 1e-3})
		assertNote(t, a.Notes, want)
	}
}
