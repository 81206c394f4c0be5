package main

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"

	"gonum.org/v1/gonum/floats"

	"github.com/lnks-solver/lnks/flecs"
	"github.com/lnks-solver/lnks/mad"
	"github.com/lnks-solver/lnks/models/nozzle"
	"github.com/lnks-solver/lnks/opt"
	"github.com/lnks-solver/lnks/vec"
)

// iterative is the nozzle without its direct solvers. Its preconditioner is the
// factorisation at the first design, with scaled rows, and it counts how often
// that is applied.
type iterative struct {
	opt.Problem
	frozen         *nozzle.Problem
	cost           int
	scales, scaled []float64
}

func (p *iterative) Precondition(du, r []float64) {
	p.cost++
	floats.MulTo(p.scaled, p.scales, r)
	p.frozen.Precondition(du, p.scaled)
}

func (p *iterative) PreconditionT(w, gu []float64) {
	p.cost++
	p.frozen.PreconditionT(w, gu)
	floats.Mul(w, p.scales)
}

// accuracy is how well the PDEs are solved.
type accuracy struct {
	name          string
	state, linear float64
	// cold starts every state solve from the first state, so that its error stays.
	cold bool
	// roughness is the largest error of a row's scale in the preconditioner. Without
	// it GMRES converges so fast that most solves are far better than was asked.
	roughness float64
}

// loose is the nozzle with Newton-GMRES solvers that stop at fixed tolerances.
type loose struct {
	*nozzle.Problem
	accuracy
	counted *iterative
	solvers *opt.Full
	first   []float64
}

func randomNozzle(seed uint64) (*nozzle.Problem, error) {
	p, err := newNozzle()
	if err != nil {
		return nil, err
	}
	return p, p.Randomise(seed)
}

func newLoose(a accuracy, seed uint64) (*loose, error) {
	p, err := randomNozzle(seed)
	if err != nil {
		return nil, err
	}
	frozen, err := randomNozzle(seed)
	if err != nil {
		return nil, err
	}
	state, design, err := opt.NewFull(frozen).Guess(nil)
	if err != nil {
		return nil, err
	}
	counted := &iterative{Problem: p, frozen: frozen, scales: make([]float64, len(state)), scaled: make([]float64, len(state))}
	for i := range state {
		counted.scales[i] = 1 + a.roughness*vec.Noise(1, int64(i))
	}
	return &loose{p, a, counted, opt.NewFull(counted), state}, frozen.MoveTo(state, design)
}

func (p *loose) SolveState(state, design []float64, _ float64) error {
	if p.cold {
		copy(state, p.first)
	}
	return p.solvers.SolveState(state, design, p.state)
}

func (p *loose) Solve(du, r []float64, _ float64) error { return p.solvers.Solve(du, r, p.linear) }

func (p *loose) SolveT(w, gu []float64, _ float64) error { return p.solvers.SolveT(w, gu, p.linear) }

func newtonKrylov(s flecs.Settings) method {
	return func(ctx context.Context, p opt.Problem, common opt.Settings) (opt.Result, error) {
		s.Settings = common
		return flecs.Minimize(ctx, p, s)
	}
}

// trueFeasibility returns ‖c‖ at an iterate, or for nil at the start, from direct solves.
func trueFeasibility(p *nozzle.Problem, at *opt.Iterate) (float64, error) {
	r, err := opt.NewReduced(opt.NewFull(p), at, 0)
	if err != nil {
		return 0, err
	}
	return vec.Norm(p.Comm(), r.Constraints()), nil
}

// tally holds a value for each start from which a method converged.
type tally struct{ iterations, cost, feasibility []float64 }

func (t *tally) add(m method, limit int, a accuracy, seed uint64) error {
	p, err := newLoose(a, seed)
	if err != nil {
		return err
	}
	outcome, result, err := solve(m, p, limit)
	if err != nil || outcome != strconv.Itoa(result.Counts.Iterations) {
		return err
	}
	first, err1 := trueFeasibility(p.Problem, nil)
	last, err2 := trueFeasibility(p.Problem, &result.Iterate)
	t.iterations = append(t.iterations, float64(result.Counts.Iterations))
	t.cost, t.feasibility = append(t.cost, float64(p.counted.cost)), append(t.feasibility, last/first)
	return errors.Join(err1, err2)
}

func median(values []float64) float64 {
	if len(values) == 0 {
		return math.NaN()
	}
	return slices.Sorted(slices.Values(values))[len(values)/2]
}

func inexact(quick bool) error {
	starts := uint64(20)
	if quick {
		starts = 1
	}
	fmt.Println("| solves | method | converged | median iterations | cost | true feasibility |\n|---|---|---|---|---|---|")
	for _, a := range few(quick,
		accuracy{"rough, accurate", 1e-10, 1e-6, false, 0.8},
		accuracy{"rough, loose", 1e-3, 1e-2, false, 0.8},
		accuracy{"rough, loose, cold", 1e-3, 1e-2, true, 0.8},
		accuracy{"close, accurate", 1e-10, 1e-6, false, 0},
		accuracy{"close, loose", 1e-3, 1e-2, false, 0},
	) {
		for _, m := range []struct {
			name  string
			run   method
			limit int
		}{
			{"Newton-Krylov, published", newtonKrylov(flecs.Settings{Published: true, Radius: 1, MaxRadius: 2, Forcing: 0.5, Penalty: 0.01, Subspace: 15}), 100},
			{"MAD, published", multisecant(paper(15, 0.1, 0.5)), 500},
			{"Newton-Krylov, defaults", newtonKrylov(flecs.Settings{}), 100},
			{"MAD, defaults", multisecant(mad.Settings{}), 500},
		} {
			var t tally
			for seed := range starts {
				if err := t.add(m.run, m.limit, a, seed); err != nil {
					return fmt.Errorf("%s from start %d: %w", m.name, seed, err)
				}
			}
			fmt.Printf("| %s | %s | %d of %d | %g | %g | %.0e |\n",
				a.name, m.name, len(t.cost), starts, median(t.iterations), median(t.cost), median(t.feasibility))
		}
	}
	return nil
}
