package flowcmd

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/lnks-solver/lnks/internal/app/cli"
	"github.com/lnks-solver/lnks/internal/discrete/simplex"
	"github.com/lnks-solver/lnks/internal/input"
	"github.com/lnks-solver/lnks/opt"
	"github.com/lnks-solver/lnks/stokes"
)

// attempt is a problem that is ready to be solved.
type attempt struct {
	problem  *stokes.Problem
	result   *result // the part that is known before the solve
	settings opt.Settings
	variant
}

// variant tells the meshes apart on which a run may solve.
type variant struct {
	refinements int
	keepMesh    bool
}

// variants returns the mesh to start on, and then the others on which a checkpoint may have been made.
// A topology is designed on each mesh from the coarsest. Any other case has one, but a release that did not
// yet slit or repair meshes made its checkpoints on the mesh as it was read.
func (f *flags) variants(s source) (all []variant) {
	if !f.designs(s) {
		return []variant{{f.Refine, false}, {f.Refine, true}}
	}
	for refinements := range f.Refine + 1 {
		all = append(all, variant{refinements: refinements})
	}
	return all
}

// begin returns the first attempt, or that which the checkpoint is for.
func (f *flags) begin(job *cli.Job, s source) (*attempt, error) {
	var first error
	for _, v := range f.variants(s) {
		a, err := f.setUp(job, s, v)
		if err != nil {
			return nil, cmp.Or(first, err)
		}
		fingerprint, description := a.identify(job)
		if a.settings, err = job.Settings(a.problem, fingerprint, description); err == nil && v.keepMesh {
			a.result.Notes = append(a.result.Notes, "the checkpoint was made on the mesh as it was read, so the run goes on there and its flow "+
				"is wrong in the places named: solve anew with --overwrite for the right one")
		}
		if !f.Restart || !input.IsBad(err) {
			return a, err
		}
		first = cmp.Or(first, err)
	}
	return nil, first
}

// refine replaces a topology's attempt by that on the next mesh, which starts from a design.
func (f *flags) refine(job *cli.Job, s source, a *attempt, design opt.Iterate) error {
	fine, err := f.setUp(job, s, variant{refinements: a.refinements + 1})
	if err != nil {
		return err
	}
	fine.settings = a.settings
	fine.settings.Resume = a.problem.Refined(design, fine.problem)
	fingerprint, description := fine.identify(job)
	fine.settings.Checkpoint = job.Saver(fine.problem, fingerprint, description)
	*a = *fine
	return nil
}

// identify returns what a checkpoint knows the problem by.
func (a *attempt) identify(job *cli.Job) (fingerprint uint64, description string) {
	if job.Writing() { // only checkpoints need it, and it evaluates all the data again
		fingerprint = a.problem.Fingerprint()
	}
	if a.result.Method == forwardMethod { // its iterate is no step towards the optimum, nor the reverse
		return ^fingerprint, a.result.describeProblem() + ", forward"
	}
	return fingerprint, a.result.describeProblem()
}

func (f *flags) setUp(job *cli.Job, s source, v variant) (*attempt, error) {
	data, err := s.data(valueOr(f.Reynolds, 0))
	if err != nil {
		return nil, err
	}
	m := f.spread(s.mesh, v.refinements)
	probeNotes, err := checkProbes(m, s.probes())
	if err != nil {
		return nil, err
	}
	r := &result{Problem: s.name, Equations: "stokes", Dimension: simplex.Of(m.Plane).Dimension, StokesPC: f.flowPreconditioner()}
	if data.NavierStokes {
		r.Equations = "navier-stokes"
	}
	p, err := stokes.New(m, data, stokes.Options{Preconditioner: r.StokesPC, KeepMesh: v.keepMesh})
	if input.IsBad(err) && s.file != nil {
		err = cmp.Or(job.Comm.Agree(s.file.NotFinite()), fmt.Errorf("%s: %w", f.Case, err))
	}
	if err != nil {
		return nil, err
	}
	r.Notes = slices.Concat(s.notes(), probeNotes, p.Notes())
	r.States, r.Controls = p.Counts()
	r.Method, err = f.chooseMethod(s, p)
	return &attempt{problem: p, result: r, variant: v}, err
}
