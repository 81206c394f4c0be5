package driver

import (
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/internal/input"
	"github.com/lnks-solver/lnks/internal/testkit/disttest"
	"github.com/lnks-solver/lnks/internal/testkit/nlp"
	"github.com/lnks-solver/lnks/opt"
)

// line is min 2·x for 0 ≤ x ≤ 9 and x − 1 ≥ 0.
func line(t *testing.T, start float64) *Reduction {
	p, err := opt.Functions{
		Start: []float64{start}, Lower: []float64{0}, Upper: []float64{9},
		Objective:       func(x []float64) float64 { return 2 * x[0] },
		NumInequalities: 1, Constraints: func(c, x []float64) { c[0] = x[0] - 1 },
	}.On(dist.Self())
	if err != nil {
		t.Fatal(err)
	}
	return begin(t, p)
}

func TestMeasure(t *testing.T) {
	for _, v := range []struct {
		name                              string
		x, mu, g, optimality, feasibility float64
	}{
		{"the solution", 1, -2, 0, 0, 0},
		{"a slope", 5, 0, 2, 2, 0},
		{"a multiplier on an inactive constraint", 1.5, -2, 0, 0.5, 0},
		{"a multiplier of the wrong sign", 1, 0.25, 0, 0.25, 0},
		{"held by a bound", 0, 0, 2, 0, 1},
		{"near a bound", 0.125, 0, 2, 0.125, 0.875},
		{"free to leave a bound", 9, 0, 2, 2, 0},
	} {
		s := line(t, v.x)
		s.Multipliers[0] = v.mu
		if optimality, feasibility := s.Measure([]float64{v.g}); optimality != v.optimality || feasibility != v.feasibility {
			t.Errorf("%s: got %g and %g, want %g and %g", v.name, optimality, feasibility, v.optimality, v.feasibility)
		}
	}
}

func TestConcludeDoesNotBelieveTheMethod(t *testing.T) {
	s := line(t, 5)
	status := s.Check([]float64{0}) // not the gradient
	result, _ := s.Conclude(status, "")
	if status != opt.Converged || result.Status != opt.Stalled || math.Abs(result.Optimality-2) > 1e-8 {
		t.Errorf("%s became %s with the optimality %g", status, result.Status, result.Optimality)
	}
}

func TestRefusalsNameAnAbleMethod(t *testing.T) {
	disttest.Each(t, func(t *testing.T, c *dist.Comm) {
		for _, v := range []struct {
			name  string
			takes Takes
			want  string
		}{
			{"hs7", 0, "equality constraints (1); use flecs"},
			{"hs71", Equalities, "inequality constraints (1) or bounds; use auglag"},
			{"hs1", Equalities, "problem's bounds; use auglag"},
		} {
			if err := Refuse(opt.NewFull(nlp.Named(v.name).On(c)), "test", v.takes); !input.IsBad(err) || !strings.Contains(err.Error(), v.want) {
				t.Errorf("%s: got %v, want %q", v.name, err, v.want)
			}
		}
	})
}

func TestBoundRows(t *testing.T) {
	b := NewBoundRows(line(t, 2).Reduced)
	values, slopes, z, g := make([]float64, b.Len()), make([]float64, 2), make([]float64, 2), []float64{3}
	b.Values(values, []float64{2})
	b.Jacobian(slopes, []float64{5})
	b.Multipliers(z, g)
	b.AddJacobianT(g, z)
	if got, want := slices.Concat(values, slopes, z, g), []float64{2, 7, 5, -5, -3, 0, 0}; !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}
