package flowcmd

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/lnks-solver/lnks/internal/app/cli"
	"github.com/lnks-solver/lnks/internal/app/flowreport"
	"github.com/lnks-solver/lnks/internal/discrete/simplex"
	"github.com/lnks-solver/lnks/internal/input"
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
	p, r, settings, err := f.begin(job, s)
	if err != nil {
		return nil, err
	}
	show(job, r.Notes[len(s.notes()):])
	job.ObjectiveUnit = p.ObjectiveUnit()
	job.Logf("%s, by %s on %s", r.describeProblem(), r.Method, cli.DescribeRanks(job.Comm.Size(), job.Comm.Transport()))
	solution, err := f.minimize(job.Context, r.Method, p, settings)
	if err != nil {
		return nil, err
	}
	if f.failedByItself(solution) {
		solution.Message += "; " + p.Diagnose(solution)
	}
	if r.Outcome, err = job.Finish(solution); err != nil {
		return nil, err
	}
	flow := p.Flow(solution.Iterate)
	r.record(solution, flow)
	r.Probes = readProbes(job.Comm, flow, s.probes())
	if solution.Status == opt.Converged {
		r.Notes = append(r.Notes, flow.Notes...)
		show(job, flow.Notes)
	}
	// A job that was told to stop may have only seconds left.
	if job.Writing() && solution.Status != opt.Interrupted {
		if err := f.writeReport(job, p, flow, r); err != nil {
			return nil, err
		}
	}
	return r, job.WriteResult(r)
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

// begin returns the problem, the part of the result that is known before the solve,
// and the optimiser's settings. A checkpoint may have been made on the mesh as it was
// read, by a release that did not yet slit or repair it. The run then goes on there.
func (f *flags) begin(job *cli.Job, s source) (*stokes.Problem, *result, opt.Settings, error) {
	p, r, err := f.setUp(job, s, false)
	if err != nil {
		return nil, nil, opt.Settings{}, err
	}
	settings, err := r.settings(job, p)
	if !f.Restart || !input.IsBad(err) {
		return p, r, settings, err
	}
	kept, keptResult, keptErr := f.setUp(job, s, true)
	if keptErr == nil {
		settings, keptErr = keptResult.settings(job, kept)
	}
	if keptErr != nil {
		return nil, nil, opt.Settings{}, err
	}
	keptResult.Notes = append(keptResult.Notes, "the checkpoint was made on the mesh as it was read, so the run goes on there and its flow "+
		"is wrong in the places named: solve anew with --overwrite for the right one")
	return kept, keptResult, settings, nil
}

func (r *result) settings(job *cli.Job, p *stokes.Problem) (opt.Settings, error) {
	fingerprint, description := uint64(0), r.describeProblem()
	if job.Writing() { // only checkpoints need it, and it evaluates all the data again
		fingerprint = p.Fingerprint()
	}
	if r.Method == forwardMethod { // its iterate is no step towards the optimum, nor the reverse
		fingerprint, description = ^fingerprint, description+", forward"
	}
	return job.Settings(p, fingerprint, description)
}

func (f *flags) setUp(job *cli.Job, s source, keepMesh bool) (*stokes.Problem, *result, error) {
	data, err := s.data(valueOr(f.Reynolds, 0))
	if err != nil {
		return nil, nil, err
	}
	m := f.spread(s.mesh)
	probeNotes, err := checkProbes(m, s.probes())
	if err != nil {
		return nil, nil, err
	}
	r := &result{Problem: s.name, Equations: "stokes", Dimension: simplex.Of(m.Plane).Dimension, StokesPC: f.flowPreconditioner()}
	if data.NavierStokes {
		r.Equations = "navier-stokes"
	}
	p, err := stokes.New(m, data, stokes.Options{Preconditioner: r.StokesPC, KeepMesh: keepMesh})
	if input.IsBad(err) && s.file != nil {
		err = cmp.Or(job.Comm.Agree(s.file.NotFinite()), fmt.Errorf("%s: %w", f.Case, err))
	}
	if err != nil {
		return nil, nil, err
	}
	r.Notes = slices.Concat(s.notes(), probeNotes, p.Notes())
	r.States, r.Controls = p.Counts()
	r.Method, err = f.chooseMethod(s, p)
	return p, r, err
}

// title names the problem in a message.
func (f *flags) title(s source) string { return cmp.Or(f.Case, s.name) }

// writeReport writes the fields and the report, for which it solves the flow without control too.
func (f *flags) writeReport(job *cli.Job, p *stokes.Problem, flow *stokes.Flow, r *result) error {
	report := flowreport.Input{Title: r.Problem, History: job.History(), Notes: r.Notes, Uncontrolled: flow}
	if r.Method != forwardMethod {
		job.Logf("solving the flow without control, for the report")
		plain, err := p.Forward(job.Context, opt.Settings{Tolerance: f.Rtol})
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
