package main

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"os"
	"slices"
	"strconv"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/internal/app/cli"
	"github.com/lnks-solver/lnks/internal/formats/report"
	"github.com/lnks-solver/lnks/opt"
)

// The files that this command adds to the output folder.
const (
	designFile = "design.csv"
	fieldsFile = "fields.csv"
)

// writeOutput fills the output folder, if there is one. Collective.
func writeOutput(job *cli.Job, m model, in instance, solved opt.Result, r *result) error {
	if !job.Writing() {
		return nil
	}
	design := gatherDesign(in.problem, solved.Design)
	shown := designView(design)
	if in.show != nil {
		var err error
		if shown, err = in.show(solved.State, solved.Design); err != nil {
			return err
		}
	}
	r.Report = job.Path(cli.ReportFile)
	failure := job.OnRoot(func() error {
		return errors.Join(
			writeTable(job.Path(designFile), []column{{"index", indices(len(design))}, {"value", design}}),
			writeTable(job.Path(fieldsFile), shown.columns),
			newPage(m, r, shown, job.History()).WriteFile(r.Report),
		)
	})
	return errors.Join(failure, job.WriteResult(r))
}

// gatherDesign returns the design on rank 0, in an order that does not depend on the ranks.
func gatherDesign(p opt.Problem, design []float64) []float64 {
	type entry struct {
		key   int64
		value float64
	}
	keys := make([]int64, len(design))
	if keyed, ok := p.(opt.Keyed); ok {
		_, keys, _ = keyed.Keys()
	}
	mine := make([]entry, len(design))
	for i, value := range design {
		mine[i] = entry{keys[i], value}
	}
	all := slices.Concat(dist.Gather(p.Comm(), 0, mine)...)
	slices.SortStableFunc(all, func(a, b entry) int { return cmp.Compare(a.key, b.key) })
	values := make([]float64, len(all))
	for i, e := range all {
		values[i] = e.value
	}
	return values
}

type column struct {
	name   string
	values []float64
}

// writeTable writes columns of equal length as CSV, or nothing if there is none.
func writeTable(path string, columns []column) error {
	if len(columns) == 0 {
		return nil
	}
	var text bytes.Buffer
	line := func(cell func(column) string) {
		for _, c := range columns {
			text.WriteString(cell(c) + ",")
		}
		text.Bytes()[text.Len()-1] = '\n'
	}
	line(func(c column) string { return c.name })
	for row := range columns[0].values {
		line(func(c column) string { return strconv.FormatFloat(c.values[row], 'g', -1, 64) })
	}
	return os.WriteFile(path, text.Bytes(), 0o666)
}

func newPage(m model, r *result, shown view, history []opt.Progress) *report.Page {
	page := report.New(fmt.Sprintf("lnks-design %s: %s", m.name, m.summary))
	if !r.Converged {
		page.Note(fmt.Sprintf("This design is not a solution (%s): %s.", r.Status, r.Message))
	}
	page.Facts(append(r.facts(),
		[2]string{"time", fmt.Sprintf("%.2f s on %s", r.Seconds, cli.DescribeRanks(r.Ranks, r.Transport))},
		[2]string{"status", string(r.Status)}))
	page.Heading("Design")
	shown.draw(page)
	addConvergence(page, history, r.States > 0)
	return page
}

// addConvergence plots against the PDE solves, or without a PDE against the iterations.
func addConvergence(page *report.Page, history []opt.Progress, hasPDE bool) {
	label, cost := "PDE solves", opt.Counts.LinearSolves
	if !hasPDE {
		label, cost = "outer iterations", func(n opt.Counts) int { return n.Iterations }
	}
	var x, objective, optimality, feasibility []float64
	for _, p := range history {
		if !p.Inner {
			x, objective = append(x, float64(cost(p.Counts))), append(objective, p.Objective)
			optimality, feasibility = append(optimality, p.Optimality), append(feasibility, p.Feasibility)
		}
	}
	if len(x) == 0 {
		return
	}
	curve := func(name string, y []float64) report.Series {
		return report.Series{Name: name, X: x, Y: y, Markers: len(x) <= 40}
	}
	page.Heading("Convergence")
	page.Plot(report.Plot{
		Title: "Residuals", XLabel: label, YLabel: "residual", LogY: true, Caption: "A residual of exactly zero is left out.",
		Series: []report.Series{curve("optimality", optimality), curve("feasibility", feasibility)},
	})
	page.Plot(report.Plot{
		Title: "Objective", XLabel: label, YLabel: "objective", Series: []report.Series{curve("", objective)},
		LogY: slices.Min(objective) > 0 && slices.Max(objective) > 100*slices.Min(objective),
	})
}
