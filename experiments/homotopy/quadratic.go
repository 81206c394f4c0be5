package main

import (
	"fmt"
	"slices"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/internal/formats/report"
	"github.com/lnks-solver/lnks/models/qp"
	"github.com/lnks-solver/lnks/opt"
)

const (
	qpTolerance        = 1e-6
	qpRank             = 10 // the number of different singular values of A
	qpKrylovIterations = 20 // as in the authors' code
	qpBudget           = 40_000
	qpCost             = "products with A or its transpose"
)

// figure3Sizes are those whose convergence the paper shows.
var figure3Sizes = []int{200, 500}

// qpVariants adds one that Figure 3 does not have, to tell the preconditioner's effect from that of the short Krylov solves.
func qpVariants() []variant {
	all := variants(qpRank, qpKrylovIterations)
	long := all[1]
	long.name += ", long solves"
	long.settings.MaxKrylovIterations = 0
	return append(all, long)
}

// counted is the quadratic program with a count of its products with A and Aᵀ.
type counted struct {
	*qp.Problem
	products int
}

func (p *counted) Constraints(c []float64) {
	p.products++
	p.Problem.Constraints(c)
}

func (p *counted) ConstraintJacobian(dc, du, dd []float64) {
	p.products++
	p.Problem.ConstraintJacobian(dc, du, dd)
}

func (p *counted) ConstraintJacobianT(gu, gd, w []float64) {
	p.products++
	p.Problem.ConstraintJacobianT(gu, gd, w)
}

func solveQuadratic(size int) (runs []history, err error) {
	model, err := qp.New(dist.Self(), size)
	if err != nil {
		return nil, err
	}
	for _, v := range qpVariants() {
		p := &counted{Problem: model}
		h, err := v.record(p, qpTolerance, func(opt.Counts) int { return p.products }, qpBudget)
		if err != nil {
			return nil, fmt.Errorf("%s, with %d variables: %w", v.name, size, err)
		}
		runs = append(runs, h)
	}
	return runs, nil
}

// quadratic is Figures 3 and 4.
func quadratic(o output, sizes []int) error {
	fmt.Fprintln(o.table, "| variables | method | outcome | steps | Krylov iterations | products | optimality | feasibility | seconds |\n|--:|---|---|--:|--:|--:|--:|--:|--:|")
	growth := report.Plot{Title: "Figure 4: the runs that converge", XLabel: "variables", YLabel: qpCost, FromZero: true}
	for _, v := range qpVariants() {
		growth.Series = append(growth.Series, report.Series{Name: v.name, Markers: true})
	}
	for _, size := range sizes {
		runs, err := solveQuadratic(size)
		if err != nil {
			return err
		}
		for i, h := range runs {
			fmt.Fprintf(o.table, "| %d | %s | %s | %d | %d | %d | %.0e | %.0e | %.2f |\n", size, h.name, h.outcome(),
				h.Counts.Iterations, h.Counts.KrylovIterations, h.cost, h.Optimality, h.Feasibility, h.Elapsed.Seconds())
			if h.Status == opt.Converged {
				s := &growth.Series[i]
				s.X, s.Y = append(s.X, float64(size)), append(s.Y, float64(h.cost))
			}
		}
		if !slices.Contains(figure3Sizes, size) {
			continue
		}
		if err := o.draw(fmt.Sprint("qp-", size), convergence(fmt.Sprintf("Figure 3: %d variables", size), qpCost, runs[:len(runs)-1])); err != nil {
			return err
		}
	}
	return o.draw("qp-growth", growth)
}
