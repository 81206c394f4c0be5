package driver

import (
	"context"
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/lnks-solver/lnks/internal/optcore/scaling"
	"github.com/lnks-solver/lnks/internal/optcore/work"
	"github.com/lnks-solver/lnks/opt"
)

// Reduction is one call of a reduced-space optimiser. It gives all of them the
// same measures of convergence, diagnoses and remedies. Its methods are collective.
type Reduction struct {
	*Run
	Reduced *opt.Reduced
	Gauge   *scaling.Gauge
	// Multipliers and Memory are the method's to change. They go into
	// checkpoints and the result, and come back on a restart.
	Multipliers []float64
	Memory      map[string]float64
	// SolveTolerance is that of the PDE solves behind the result's measures.
	SolveTolerance float64
	// Attempts counts those that [Reduction.Solve] has begun.
	Attempts int
	// SeekSaddles says that a converged point is searched for negative curvature.
	// By default it is where that costs no PDE solves.
	SeekSaddles bool

	first        []float64 // the design at the start
	fitted       fitted
	setbacks     int
	watch        watch
	attained     bool // some point was feasible
	interruption interruption
}

// BeginReduced refuses a problem that the method cannot take, and solves for
// the state at the start. maxIterations is the method's default.
func BeginReduced(ctx context.Context, p opt.Problem, settings opt.Settings, method string, takes Takes, maxIterations int) (*Reduction, error) {
	const tightestSolve, loosestSolve = 1e-13, 1e-6
	run := Begin(ctx, p.Comm(), settings, maxIterations)
	full := opt.NewFull(p)
	if err := Refuse(full, method, takes); err != nil {
		return nil, err
	}
	tolerance := min(max(scaling.Relative*run.Tolerance, tightestSolve), loosestSolve)
	r, err := opt.NewReduced(full, run.Resume, tolerance)
	if err != nil {
		return nil, err
	}
	s := &Reduction{
		Run: run, Reduced: r, Gauge: scaling.NewGauge(scaling.NewProbes(full)), Memory: map[string]float64{},
		SolveTolerance: tolerance, SeekSaddles: full.Global().States == 0,
		first: slices.Clone(r.Design()),
	}
	s.Multipliers, s.fitted.rows = work.Filled(r.Sizes().Constraints(), 0), work.Filled(r.Sizes().Constraints(), 1)
	work.Allocate(r.Sizes().Designs, &s.fitted.design, &s.fitted.slope, &s.fitted.gradient)
	if run.Resume != nil {
		copy(s.Multipliers, run.Resume.Multipliers)
		maps.Copy(s.Memory, run.Resume.Memory)
	}
	full.Abort = s.abort
	if err := s.Refit(); err != nil && !s.aborted {
		return nil, fmt.Errorf("at the starting point: %w", err)
	}
	return s, nil
}

func (s *Reduction) iterate() *opt.Iterate { return s.Reduced.Iterate(s.Multipliers, s.Memory) }

// Inside reports a linear solver's estimate of the residual, and returns the status to stop with, or "".
func (s *Reduction) Inside(residual float64) opt.Status {
	return s.Step(opt.Progress{Counts: *s.Reduced.Counts(), Inner: true, Optimality: residual}, s.iterate)
}

// Noise returns the change of the objective that errors of rounding and of the state solve may cause. Not collective.
func (s *Reduction) Noise() float64 {
	const leastLevel = 1e-3 // of the objective's scale, since f may be a difference
	relative := 10 * rounding
	if s.Reduced.Full().Global().States > 0 {
		relative = max(relative, 10*s.Reduced.StateTolerance)
	}
	return relative * max(math.Abs(s.Reduced.Objective()), leastLevel*s.Gauge.Objective)
}

// margin keeps a point that has only just converged from failing when its
// measures are recomputed with other rounding errors.
const margin = 0.98

// Check is called once an iteration, at the accepted point, with g as for
// Measure. It reports progress and returns the status to stop with, or "". Only a
// point that passes by its own scales has converged.
func (s *Reduction) Check(g []float64) opt.Status {
	r := s.Reduced
	refit := s.Residual(g) <= margin*s.Tolerance || s.outdated()
	refit = refit && s.Refit() == nil
	optimality, feasibility := s.Measure(g)
	converged := refit && max(optimality, feasibility) <= margin*s.Tolerance
	s.fitted.settled = converged && max(r.StateTolerance, r.AdjointTolerance) <= s.SolveTolerance
	s.attained = s.attained || refit && feasibility <= s.Tolerance
	status := s.Step(opt.Progress{Counts: *r.Counts(), Objective: r.Objective(), Optimality: optimality, Feasibility: feasibility}, s.iterate)
	switch {
	case status == opt.Failed || s.aborted:
	case converged:
		return opt.Converged
	case refit && s.unbounded(Divergent):
		return opt.Unbounded
	case status != "":
	case s.watch.expired(r.Counts().Iterations, max(optimality, feasibility)), refit && s.diverges(Divergent):
		return opt.Stalled
	}
	return status
}

// Conclude returns the result at the accepted point, whose own measures have the
// last word on whether it has converged. An error is one of the problem that no
// shorter step can avoid.
func (s *Reduction) Conclude(status opt.Status, err error) (opt.Result, error) {
	r := s.Reduced
	r.Revert()
	if err != nil {
		status = opt.Failed
	}
	r.Full().Abort = nil
	if s.aborted {
		status, err = s.undoAbort(), nil
	}
	optimality, feasibility := s.verify(status != opt.Interrupted && status != opt.Failed)
	residual := max(optimality, feasibility)
	switch undecided := status == opt.Converged || status == opt.Stalled || status == opt.IterationLimit; {
	case undecided && residual <= s.Tolerance:
		status = opt.Converged
	case undecided && optimality > math.Sqrt(s.Tolerance) && s.unbounded(divergentAtRest):
		status = opt.Unbounded
	case status == opt.Converged:
		status = opt.Stalled
	}
	status = s.Overrule(status, s.iterate)
	result := opt.Result{
		Iterate: *s.iterate(), Status: status,
		Objective: r.Objective(), Optimality: optimality, Feasibility: feasibility, Residual: residual,
	}
	result.Message = s.explain(result)
	if err != nil {
		s.failure = err
	}
	return s.Finish(result)
}

func (s *Reduction) explain(r opt.Result) string {
	measures := fmt.Sprintf("optimality %.2g and feasibility %.2g, for a tolerance of %g", r.Optimality, r.Feasibility, s.Tolerance)
	switch r.Status {
	case opt.IterationLimit:
		return fmt.Sprintf("%d iterations reached %s", r.Counts.Iterations, measures)
	case opt.Stalled:
		return "no step made progress from " + measures
	case opt.Infeasible:
		violation := s.Violation(func(int) float64 { return 1 })
		return fmt.Sprintf("the constraints cannot be met near this point: their violation has a local minimum of %.3g", violation)
	case opt.Unbounded:
		return fmt.Sprintf("the objective has fallen to %.3g at a feasible point", r.Objective)
	case opt.Interrupted:
		return fmt.Sprintf("stopped after %d iterations at %s", r.Counts.Iterations, measures)
	default:
		return ""
	}
}
