package main

import (
	"context"
	"fmt"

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

func newLoose(a accuracy) (*loose, error) {
	p, err := newNozzle()
	if err != nil {
		return nil, err
	}
	frozen, err := newNozzle()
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

// trueResiduals returns ‖∇L‖ and ‖c‖ at an iterate, or at the start, from direct solves.
func trueResiduals(at *opt.Iterate) (optimality, feasibility float64, err error) {
	p, err := newNozzle()
	if err != nil {
		return 0, 0, err
	}
	r, err := opt.NewReduced(opt.NewFull(p), at, 0)
	if err != nil {
		return 0, 0, err
	}
	var multipliers []float64
	if at != nil {
		multipliers = at.Multipliers
	}
	g := make([]float64, p.Sizes().Designs)
	err = r.Gradient(g, 1, multipliers)
	return vec.Norm(p.Comm(), g), vec.Norm(p.Comm(), r.Constraints()), err
}

func inexact(quick bool) error {
	firstOptimality, firstFeasibility, err := trueResiduals(nil)
	if err != nil {
		return err
	}
	fmt.Println("| solves | method | iterations | cost | true optimality | true feasibility |\n|---|---|---|---|---|---|")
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
			{"Newton-Krylov, defaults", newtonKrylov(flecs.Settings{}), 100},
			{"MAD, published", multisecant(paper(15, 0.1, 0.5)), maxIterations},
			{"MAD, defaults", multisecant(mad.Settings{}), maxIterations},
		} {
			p, err := newLoose(a)
			if err != nil {
				return err
			}
			outcome, result, err := solve(m.run, p, m.limit)
			if err != nil {
				return fmt.Errorf("%s: %w", m.name, err)
			}
			optimality, feasibility, err := trueResiduals(&result.Iterate)
			if err != nil {
				return fmt.Errorf("%s: %w", m.name, err)
			}
			fmt.Printf("| %s | %s | %s | %d | %.0e | %.0e |\n",
				a.name, m.name, outcome, p.counted.cost, optimality/firstOptimality, feasibility/firstFeasibility)
		}
	}
	return nil
}
