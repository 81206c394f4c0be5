package flowcmd

import (
	"fmt"
	"io"

	"github.com/lnks-solver/lnks/internal/app/cli"
	"github.com/lnks-solver/lnks/internal/kernels/simd"
	"github.com/lnks-solver/lnks/internal/optcore/tradeoff"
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

	Terms []term `json:"terms"`
	// Rho is the last of a series of prices, and Tradeoff their solves.
	Rho      *cli.Number `json:"rho,omitempty"`
	Tradeoff []priced    `json:"tradeoff,omitempty"`
	points   []tradeoff.Point
	*design
	appraisal *stokes.Appraisal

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

type term struct {
	Kind     stokes.Objective `json:"kind"`
	Weight   cli.Number       `json:"weight"`
	Value    cli.Number       `json:"value"`
	Measured int64            `json:"measured,omitempty"`
	Misfit   cli.Number       `json:"misfit,omitempty"`
}

type priced struct {
	Rho         cli.Number `json:"rho"`
	Objective   cli.Number `json:"objective"`
	Cost        cli.Number `json:"cost"`
	ControlNorm cli.Number `json:"control_norm"`
	Misfit      cli.Number `json:"misfit,omitempty"`
	Iterations  int        `json:"iterations"`
}

// design is what a topology came to.
type design struct {
	FluidFraction     cli.Number `json:"fluid_fraction"`
	Grey              cli.Number `json:"grey"`
	AlphaMax          cli.Number `json:"alpha_max"`
	Leak              cli.Number `json:"leak"`
	Connected         bool       `json:"connected"`
	Rounded           cli.Number `json:"objective_rounded"`
	RoundedIterations int        `json:"iterations_rounded"`
}

func (r *result) recordTradeoff(points []tradeoff.Point) {
	r.points = points
	for _, p := range points {
		r.Tradeoff = append(r.Tradeoff, priced{
			cli.Number(p.Rho), cli.Number(p.Objective), cli.Number(p.Cost), cli.Number(p.ControlNorm), cli.Number(p.Misfit), int(p.Iterations),
		})
	}
}

// appraise adds the design, if the case has a topology. Collective.
func (r *result) appraise(job *cli.Job, p *stokes.Problem, it opt.Iterate) error {
	a, err := p.Appraise(job.Context, it)
	if a != nil {
		r.appraisal, r.design = a, &design{
			cli.Number(a.FluidFraction), cli.Number(a.Grey), cli.Number(a.AlphaMax), cli.Number(a.Leak), a.Connected, cli.Number(a.Rounded), a.RoundedIterations,
		}
		r.note(job, a.Notes...)
	}
	return err
}

func numbers(v [3]float64) [3]cli.Number {
	return [3]cli.Number{cli.Number(v[0]), cli.Number(v[1]), cli.Number(v[2])}
}

func (r *result) record(solution opt.Result, flow *stokes.Flow) {
	r.Kernel = simd.Chosen()
	r.Objective, r.ControlNorm, r.Residual = cli.Number(flow.Objective), cli.Number(flow.ControlNorm), cli.Number(solution.Residual)
	counts := solution.Counts
	r.Iterations, r.OuterIterations, r.LinearSolves = counts.KrylovIterations, counts.Iterations, counts.LinearSolves()
	for _, t := range flow.Terms {
		r.Terms = append(r.Terms, term{t.Kind, cli.Number(t.Weight), cli.Number(t.Value), t.Measured, cli.Number(t.Misfit)})
	}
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
	without := "control"
	if r.design != nil {
		without = "solid"
	}
	if r.Uncontrolled == nil {
		cli.Row(w, "objective", "%.9g", r.Objective)
	} else {
		cli.Row(w, "objective", "%.9g (%.9g without %s)", r.Objective, *r.Uncontrolled, without)
	}
	r.summariseParts(w)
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

// summariseParts writes what only some cases have.
func (r *result) summariseParts(w io.Writer) {
	for _, t := range r.Terms {
		if t.Measured > 0 {
			cli.Row(w, "term", "%s %.9g, with a misfit of %.4g in %s values", t.Kind, t.Value, t.Misfit, cli.Count(t.Measured))
		} else if len(r.Terms) > 1 || t.Kind == stokes.Force {
			cli.Row(w, "term", "%s %.9g, weight %.4g", t.Kind, t.Value, t.Weight)
		}
	}
	for _, p := range r.Tradeoff {
		cli.Row(w, "rho", "%-10.4g terms %-13.7g control norm %.7g", p.Rho, p.Cost, p.ControlNorm)
	}
	if d := r.design; d != nil {
		cli.Row(w, "design", "fluid fraction %.4f, grey %.3f, leak %.1f%%; rounded, the objective is %.6g", d.FluidFraction, d.Grey, 100*d.Leak, d.Rounded)
	} else {
		cli.Row(w, "control norm", "%.9g", r.ControlNorm)
	}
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
