package testproblem

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/internal/testkit/disttest"
	"github.com/lnks-solver/lnks/opt"
	"github.com/lnks-solver/lnks/vec"
)

func TestReferenceSolvesTheDistributedProblem(t *testing.T) {
	cfg := Config{Reaction: 2}
	want := Reference(cfg)
	disttest.Each(t, func(t *testing.T, c *dist.Comm) {
		p := New(c, cfg)
		n := p.Sizes().Designs
		first := int(vec.NewLayout(c, n).First())
		r, err := opt.NewReduced(opt.NewFull(p), &opt.Iterate{Design: want.Design[first:][:n]}, 0)
		if err != nil {
			t.Fatal(err)
		}
		g := make([]float64, n)
		if err := r.Gradient(g, 1, nil); err != nil {
			t.Fatal(err)
		}
		if slope := vec.Norm(c, g); slope > 1e-10 || math.Abs(r.Objective()-want.Objective) > 1e-10 {
			t.Errorf("slope %g, objective %g, want %g", slope, r.Objective(), want.Objective)
		}
	})
}

func TestEveryLimitIsActive(t *testing.T) {
	s := Reference(Config{Points: 12, Reaction: 2, Equality: true, Inequality: true, Bounds: true})
	got := []float64{slices.Max(s.State), slices.Min(s.Design), slices.Max(s.Design)}
	if want := []float64{ceiling, lowerBound, upperBound}; !floats.EqualApprox(got, want, 1e-8) {
		t.Errorf("the extremes are %v, want %v", got, want)
	}
}
