package driver

import (
	"context"
	"fmt"
	"maps"
	"math"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/opt"
	"github.com/lnks-solver/lnks/vec"
)

// Reduction is one call of a reduced-space optimiser. It gives all of them the
// same measures of convergence and the same diagnoses. Its methods are collective.
type Reduction struct {
	*Run
	Reduced *opt.Reduced
	// Multipliers and Memory are the method's to change. They go into
	// checkpoints and the result, and come back on a restart.
	Multipliers []float64
	Memory      map[string]float64
	// Scale divides the optimality. Measure updates it.
	Scale float64
	// SolveTolerance is that of the PDE solves behind the result's measures.
	SolveTolerance float64

	firstScale, violationScale, floor float64
	progress                          feasibilityProgress
	projected, riesz                  []float64
	largest                           [3]float64
	interruption                      interruption
	iterate                           func() *opt.Iterate
}

// The names in Memory that belong to the reduction.
const (
	scaleKey          = "optimality-scale"
	violationScaleKey = "feasibility-scale"
	floorKey          = "objective-floor"
)

// BeginReduced refuses a problem that the method cannot take, and solves for
// the state at the start. maxIterations is the method's default.
func BeginReduced(ctx context.Context, p opt.Problem, settings opt.Settings, method string, takes Takes, maxIterations int) (*Reduction, error) {
	run := Begin(ctx, p.Comm(), settings, maxIterations)
	full := opt.NewFull(p)
	if err := Refuse(full, method, takes); err != nil {
		return nil, err
	}
	tolerance := min(max(1e-4*run.Tolerance, 1e-13), 1e-6)
	r, err := opt.NewReduced(full, run.Resume, tolerance)
	if err != nil {
		return nil, err
	}
	n := r.Sizes()
	s := &Reduction{
		Run: run, Reduced: r, SolveTolerance: tolerance,
		Multipliers: make([]float64, n.Constraints()), Memory: map[string]float64{},
		projected: make([]float64, n.Designs), riesz: make([]float64, n.Designs),
		progress: feasibilityProgress{least: math.Inf(1), patience: 30},
	}
	s.iterate = func() *opt.Iterate { return r.Iterate(s.Multipliers, s.Memory) }
	if run.Resume != nil {
		copy(s.Multipliers, run.Resume.Multipliers)
		maps.Copy(s.Memory, run.Resume.Memory)
	}
	if s.Memory[scaleKey] <= 0 || s.Memory[violationScaleKey] <= 0 {
		if err := s.chooseScales(); err != nil {
			return nil, fmt.Errorf("at the starting point: %w", err)
		}
	}
	s.Scale, s.violationScale, s.floor = s.Memory[scaleKey], s.Memory[violationScaleKey], s.Memory[floorKey]
	s.firstScale = s.Scale
	full.Abort = s.abort
	return s, nil
}

// stationaryScale times the objective is the least scale of the optimality, up
// to 1. It guards against a start at which the objective is already stationary.
const stationaryScale = 1e-3

// chooseScales makes each measure absolute while its first value lies between 1
// and 1e4. A larger one could not be cut to the tolerance in floating point, and
// a smaller optimality would meet it too soon, so those are relative.
func (s *Reduction) chooseScales() error {
	r := s.Reduced
	if err := r.Gradient(s.projected, 1, nil); err != nil {
		return err
	}
	slope, violation, size := s.dualNorm(s.projected), s.violation(), math.Abs(r.Objective())
	small := max(slope, stationaryScale*size)
	if small < 1e-14 {
		small = 1
	}
	s.Memory[scaleKey] = max(min(1, small), 1e-4*slope)
	s.Memory[violationScaleKey] = max(1, 1e-4*violation)
	s.Memory[floorKey] = -1e12 * max(1, size, slope)
	return nil
}

// dualNorm returns (gᵀM⁻¹g)^½.
func (s *Reduction) dualNorm(g []float64) float64 {
	s.Reduced.Riesz(s.riesz, g)
	return math.Sqrt(math.Abs(vec.Dot(s.comm, g, s.riesz)))
}

// violation returns the largest violation of a constraint or a bound.
func (s *Reduction) violation() float64 { return s.comm.Reduce(dist.Max, s.localViolation()) }

func (s *Reduction) localViolation() float64 {
	r, worst := s.Reduced, 0.0
	for i, c := range r.Constraints() {
		if i < r.Sizes().Equalities {
			worst = max(worst, c)
		}
		worst = max(worst, -c)
	}
	lower, upper := r.Full().Limits()
	for i := range lower {
		worst = max(worst, lower[i]-r.Design()[i], r.Design()[i]-upper[i])
	}
	return worst
}

// Measure rates the current point and Multipliers, given g = ∇(f + μᵀc).
//
// The optimality is the larger of ‖p‖/Scale, in the metric's dual norm, and the
// complementarity. Here p is g with each entry that pushes towards a bound cut to
// Scale times the distance from it, and the complementarity is the largest of
// min(−μᵢ/Scale, cᵢ) and μᵢ/Scale over the inequalities. The feasibility is the
// largest violation of a constraint or a bound.
func (s *Reduction) Measure(g []float64) (optimality, feasibility float64) {
	r := s.Reduced
	s.Scale = max(s.firstScale, min(1, stationaryScale*math.Abs(r.Objective())))
	copy(s.projected, g)
	lower, upper := r.Full().Limits()
	for i := range lower {
		d := r.Design()[i]
		s.projected[i] = max(min(g[i], s.Scale*max(d-lower[i], 0)), -s.Scale*max(upper[i]-d, 0))
	}
	complementarity := 0.0
	for i := r.Sizes().Equalities; i < len(s.Multipliers); i++ {
		mu := s.Multipliers[i] / s.Scale
		complementarity = max(complementarity, mu, min(-mu, r.Constraints()[i]))
	}
	if math.IsNaN(complementarity) {
		complementarity = math.Inf(1) // MPI's maximum may drop a NaN
	}
	s.largest = [3]float64{complementarity, s.localViolation()}
	for _, d := range r.Design() {
		s.largest[2] = max(s.largest[2], math.Abs(d))
	}
	s.comm.Allreduce(dist.Max, s.largest[:])
	return max(s.dualNorm(s.projected)/s.Scale, s.largest[0]), s.largest[1] / s.violationScale
}

// margin keeps a point that has only just converged from failing when its
// measures are recomputed with other rounding errors.
const margin = 0.98

// Check is called once an iteration, at the accepted point, with g as for
// Measure. It reports progress and returns the status to stop with, or "".
func (s *Reduction) Check(g []float64) opt.Status {
	r := s.Reduced
	optimality, feasibility := s.Measure(g)
	s.progress.record(feasibility, s.Tolerance)
	status := s.Step(opt.Progress{
		Counts: *r.Counts(), Objective: r.Objective(), Optimality: optimality, Feasibility: feasibility,
	}, s.iterate)
	switch {
	case status == opt.Failed || s.aborted:
	case max(optimality, feasibility) <= margin*s.Tolerance:
		return opt.Converged
	case s.unbounded(feasibility):
		return opt.Unbounded
	case status == "" && s.progress.stuckFor >= s.progress.patience:
		s.progress.patience *= 4
		if s.provesInfeasible() {
			return opt.Infeasible
		}
	}
	return status
}

// unbounded follows Measure. Far out, feasibility is limited by the design's size.
func (s *Reduction) unbounded(feasibility float64) bool {
	return s.Reduced.Objective() < s.floor && feasibility <= s.Tolerance*max(1, s.largest[2])
}

// Fail concludes after an error of the problem that no shorter step can avoid.
// The error is returned, and the result holds the accepted point.
func (s *Reduction) Fail(err error) (opt.Result, error) {
	if s.aborted {
		return s.Conclude(opt.Interrupted, "")
	}
	result, _ := s.Conclude(opt.Failed, err.Error())
	return result, err
}

// Conclude returns the result at the accepted point, with measures from
// accurate solves. Those have the last word on whether it has converged. An
// empty message is replaced by a general one.
func (s *Reduction) Conclude(status opt.Status, message string) (opt.Result, error) {
	r := s.Reduced
	r.Revert()
	r.StateTolerance = min(r.StateTolerance, s.SolveTolerance)
	r.AdjointTolerance = min(r.AdjointTolerance, s.SolveTolerance)
	gaveUp := status == opt.Stalled || status == opt.IterationLimit
	if (status == opt.Stalled || gaveUp && s.progress.stuckFor >= 10) && s.provesInfeasible() {
		status, message = opt.Infeasible, ""
	}
	if r.Full().Abort = nil; s.aborted {
		status, message, gaveUp = s.undoAbort(), "", false
	}
	optimality, feasibility := s.remeasure()
	residual := max(optimality, feasibility)
	switch {
	case gaveUp && residual <= s.Tolerance:
		status, message = opt.Converged, ""
	case gaveUp && s.unbounded(feasibility):
		status, message = opt.Unbounded, ""
	case status == opt.Converged && !(residual <= s.Tolerance):
		status = opt.Stalled
		message = fmt.Sprintf("the method's own measures met the tolerance, but with accurate solves the residual is %.2g", residual)
	}
	result := opt.Result{
		Iterate: *s.iterate(), Status: status, Message: message,
		Objective: r.Objective(), Optimality: optimality, Feasibility: feasibility, Residual: residual,
	}
	if message == "" {
		result.Message = s.explain(result)
	}
	return s.Finish(result)
}

func (s *Reduction) remeasure() (optimality, feasibility float64) {
	r := s.Reduced
	g := make([]float64, r.Sizes().Designs)
	if r.Full().Global().States > 0 && r.MoveTo(r.Design()) == nil {
		r.Accept()
	}
	err := r.Gradient(g, 1, s.Multipliers)
	if optimality, feasibility = s.Measure(g); err != nil || math.IsNaN(optimality) {
		optimality = math.Inf(1)
	}
	return optimality, feasibility
}

func (s *Reduction) explain(r opt.Result) string {
	measures := fmt.Sprintf("optimality %.2g and feasibility %.2g, for a tolerance of %g", r.Optimality, r.Feasibility, s.Tolerance)
	switch r.Status {
	case opt.IterationLimit:
		return fmt.Sprintf("%d iterations reached %s", r.Counts.Iterations, measures)
	case opt.Stalled:
		return "no step made progress from " + measures
	case opt.Infeasible:
		return fmt.Sprintf("the constraints cannot be met near this point: their violation has a local minimum of %.3g", r.Feasibility*s.violationScale)
	case opt.Unbounded:
		return fmt.Sprintf("the objective has fallen to %.3g at a feasible point", r.Objective)
	case opt.Interrupted:
		return fmt.Sprintf("stopped after %d iterations at %s", r.Counts.Iterations, measures)
	default:
		return ""
	}
}
