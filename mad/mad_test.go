package mad_test

import (
	"context"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/internal/input"
	"github.com/lnks-solver/lnks/internal/optcore/driver"
	"github.com/lnks-solver/lnks/internal/testkit/disttest"
	"github.com/lnks-solver/lnks/internal/testkit/nlp"
	"github.com/lnks-solver/lnks/internal/testkit/nlptest"
	"github.com/lnks-solver/lnks/internal/testkit/testproblem"
	"github.com/lnks-solver/lnks/mad"
	"github.com/lnks-solver/lnks/models/nozzle"
	"github.com/lnks-solver/lnks/opt"
	"github.com/lnks-solver/lnks/vec"
)

func TestConformance(t *testing.T) {
	nlptest.Conform(t, nlptest.Method{
		Name: "mad", Takes: driver.All, HardMisses: 1,
		Minimize: func(ctx context.Context, p opt.Problem, s opt.Settings) (opt.Result, error) {
			return mad.Minimize(ctx, p, mad.Settings{Settings: s})
		},
		Misses: map[string]string{"root-constraint": "descent runs into the edge of the domain before it feels the constraint"},
	})
}

func converge(t *testing.T, p opt.Problem, s mad.Settings) opt.Result {
	t.Helper()
	result, err := mad.Minimize(t.Context(), p, s)
	if err != nil || result.Status != opt.Converged {
		t.Fatalf("%s: %s %v", result.Status, result.Message, err)
	}
	return result
}

// The first steps on Hock and Schittkowski's problem 93 zero several factors of
// a product that must exceed 2070, and there its gradient vanishes.
func TestReturnsFromWhereTheConstraintsAreFlat(t *testing.T) {
	parts := func(x []float64) (a, b float64) {
		return x[0] * x[3] * (x[0] + x[1] + x[2]), x[1] * x[2] * (x[0] + 1.57*x[1] + x[3])
	}
	transformer := opt.Functions{
		Start: []float64{5.54, 4.4, 12.02, 11.82, 0.702, 0.852}, Lower: make([]float64, 6), NumInequalities: 2,
		Objective: func(x []float64) float64 {
			a, b := parts(x)
			return a*(0.0204+0.0607*x[4]*x[4]) + b*(0.0187+0.0437*x[5]*x[5])
		},
		Constraints: func(c, x []float64) {
			a, b := parts(x)
			c[0], c[1] = 0.001*floats.Prod(x)-2.07, 1-0.00062*a*x[4]*x[4]-0.00058*b*x[5]*x[5]
		},
	}
	disttest.Each(t, func(t *testing.T, c *dist.Comm) {
		p, err := transformer.On(c)
		if err != nil {
			t.Fatal(err)
		}
		if f := converge(t, p, mad.Settings{}).Objective; math.Abs(f-135.075961) > 1e-3 {
			t.Errorf("the objective is %.9g, want 135.075961", f)
		}
	})
}

func TestIterationsDoNotGrowWithTheMesh(t *testing.T) {
	for _, cfg := range []testproblem.Config{{}, {Equality: true}, {Bounds: true}} {
		cfg.Reaction, cfg.Metric = 2, true
		var counts []int
		for _, cfg.Points = range []int{50, 200, 800, 3200} {
			counts = append(counts, converge(t, testproblem.New(dist.Self(), cfg), mad.Settings{}).Counts.Iterations)
		}
		t.Logf("%+v: %v", cfg, counts)
		// A finer mesh has more points at which to find where a bound begins to hold.
		allowed := counts[0] + 1
		if cfg.Bounds {
			allowed = 2 * counts[0]
		}
		if slices.Max(counts) > allowed {
			t.Errorf("%+v took %v iterations", cfg, counts)
		}
	}
}

// membrane minimises ∫ ½d′² + ¼d⁴ − 20·d on (0, 1), with d = 0 at both ends.
func membrane(t *testing.T, n int) opt.Problem {
	h := 1 / float64(n+1)
	at := func(d []float64, i int) float64 {
		if i < 0 || i == n {
			return 0
		}
		return d[i]
	}
	p, err := opt.Functions{
		Start: make([]float64, n),
		Objective: func(d []float64) (sum float64) {
			for i := range n + 1 {
				v, rise := at(d, i), at(d, i)-at(d, i-1)
				sum += rise*rise/(2*h) + h*(v*v*v*v/4-20*v)
			}
			return sum
		},
		Gradient: func(g, d []float64) {
			for i, v := range d {
				g[i] = (2*v-at(d, i-1)-at(d, i+1))/h + h*(v*v*v-20)
			}
		},
	}.On(dist.Self())
	if err != nil {
		t.Fatal(err)
	}
	return p
}

// sobolev gives a problem the inner product ∫d′².
type sobolev struct{ opt.Problem }

func (sobolev) Riesz(gradient, derivative []float64) {
	n := len(gradient)
	for i := range gradient {
		gradient[i] = 0
		for j, v := range derivative { // Green's function
			gradient[i] += v * float64((min(i, j)+1)*(n-max(i, j))) / float64((n+1)*(n+1))
		}
	}
}

func TestOnlyTheMetricKeepsIterationsFromGrowing(t *testing.T) {
	count := func(p opt.Problem) int { return converge(t, p, mad.Settings{}).Counts.Iterations }
	with := [2]int{count(sobolev{membrane(t, 25)}), count(sobolev{membrane(t, 200)})}
	without := [2]int{count(membrane(t, 25)), count(membrane(t, 200))}
	if t.Log(with, without); with[1] > with[0]+1 || without[1] < 3*without[0] {
		t.Errorf("on 25 and 200 points: %v iterations with the metric, and %v without", with, without)
	}
}

func TestLooseSolvesReachTheOptimum(t *testing.T) {
	cfg := testproblem.Config{Points: 40, Reaction: 20, Metric: true, Equality: true}
	want := testproblem.Reference(cfg)
	disttest.On(t, 7, func(t *testing.T, c *dist.Comm) {
		work := func(s mad.Settings) int64 {
			c.ResetProfile()
			result := converge(t, testproblem.New(c, cfg), s)
			if miss := floats.Distance(dist.Allgather(c, result.Design), want.Design, math.Inf(1)); miss > 1e-3 {
				t.Errorf("the design is wrong by %g", miss)
			}
			var reductions int64
			for _, phase := range c.Profile() {
				reductions += phase.Reductions
			}
			return reductions
		}
		if loose, tight := work(mad.Settings{StateTolerance: 1e-3, AdjointTolerance: 1e-2}), work(mad.Settings{}); loose >= tight {
			t.Errorf("loose solves took %d reductions, and tight ones %d", loose, tight)
		}
	})
}

// An objective that disagrees with its gradient stops any line search.
func TestANoisyObjectiveIsTolerated(t *testing.T) {
	for _, name := range []string{"hs7", "hs35", "hs40", "hs43", "hs71", "hs79"} {
		cs := nlp.Named(name)
		f := cs.Functions()
		exact := f.Objective
		f.Objective = func(x []float64) float64 {
			return exact(x) + 1e-2*vec.Noise(1, int64(math.Float64bits(floats.Sum(x))))
		}
		p, err := f.On(dist.Self())
		if err != nil {
			t.Fatal(err)
		}
		result := converge(t, p, mad.Settings{})
		if result.Objective = exact(result.Design); !cs.Solved(result) {
			t.Errorf("%s ended at %g, want %g", name, result.Objective, cs.Optimum)
		}
	}
}

func TestNozzleUsesItsPreconditioner(t *testing.T) {
	var designs [][]float64
	for _, ranks := range []int{1, 3} {
		disttest.On(t, ranks, func(t *testing.T, c *dist.Comm) {
			p, err := nozzle.NewOnGrid(c, 5, 31)
			if err != nil {
				t.Fatal(err)
			}
			result := converge(t, p, mad.Settings{Settings: opt.Settings{Tolerance: 1e-8, MaxIterations: 150}})
			if design := dist.Allgather(c, result.Design); c.Rank() == 0 {
				designs = append(designs, design)
			}
			if result.Objective > 1e-10 {
				t.Errorf("the objective is %g, and the target can be met", result.Objective)
			}
		})
	}
	if !t.Failed() && !floats.EqualApprox(designs[0], designs[1], 1e-4) {
		t.Errorf("the designs differ by %g", floats.Distance(designs[0], designs[1], math.Inf(1)))
	}
}

func TestGivenParametersAreUsed(t *testing.T) {
	p := func() opt.Problem { return testproblem.New(dist.Self(), testproblem.Config{Metric: true}) }
	base := converge(t, p(), mad.Settings{}).Counts.Iterations
	for _, s := range []mad.Settings{{Beta: 0.2}, {MaxStep: 0.05}, {Secants: 1}, {Alpha: 1e-9}} {
		if n := converge(t, p(), s).Counts.Iterations; n <= base {
			t.Errorf("%+v took %d iterations, and the defaults %d", s, n, base)
		}
	}
}

func TestBadSettings(t *testing.T) {
	for name, s := range map[string]mad.Settings{
		"Secants": {Secants: -1}, "Alpha is": {Alpha: math.NaN()}, "Beta": {Beta: -1}, "MaxStep": {MaxStep: -1},
		"StateTolerance": {StateTolerance: 1}, "AdjointTolerance": {AdjointTolerance: 2}, "needs Alpha": {Published: true},
	} {
		if _, err := mad.Minimize(t.Context(), nlp.Named("hs7").On(dist.Self()), s); !input.IsBad(err) || !strings.Contains(err.Error(), name) {
			t.Errorf("got %v, want bad input with %q", err, name)
		}
	}
}

// The point of the unit disc that is nearest to (2, 1), without a derivative.
func ExampleMinimize() {
	p, err := opt.Functions{
		Start:           []float64{0, 0},
		Objective:       func(x []float64) float64 { return (x[0]-2)*(x[0]-2) + (x[1]-1)*(x[1]-1) },
		NumInequalities: 1,
		Constraints:     func(c, x []float64) { c[0] = 1 - x[0]*x[0] - x[1]*x[1] },
	}.On(dist.Self())
	if err != nil {
		panic(err)
	}
	result, err := mad.Minimize(context.Background(), p, mad.Settings{})
	if err != nil {
		panic(err)
	}
	fmt.Printf("%s at %.4f\n", result.Status, result.Design)
	// Output: converged at [0.8944 0.4472]
}
