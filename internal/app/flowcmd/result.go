package flowcmd

import (
	"fmt"
	"io"

	"github.com/lnks-solver/lnks/internal/app/cli"
	"github.com/lnks-solver/lnks/internal/kernels/simd"
	"github.com/lnks-solver/lnks/opt"
	"github.com/lnks-solver/lnks/stokes"
)

// result is the JSON of a solve. Scripts rely on its keys: add to them, but change none.
type result struct {
	cli.Outcome
	Problem   string                `json:"problem"`
	Equations string                `json:"equations"`
	Dimension int                   `json:"dimension"`
	Method    string                `json:"method"`
	StokesPC  stokes.Preconditioner `json:"stokes_pc"`
	Kernel    simd.Set              `json:"kernel"`
	States    int64                 `json:"states"`
	Controls  int64                 `json:"controls"`

	Objective       cli.Number  `json:"objective"`
	Uncontrolled    *cli.Number `json:"objective_uncontrolled,omitempty"`
	ControlNorm     cli.Number  `json:"control_norm"`
	Residual        cli.Number  `json:"residual"`
	Iterations      int         `json:"iterations"`
	OuterIterations int         `json:"outer_iterations"`
	LinearSolves    int         `json:"linear_solves"`
	Boundaries      []load      `json:"boundaries"`
	Probes          []reading   `json:"probes,omitempty"`

	Report string   `json:"report,omitempty"`
	Notes  []string `json:"notes,omitempty"`
}

type load struct {
	Tag          int           `json:"tag"`
	Name         string        `json:"name"`
	Flux         cli.Number    `json:"flux"`
	Force        [3]cli.Number `json:"force"`
	MeanPressure cli.Number    `json:"mean_pressure"`
}

func numbers(v [3]float64) [3]cli.Number {
	return [3]cli.Number{cli.Number(v[0]), cli.Number(v[1]), cli.Number(v[2])}
}

func (r *result) record(solution opt.Result, flow *stokes.Flow) {
	r.Kernel = simd.Chosen()
	r.Objective, r.ControlNorm, r.Residual = cli.Number(flow.Objective), cli.Number(flow.ControlNorm), cli.Number(solution.Residual)
	counts := solution.Counts
	r.Iterations, r.OuterIterations, r.LinearSolves = counts.KrylovIterations, counts.Iterations, counts.LinearSolves()
	for _, l := range flow.Loads {
		r.Boundaries = append(r.Boundaries, load{l.Tag, l.Name, cli.Number(l.Flux), numbers(l.Force), cli.Number(l.MeanPressure)})
	}
}

func (r *result) describeProblem() string {
	return fmt.Sprintf("%s (%s), %s states, %s controls", r.Problem, r.Equations, cli.Count(r.States), cli.Count(r.Controls))
}

func (r *result) describeMethod() string { return fmt.Sprintf("%s with %s", r.Method, r.StokesPC) }

func (r *result) describeWork() string {
	work := fmt.Sprintf("%s Krylov, %s outer", cli.Count(r.Iterations), cli.Count(r.OuterIterations))
	if r.LinearSolves > 0 {
		work += fmt.Sprintf("; flow solves: %s", cli.Count(r.LinearSolves))
	}
	return work
}

func (r *result) Summarise(w io.Writer) {
	cli.Row(w, "problem", "%s", r.describeProblem())
	cli.Row(w, "method", "%s", r.describeMethod())
	if r.Uncontrolled == nil {
		cli.Row(w, "objective", "%.9g", r.Objective)
	} else {
		cli.Row(w, "objective", "%.9g (%.9g without control)", r.Objective, *r.Uncontrolled)
	}
	cli.Row(w, "control norm", "%.9g", r.ControlNorm)
	cli.Row(w, "residual", "%.2e", r.Residual)
	cli.Row(w, "iterations", "%s", r.describeWork())
	for _, p := range r.Probes {
		cli.Row(w, "probe", "%s: %s", p.Name, p.describe(r.Dimension))
	}
	if r.Report != "" {
		cli.Row(w, "report", "%s", r.Report)
	}
	r.Outcome.Summarise(w)
}

// facts returns the rows at the head of the report.
func (r *result) facts() [][2]string {
	status := string(r.Status)
	if r.Message != "" {
		status += ": " + r.Message
	}
	return [][2]string{
		{"Problem", r.describeProblem()},
		{"Method", r.describeMethod()},
		{"Status", status},
		{"Residual", fmt.Sprintf("%.2e", r.Residual)},
		{"Iterations", r.describeWork()},
		{"Time", fmt.Sprintf("%.2f s on %s", r.Seconds, cli.DescribeRanks(r.Ranks, r.Transport))},
	}
}
