package auto

import (
	"math"
	"testing"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/internal/testkit/disttest"
	"github.com/lnks-solver/lnks/internal/testkit/elliptic"
	"github.com/lnks-solver/lnks/internal/testkit/nlp"
	"github.com/lnks-solver/lnks/internal/testkit/testproblem"
	"github.com/lnks-solver/lnks/opt"
)

func solve(t *testing.T, p opt.Problem) opt.Result {
	t.Helper()
	r, err := Minimize(t.Context(), p, opt.Settings{})
	if err != nil || r.Status != opt.Converged {
		t.Fatalf("%s: error %v, status %s: %s", Choose(p), err, r.Status, r.Message)
	}
	return r
}

func TestEachKindOfProblemIsSolvedByItsMethod(t *testing.T) {
	for method, cfg := range map[string]testproblem.Config{
		"lnks":     {Metric: true},
		"mad":      {Metric: true, Bounds: true},
		"flecs":    {Metric: true, Equality: true},
		"auglag":   {Metric: true, Equality: true, Bounds: true},
		"homotopy": {Inequality: true},
	} {
		cfg.Points, cfg.Reaction = 6, 2
		want := testproblem.Reference(cfg).Objective
		t.Run(method, func(t *testing.T) {
			disttest.Each(t, func(t *testing.T, c *dist.Comm) {
				p := testproblem.New(c, cfg)
				if chosen, got := Choose(p), solve(t, p).Objective; chosen != method || math.Abs(got/want-1) > 1e-4 {
					t.Errorf("%s reached %.8g, want %.8g", chosen, got, want)
				}
			})
		})
	}
	if cs := nlp.Named("hs71"); Choose(cs.On(dist.Self())) != "auglag" || !cs.Solved(solve(t, cs.On(dist.Self()))) {
		t.Error("a program with no PDE must be solved by auglag")
	}
}

// The objectives are Ipopt's on 64² points, from experiments/elliptic.
func TestSolvesHardlyGrowWithTheGrid(t *testing.T) {
	cubic, exponential := elliptic.Examples["cubic"], elliptic.Examples["exponential"]
	for name, v := range map[string]struct {
		example   elliptic.Example
		objective float64
	}{
		"cubic, control":       {cubic.WithoutCeiling(), 0.05977648},
		"exponential, control": {exponential.WithoutCeiling(), 0.11024574},
		"cubic, state":         {cubic, 0.05978182},
		"exponential, state":   {exponential, 0.11025314},
	} {
		coarse, fine := solve(t, elliptic.New(dist.Self(), v.example, 25)), solve(t, elliptic.New(dist.Self(), v.example, 64))
		if from, to := coarse.Counts.LinearSolves(), fine.Counts.LinearSolves(); 2*to > 3*from || math.Abs(fine.Objective-v.objective) > 1e-7 {
			t.Errorf("%s: %d solves and then %d, for the objective %.8f, want %.8f", name, from, to, fine.Objective, v.objective)
		}
	}
}
