package main

import (
	"fmt"
	"hash/fnv"
	"io"

	"github.com/lnks-solver/lnks/internal/app/cli"
	"github.com/lnks-solver/lnks/internal/app/methods"
	"github.com/lnks-solver/lnks/internal/optcore/driver"
	"github.com/lnks-solver/lnks/opt"
)

// result is the command's JSON.
type result struct {
	cli.Outcome
	Model       string     `json:"model"`
	Method      string     `json:"method"`
	Variables   int        `json:"variables"`
	Constraints int        `json:"constraints"`
	States      int        `json:"states"`
	Tolerance   float64    `json:"tolerance"`
	Objective   cli.Number `json:"objective"`
	Optimality  cli.Number `json:"optimality"`
	Feasibility cli.Number `json:"feasibility"`

	Iterations       int `json:"iterations"`
	KrylovIterations int `json:"krylov_iterations"`
	LinearSolves     int `json:"linear_solves"`
	StateSolves      int `json:"state_solves"`
	LinearisedSolves int `json:"linearised_solves"`
	AdjointSolves    int `json:"adjoint_solves"`

	Report string `json:"report,omitempty"`
}

func (r *result) record(solved opt.Result) {
	r.Objective, r.Optimality = cli.Number(solved.Objective), cli.Number(solved.Optimality)
	r.Feasibility = cli.Number(solved.Feasibility)
	n := solved.Counts
	r.Iterations, r.KrylovIterations, r.LinearSolves = n.Iterations, n.KrylovIterations, n.LinearSolves()
	r.StateSolves, r.LinearisedSolves, r.AdjointSolves = n.StateSolves, n.LinearisedSolves, n.AdjointSolves
}

// problem names the model and its size. A checkpoint belongs to this text.
func (r *result) problem() string {
	return fmt.Sprintf("%s with %d variables and %d constraints", r.Model, r.Variables, r.Constraints)
}

// facts are the rows that the summary and the report share.
func (r *result) facts() [][2]string {
	facts := [][2]string{
		{"model", r.problem()},
		{"method", r.Method},
		{"objective", fmt.Sprintf("%.8g", r.Objective)},
		{"optimality", fmt.Sprintf("%.2e", r.Optimality)},
		{"feasibility", fmt.Sprintf("%.2e", r.Feasibility)},
		{"iterations", fmt.Sprintf("%s outer, %s Krylov", cli.Count(r.Iterations), cli.Count(r.KrylovIterations))},
	}
	if r.States > 0 {
		facts = append(facts, [2]string{"PDE solves", fmt.Sprintf("%s (%s state, %s linearised, %s adjoint)",
			cli.Count(r.LinearSolves), cli.Count(r.StateSolves), cli.Count(r.LinearisedSolves), cli.Count(r.AdjointSolves))})
	}
	return facts
}

// Summarise implements [cli.Result].
func (r *result) Summarise(w io.Writer) {
	for _, fact := range r.facts() {
		cli.Row(w, fact[0], "%s", fact[1])
	}
	if r.Report != "" {
		cli.Row(w, "report", "%s", r.Report)
	}
	r.Outcome.Summarise(w)
}

// solve is the command's work on one rank.
func (f *flags) solve(job *cli.Job) (cli.Result, error) {
	m, method, err := f.choose()
	if err != nil {
		return nil, err
	}
	if f.Size != nil {
		m.size = *f.Size
	}
	job.StartClock()
	instance, err := m.build(job.Comm, m.size)
	if err != nil {
		return nil, err
	}
	method.Name = methods.Resolve(method.Name, instance.problem)
	full := opt.NewFull(instance.problem)
	if err := driver.Refuse(full, method.Name, method.Takes); err != nil {
		return nil, err
	}
	n := full.Global()
	r := &result{
		Model: m.name, Method: method.Name, Tolerance: f.Tolerance,
		Variables: n.Designs, Constraints: n.Constraints(), States: n.States,
	}
	solved, err := f.optimise(job, instance.problem, method, r.problem())
	if err != nil {
		return nil, err
	}
	r.record(solved)
	if r.Outcome, err = job.Finish(solved); err != nil {
		return nil, err
	}
	return r, writeOutput(job, m, instance, solved, r)
}

func (f *flags) optimise(job *cli.Job, p opt.Problem, method methods.Method, description string) (opt.Result, error) {
	if err := job.OpenOutput(designFile, fieldsFile); err != nil {
		return opt.Result{}, err
	}
	fingerprint := fnv.New64a()
	fingerprint.Write([]byte(description))
	settings, err := job.Settings(p, fingerprint.Sum64(), description)
	if err != nil {
		return opt.Result{}, err
	}
	settings.Tolerance = f.Tolerance
	if f.MaxIterations != nil {
		settings.MaxIterations = *f.MaxIterations
	}
	job.Logf("%s, by %s on %s", description, method.Name, cli.DescribeRanks(job.Comm.Size(), job.Comm.Transport()))
	return method.Minimize(job.Context, p, methods.Options{Settings: settings, Unpreconditioned: f.NoPreconditioner})
}
