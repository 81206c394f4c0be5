package flecs_test

import (
	"context"
	"fmt"
	"math"
	"testing"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/flecs"
	"github.com/lnks-solver/lnks/internal/optcore/driver"
	"github.com/lnks-solver/lnks/internal/testkit/nlp"
	"github.com/lnks-solver/lnks/internal/testkit/nlptest"
	"github.com/lnks-solver/lnks/internal/testkit/testproblem"
	"github.com/lnks-solver/lnks/opt"
)

type minimizer func(context.Context, opt.Problem, flecs.Settings) (opt.Result, error)

func eachMethod(t *testing.T, body func(t *testing.T, name string, minimize minimizer)) {
	t.Run("flecs", func(t *testing.T) { body(t, "flecs", flecs.Minimize) })
	t.Run("composite", func(t *testing.T) { body(t, "composite", flecs.MinimizeComposite) })
}

func converged(t *testing.T, minimize minimizer, p opt.Problem, s flecs.Settings) opt.Result {
	t.Helper()
	result, err := minimize(t.Context(), p, s)
	if err != nil || result.Status != opt.Converged {
		t.Fatalf("got the error %v and the status %s: %s", err, result.Status, result.Message)
	}
	return result
}

func TestConformance(t *testing.T) {
	eachMethod(t, func(t *testing.T, name string, minimize minimizer) {
		nlptest.Conform(t, nlptest.Method{
			Name: name, Takes: driver.Equalities,
			Minimize: func(ctx context.Context, p opt.Problem, s opt.Settings) (opt.Result, error) {
				return minimize(ctx, p, flecs.Settings{Settings: s})
			},
		})
	})
}

func TestAwkwardProblems(t *testing.T) {
	for _, cs := range nlp.Awkward() {
		t.Run(cs.Name, func(t *testing.T) {
			if result := converged(t, flecs.Minimize, cs.On(dist.Self()), flecs.Settings{}); !cs.Solved(result) {
				t.Errorf("the objective is %g, want %g", result.Objective, cs.Optimum)
			}
		})
	}
}

func TestPublishedAlgorithms(t *testing.T) {
	eachMethod(t, func(t *testing.T, _ string, minimize minimizer) {
		for _, name := range []string{"hs40", "hs78", "hs79", "maratos"} {
			cs := nlp.Named(name)
			result := converged(t, minimize, cs.On(dist.Self()), flecs.Settings{Published: true, Radius: 1, MaxRadius: 2})
			if !cs.Solved(result) {
				t.Errorf("%s: the objective is %g, want %g", name, result.Objective, cs.Optimum)
			}
		}
	})
}

func TestRadiusLimitsTheSteps(t *testing.T) {
	eachMethod(t, func(t *testing.T, _ string, minimize minimizer) {
		p, err := opt.Functions{Start: []float64{0}, Objective: func(x []float64) float64 { return x[0] * (x[0] - 20) }}.On(dist.Self())
		if err != nil {
			t.Fatal(err)
		}
		result, err := minimize(t.Context(), p, flecs.Settings{Settings: opt.Settings{MaxIterations: 3}, Radius: 0.5, MaxRadius: 1})
		if err != nil || math.Abs(result.Design[0]-2.5) > 1e-6 {
			t.Errorf("three steps reached %v with the error %v, want 0.5 + 1 + 1", result.Design, err)
		}
	})
}

func TestMetricMakesTheWorkIndependentOfTheMesh(t *testing.T) {
	eachMethod(t, func(t *testing.T, _ string, minimize minimizer) {
		products := func(points int) int {
			p := testproblem.New(dist.Self(), testproblem.Config{Points: points, Reaction: 2, Metric: true, Equality: true})
			return converged(t, minimize, p, flecs.Settings{}).Counts.KrylovIterations
		}
		if coarse, fine := products(20), products(320); float64(fine) > 1.3*float64(coarse) {
			t.Errorf("%d products on 20 points and %d on 320", coarse, fine)
		}
	})
}

// The nearest point of the unit circle to (3, 4).
func ExampleMinimize() {
	p, err := opt.Functions{
		Start:         []float64{1, 0},
		Objective:     func(x []float64) float64 { return (x[0]-3)*(x[0]-3) + (x[1]-4)*(x[1]-4) },
		NumEqualities: 1,
		Constraints:   func(c, x []float64) { c[0] = x[0]*x[0] + x[1]*x[1] - 1 },
	}.On(dist.Self())
	if err != nil {
		panic(err)
	}
	result, err := flecs.Minimize(context.Background(), p, flecs.Settings{})
	if err != nil {
		panic(err)
	}
	fmt.Printf("%s at %.4f\n", result.Status, result.Design)
	// Output: converged at [0.6000 0.8000]
}

// Minimise p₁ − ½p₁² + ½p₂² subject to p₂ = 0.6 and ‖p‖ ≤ 1. The Newton step
// goes to the maximum in p₁, and the FLECS step away from it.
func ExampleSolver() {
	solver := flecs.NewSolver(flecs.System{
		Comm: dist.Self(), Primal: 2, Dual: 1,
		KKT: func(hv, jv, v, w []float64) error {
			hv[0], hv[1], jv[0] = -v[0], v[1]+w[0], v[1]
			return nil
		},
	})
	if _, _, err := solver.Build([]float64{1, 0}, []float64{-0.6}, flecs.Limits{Tolerance: 1e-10}); err != nil {
		panic(err)
	}
	p := make([]float64, 2)
	solver.Newton(p, nil)
	fmt.Printf("Newton %.3f\n", p)
	solver.Step(p, nil, 1, 1e6)
	fmt.Printf("FLECS  %.3f\n", p)
	// Output:
	// Newton [1.000 0.600]
	// FLECS  [-0.800 0.600]
}
