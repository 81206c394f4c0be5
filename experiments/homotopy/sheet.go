package main

import (
	"context"
	"fmt"
	"math"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/internal/formats/report"
	"github.com/lnks-solver/lnks/internal/optcore/driver"
	"github.com/lnks-solver/lnks/internal/optcore/zerocurve"
	"github.com/lnks-solver/lnks/models/sheet"
	"github.com/lnks-solver/lnks/opt"
)

const (
	sheetTolerance = 1e-5
	sheetBudget    = 60_000 // PDE solves
)

// sheetRank grows with the size, as the paper says that it must, until Lanczos would take most of the budget.
func sheetRank(size int) int {
	const perElement, most = 20.0 / 128, 80
	return min(int(math.Ceil(perElement*float64(size))), most)
}

// sheetKrylovIterations is the default limit, but less where orthogonalising so many long vectors takes minutes.
func sheetKrylovIterations(size int) int {
	const usual, large, limitIfLarge = 500, 1000, 200
	if size > large {
		return limitIfLarge
	}
	return usual
}

func solveSheet(size int) (runs []history, err error) {
	for _, v := range variants(sheetRank(size), sheetKrylovIterations(size)) {
		p, err := sheet.New(dist.Self(), size)
		if err != nil {
			return nil, err
		}
		h, err := v.record(p, sheetTolerance, opt.Counts.LinearSolves, sheetBudget)
		if err != nil {
			return nil, fmt.Errorf("%s, with %d elements: %w", v.name, size, err)
		}
		runs = append(runs, h)
	}
	return runs, nil
}

// structural is Figure 7.
func structural(o output, sizes []int) error {
	fmt.Fprintln(o.table, "| elements | method | outcome | steps | solves | optimality | feasibility | mean thickness |\n|--:|---|---|--:|--:|--:|--:|--:|")
	for _, size := range sizes {
		runs, err := solveSheet(size)
		if err != nil {
			return err
		}
		for _, h := range runs {
			fmt.Fprintf(o.table, "| %d | %s | %s | %d | %d | %.0e | %.0e | %.5f |\n", size, h.name, h.outcome(),
				h.Counts.Iterations, h.cost, h.Optimality, h.Feasibility, h.Objective/float64(len(h.Design)))
		}
		if err := o.draw(fmt.Sprint("sheet-", size), convergence(fmt.Sprintf("Figure 7: %d elements", size), "PDE solves", runs)); err != nil {
			return err
		}
	}
	return nil
}

// krylovRun is the solution of one linear system with a preconditioner of some rank.
type krylovRun struct {
	rank, solves int
	residuals    []float64 // from iteration 0
}

// solveByRank solves for the tangent (11) at one point near the end of the curve, whose μ it returns.
func solveByRank(size int) (mu float64, runs []krylovRun, err error) {
	const below, firstStep, tolerance = 1e-3, 0.05, 1e-4
	p, err := sheet.New(dist.Self(), size)
	if err != nil {
		return 0, nil, err
	}
	run, err := driver.BeginReduced(context.Background(), p, opt.Settings{Tolerance: sheetTolerance}, "homotopy", driver.All, math.MaxInt)
	if err != nil {
		return 0, nil, err
	}
	linear := zerocurve.Linear{Rank: sheetRank(size), MaxIterations: sheetKrylovIterations(size)}
	tracker := zerocurve.NewTracker(run, zerocurve.Parameters{Linear: linear, FirstStep: firstStep, Distance: nominalDistance, Angle: nominalAngle})
	status, err := tracker.Follow(below)
	if err != nil {
		return 0, nil, err
	}
	if status != "" {
		return 0, nil, fmt.Errorf("the run ended as %s at μ = %g", status, tracker.Mu)
	}
	slope, tangent := make([]float64, len(tracker.Q)), make([]float64, len(tracker.Q))
	tracker.Slope(slope)
	for _, rank := range []int{0, size / 32, size / 8, size / 4, size / 2, size * 3 / 4, size} {
		linear.Rank = rank
		k, before := krylovRun{rank: rank, residuals: []float64{1}}, run.Reduced.Counts().LinearSolves()
		_, err := zerocurve.NewSolver(tracker.Map, run.Gauge.Designs, linear).Solve(tangent, slope, tolerance, func(_ int, residual float64) bool {
			k.residuals = append(k.residuals, residual)
			return false
		})
		if err != nil {
			return 0, nil, err
		}
		k.solves = run.Reduced.Counts().LinearSolves() - before
		runs = append(runs, k)
	}
	return tracker.Mu, runs, nil
}

// ranks is Figure 6.
func ranks(o output, sizes []int) error {
	fmt.Fprintln(o.table, "| elements | μ | rank | iterations | residual | solves |\n|--:|--:|--:|--:|--:|--:|")
	for _, size := range sizes {
		mu, runs, err := solveByRank(size)
		if err != nil {
			return err
		}
		p := report.Plot{Title: fmt.Sprintf("Figure 6: %d elements", size), XLabel: "FGMRES iterations", YLabel: "relative residual", LogY: true}
		for _, k := range runs {
			last := len(k.residuals) - 1
			fmt.Fprintf(o.table, "| %d | %.1e | %d | %d | %.0e | %d |\n", size, mu, k.rank, last, k.residuals[last], k.solves)
			s := report.Series{Name: fmt.Sprint("rank ", k.rank), Y: k.residuals}
			if k.rank == 0 {
				s.Name = "no preconditioner"
			}
			for i := range k.residuals {
				s.X = append(s.X, float64(i))
			}
			p.Series = append(p.Series, s)
		}
		if err := o.draw(fmt.Sprint("ranks-", size), p); err != nil {
			return err
		}
	}
	return nil
}
