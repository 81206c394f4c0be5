package sheet

import (
	"math"
	"slices"
	"testing"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/internal/testkit/disttest"
	"github.com/lnks-solver/lnks/opt"
)

// Away from its ends a uniform cantilever has the stresses of beam theory:
// σ_xx = P(L − x)y/I and a parabolic shear.
func TestBeamTheory(t *testing.T) {
	const n = 32
	disttest.Each(t, func(t *testing.T, c *dist.Comm) {
		p, err := New(c, aspect*n*n)
		if err != nil {
			t.Fatal(err)
		}
		state, design := make([]float64, p.Sizes().States), make([]float64, p.Sizes().Designs)
		p.Start(state, design)
		_, stress, err := p.Fields(state, design)
		if err != nil {
			t.Fatal(err)
		}
		if c.Rank() > 0 {
			return
		}
		for j := range n {
			// For a height of 1, over the stress 6PL at the root.
			x, y := (n+0.5)/n, (float64(j)+0.5)/n-0.5
			bending, shear := 2*(aspect-x)*y/aspect, (0.25-y*y)/aspect
			want := math.Sqrt(bending*bending + 3*shear*shear)
			if got := stress[j*aspect*n+n]; math.Abs(got/want-1) > 0.01 {
				t.Errorf("the stress in row %d is %g, want %g", j, got, want)
			}
		}
	})
}

func TestLoadIsTheSameOnAnyGrid(t *testing.T) {
	for _, n := range []int{1, 3, 8, 11} {
		p, _ := New(dist.Self(), aspect*n*n)
		state := make([]float64, p.Sizes().States)
		if err := p.MoveTo(state, slices.Repeat([]float64{1}, aspect*n*n)); err != nil {
			t.Fatal(err)
		}
		p.Residual(state)
		total := 0.0
		for _, r := range state {
			total += r
		}
		if math.Abs(total-force) > 1e-15 {
			t.Errorf("the load on %d rows is %g, want %g", n, total, force)
		}
	}
}

func TestDerivatives(t *testing.T) {
	disttest.Each(t, func(t *testing.T, c *dist.Comm) {
		for _, size := range []int{2, 50} {
			p, err := New(c, size)
			if err == nil {
				_, err = opt.Check(p, opt.CheckSettings{})
			}
			if err != nil {
				t.Error(err)
			}
		}
	})
}
