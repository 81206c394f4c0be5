package auglag

import (
	"fmt"
	"math"
	"testing"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/internal/testkit/disttest"
	"github.com/lnks-solver/lnks/models/plate"
	"github.com/lnks-solver/lnks/models/sheet"
	"github.com/lnks-solver/lnks/opt"
)

// The masses are those of SciPy's SLSQP, from experiments/structures. The sheet
// has one minimum, and the plate many that are close in mass.
func TestStructuresAgreeWithSLSQP(t *testing.T) {
	for _, v := range []struct {
		name          string
		build         func(*dist.Comm) (opt.Problem, error)
		mass, closely float64
	}{
		{"plate", func(c *dist.Comm) (opt.Problem, error) { return plate.New(c, 100) }, 100 * 0.58657, 0.01},
		{"sheet", func(c *dist.Comm) (opt.Problem, error) { return sheet.New(c, 32) }, 32 * 0.30347, 1e-4},
	} {
		for _, model := range []Model{Exact, Split, Broyden} {
			for _, ranks := range []int{1, 2, 4} {
				t.Run(fmt.Sprintf("%s/model=%d/ranks=%d", v.name, model, ranks), func(t *testing.T) {
					disttest.On(t, ranks, func(t *testing.T, c *dist.Comm) {
						p, err := v.build(c)
						if err != nil {
							t.Fatal(err)
						}
						r := solve(t, p, Settings{Model: model, Settings: opt.Settings{Tolerance: 1e-5}})
						if r.Status != opt.Converged || math.Abs(r.Objective/v.mass-1) > v.closely {
							t.Errorf("%s with the mass %g, want %g", r.Status, r.Objective, v.mass)
						}
					})
				})
			}
		}
	}
}

func TestBroydenSavesSolves(t *testing.T) {
	p, err := plate.New(dist.Self(), 225)
	if err != nil {
		t.Fatal(err)
	}
	exact, broyden := solve(t, p, Settings{}).Counts.LinearSolves(), solve(t, p, Settings{Model: Broyden}).Counts.LinearSolves()
	if 3*broyden > exact {
		t.Errorf("%d solves, against %d with exact products", broyden, exact)
	}
}
