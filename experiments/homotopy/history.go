package main

import (
	"context"
	"math"

	"github.com/lnks-solver/lnks/homotopy"
	"github.com/lnks-solver/lnks/internal/formats/report"
	"github.com/lnks-solver/lnks/opt"
)

// δ₀ and φ₀ of the authors' code for the quadratic program, which serve the sheet too.
const nominalDistance, nominalAngle = 10, 20 * math.Pi / 180

// variant is a method under comparison.
type variant struct {
	name     string
	settings homotopy.Settings
}

// variants returns the paper's two, and the package's default method.
func variants(rank, krylovIterations int) []variant {
	lanczos := homotopy.Settings{
		Published: true, NominalDistance: nominalDistance, NominalAngle: nominalAngle,
		Rank: rank, MaxKrylovIterations: krylovIterations,
	}
	identity := lanczos
	identity.Unpreconditioned = true
	return []variant{{"published", lanczos}, {"published, no preconditioner", identity}, {"default", homotopy.Settings{}}}
}

// history is a run, with its measures against its cost at each step.
type history struct {
	opt.Result
	name                           string
	cost                           int
	costs, optimality, feasibility []float64
}

// record runs the variant until it ends or its cost has reached the budget.
func (v variant) record(p opt.Problem, tolerance float64, cost func(opt.Counts) int, budget int) (h history, err error) {
	ctx, cancel := context.WithCancel(context.Background())
	defer cancel()
	s := v.settings
	s.Tolerance, s.MaxIterations = tolerance, budget // a step costs at least one
	s.Monitor = func(p opt.Progress) {
		if cost(p.Counts) >= budget {
			cancel()
		}
		if !p.Inner {
			h.costs = append(h.costs, float64(cost(p.Counts)))
			h.optimality = append(h.optimality, p.Optimality)
			h.feasibility = append(h.feasibility, p.Feasibility)
		}
	}
	h.Result, err = homotopy.Minimize(ctx, p, s)
	h.name, h.cost = v.name, cost(h.Counts)
	return h, err
}

func (h history) outcome() string {
	if h.Status == opt.Interrupted {
		return "budget spent"
	}
	return string(h.Status)
}

// convergence plots the runs as the paper's Figures 3 and 7 do.
func convergence(title, cost string, runs []history) report.Plot {
	p := report.Plot{Title: title, XLabel: cost, LogX: true, LogY: true}
	for _, h := range runs {
		p.Series = append(p.Series,
			report.Series{Name: h.name + ": optimality", X: h.costs, Y: h.optimality},
			report.Series{Name: h.name + ": feasibility", X: h.costs, Y: h.feasibility, Dashed: true})
	}
	return p
}
