package asymptote

import (
	"math"
	"slices"
	"testing"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/internal/testkit/disttest"
)

// The least of Σ aᵢ²/(xᵢ + q) with Σxᵢ ≤ 2.7 is at xᵢ = s·aᵢ − q within [0, 1]: here for s = 1/5. With a heavy
// square that holds the third at 0.2, the others share what that frees, and s = 17/65.
func TestWaterFilling(t *testing.T) {
	const q, budget = 0.1, 2.7
	all := []float64{0.1, 3, 3.5, 3.5, 20}
	for weight, want := range map[float64][]float64{1e-12: {0, 0.5, 0.6, 0.6, 1}, 1e12: {0, 3*1.7/6.5 - q, 0.2, 3.5*1.7/6.5 - q, 1}} {
		disttest.Each(t, func(t *testing.T, c *dist.Comm) {
			first, end := c.Rank()*len(all)/c.Size(), (c.Rank()+1)*len(all)/c.Size()
			n := end - first
			x, stepper, gap := slices.Repeat([]float64{0.5}, n), New(c, n, q), 0.0
			for range 60 {
				m := Model{Gradient: make([]float64, n), Slopes: slices.Repeat([]float64{-1}, n), Squares: []Square{{Weight: weight, Gradient: make([]float64, n)}}}
				var used, miss float64
				for i, a := range all[first:end] {
					m.Gradient[i], used = -a*a/((x[i]+q)*(x[i]+q)), used+x[i]
					if first+i == 2 {
						m.Squares[0].Gradient[i], miss = 1, x[i]-0.2
					}
				}
				m.Spare, m.Squares[0].Value = budget-c.Reduce(dist.Sum, used), c.Reduce(dist.Sum, miss)
				gap = stepper.Plan(x, &m)
				stepper.Take()
			}
			for i, got := range x {
				if math.Abs(got-want[first+i]) > 1e-5 {
					t.Errorf("weight %g: x%d = %g, want %g; the gap is %g", weight, first+i, got, want[first+i], gap)
				}
			}
		})
	}
}
