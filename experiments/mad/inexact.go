package main

import (
	"cmp"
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
	// cold solves as the authors' code does: every state from uniform flow and every
	// adjoint from zero, so that their errors stay. Otherwise both start from the last.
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
	// uniform has the outlet's gas at every node.
	uniform, residual, step []float64
}

// randomNozzle starts from the straight wall for the seed 0.
func randomNozzle(seed uint64) (*nozzle.Problem, error) {
	p, err := newNozzle()
	if err != nil || seed == 0 {
		return p, err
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
	return &loose{
		Problem: p, accuracy: a, counted: counted, solvers: opt.NewFull(counted),
		uniform:  slices.Repeat(state[3*(nodes-1):3*nodes], nodes),
		residual: make([]float64, len(state)), step: make([]float64, len(state)),
	}, frozen.MoveTo(state, design)
}

// budget is the work that every method gets, in applications of the preconditioner.
const budget = 100_000

var errBudget = errors.New("the budget is spent")

func (p *loose) SolveState(state, design []float64, _ float64) error {
	if p.counted.cost > budget {
		return errBudget
	}
	if !p.cold {
		return p.solvers.SolveState(state, design, p.state)
	}
	// The beam is solved directly, and the flow by full Newton steps.
	const maxSteps, forcing = 20, 1e-2
	if err := p.Problem.SolveState(state, design, 0); err != nil {
		return err
	}
	copy(state, p.uniform)
	var first float64
	for range maxSteps {
		if err := p.solvers.MoveTo(state, design); err != nil {
			return err
		}
		p.Residual(p.residual)
		norm := floats.Norm(p.residual, 2)
		if first = cmp.Or(first, norm); norm <= p.state*first {
			return nil
		}
		clear(p.step)
		if err := p.solvers.Solve(p.step, p.residual, forcing); err != nil {
			return err
		}
		floats.Sub(state, p.step)
	}
	return errors.New("the flow did not converge")
}

// JacobianT withholds from cold solves the product in the state alone. By that
// [opt.Reduced] rates the last adjoint as a guess, and so it starts from zero.
func (p *loose) JacobianT(gu, gd, w []float64) {
	if p.cold && gd == nil {
		clear(gu)
		return
	}
	p.Problem.JacobianT(gu, gd, w)
}

func (p *loose) Solve(du, r []float64, _ float64) error { return p.solvers.Solve(du, r, p.linear) }

func (p *loose) SolveT(w, gu []float64, _ float64) error { return p.solvers.SolveT(w, gu, p.linear) }

func newtonKrylov(s flecs.Settings) method {
	return func(ctx context.Context, p opt.Problem, common opt.Settings) (opt.Result, error) {
		s.Settings = common
		return flecs.Minimize(ctx, p, s)
	}
}

// trueResidual returns the norm of the optimality conditions at an iterate, or
// for nil at the start, from direct solves.
func trueResidual(p opt.Problem, at *opt.Iterate) (float64, error) {
	r, err := opt.NewReduced(opt.NewFull(p), at, 0)
	if err != nil {
		return 0, err
	}
	var multipliers []float64
	if at != nil {
		multipliers = at.Multipliers
	}
	g := make([]float64, p.Sizes().Designs)
	err = r.Gradient(g, 1, multipliers)
	return math.Hypot(floats.Norm(g, 2), floats.Norm(r.Constraints(), 2)), err
}

// tally holds the work from each start that converged, and the true residual,
// over its first value, from all.
type tally struct {
	straight                   string // the outcome from the first start, the straight wall
	spent                      int    // the runs that the budget ended
	iterations, cost, residual []float64
}

func (t *tally) add(m method, p *loose) error {
	outcome, result, err := solve(m, inAuthorsUnits(p, *weight), budget) // an iteration costs at least one
	if err != nil && !errors.Is(err, errBudget) {
		return err
	}
	if p.counted.cost > budget {
		outcome = "budget spent" // whatever the method made of its failing solves
		t.spent++
	}
	t.straight = cmp.Or(t.straight, outcome)
	if outcome == strconv.Itoa(result.Counts.Iterations) {
		t.iterations = append(t.iterations, float64(result.Counts.Iterations))
		t.cost = append(t.cost, float64(p.counted.cost))
	}
	exact := inAuthorsUnits(p.Problem, *weight)
	last, err := trueResidual(exact, &result.Iterate)
	if err != nil {
		last = math.Inf(1) // loose solves have hidden that the nozzle chokes
	}
	first, err := trueResidual(exact, nil)
	t.residual = append(t.residual, last/first)
	return err
}

func median(values []float64) float64 {
	if len(values) == 0 {
		return math.NaN()
	}
	return slices.Sorted(slices.Values(values))[len(values)/2]
}

func inexact(quick bool) error {
	starts := uint64(10)
	if quick {
		starts = 1
	}
	fmt.Println("| solves | method | straight wall | converged | budget spent | median iterations | cost | true residual |\n|---|---|---|---|---|---|---|---|")
	for _, a := range few(quick,
		accuracy{"accurate", 1e-10, 1e-6, true, 0.8},
		accuracy{"loose, warm", 1e-3, 1e-2, false, 0.8},
		accuracy{"loose, close", 1e-3, 1e-2, true, 0},
		accuracy{"loose", 1e-3, 1e-2, true, 0.8},
	) {
		for _, m := range []struct {
			name string
			run  method
		}{
			{"Newton-Krylov, published", newtonKrylov(flecs.Settings{Published: true, Radius: 1, MaxRadius: 2, Forcing: 0.5, Penalty: 0.01, Subspace: 15})},
			{"MAD, published", multisecant(paper(15, 0.1, 0.5))},
			{"Newton-Krylov, defaults", newtonKrylov(flecs.Settings{})},
			{"MAD, defaults", multisecant(mad.Settings{})},
		} {
			var t tally
			for seed := range starts {
				p, err := newLoose(a, seed)
				if err == nil {
					err = t.add(m.run, p)
				}
				if err != nil {
					return fmt.Errorf("%s from start %d: %w", m.name, seed, err)
				}
			}
			fmt.Printf("| %s | %s | %s | %d of %d | %d | %g | %g | %.0e |\n",
				a.name, m.name, t.straight, len(t.cost), starts, t.spent, median(t.iterations), median(t.cost), median(t.residual))
		}
	}
	return nil
}
