// Package driver is the bookkeeping that all optimisers share: defaults,
// monitoring, cancellation and checkpoints.
package driver

import (
	"context"
	"time"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/opt"
)

// Run is one call of an optimiser.
type Run struct {
	opt.Settings // with defaults filled in

	ctx            context.Context
	comm           *dist.Comm
	start, lastDue time.Time
	flags          [2]int64
	failure        error
	aborted        bool // in the middle of a solve, with the checkpoint written
}

// Begin starts the clock. maxIterations is the method's default.
func Begin(ctx context.Context, c *dist.Comm, s opt.Settings, maxIterations int) *Run {
	if s.Tolerance <= 0 {
		s.Tolerance = 1e-6
	}
	if s.MaxIterations <= 0 {
		s.MaxIterations = maxIterations
	}
	now := time.Now()
	return &Run{Settings: s, ctx: ctx, comm: c, start: now, lastDue: now}
}

// Step reports progress and returns the status to stop with, or "" to go on.
// It calls iterate only when a checkpoint is due. Collective: the ranks agree,
// though a signal or a deadline reaches them at different times.
func (r *Run) Step(p opt.Progress, iterate func() *opt.Iterate) opt.Status {
	if r.aborted {
		return opt.Interrupted
	}
	if r.Monitor != nil {
		p.Elapsed = time.Since(r.start)
		r.Monitor(p)
	}
	const stop, due = 0, 1
	r.flags = [2]int64{}
	if r.ctx.Err() != nil {
		r.flags[stop] = 1
	}
	if r.CheckpointEvery > 0 && time.Since(r.lastDue) >= r.CheckpointEvery {
		r.flags[due] = 1
	}
	r.comm.AllreduceInts(dist.Max, r.flags[:])
	if r.flags != [2]int64{} && !r.save(iterate) {
		return opt.Failed
	}
	switch {
	case r.flags[stop] == 1:
		return opt.Interrupted
	case !p.Inner && p.Iterations >= r.MaxIterations:
		return opt.IterationLimit
	}
	return ""
}

// save writes a checkpoint if the caller wants any, and reports whether all is well.
func (r *Run) save(iterate func() *opt.Iterate) bool {
	if r.Checkpoint != nil {
		r.failure = r.Checkpoint(iterate())
		r.lastDue = time.Now()
	}
	return r.failure == nil
}

// Cancelled reports whether the context has ended on some rank. Collective.
func (r *Run) Cancelled() bool { return r.comm.Any(r.ctx.Err() != nil) }

// Overrule turns a failure to progress into an interruption, with its checkpoint,
// if the context has ended: solves that are cut short look like one. Collective.
func (r *Run) Overrule(status opt.Status, iterate func() *opt.Iterate) opt.Status {
	if status != opt.Stalled && status != opt.Infeasible || !r.Cancelled() {
		return status
	}
	if !r.save(iterate) {
		return opt.Failed
	}
	return opt.Interrupted
}

// Finish completes the result, and returns the error of a failed checkpoint.
func (r *Run) Finish(result opt.Result) (opt.Result, error) {
	result.Elapsed = time.Since(r.start)
	if r.failure != nil {
		result.Message = r.failure.Error()
	}
	return result, r.failure
}
