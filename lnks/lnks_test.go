package lnks

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"gonum.org/v1/gonum/floats"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/internal/input"
	"github.com/lnks-solver/lnks/internal/optcore/work"
	"github.com/lnks-solver/lnks/internal/testkit/disttest"
	"github.com/lnks-solver/lnks/internal/testkit/nlp"
	"github.com/lnks-solver/lnks/internal/testkit/testproblem"
	"github.com/lnks-solver/lnks/opt"
)

func minimize(t *testing.T, p opt.Problem, s Settings) opt.Result {
	t.Helper()
	result, err := Minimize(t.Context(), p, s)
	if err != nil {
		t.Fatal(err)
	}
	return result
}

func summary(r opt.Result) string {
	return fmt.Sprintf("%s with objective %.9g and residual %.2g after %+v. %s", r.Status, r.Objective, r.Residual, r.Counts, r.Message)
}

func preset(t *testing.T, name string, tolerance float64) Settings {
	t.Helper()
	s, err := Preset(name)
	if err != nil {
		t.Fatal(err)
	}
	s.Tolerance = tolerance
	return s
}

func compare(t *testing.T, c *dist.Comm, got opt.Result, want testproblem.Solution) {
	t.Helper()
	z := slices.Concat(dist.Allgather(c, got.State), dist.Allgather(c, got.Design), dist.Allgather(c, got.Adjoint))
	miss := floats.Distance(z, slices.Concat(want.State, want.Design, want.Adjoint), math.Inf(1))
	if got.Status != opt.Converged || miss > 1e-6 || math.Abs(got.Objective/want.Objective-1) > 1e-8 {
		t.Errorf("off by %g: %s", miss, summary(got))
	}
}

func TestPresetsReachTheReferenceOptimum(t *testing.T) {
	for _, cfg := range []testproblem.Config{{Points: 14}, {Points: 14, Reaction: 5, Metric: true}} {
		want := testproblem.Reference(cfg)
		for _, name := range Presets() {
			t.Run(fmt.Sprintf("%s/reaction=%g", name, cfg.Reaction), func(t *testing.T) {
				disttest.Each(t, func(t *testing.T, c *dist.Comm) {
					r := minimize(t, testproblem.New(c, cfg), preset(t, name, 1e-10))
					compare(t, c, r, want)
					if solves := name == "lnks-i" || strings.HasSuffix(name, "rsqp"); solves != (r.Counts.LinearSolves() > 0) {
						t.Errorf("exact solves: %+v", r.Counts)
					}
				})
			})
		}
	}
}

func TestResidualIsTheTrueOne(t *testing.T) {
	norm := func(it opt.Iterate) float64 {
		p := burgers{viscosity: 0.1, rho: 0.01}.new()
		if err := p.MoveTo(it.State, it.Design); err != nil {
			t.Fatal(err)
		}
		const n = burgersPoints
		g, h := make([]float64, 3*n), make([]float64, 3*n)
		p.Gradient(g[:n], g[n:2*n])
		p.Residual(g[2*n:])
		p.JacobianT(h[:n], h[n:2*n], it.Adjoint)
		floats.Add(g, h)
		return floats.Norm(g, 2)
	}
	zero := make([]float64, burgersPoints)
	first := norm(opt.Iterate{State: zero, Design: zero, Adjoint: zero})
	for _, name := range Presets() {
		s := preset(t, name, 1e-13)
		s.MaxIterations, s.MaxKrylovIterations = 2, 200
		r := minimize(t, burgers{viscosity: 0.1, rho: 0.01}.new(), s)
		if want := norm(r.Iterate) / first; r.Status != opt.IterationLimit || math.Abs(r.Residual/want-1) > 1e-9 {
			t.Errorf("%s: the residual is %g: %s", name, want, summary(r))
		}
	}
}

func TestConvergenceIsSuperlinear(t *testing.T) {
	var history []float64
	s := preset(t, "lnks", 1e-13)
	s.Monitor = func(p opt.Progress) {
		if !p.Inner {
			history = append(history, math.Hypot(p.Optimality, p.Feasibility))
		}
	}
	r := minimize(t, burgers{viscosity: 0.003, rho: 0.1}.new(), s)
	best := 1.0
	for i := 1; i < len(history); i++ {
		best = min(best, history[i]/history[i-1])
	}
	if r.Status != opt.Converged || len(history) > 10 || best > 1e-3 {
		t.Errorf("residuals %.1g: %s", history, summary(r))
	}
}

func TestFullAndReducedSpaceAgreeOnBurgers(t *testing.T) {
	for _, p := range []burgers{{viscosity: 0.01, rho: 0.01}, {viscosity: 0.003, rho: 10}} {
		want := minimize(t, p.new(), preset(t, "qn-rsqp", 1e-10))
		for _, s := range []Settings{{}, {Step: NewtonRSQP}, {GMRESRestart: 30}, {KKT: P4Approximate}, {Pairs: -1}} {
			s.Tolerance = 1e-10
			if got := minimize(t, p.new(), s); got.Status != opt.Converged || want.Status != opt.Converged || !floats.EqualApprox(got.Design, want.Design, 1e-6) {
				t.Errorf("%+v:\n got %s\nwant %s", s, summary(got), summary(want))
			}
		}
	}
}

// At the first design the PDE has no solution, which bars any reduced-space method.
func TestStartBeyondAFold(t *testing.T) {
	p := burgers{viscosity: 1, heat: 2, rho: 0.01}
	if r := minimize(t, p.new(), Settings{}); r.Status != opt.Converged {
		t.Error(summary(r))
	}
	if r := minimize(t, p.new(), Settings{Step: QuasiNewtonRSQP}); r.Status != opt.Stalled || !strings.Contains(r.Message, "line search") || !work.Finite(r.Residual) {
		t.Error(summary(r))
	}
}

func TestUndefinedTrialPointsShortenTheStep(t *testing.T) {
	want := minimize(t, burgers{viscosity: 0.003, rho: 0.1}.new(), Settings{})
	p := burgers{viscosity: 0.003, rho: 0.1, ceiling: 1.5}.new()
	if got := minimize(t, p, Settings{}); got.Status != opt.Converged || p.undefined == 0 || math.Abs(got.Objective-want.Objective) > 1e-6 {
		t.Errorf("%d undefined points: %s", p.undefined, summary(got))
	}
}

func TestDampedStepsReachTheSameMinimum(t *testing.T) {
	for _, data := range []burgers{{viscosity: 0.01, rho: 1e-4}, {viscosity: 0.003, rho: 0.1, ceiling: 1.5}} {
		want, p := minimize(t, data.new(), preset(t, "lnks", 1e-9)), &dampable{burgers: data.new()}
		got := minimize(t, p, preset(t, "lnks", 1e-9))
		if got.Status != opt.Converged || math.Abs(got.Objective/want.Objective-1) > 1e-7 || p.most == 0 || p.rho != data.rho {
			t.Errorf("with dampings up to %g, and rho left at %g: %s; without: %s", p.most, p.rho, summary(got), summary(want))
		}
	}
}

func TestContinuationTakesFewStages(t *testing.T) {
	easy := &family{burgers: burgers{viscosity: 0.1, rho: 1}.new()}
	if r := minimize(t, easy, Settings{}); r.Status != opt.Converged || !slices.Equal(easy.visited, []float64{0, 1}) {
		t.Errorf("stages %v: %s", easy.visited, summary(r))
	}
	var objectives []float64
	for _, name := range []string{"lnks", "qn-rsqp"} {
		hard := &family{burgers: burgers{viscosity: 0.001, rho: 1}.new()}
		r := minimize(t, hard, preset(t, name, 1e-9))
		if n := len(hard.visited); r.Status != opt.Converged || n == 0 || hard.visited[n-1] != 1 {
			t.Errorf("%s: stages %v: %s", name, hard.visited, summary(r))
		}
		objectives = append(objectives, r.Objective)
	}
	if math.Abs(objectives[0]-objectives[1]) > 1e-8 {
		t.Errorf("the objectives are %v", objectives)
	}
}

func TestRestartInsideContinuation(t *testing.T) {
	hard := burgers{viscosity: 0.001, rho: 1}
	p := &family{burgers: hard.new()}
	saved, stopped := interrupt(t, p, preset(t, "qn-rsqp", 1e-8), func(opt.Progress) bool { return len(p.visited) == 1 })
	if p.nu != hard.viscosity || !strings.Contains(stopped.Message, "continuation") {
		t.Errorf("the viscosity was left at %g: %s", p.nu, summary(stopped))
	}
	again, s := &family{burgers: hard.new()}, preset(t, "qn-rsqp", 1e-8)
	s.Resume = saved
	if r := minimize(t, again, s); r.Status != opt.Converged || len(again.visited) == 0 || again.visited[0] != p.visited[0] {
		t.Errorf("stages %v and then %v: %s", p.visited, again.visited, summary(r))
	}
}

func TestNonconvexProblemsEndAtMinima(t *testing.T) {
	for _, name := range []string{"hs1", "hs38", "double-well", "nan-beyond-step", "unbounded-saddle"} {
		cs := nlp.Named(name)
		cs.Lower, cs.Upper = nil, nil
		for _, method := range []string{"lnks", "n-rsqp", "qn-rsqp"} {
			disttest.On(t, 3, func(t *testing.T, c *dist.Comm) {
				if r := minimize(t, cs.On(c), preset(t, method, 1e-10)); !cs.Solved(r) {
					t.Errorf("%s by %s: %s", name, method, summary(r))
				}
			})
		}
	}
	top := nlp.Named("double-well")
	top.Start = []float64{0, 0}
	if r := minimize(t, top.On(dist.Self()), Settings{}); !top.Solved(r) {
		t.Errorf("from the saddle: %s", summary(r))
	}
	concave := newDense()
	concave.w.Scale(-1, concave.w)
	if r := minimize(t, concave, Settings{}); r.Status != opt.Unbounded {
		t.Errorf("a concave quadratic: %s", summary(r))
	}
}

// interrupt cancels a run when stop says so, and returns its only checkpoint and its result.
func interrupt(t *testing.T, p opt.Problem, s Settings, stop func(opt.Progress) bool) (saved *opt.Iterate, r opt.Result) {
	t.Helper()
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	s.Monitor = func(p opt.Progress) {
		if stop(p) {
			cancel()
		}
	}
	s.Checkpoint = func(it *opt.Iterate) error {
		saved = &opt.Iterate{
			State: slices.Clone(it.State), Design: slices.Clone(it.Design), Adjoint: slices.Clone(it.Adjoint),
			Counts: it.Counts, Memory: maps.Clone(it.Memory),
		}
		return nil
	}
	r, err := Minimize(ctx, p, s)
	if err != nil || r.Status != opt.Interrupted || saved == nil {
		t.Fatalf("error %v, checkpoint %v, %s", err, saved, summary(r))
	}
	return saved, r
}

func TestInterruptionKeepsThePartialStep(t *testing.T) {
	for _, cfg := range []testproblem.Config{{Metric: true}, {Metric: true, Reaction: 2}} {
		want := testproblem.Reference(cfg)
		for _, s := range []Settings{{}, {GMRESRestart: 50}, {Step: NewtonRSQP}} {
			s.Tolerance = 1e-10
			disttest.On(t, 3, func(t *testing.T, c *dist.Comm) {
				saved, stopped := interrupt(t, testproblem.New(c, cfg), s, func(p opt.Progress) bool {
					return c.Rank() == 2 && p.Inner && p.Optimality < 1e-3
				})
				if stopped.Residual > 1e-2 || !slices.Equal(saved.Design, stopped.Design) {
					t.Errorf("the step was lost: %s", summary(stopped))
				}
				s := s
				s.Resume = saved
				r := minimize(t, testproblem.New(c, cfg), s)
				compare(t, c, r, want)
				if r.Counts.KrylovIterations <= saved.Counts.KrylovIterations || r.Memory[referenceKey] != stopped.Memory[referenceKey] {
					t.Errorf("the restart forgot the first run: %s", summary(r))
				}
			})
		}
	}
}

func TestCheckpointsDoNotDisturbTheSolve(t *testing.T) {
	for _, s := range []Settings{{}, {Step: NewtonRSQP}} {
		want := minimize(t, testproblem.New(dist.Self(), testproblem.Config{}), s)
		calls := 0
		s.CheckpointEvery, s.Checkpoint = time.Nanosecond, func(*opt.Iterate) error { calls++; return nil }
		got := minimize(t, testproblem.New(dist.Self(), testproblem.Config{}), s)
		if !slices.Equal(got.Design, want.Design) || calls < got.Counts.KrylovIterations {
			t.Errorf("%d checkpoints: %s", calls, summary(got))
		}
	}
}

func TestFailedCheckpointEndsTheRun(t *testing.T) {
	full := errors.New("the disk is full")
	for _, reaction := range []float64{0, 2} {
		s := Settings{Settings: opt.Settings{CheckpointEvery: time.Nanosecond, Checkpoint: func(it *opt.Iterate) error {
			if it.Counts.KrylovIterations == 2 {
				return full
			}
			return nil
		}}}
		r, err := Minimize(t.Context(), testproblem.New(dist.Self(), testproblem.Config{Reaction: reaction}), s)
		if !errors.Is(err, full) || r.Status != opt.Failed {
			t.Errorf("error %v, %s", err, summary(r))
		}
	}
}

func TestEndsThatAreNotConvergence(t *testing.T) {
	for _, reaction := range []float64{0, 2} {
		for _, name := range []string{"lnks", "qn-rsqp", "n-rsqp"} {
			r := minimize(t, testproblem.New(dist.Self(), testproblem.Config{Reaction: reaction}), preset(t, name, 1e-20))
			if r.Status != opt.Stalled || r.Residual > 1e-11 || r.Message == "" {
				t.Errorf("%s below the rounding errors: %s", name, summary(r))
			}
		}
	}
	r := minimize(t, testproblem.New(dist.Self(), testproblem.Config{}), Settings{MaxKrylovIterations: 4})
	if r.Status != opt.IterationLimit || r.Counts.KrylovIterations != 4 {
		t.Error(summary(r))
	}
}

func TestStartAtTheSolution(t *testing.T) {
	cs := nlp.Named("hs1")
	cs.Lower, cs.Start = nil, []float64{1, 1}
	if r := minimize(t, cs.On(dist.Self()), Settings{}); r.Status != opt.Converged || r.Residual != 0 || r.Counts.Iterations != 0 {
		t.Error(summary(r))
	}
}

func TestBadInputIsRefused(t *testing.T) {
	for _, cfg := range []testproblem.Config{{Points: mostConstraints + 1, Inequality: true}} {
		if _, err := Minimize(t.Context(), testproblem.New(dist.Self(), cfg), Settings{}); !input.IsBad(err) || !strings.Contains(err.Error(), "auglag") {
			t.Errorf("%+v: %v", cfg, err)
		}
	}
	for _, s := range []Settings{{Step: 9}, {KKT: -1}, {Design: 9}, {Settings: opt.Settings{Resume: &opt.Iterate{}}}} {
		if _, err := Minimize(t.Context(), newDense(), s); !input.IsBad(err) {
			t.Errorf("%+v: %v", s, err)
		}
	}
	if _, err := Preset("lnks-iv"); !input.IsBad(err) || !strings.Contains(err.Error(), "did you mean") {
		t.Error(err)
	}
}
