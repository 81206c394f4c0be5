package flowcmd

import (
	"cmp"
	"fmt"

	"github.com/lnks-solver/lnks/internal/app/cli"
	"github.com/lnks-solver/lnks/internal/app/flowreport"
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
	job.StartClock()
	p, r, err := f.setUp(job, s)
	if err != nil {
		return nil, err
	}
	job.ObjectiveUnit = p.ObjectiveUnit()
	fingerprint, description := uint64(0), r.describeProblem()
	if job.Writing() { // only checkpoints need it, and it evaluates all the data again
		fingerprint = p.Fingerprint()
	}
	if r.Method == forwardMethod { // its iterate is no step towards the optimum, nor the reverse
		fingerprint, description = ^fingerprint, description+", forward"
	}
	settings, err := job.Settings(p, fingerprint, description)
	if err != nil {
		return nil, err
	}
	job.Logf("%s, by %s on %s", r.describeProblem(), r.Method, cli.DescribeRanks(job.Comm.Size(), job.Comm.Transport()))
	solution, err := f.minimize(job.Context, r.Method, p, settings)
	if err != nil {
		return nil, err
	}
	if r.Outcome, err = job.Finish(solution); err != nil {
		return nil, err
	}
	flow := p.Flow(solution.Iterate)
	r.record(solution, flow)
	// A job that was told to stop may have only seconds left.
	if job.Writing() && solution.Status != opt.Interrupted {
		if err := f.writeReport(job, p, flow, r); err != nil {
			return nil, err
		}
	}
	return r, job.WriteResult(r)
}

// setUp returns the problem, and the part of the result that is known before the solve.
func (f *flags) setUp(job *cli.Job, s source) (*stokes.Problem, *result, error) {
	data, err := s.data(valueOr(f.Reynolds, 0))
	if err != nil {
		return nil, nil, err
	}
	r := &result{Problem: s.name, Equations: "stokes", StokesPC: f.flowPreconditioner(), Notes: s.notes()}
	if data.NavierStokes {
		r.Equations = "navier-stokes"
	}
	for _, note := range r.Notes {
		job.Warnf("note: %s", note)
	}
	p, err := stokes.New(f.spread(s.mesh), data, stokes.Options{Preconditioner: r.StokesPC})
	if input.IsBad(err) && s.file != nil {
		err = cmp.Or(job.Comm.Agree(s.file.NotFinite()), fmt.Errorf("%s: %w", f.Case, err))
	}
	if err != nil {
		return nil, nil, err
	}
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
			job.Warnf("note: %s", note)
		}
	}
	report.Facts = r.facts()
	// Before a restart there may have been more ranks, and so more pieces.
	if err := job.Remove(flowreport.Patterns...); err != nil {
		return err
	}
	r.Report = job.Path(cli.ReportFile)
	return flowreport.Write(job.Comm, f.Out, report)
}
