package opt_test

import (
	"math"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/internal/input"
	"github.com/lnks-solver/lnks/internal/testkit/disttest"
	"github.com/lnks-solver/lnks/internal/testkit/nlp"
	"github.com/lnks-solver/lnks/opt"
	"github.com/lnks-solver/lnks/vec"
)

func TestDifferencedFunctionsMatchExactOnes(t *testing.T) {
	disttest.Each(t, func(t *testing.T, c *dist.Comm) {
		products := func(f opt.Functions) (g, hv []float64) {
			p, err := f.On(c)
			must(t, err)
			r := reduce(t, p)
			n := r.Sizes()
			g, hv = make([]float64, n.Designs), make([]float64, n.Designs)
			must(t, r.Gradient(g, 1, noise(c, n.Constraints(), 1)))
			must(t, r.Hessian(hv, noise(c, n.Designs, 2)))
			if r.Counts().LinearSolves() != 0 {
				t.Errorf("solves were counted without a PDE: %+v", r.Counts())
			}
			return dist.Allgather(c, g), dist.Allgather(c, hv)
		}
		f := nlp.Named("hs71").Functions()
		wantG, wantHv := products(f)
		f.Gradient, f.Jacobian, f.Hessian = nil, nil, nil
		if g, hv := products(f); !floats.EqualApprox(g, wantG, 1e-8) || !floats.EqualApprox(hv, wantHv, 1e-3) {
			t.Errorf("got %v and %v, want %v and %v", g, hv, wantG, wantHv)
		}
	})
}

func TestDifferencesAtTheEdgeOfTheDomain(t *testing.T) {
	for _, side := range []float64{1, -1} {
		p, err := opt.Functions{Start: []float64{0}, Objective: func(x []float64) float64 {
			return math.Exp(x[0]) + 0*math.Sqrt(side*x[0])
		}}.On(dist.Self())
		must(t, err)
		r, g, hv := reduce(t, p), []float64{0}, []float64{0}
		must(t, r.Gradient(g, 1, nil))
		must(t, r.Hessian(hv, []float64{1}))
		if math.Abs(g[0]-1) > 1e-8 || math.Abs(hv[0]-1) > 1e-2 {
			t.Errorf("on side %g the derivatives of exp are %g and %g", side, g[0], hv[0])
		}
	}
}

// In a corner of the domain, a direction of mixed signs leaves it on both sides.
func TestDifferencedHessianInACorner(t *testing.T) {
	disttest.Each(t, func(t *testing.T, c *dist.Comm) {
		for _, v := range []struct {
			x     float64
			lower []float64
		}{{1e-6, nil}, {0, []float64{0, 0}}} {
			p, err := opt.Functions{
				Start: []float64{v.x, v.x}, Lower: v.lower,
				Objective: func(x []float64) float64 { return math.Exp(x[0] + 3*x[1]) },
				Gradient: func(g, x []float64) {
					g[0] = math.Exp(x[0]+3*x[1]) + 0*math.Sqrt(min(x[0], x[1]))
					g[1] = 3 * g[0]
				},
			}.On(c)
			must(t, err)
			r, layout := reduce(t, p), vec.EvenLayout(c, 2)
			hv := make([]float64, layout.Local())
			must(t, r.Gradient(hv, 1, nil))
			must(t, r.Hessian(hv, []float64{1, -1}[layout.First():][:layout.Local()]))
			if got := dist.Allgather(c, hv); !floats.EqualApprox(got, []float64{-2, -6}, 1e-4) {
				t.Errorf("at %g the product is %v, want [-2 -6]", v.x, got)
			}
		}
	})
}

func TestIncompleteFunctionsAreBadInput(t *testing.T) {
	for want, spoil := range map[string]func(*opt.Functions){
		"Start is empty":         func(f *opt.Functions) { f.Start = nil },
		"Objective is missing":   func(f *opt.Functions) { f.Objective = nil },
		"Lower has 1":            func(f *opt.Functions) { f.Lower = f.Lower[:1] },
		"Upper has 2":            func(f *opt.Functions) { f.Upper = f.Upper[:2] },
		"negative":               func(f *opt.Functions) { f.NumEqualities = -1 },
		"Constraints is missing": func(f *opt.Functions) { f.Constraints = nil },
		"both 0":                 func(f *opt.Functions) { f.NumEqualities, f.NumInequalities = 0, 0 },
	} {
		f := nlp.Named("hs71").Functions()
		spoil(&f)
		if _, err := f.On(dist.Self()); !input.IsBad(err) || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
