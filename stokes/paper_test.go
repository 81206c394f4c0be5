package stokes

import (
	"context"
	"math"
	"testing"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/internal/testkit/disttest"
	"github.com/lnks-solver/lnks/lnks"
	"github.com/lnks-solver/lnks/mesh"
	"github.com/lnks-solver/lnks/opt"
	"github.com/lnks-solver/lnks/vec"
)

func paperProblem(t *testing.T, c *dist.Comm, states int64, kind Preconditioner) *Problem {
	t.Helper()
	m, err := mesh.Pipe(c, states)
	if err != nil {
		t.Fatal(err)
	}
	p, err := New(m, Poiseuille(0), Options{Preconditioner: kind})
	if err != nil {
		t.Fatal(err)
	}
	return p
}

func TestPaperPreconditionersAreSymmetric(t *testing.T) {
	disttest.Each(t, func(t *testing.T, c *dist.Comm) {
		for _, kind := range []Preconditioner{BlockJacobi, Schur3, Schur7} {
			p := paperProblem(t, c, 1500, kind)
			n := p.Sizes().States
			x, y, mx, my := make([]float64, n), make([]float64, n), make([]float64, n), make([]float64, n)
			layout := vec.NewLayout(c, n)
			layout.FillNoise(x, 1)
			layout.FillNoise(y, 2)
			p.Precondition(mx, x)
			p.Precondition(my, y)
			left, right := vec.Dot(c, y, mx), vec.Dot(c, x, my)
			if !(math.Abs(left-right) < 1e-12*vec.Norm(c, y)*vec.Norm(c, mx)) {
				t.Errorf("%s: yᵀMx = %g, but xᵀMy = %g", kind, left, right)
			}
		}
	})
}

// The order is that of the paper's Table 4.1.
func TestPaperPreconditionersRankAsPublished(t *testing.T) {
	disttest.On(t, 3, func(t *testing.T, c *dist.Comm) {
		before := math.MaxInt
		for _, kind := range []Preconditioner{None, BlockJacobi, Schur3, Schur7} {
			result, err := paperProblem(t, c, 4000, kind).Forward(context.Background(), opt.Settings{Tolerance: 1e-8})
			if err != nil || result.Status != opt.Converged || result.Counts.KrylovIterations >= before {
				t.Fatalf("%s: %s in %d iterations, after %d: %v", kind, result.Status, result.Counts.KrylovIterations, before, err)
			}
			before = result.Counts.KrylovIterations
		}
	})
}

// The mesh is tiny, because without a preconditioner the iterations are legion.
func TestPaperMethodsReachTheOptimum(t *testing.T) {
	disttest.On(t, 2, func(t *testing.T, c *dist.Comm) {
		box := mesh.Box(c, [3]int{2, 2, 2}, [3]float64{1, 1, 1})
		inflow := func(x [3]float64) [3]float64 { return [3]float64{x[1] * (1 - x[1]) * x[2] * (1 - x[2])} }
		channel := Case{Viscosity: 1, Objective: Dissipation, Rho: 1, Boundaries: map[int]Condition{
			1: {Kind: Velocity, Value: inflow}, 2: {Kind: Outflow}, 3: {Kind: Control}, 4: {Kind: Wall}, 5: {Kind: Wall}, 6: {Kind: Wall},
		}}
		optimum := func(method string, kind Preconditioner) float64 {
			settings, err := lnks.Preset(method)
			if err != nil {
				t.Fatal(err)
			}
			p, err := New(box, channel, Options{Preconditioner: kind})
			if err != nil {
				t.Fatal(err)
			}
			settings.Tolerance = 1e-9
			result, err := lnks.Minimize(context.Background(), p, settings)
			if err != nil || result.Status != opt.Converged {
				t.Fatalf("%s with %s: %s: %v", method, kind, result.Message, err)
			}
			return result.Objective
		}
		want := optimum("lnks", Multigrid)
		for _, run := range []struct {
			method string
			kind   Preconditioner
		}{
			{"lnk", None}, {"lnks-i", Schur3}, {"lnks-ii", Schur3}, {"lnks-iii", Schur3},
			{"lnks-iii", Schur7}, {"lnks-iii", BlockJacobi}, {"qn-rsqp", Schur3}, {"n-rsqp", Schur3},
		} {
			if got := optimum(run.method, run.kind); !(math.Abs(got-want) < 1e-6*want) {
				t.Errorf("%s with %s: objective %.10g, want %.10g", run.method, run.kind, got, want)
			}
		}
	})
}
