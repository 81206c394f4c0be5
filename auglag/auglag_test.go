package auglag

import (
	"context"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/internal/input"
	"github.com/lnks-solver/lnks/internal/optcore/driver"
	"github.com/lnks-solver/lnks/internal/testkit/disttest"
	"github.com/lnks-solver/lnks/internal/testkit/nlp"
	"github.com/lnks-solver/lnks/internal/testkit/nlptest"
	"github.com/lnks-solver/lnks/opt"
)

func (s Settings) method(hardMisses int) nlptest.Method {
	return nlptest.Method{
		Name: "auglag", Takes: driver.All, HardMisses: hardMisses,
		Minimize: func(ctx context.Context, p opt.Problem, common opt.Settings) (opt.Result, error) {
			s := s // the ranks share the closure
			s.Settings = common
			return Minimize(ctx, p, s)
		},
	}
}

func TestConformance(t *testing.T) {
	t.Run("exact", func(t *testing.T) { nlptest.Conform(t, Settings{}.method(0)) })
	t.Run("tron", func(t *testing.T) { nlptest.Conform(t, Settings{Inner: TRON}.method(0)) })
	t.Run("split", func(t *testing.T) { nlptest.Conform(t, Settings{Model: Split}.method(1)) })
	t.Run("broyden", func(t *testing.T) { nlptest.Conform(t, Settings{Model: Broyden}.method(1)) })
}

func solve(t *testing.T, p opt.Problem, s Settings) opt.Result {
	t.Helper()
	result, err := Minimize(t.Context(), p, s)
	if err != nil {
		t.Fatal(err)
	}
	return result
}

// At this start the terms are so large that their sum cannot resolve the constant.
func TestVastTermsExcuseNoViolation(t *testing.T) {
	p, err := opt.Functions{
		Start:         []float64{1e18, -1e18, 0},
		Objective:     func(x []float64) float64 { return (x[2] - 1) * (x[2] - 1) },
		NumEqualities: 1,
		Constraints:   func(c, x []float64) { c[0] = x[0] + x[1] - 5 },
	}.On(dist.Self())
	if err != nil {
		t.Fatal(err)
	}
	if r := solve(t, p, Settings{}); r.Status == opt.Converged && math.Abs(r.Design[0]+r.Design[1]-5) > 1e-3 {
		t.Errorf("it converged at %v", r.Design)
	}
}

// Each option must solve the table, and must change the work done.
func TestOptions(t *testing.T) {
	work := func(t *testing.T, s Settings) (products int) {
		for _, cs := range nlp.HockSchittkowski() {
			r := solve(t, cs.On(dist.Self()), s)
			// Problem 61 has a second local minimum.
			if other := cs.Name == "hs61" && math.Abs(r.Objective+81.919096) < 1e-4; !cs.Solved(r) && (!other || r.Status != opt.Converged) {
				t.Errorf("%s: %s with the objective %g, want %g", cs.Name, r.Status, r.Objective, cs.Optimum)
			}
			products += r.Counts.KrylovIterations
		}
		return products
	}
	seen := map[int]string{work(t, Settings{}): "the default"}
	for name, s := range map[string]Settings{
		"classic": {Classic: true}, "damped": {Damped: true}, "monotone": {Monotone: true},
		"no-backtracking": {NoBacktracking: true}, "no-scaling": {NoScaling: true}, "penalty": {Penalty: 100},
		"structured-lbfgs": {Model: Structured}, "structured-lsr1": {Model: Structured, Secant: LSR1},
		"memory": {Model: Structured, Memory: 5}, "tron-lsr1": {Model: Structured, Secant: LSR1, Inner: TRON},
		"paper": {Model: Broyden, Secant: LSR1, Memory: 5, Classic: true, Damped: true},
	} {
		t.Run(name, func(t *testing.T) {
			products := work(t, s)
			if twin, ok := seen[products]; ok {
				t.Errorf("it took the same %d products as %s", products, twin)
			}
			seen[products] = name
		})
	}
}

func on(t *testing.T, c *dist.Comm, f opt.Functions) opt.Problem {
	t.Helper()
	p, err := f.On(c)
	if err != nil {
		t.Fatal(err)
	}
	return p
}

// The start is a saddle, at which the gradient vanishes.
func TestLeavesSaddles(t *testing.T) {
	signs := []float64{1, -1, -2, 3, -1, 1, -0.5}
	n := len(signs)
	f := opt.Functions{
		Start: make([]float64, n), Lower: slices.Repeat([]float64{-1}, n), Upper: slices.Repeat([]float64{1}, n),
		Objective: func(x []float64) (sum float64) {
			for i, sign := range signs {
				sum += sign * x[i] * x[i]
			}
			return sum
		},
	}
	disttest.Each(t, func(t *testing.T, c *dist.Comm) {
		if r := solve(t, on(t, c, f), Settings{}); r.Status != opt.Converged || math.Abs(r.Objective+4.5) > 1e-9 {
			t.Errorf("%s with the objective %g, want -4.5", r.Status, r.Objective)
		}
	})
}

func TestBadSettings(t *testing.T) {
	for _, s := range []Settings{{Model: 9}, {Secant: -1}, {Inner: 2}, {Memory: -1}, {Penalty: -1}, {Penalty: math.NaN()}} {
		if _, err := Minimize(t.Context(), nlp.Named("hs71").On(dist.Self()), s); !input.IsBad(err) {
			t.Errorf("%+v gave %v", s, err)
		}
	}
}

// vast claims a size, and panics if anything else is asked of it.
type vast struct {
	opt.Problem
	comm *dist.Comm
}

func (p vast) Comm() *dist.Comm { return p.comm }
func (vast) Sizes() opt.Sizes   { return opt.Sizes{Designs: 1e8, Inequalities: 1e8} }

func TestBroydenRefusesWhatCannotFit(t *testing.T) {
	disttest.On(t, 3, func(t *testing.T, c *dist.Comm) {
		_, err := Minimize(t.Context(), vast{comm: c}, Settings{Model: Broyden})
		if !input.IsBad(err) || !strings.Contains(err.Error(), "auglag-split") {
			t.Errorf("got %v", err)
		}
	})
}
