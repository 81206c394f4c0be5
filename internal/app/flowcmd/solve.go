package flowcmd

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/lnks-solver/lnks/internal/app/cli"
	"github.com/lnks-solver/lnks/internal/app/flowreport"
	"github.com/lnks-solver/lnks/opt"
	"github.com/lnks-solver/lnks/stokes"
)

func (f *flags) solve(job *cli.Job) (cli.Result, error) {
	if err := job.OpenOutput(flowreport.Patterns...); err != nil {
		return nil, err
	}
	s, err := f.load(job.Comm)
	if err != nil {
		return nil, err
	}
	show(job, s.notes()) // now, as they may explain an error
	job.StartClock()
	a, err := f.begin(job, s)
	if err != nil {
		return nil, err
	}
	show(job, a.result.Notes[len(s.notes()):])
	solution, err := f.minimize(job, s, a)
	if err != nil {
		return nil, err
	}
	p, r := a.problem, a.result
	if f.failedByItself(solution) && r.Method != designMethod {
		solution.Message += "; " + p.Diagnose(solution)
	}
	if r.Outcome, err = job.Finish(solution); err != nil {
		return nil, err
	}
	flow := p.Flow(solution.Iterate)
	r.record(solution, flow)
	r.Probes = readProbes(job.Comm, flow, s.probes())
	if solution.Status == opt.Converged {
		r.note(job, flow.Notes...)
	}
	if solution.Status == opt.Interrupted { // it may have only seconds left
		return r, job.WriteResult(r)
	}
	if r.Method != forwardMethod {
		if err := r.appraise(job, p, solution.Iterate); err != nil {
			return nil, err
		}
	}
	if job.Writing() {
		if err := f.writeReport(job, p, flow, r); err != nil {
			return nil, err
		}
	}
	return r, job.WriteResult(r)
}

// minimize solves an attempt within the limits, and for a topology those on the finer meshes in its place.
func (f *flags) minimize(job *cli.Job, s source, a *attempt) (solution opt.Result, err error) {
	const coarseTolerance = 1e-4
	ctx, stop := context.WithCancel(job.Context)
	defer stop()
	monitor, spent := a.settings.Monitor, false
	a.settings.MaxIterations = f.MaxOuterIterations
	if f.MaxIterations > 0 {
		a.settings.Monitor = func(at opt.Progress) {
			if monitor != nil {
				monitor(at)
			}
			if spent = spent || at.KrylovIterations >= f.MaxIterations; spent {
				stop()
			}
		}
	}
	for {
		job.ObjectiveUnit = a.problem.ObjectiveUnit()
		job.Logf("%s, by %s on %s", a.result.describeProblem(), a.result.Method, cli.DescribeRanks(job.Comm.Size(), job.Comm.Transport()))
		a.settings.Tolerance = f.tolerance(s)
		isLast := a.refinements == f.Refine
		if !isLast {
			a.settings.Tolerance = max(a.settings.Tolerance, coarseTolerance)
		}
		if solution, err = f.optimise(ctx, job, s, a); err != nil || isLast || solution.Status != opt.Converged {
			break
		}
		if err = f.refine(job, s, a, solution.Iterate); err != nil {
			break
		}
	}
	if spent && solution.Status == opt.Interrupted {
		solution.Status, solution.Message = opt.IterationLimit, "the Krylov iterations reached --max-iterations"
	}
	return solution, err
}

// note records and shows those that are not empty.
func (r *result) note(job *cli.Job, notes ...string) {
	notes = slices.DeleteFunc(notes, func(note string) bool { return note == "" })
	r.Notes = append(r.Notes, notes...)
	show(job, notes)
}

func show(job *cli.Job, notes []string) {
	for _, note := range notes {
		job.Warnf("note: %s", note)
	}
}

// failedByItself reports whether a solve gave up before any limit that the user set.
func (f *flags) failedByItself(solution opt.Result) bool {
	limited := f.MaxIterations > 0 || f.MaxOuterIterations > 0
	return solution.Status == opt.Stalled || solution.Status == opt.IterationLimit && !limited
}

// title names the problem in a message.
func (f *flags) title(s source) string { return cmp.Or(f.Case, s.name) }

// writeReport writes the fields and the report, for which it solves the flow without control too.
func (f *flags) writeReport(job *cli.Job, p *stokes.Problem, flow *stokes.Flow, r *result) error {
	report := flowreport.Input{Title: r.Problem, History: job.History(), Notes: r.Notes, Uncontrolled: flow, Tradeoff: r.points, Design: r.appraisal}
	if r.Method != forwardMethod {
		job.Logf("solving the flow without control, for the report")
		plain, err := p.Forward(job.Context, opt.Settings{Tolerance: valueOr(f.Rtol, defaultTolerance)})
		if err != nil {
			return err
		}
		report.Controlled, report.Uncontrolled = flow, nil
		if plain.Status == opt.Converged {
			report.Uncontrolled = p.Flow(plain.Iterate)
			r.Uncontrolled = new(cli.Number(report.Uncontrolled.Objective))
		} else {
			note := fmt.Sprintf("the flow without control is left out: its solve ended as %s", plain.Status)
			report.Notes = append(report.Notes, note)
			show(job, []string{note})
		}
	}
	report.Facts = r.facts()
	for _, probe := range r.Probes {
		report.Probes = append(report.Probes, [2]string{probe.Name, probe.describe(r.Dimension)})
	}
	// Before a restart there may have been more ranks, and so more pieces.
	if err := job.Remove(flowreport.Patterns...); err != nil {
		return err
	}
	r.Report = job.Path(cli.ReportFile)
	return flowreport.Write(job.Comm, f.Out, report)
}
