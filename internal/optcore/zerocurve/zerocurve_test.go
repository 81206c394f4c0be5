package zerocurve

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/internal/optcore/driver"
	"github.com/lnks-solver/lnks/internal/testkit/disttest"
	"github.com/lnks-solver/lnks/internal/testkit/nlp"
	"github.com/lnks-solver/lnks/internal/testkit/testproblem"
	"github.com/lnks-solver/lnks/opt"
	"github.com/lnks-solver/lnks/vec"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func begin(t *testing.T, p opt.Problem, s opt.Settings) *driver.Reduction {
	t.Helper()
	s.Tolerance = 1e-9
	run, err := driver.BeginReduced(t.Context(), p, s, "homotopy", driver.All, 1000)
	must(t, err)
	return run
}

func stated(t *testing.T, c *dist.Comm, f opt.Functions) opt.Problem {
	t.Helper()
	p, err := f.On(c)
	must(t, err)
	return p
}

func (m *Map) noise(seed uint64) []float64 {
	v := m.blocks.New()
	vec.NewLayout(m.problem.Comm(), len(v)).FillNoise(v, seed)
	return v
}

// scatter moves the map to a random point with the right signs, and moves x by up to the spread.
func (m *Map) scatter(t *testing.T, seed uint64, spread float64) {
	t.Helper()
	x, s, lambda := m.split(m.Q)
	dx, ds, dLambda := m.split(m.noise(seed))
	vec.Axpy(x, spread, dx)
	copy(lambda, dLambda)
	for i := range s {
		s[i] = 1 + ds[i]/2
		lambda[m.equalities+i] -= 1.5
	}
	m.Mu = 0.5 + 0.4*vec.Noise(seed, -1)
	must(t, m.evaluate())
}

func agree(t *testing.T, c *dist.Comm, what string, got, want []float64, tolerance float64) {
	t.Helper()
	gap := floats.SubTo(make([]float64, len(got)), got, want)
	if relative := vec.Norm(c, gap) / vec.Norm(c, want); !(relative <= tolerance) {
		t.Errorf("%s has the relative error %g", what, relative)
	}
}

func TestDerivativesAreThoseOfTheMap(t *testing.T) {
	disttest.Each(t, func(t *testing.T, c *dist.Comm) {
		for seed, v := range []struct {
			problem opt.Problem
			spread  float64
		}{
			{testproblem.New(c, testproblem.Config{Points: 10, Reaction: 2, Equality: true, Inequality: true, Bounds: true}), 0.1},
			{nlp.Named("hs35").On(c), 10}, // a quadratic program, here beyond its bounds
		} {
			const h = 1e-4
			m := newMap(begin(t, v.problem, opt.Settings{}).Reduced)
			m.scatter(t, uint64(seed), v.spread)
			q, mu, dq := slices.Clone(m.Q), m.Mu, m.noise(9)
			inQ, inMu := m.blocks.New(), m.blocks.New()
			m.Apply(inQ, dq)
			m.Slope(inMu)
			difference := func(alongQ, alongMu float64) []float64 {
				sum, value := m.blocks.New(), m.blocks.New()
				for _, side := range []float64{-h, h} {
					vec.Sum(m.Q, 1, q, side*alongQ, dq)
					m.Mu = mu + side*alongMu
					must(t, m.evaluate())
					m.Value(value)
					vec.Axpy(sum, 1/(2*side), value)
				}
				return sum
			}
			agree(t, c, "∂H/∂q", inQ, difference(1, 0), 1e-6)
			agree(t, c, "∂H/∂μ", inMu, difference(0, 1), 1e-9)
		}
	})
}

// roundBowl has W = 3·I, and a Jacobian of rank 3.
func roundBowl() opt.Functions {
	const n = 6
	a := make([]float64, 3*n)
	vec.NewLayout(dist.Self(), len(a)).FillNoise(a, 1)
	return opt.Functions{
		Start: make([]float64, n), Lower: slices.Repeat([]float64{-1}, n), Upper: []float64{1, 2, math.Inf(1), 1, 1, 1},
		Objective:     func(x []float64) float64 { return 1.5 * floats.Dot(x, x) },
		Gradient:      func(g, x []float64) { vec.Scale(g, 3, x) },
		Hessian:       func(hv, _, v []float64, sigma float64, _ []float64) { vec.Scale(hv, 3*sigma, v) },
		NumEqualities: 1, NumInequalities: 2,
		Constraints: func(c, x []float64) {
			for i := range c {
				c[i] = floats.Dot(a[i*n:][:n], x) - 1
			}
		},
		Jacobian: func(jacobian, _ []float64) { copy(jacobian, a) },
	}
}

func TestPreconditionerIsExactWhereItsApproximationsAre(t *testing.T) {
	disttest.Each(t, func(t *testing.T, c *dist.Comm) {
		for seed := range uint64(5) {
			run := begin(t, stated(t, c, roundBowl()), opt.Settings{})
			m := newMap(run.Reduced)
			m.scatter(t, seed, 2)
			p := newPreconditioner(m, run.Gauge.Designs, 4)
			p.update()
			u, v, back := m.noise(9), m.blocks.New(), m.blocks.New()
			p.Apply(v, u)
			m.Apply(back, v)
			agree(t, c, "the inverse", back, u, 1e-10)
		}
	})
}

// For ½(x − 3)² with x = 1 from x₀ = 0, and θ = μ/(1 − μ), the curve is
// x = (1 + 3θ)/(1 + θ + θ²) and λ = (x − 1)/θ. H is linear in q, so one corrector reaches it.
func TestTrackerFollowsAKnownCurve(t *testing.T) {
	f := opt.Functions{
		Start: []float64{0}, NumEqualities: 1,
		Objective:   func(x []float64) float64 { return (x[0] - 3) * (x[0] - 3) / 2 },
		Gradient:    func(g, x []float64) { g[0] = x[0] - 3 },
		Constraints: func(c, x []float64) { c[0] = x[0] - 1 },
	}
	disttest.Each(t, func(t *testing.T, c *dist.Comm) {
		for _, below := range []float64{1, 0.7, 0.4} {
			const alpha0 = 0.05
			tracker := NewTracker(begin(t, stated(t, c, f), opt.Settings{}), Parameters{Linear{1, 10}, alpha0, 1, 0.1})
			status, err := tracker.Follow(below)
			if status != "" || err != nil || tracker.Mu >= below {
				t.Fatalf("it stopped at μ = %g with %q and %v", tracker.Mu, status, err)
			}
			if want := 1 - alpha0/math.Sqrt(11); below == 1 && math.Abs(tracker.Mu-want) > 1e-9 { // τ = (3, −1, −1)
				t.Errorf("the first predictor led to μ = %g, not %g", tracker.Mu, want)
			}
			theta := tracker.Mu / (1 - tracker.Mu)
			want := (1 + 3*theta) / (1 + theta + theta*theta)
			x, _, lambda := tracker.split(tracker.Q)
			got := append(dist.Allgather(c, slices.Clone(x)), dist.Allgather(c, lambda)...)
			agree(t, dist.Self(), "the point", got, []float64{want, (want - 1) / theta}, 1e-6)
		}
	})
}
