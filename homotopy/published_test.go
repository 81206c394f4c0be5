package homotopy_test

import (
	"context"
	"math"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"pgregory.net/rapid"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/homotopy"
	"github.com/lnks-solver/lnks/internal/input"
	"github.com/lnks-solver/lnks/internal/optcore/driver"
	"github.com/lnks-solver/lnks/internal/testkit/disttest"
	"github.com/lnks-solver/lnks/internal/testkit/nlp"
	"github.com/lnks-solver/lnks/internal/testkit/nlptest"
	"github.com/lnks-solver/lnks/models/nonconvex"
	"github.com/lnks-solver/lnks/models/sheet"
	"github.com/lnks-solver/lnks/opt"
)

func TestPublishedConformance(t *testing.T) {
	misses := map[string]string{"hs38": "it ends at a saddle", "hs78": "it loses the curve", "narrow-box": "it does not scale the variables"}
	for _, cs := range nlp.Further() {
		misses[cs.Name] = "it has no safeguards and no diagnoses"
	}
	nlptest.Conform(t, nlptest.Method{
		Name: "homotopy", Takes: driver.All, Misses: misses, HardMisses: len(nlp.Hard()),
		Minimize: func(ctx context.Context, p opt.Problem, s opt.Settings) (opt.Result, error) {
			return homotopy.Minimize(ctx, p, homotopy.Settings{Settings: s, Published: true})
		},
	})
}

// Section 4.1 of the paper.
func TestPublishedPassesTheMaximaOfTheNonconvexProblem(t *testing.T) {
	result := solve(t, must(nonconvex.New(dist.Self(), 100)), homotopy.Settings{Published: true})
	for i, x := range result.Design {
		if math.Abs(math.Abs(x)-float64(i%2)) > 1e-5 {
			t.Errorf("x[%d] = %g", i, x)
		}
	}
}

// The nearest point to a in the unit ball is a/max(‖a‖, 1).
func TestPublishedProjectsOnABall(t *testing.T) {
	rapid.Check(t, func(r *rapid.T) {
		n := rapid.IntRange(1, 6).Draw(r, "n")
		a := rapid.SliceOfN(rapid.Float64Range(-3, 3), n, n).Draw(r, "a")
		p := must(opt.Functions{
			Start: rapid.SliceOfN(rapid.Float64Range(-1, 1), n, n).Draw(r, "start"), NumInequalities: 1,
			Objective:   func(x []float64) float64 { return math.Pow(floats.Distance(x, a, 2), 2) },
			Gradient:    func(g, x []float64) { floats.Scale(2, floats.SubTo(g, x, a)) },
			Constraints: func(c, x []float64) { c[0] = 1 - floats.Dot(x, x) },
			Jacobian:    func(jacobian, x []float64) { floats.ScaleTo(jacobian, -2, x) },
		}.On(dist.Self()))
		settings := homotopy.Settings{Published: true, Unpreconditioned: rapid.Bool().Draw(r, "unpreconditioned")}
		result, err := homotopy.Minimize(t.Context(), p, settings)
		want := floats.ScaleTo(make([]float64, n), 1/max(floats.Norm(a, 2), 1), a)
		// On the sphere complementarity is not strict, and x has the root of the tolerance as its error.
		if err != nil || result.Status != opt.Converged || floats.Distance(result.Design, want, 2) > 1e-3 {
			r.Fatalf("error %v, status %s at %v, want %v", err, result.Status, result.Design, want)
		}
	})
}

// The sheet's partition is no cut of one order, so only its keys give all rank counts the same Lanczos vectors.
func TestPublishedProbesRespectKeys(t *testing.T) {
	residuals := func(t *testing.T, c *dist.Comm) (history []float64) {
		s := homotopy.Settings{Published: true, Rank: 3, FirstStep: 1}
		s.MaxIterations = 4
		s.Monitor = func(p opt.Progress) {
			if p.Inner {
				history = append(history, p.Optimality)
			}
		}
		if _, err := homotopy.Minimize(t.Context(), must(sheet.New(c, 32)), s); err != nil {
			t.Fatal(err)
		}
		return history
	}
	want := residuals(t, dist.Self())
	disttest.Each(t, func(t *testing.T, c *dist.Comm) {
		if got := residuals(t, c); len(got) == 0 || !floats.EqualApprox(got, want, 1e-9) {
			t.Errorf("the Krylov residuals are %v, and on one rank %v", got, want)
		}
	})
}

func TestPublishedStepsFollowTheirSettings(t *testing.T) {
	iterations := func(s homotopy.Settings) int {
		s.Published = true
		return solve(t, nlp.Named("hs35").On(dist.Self()), s).Counts.Iterations
	}
	usual := iterations(homotopy.Settings{})
	for name, s := range map[string]homotopy.Settings{"NominalDistance": {NominalDistance: 1e-3}, "NominalAngle": {NominalAngle: 0.02}} {
		if careful := iterations(s); careful <= usual {
			t.Errorf("a small %s took %d iterations, and the default %d", name, careful, usual)
		}
	}
}

func TestPublishedSettingsAreChecked(t *testing.T) {
	for cause, s := range map[string]homotopy.Settings{
		"FirstStep is -1":           {Published: true, FirstStep: -1},
		"NominalDistance is NaN":    {Published: true, NominalDistance: math.NaN()},
		"NominalAngle is +Inf":      {Published: true, NominalAngle: math.Inf(1)},
		"FirstStep needs Published": {FirstStep: 1},
	} {
		_, err := homotopy.Minimize(t.Context(), nlp.Named("hs35").On(dist.Self()), s)
		if !input.IsBad(err) || !strings.Contains(err.Error(), cause) {
			t.Errorf("got %v, want bad input with %q", err, cause)
		}
	}
}
