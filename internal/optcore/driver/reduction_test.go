package driver

import (
	"math"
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
		{"a slope", 5, 0, 0.5, 0.5, 0},
		{"a multiplier on an inactive constraint", 1.5, -2, 0, 0.5, 0},
		{"held by a bound", 0, 0, 2, 0, 1},
		{"free to leave a bound", 9, 0, 0.5, 0.5, 0},
	} {
		s := line(t, v.x)
		s.fitted.rows[0], s.Multipliers[0] = 1, v.mu
		optimality, feasibility := s.Measure([]float64{v.g})
		if math.Abs(optimality-v.optimality) > 1e-9 || feasibility != v.feasibility {
			t.Errorf("%s: got %g and %g, want %g and %g", v.name, optimality, feasibility, v.optimality, v.feasibility)
		}
	}
	s := line(t, 1)
	s.Multipliers[0] = 0.25
	if optimality, _ := s.Measure([]float64{0}); optimality < 0.1 {
		t.Errorf("a multiplier of the wrong sign has the optimality %g", optimality)
	}
}

func TestConcludeDoesNotBelieveTheMethod(t *testing.T) {
	s := line(t, 5)
	status := s.Check([]float64{0}) // not the gradient
	result, _ := s.Conclude(status, nil)
	if status != opt.Converged || result.Status != opt.Stalled || result.Optimality < 0.5 {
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
