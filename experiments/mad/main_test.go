package main

import (
	"slices"
	"strconv"
	"testing"

	"github.com/lnks-solver/lnks/flecs"
	"github.com/lnks-solver/lnks/mad"
	"github.com/lnks-solver/lnks/opt"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func TestRescaledDerivatives(t *testing.T) {
	p, err := newNozzle()
	must(t, err)
	_, err = opt.Check(inAuthorsUnits(p, *weight), opt.CheckSettings{Perturbation: 1e-3})
	must(t, err)
}

func TestColdSolvesForgetTheLastPoint(t *testing.T) {
	for _, cold := range []bool{true, false} {
		p, err := newLoose(accuracy{state: 1e-3, linear: 1e-2, cold: cold, roughness: 0.8}, 0)
		must(t, err)
		r, err := opt.NewReduced(opt.NewFull(inAuthorsUnits(p, *weight)), nil, 0)
		must(t, err)
		gradientAt := func(design []float64) []float64 {
			g := make([]float64, len(design))
			must(t, r.MoveTo(design))
			must(t, r.Gradient(g, 1, nil))
			r.Accept()
			return g
		}
		here, near := slices.Clone(r.Design()), slices.Clone(r.Design())
		near[coefficients+nodes/2] += 1e-3
		first := gradientAt(here)
		gradientAt(near)
		if same := slices.Equal(first, gradientAt(here)); same != cold {
			t.Errorf("cold is %t, and that the gradient repeats is %t", cold, same)
		}
	}
}

func TestLooseSolvesSaveWork(t *testing.T) {
	for _, v := range []struct {
		settings mad.Settings
		authors  bool // their units and cold solves
	}{{paper(15, 0.1, 0.5), true}, {paper(15, 0.1, 0.5), false}, {mad.Settings{}, false}} {
		cost := func(state, linear float64) int {
			p, err := newLoose(accuracy{state: state, linear: linear, cold: v.authors}, 0)
			must(t, err)
			var problem opt.Problem = p
			if v.authors {
				problem = inAuthorsUnits(p, *weight)
			}
			outcome, _, err := solve(multisecant(v.settings), problem, 300)
			if _, notCount := strconv.Atoi(outcome); err != nil || notCount != nil {
				t.Fatalf("%s ended with %q: %v", describe(v.settings), outcome, err)
			}
			return p.counted.cost
		}
		if accurate, loose := cost(1e-10, 1e-6), cost(1e-3, 1e-2); 3*loose > 2*accurate {
			t.Errorf("%s cost %d with loose solves and %d with accurate ones", describe(v.settings), loose, accurate)
		}
	}
}

func TestOneBudgetEndsBothMethods(t *testing.T) {
	const left = 1500 // less than either needs
	for name, m := range map[string]method{"Newton-Krylov": newtonKrylov(flecs.Settings{}), "MAD": multisecant(paper(15, 0.1, 0.5))} {
		p, err := newLoose(accuracy{state: 1e-3, linear: 1e-2, cold: true, roughness: 0.8}, 0)
		must(t, err)
		p.counted.cost = budget - left
		var runs tally
		must(t, runs.add(m, p))
		if runs.spent != 1 || len(runs.cost) != 0 {
			t.Errorf("%s ended with %q after %d of %d applications", name, runs.straight, p.counted.cost-budget+left, left)
		}
	}
}
