package opt_test

import (
	"errors"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"pgregory.net/rapid"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/internal/input"
	"github.com/lnks-solver/lnks/internal/testkit/disttest"
	"github.com/lnks-solver/lnks/internal/testkit/nlp"
	_ "github.com/lnks-solver/lnks/internal/testkit/seeded"
	"github.com/lnks-solver/lnks/internal/testkit/testproblem"
	"github.com/lnks-solver/lnks/opt"
	"github.com/lnks-solver/lnks/vec"
)

type fataler interface{ Fatal(...any) }

func must(t fataler, err error) {
	if err != nil {
		t.Fatal(err)
	}
}

func reduce(t fataler, p opt.Problem) *opt.Reduced {
	r, err := opt.NewReduced(opt.NewFull(p), nil, 1e-13)
	must(t, err)
	return r
}

func noise(c *dist.Comm, n int, seed uint64) []float64 {
	x := make([]float64, n)
	vec.NewLayout(c, n).FillNoise(x, seed)
	return x
}

// reducedErrors compares each product with differences of the reduced problem's values.
func reducedErrors(t fataler, r *opt.Reduced, seed uint64) map[string]float64 {
	c, n, m := r.Comm(), r.Sizes().Designs, r.Sizes().Constraints()
	x, v, mu, w := noise(c, n, seed), noise(c, n, seed+1), noise(c, m, seed+2), noise(c, m, seed+3)
	const sigma, h = 0.7, 1e-4
	slope, dc, dg, g := 0.0, make([]float64, m), make([]float64, n), make([]float64, n)
	for _, sign := range []float64{1, -1, 0} {
		shifted := slices.Clone(x)
		vec.Axpy(shifted, sign*h, v)
		must(t, r.MoveTo(shifted))
		must(t, r.Gradient(g, sigma, mu))
		slope += sign / (2 * h) * (sigma*r.Objective() + vec.Dot(c, mu, r.Constraints()))
		vec.Axpy(dc, sign/(2*h), r.Constraints())
		vec.Axpy(dg, sign/(2*h), g)
	}
	distance := func(got, want []float64) float64 {
		difference := slices.Clone(got)
		vec.Axpy(difference, -1, want)
		return vec.Norm(c, difference) / vec.Norm(c, want)
	}
	jv, jw, hv, both := make([]float64, m), make([]float64, n), make([]float64, n), make([]float64, n)
	must(t, errors.Join(r.Jacobian(jv, v), r.JacobianT(jw, w), r.Hessian(hv, v)))
	misses := map[string]float64{
		"Gradient":  math.Abs(vec.Dot(c, g, v)-slope) / vec.Norm(c, g),
		"Jacobian":  distance(jv, dc),
		"JacobianT": math.Abs(vec.Dot(c, jw, v)-vec.Dot(c, w, dc)) / vec.Norm(c, jw),
		"Hessian":   distance(hv, dg),
	}
	clear(jv)
	must(t, r.KKT(both, jv, v, w))
	misses["KKT"] = max(distance(both, floats.AddTo(jw, jw, dg)), distance(jv, dc))
	must(t, r.HessianFused(both, jv, v, func(w, jv []float64) { vec.Scale(w, 3, jv) }))
	must(t, r.JacobianT(jw, dc))
	misses["HessianFused"] = distance(both, floats.AddScaledTo(jw, dg, 3, jw))
	return misses
}

func TestReducedProductsMatchDifferences(t *testing.T) {
	disttest.Each(t, func(t *testing.T, c *dist.Comm) {
		for _, firstOrder := range []bool{false, true} {
			cfg := everything
			cfg.FirstOrder = firstOrder
			for name, miss := range reducedErrors(t, reduce(t, testproblem.New(c, cfg)), 1) {
				if !(miss < 1e-6) {
					t.Errorf("%s is wrong by %g (differenced Hessian: %v)", name, miss, firstOrder)
				}
			}
		}
	})
}

func TestReducedProductsOnAnyMesh(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		cfg := everything
		cfg.Points, cfg.Reaction = rapid.IntRange(2, 40).Draw(t, "points"), rapid.Float64Range(0, 50).Draw(t, "reaction")
		for name, miss := range reducedErrors(t, reduce(t, testproblem.New(dist.Self(), cfg)), rapid.Uint64().Draw(t, "seed")) {
			if !(miss < 1e-5) {
				t.Errorf("%s is wrong by %g", name, miss)
			}
		}
	})
}

func TestSolvesAreCountedAndNothingIsAllocated(t *testing.T) {
	c := dist.Self()
	for _, firstOrder := range []bool{false, true} {
		cfg := everything
		cfg.FirstOrder = firstOrder
		r := reduce(t, testproblem.New(c, cfg))
		n, m := r.Sizes().Designs, r.Sizes().Constraints()
		v, w, g, jv := noise(c, n, 1), noise(c, m, 2), make([]float64, n), make([]float64, m)
		for _, step := range []struct {
			name string
			call func() error
			want [3]int
		}{
			{"MoveTo", func() error { return r.MoveTo(v) }, [3]int{1, 0, 0}},
			{"Gradient", func() error { return r.Gradient(g, 1, w) }, [3]int{0, 0, 1}},
			{"Jacobian", func() error { return r.Jacobian(jv, v) }, [3]int{0, 1, 0}},
			{"JacobianT", func() error { return r.JacobianT(g, w) }, [3]int{0, 0, 1}},
			{"KKT", func() error { return r.KKT(g, jv, v, w) }, [3]int{0, 1, 1}},
			{"MoveTo the accepted point", func() error { r.Accept(); return r.MoveTo(v) }, [3]int{}},
		} {
			*r.Counts() = opt.Counts{}
			must(t, step.call())
			if n := r.Counts(); [3]int{n.StateSolves, n.LinearisedSolves, n.AdjointSolves} != step.want {
				t.Errorf("%s counted %+v, want %v", step.name, *n, step.want)
			}
			if allocations := testing.AllocsPerRun(3, func() { must(t, step.call()) }); allocations > 0 {
				t.Errorf("%s allocates %g times", step.name, allocations)
			}
		}
	}
}

func TestAFailedTrialLeavesTheAcceptedPoint(t *testing.T) {
	disttest.Each(t, func(t *testing.T, c *dist.Comm) {
		cfg := everything
		cfg.Reaction = -1 // Bratu's problem has no solution under a large source
		r := reduce(t, testproblem.New(c, cfg))
		n := r.Sizes().Designs
		v, before, after := noise(c, n, 1), make([]float64, n), make([]float64, n)
		must(t, errors.Join(r.Gradient(after, 1, nil), r.Hessian(before, v)))
		objective := r.Objective()
		for _, value := range []float64{50, math.NaN()} {
			if r.MoveTo(slices.Repeat([]float64{value}, n)) == nil {
				t.Errorf("a design of %g has a state", value)
			}
		}
		must(t, r.MoveTo(v))
		if r.Hessian(after, v) == nil {
			t.Error("a Hessian product used another point's adjoint")
		}
		counts := *r.Counts()
		if r.Revert(); *r.Counts() != counts {
			t.Error("Revert made a solve")
		}
		must(t, r.Hessian(after, v))
		if r.Objective() != objective || !slices.Equal(before, after) {
			t.Error("the accepted point has changed")
		}
	})
}

func TestNewtonConvergesFromAfar(t *testing.T) {
	disttest.Each(t, func(t *testing.T, c *dist.Comm) {
		r := reduce(t, testproblem.New(c, testproblem.Config{Points: 200, Reaction: 1}))
		// The first full step overflows the exponential.
		must(t, r.MoveTo(slices.Repeat([]float64{1e4}, r.Sizes().Designs)))
		// Away from the ends, eᵘ − 1 balances the source.
		if got, want := vec.NormInf(c, r.State()), math.Log(1e5+1); math.Abs(got-want) > 1e-6 {
			t.Errorf("the state reaches %g, want %g", got, want)
		}
	})
}

func TestAHopelessTrialIsGivenUpEarly(t *testing.T) {
	c := dist.Self()
	work := func(seasoned bool) int64 {
		r := reduce(t, testproblem.New(c, testproblem.Config{Reaction: -1}))
		n := r.Sizes().Designs
		if seasoned {
			must(t, r.MoveTo(slices.Repeat([]float64{0.1}, n)))
		}
		if c.ResetProfile(); r.MoveTo(slices.Repeat([]float64{2}, n)) == nil {
			t.Fatal("Bratu's problem has a solution beyond its fold")
		}
		var reductions int64
		for _, phase := range c.Profile() {
			reductions += phase.Reductions
		}
		return reductions
	}
	if first, later := work(false), work(true); 3*later > 2*first {
		t.Errorf("a failure took %d reductions at first, and %d after a success", first, later)
	}
}

// stubborn has a state solver that fails unless it is led there in small steps.
type stubborn struct {
	*opt.Full
	t, reached float64
}

func (p *stubborn) Continue(t float64) { p.t = t }

func (p *stubborn) SolveState(state, design []float64, tolerance float64) error {
	if p.t > p.reached+0.2 {
		return errors.New("too far")
	}
	p.reached = p.t
	return p.Full.SolveState(state, design, tolerance)
}

func TestTheFirstStateIsFoundByContinuation(t *testing.T) {
	p := &stubborn{Full: opt.NewFull(testproblem.New(dist.Self(), everything)), t: 1}
	if reduce(t, p); p.t != 1 || p.reached != 1 {
		t.Errorf("ended at t = %g, solved at %g", p.t, p.reached)
	}
}

func TestBoundsAreFoundOnAnyRank(t *testing.T) {
	disttest.Each(t, func(t *testing.T, c *dist.Comm) {
		if opt.NewFull(nlp.Named("hs7").On(c)).HasBounds() || !opt.NewFull(nlp.Named("hs1").On(c)).HasBounds() {
			t.Error("hs7 has only infinite bounds, and hs1 has one finite")
		}
	})
}

func TestInconsistentProblemsAreBadInput(t *testing.T) {
	disttest.On(t, 3, func(t *testing.T, c *dist.Comm) {
		crossed, undefined := nlp.Named("hs5"), nlp.Named("hs7")
		crossed.Lower, undefined.Start = []float64{0, 4}, []float64{0, math.NaN()}
		expectBad(t, "within the bounds [4, 3]", crossed.On(c), nil)
		expectBad(t, "not finite", undefined.On(c), nil)
		expectBad(t, "opt.Constrained", struct{ opt.Problem }{undefined.On(c)}, nil)
		expectBad(t, "5 design variables", undefined.On(c), &opt.Iterate{Design: make([]float64, 5)})
	})
}

func expectBad(t *testing.T, want string, p opt.Problem, resume *opt.Iterate) {
	t.Helper()
	if _, err := opt.NewReduced(opt.NewFull(p), resume, 0); !input.IsBad(err) || !strings.Contains(err.Error(), want) {
		t.Errorf("got %v, want bad input with %q", err, want)
	}
}
