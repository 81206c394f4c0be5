package homotopy_test

import (
	"context"
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"
	"pgregory.net/rapid"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/homotopy"
	"github.com/lnks-solver/lnks/internal/optcore/driver"
	"github.com/lnks-solver/lnks/internal/testkit/disttest"
	"github.com/lnks-solver/lnks/internal/testkit/nlp"
	"github.com/lnks-solver/lnks/internal/testkit/nlptest"
	_ "github.com/lnks-solver/lnks/internal/testkit/seeded"
	"github.com/lnks-solver/lnks/internal/testkit/testproblem"
	"github.com/lnks-solver/lnks/models/nonconvex"
	"github.com/lnks-solver/lnks/models/qp"
	"github.com/lnks-solver/lnks/models/sheet"
	"github.com/lnks-solver/lnks/opt"
	"github.com/lnks-solver/lnks/vec"
)

func TestConformance(t *testing.T) {
	nlptest.Conform(t, nlptest.Method{
		Name: "homotopy", Takes: driver.All,
		Minimize: func(ctx context.Context, p opt.Problem, s opt.Settings) (opt.Result, error) {
			return homotopy.Minimize(ctx, p, homotopy.Settings{Settings: s})
		},
	})
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func solve(t *testing.T, p opt.Problem, s homotopy.Settings) opt.Result {
	t.Helper()
	r, err := homotopy.Minimize(t.Context(), p, s)
	if err != nil || r.Status != opt.Converged {
		t.Fatalf("error %v, status %s: %s", err, r.Status, r.Message)
	}
	return r
}

// centred starts at the saddle.
type centred struct{ *nonconvex.Problem }

func (centred) Start(_, _ []float64) {}

func TestNonconvexEndsAtAMinimumInEveryCoordinate(t *testing.T) {
	disttest.Each(t, func(t *testing.T, c *dist.Comm) {
		for _, size := range []int{2, 100, 1001} {
			p := must(nonconvex.New(c, size))
			for _, p := range []opt.Problem{p, centred{p}} {
				for i, x := range dist.Allgather(c, solve(t, p, homotopy.Settings{}).Design) {
					if math.Abs(math.Abs(x)-float64(i%2)) > 1e-5 {
						t.Errorf("%T of size %d: x[%d] = %g", p, size, i, x)
					}
				}
			}
		}
	})
}

// The first steps bring x₂ to 0 exactly, and only later does the objective bend down in it.
func TestSaddleThatAppearsLateIsLeft(t *testing.T) {
	p := must(opt.Functions{
		Start:     []float64{0, 0},
		Objective: func(x []float64) float64 { return (x[0]-9)*(x[0]-9)/50 + (8.99-x[0])*x[1]*x[1] + math.Pow(x[1], 4)*100 },
	}.On(dist.Self()))
	if r := solve(t, p, homotopy.Settings{}); r.Objective > -1e-7 {
		t.Errorf("it ended at %v with the objective %g", r.Design, r.Objective)
	}
}

// Without a preconditioner the steps are coarse, and θ must wait for them at the end of the curve.
func TestThetaStopsFallingOnceItIsSmallEnough(t *testing.T) {
	settings := homotopy.Settings{Settings: opt.Settings{Tolerance: 1e-5}, Unpreconditioned: true}
	if steps := solve(t, must(sheet.New(dist.Self(), 128)), settings).Counts.Iterations; steps > 30 {
		t.Errorf("it took %d steps", steps)
	}
}

// The problem is convex, so a point that meets the KKT conditions is the solution.
func TestQPWithEverySetting(t *testing.T) {
	for _, size := range []int{100, 500} {
		for _, s := range []homotopy.Settings{{}, {Unpreconditioned: true}, {FGMRES: true}, {Rank: 40}} {
			p := must(qp.New(dist.Self(), size))
			r := solve(t, p, s)
			if err := p.MoveTo(nil, r.Design); err != nil {
				t.Fatal(err)
			}
			g, reaction, c := make([]float64, size), make([]float64, size), make([]float64, size)
			p.Gradient(nil, g)
			p.ConstraintJacobianT(nil, reaction, r.Multipliers)
			p.Constraints(c)
			floats.Add(g, reaction)
			gap := math.Abs(floats.Dot(c, r.Multipliers) / r.Objective)
			if floats.Norm(g, 2) > 1e-6 || floats.Min(c) < -1e-6 || floats.Max(r.Multipliers) > 0 || gap > 1e-6 {
				t.Errorf("size %d, %+v: slope %g, least constraint %g, gap %g", size, s, floats.Norm(g, 2), floats.Min(c), gap)
			}
		}
	}
}

func TestModelsAgreeOnAnyRanks(t *testing.T) {
	for name, build := range map[string]func(*dist.Comm) opt.Problem{
		"qp":    func(c *dist.Comm) opt.Problem { return must(qp.New(c, 12)) },
		"sheet": func(c *dist.Comm) opt.Problem { return must(sheet.New(c, 18)) },
	} {
		t.Run(name, func(t *testing.T) {
			want := solve(t, build(dist.Self()), homotopy.Settings{FGMRES: true}).Objective
			disttest.Each(t, func(t *testing.T, c *dist.Comm) {
				if got := solve(t, build(c), homotopy.Settings{}).Objective; math.Abs(got/want-1) > 1e-5 {
					t.Errorf("the objective is %.9g, and %.9g by FGMRES on one rank", got, want)
				}
			})
		})
	}
}

func TestPreconditionerTakesEqualitiesAndInequalities(t *testing.T) {
	for _, cfg := range []testproblem.Config{{Equality: true}, {Inequality: true}, {Equality: true, Inequality: true, Bounds: true}} {
		cfg.Points, cfg.Metric = 150, true
		with := solve(t, testproblem.New(dist.Self(), cfg), homotopy.Settings{}).Counts
		without := solve(t, testproblem.New(dist.Self(), cfg), homotopy.Settings{Unpreconditioned: true}).Counts
		if 3*with.KrylovIterations > 2*without.KrylovIterations {
			t.Errorf("%+v: %d iterations with the preconditioner and %d without", cfg, with.KrylovIterations, without.KrylovIterations)
		}
	}
}

func TestUnitsDoNotMatter(t *testing.T) {
	cases := []nlp.Case{nlp.Named("hs35"), nlp.Named("hs43"), nlp.Named("hs71"), nlp.Named("hs100"), nlp.Named("hs39")}
	rapid.Check(t, func(rt *rapid.T) {
		cs := cases[rapid.IntRange(0, len(cases)-1).Draw(rt, "case")]
		plain, unit := cs.Functions(), math.Pow10(rapid.IntRange(0, 6).Draw(rt, "objective"))
		rows, seed := make([]float64, cs.Equalities+cs.Inequalities), rapid.Uint64().Draw(rt, "rows")
		for i := range rows {
			rows[i] = math.Pow(1000, vec.Noise(seed, int64(i)))
		}
		f, n := plain, len(cs.Start)
		f.Objective = func(x []float64) float64 { return unit * plain.Objective(x) }
		f.Gradient = func(g, x []float64) { plain.Gradient(g, x); floats.Scale(unit, g) }
		f.Constraints = func(c, x []float64) { plain.Constraints(c, x); floats.Mul(c, rows) }
		f.Jacobian = func(jacobian, x []float64) {
			plain.Jacobian(jacobian, x)
			for i, scale := range rows {
				floats.Scale(scale, jacobian[i*n:][:n])
			}
		}
		f.Hessian = nil
		r, err := homotopy.Minimize(t.Context(), must(f.On(dist.Self())), homotopy.Settings{})
		if err != nil || r.Status != opt.Converged || math.Abs(r.Objective/unit/cs.Optimum-1) > 1e-3 || r.Counts.Iterations > 60 {
			rt.Fatalf("%s: error %v, %s after %d steps at %g", cs.Name, err, r.Status, r.Counts.Iterations, r.Objective/unit)
		}
	})
}

func TestFarStartsEndAtAStationaryPoint(t *testing.T) {
	for _, name := range []string{"hs29", "hs40", "hs46", "hs77", "hs80", "hs104"} {
		for k := range 13 {
			cs := nlp.Named(name)
			for i, x := range cs.Start {
				cs.Start[i] += 0.3 * float64(k) * (1 + math.Abs(x)) * vec.Noise(uint64(k), int64(i))
			}
			r, err := homotopy.Minimize(t.Context(), cs.On(dist.Self()), homotopy.Settings{})
			// With x₄ < 0 the first constraint of problem 46 holds only where its gradient vanishes: there are no multipliers.
			irregular := name == "hs46" && r.Design[3] < 0 && r.Status != opt.Infeasible
			if err != nil || r.Status != opt.Converged && !irregular {
				t.Errorf("%s from %.3g: error %v, %s", name, cs.Start, err, r.Message)
			}
		}
	}
}

// A run that is stopped every few steps still arrives.
func TestRestartsAnywhereOnTheCurve(t *testing.T) {
	want := solve(t, must(sheet.New(dist.Self(), 72)), homotopy.Settings{})
	var s homotopy.Settings
	for s.MaxIterations = 5; ; s.MaxIterations += 5 {
		r := must(homotopy.Minimize(t.Context(), must(sheet.New(dist.Self(), 72)), s))
		if s.Resume = &r.Iterate; r.Status == opt.IterationLimit && s.MaxIterations < 3*want.Counts.Iterations {
			continue
		}
		if r.Status != opt.Converged || math.Abs(r.Objective/want.Objective-1) > 1e-5 {
			t.Errorf("%s after %d steps at %g, and %d steps to %g in one go", r.Status, r.Counts.Iterations, r.Objective, want.Counts.Iterations, want.Objective)
		}
		return
	}
}

// stopping cancels during its n-th linear solve.
type stopping struct {
	*sheet.Problem
	n      int
	cancel func()
}

func (p *stopping) SolveT(w, gu []float64, tolerance float64) error {
	if p.n--; p.n == 0 {
		p.cancel()
	}
	return p.Problem.SolveT(w, gu, tolerance)
}

func TestCancellationIsNoticedBetweenAnyTwoProducts(t *testing.T) {
	for n := 1; n < 120; n += 3 {
		ctx, cancel := context.WithCancel(t.Context())
		p, checkpoints := &stopping{must(sheet.New(dist.Self(), 50)), n, cancel}, 0
		r, err := homotopy.Minimize(ctx, p, homotopy.Settings{Settings: opt.Settings{
			Checkpoint: func(*opt.Iterate) error { checkpoints++; return nil },
		}})
		if err != nil || r.Status != opt.Interrupted || checkpoints != 1 || p.n < -2 {
			t.Errorf("solve %d: error %v, %s, %d checkpoints, %d more adjoint solves", n, err, r.Status, checkpoints, -p.n)
		}
		solve(t, p, homotopy.Settings{Settings: opt.Settings{Resume: &r.Iterate}})
	}
}

func TestToleranceBelowRoundingStallsAtTheSolution(t *testing.T) {
	for _, p := range []opt.Problem{nlp.Named("hs100").On(dist.Self()), must(qp.New(dist.Self(), 30)), must(sheet.New(dist.Self(), 50))} {
		r := must(homotopy.Minimize(t.Context(), p, homotopy.Settings{Settings: opt.Settings{Tolerance: 1e-18}}))
		if r.Status != opt.Stalled || r.Residual > 1e-8 {
			t.Errorf("%T: %s after %d steps: %s", p, r.Status, r.Counts.Iterations, r.Message)
		}
	}
}

func TestTablesWithoutDerivativesAndToTightTolerances(t *testing.T) {
	for _, cs := range nlp.HockSchittkowski() {
		f := cs.Functions()
		f.Gradient, f.Jacobian, f.Hessian = nil, nil, nil
		if r := must(homotopy.Minimize(t.Context(), must(f.On(dist.Self())), homotopy.Settings{})); !cs.Solved(r) {
			t.Errorf("%s by differences: %s at %g: %s", cs.Name, r.Status, r.Objective, r.Message)
		}
		tight := homotopy.Settings{Settings: opt.Settings{Tolerance: 1e-9}}
		if r := must(homotopy.Minimize(t.Context(), cs.On(dist.Self()), tight)); !cs.Solved(r) {
			t.Errorf("%s to 1e-9: %s at %g: %s", cs.Name, r.Status, r.Objective, r.Message)
		}
	}
}
