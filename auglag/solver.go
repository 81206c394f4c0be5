package auglag

import (
	"context"
	"math"
	"slices"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/internal/optcore/driver"
	"github.com/lnks-solver/lnks/opt"
	"github.com/lnks-solver/lnks/vec"
)

// solver is one run. All its methods are collective.
type solver struct {
	*driver.Reduction
	settings            Settings
	comm                *dist.Comm
	constrained         bool
	lower, upper, start []float64

	penalty     penalty
	rho         float64   // the penalty of the scaled problem
	slope, norm float64   // of the objective as a minimisation starts: ‖∇f‖∞, and ‖∇f‖ in the metric
	factors     []float64 // those of the constraints: ρᵢ = rho·slope·factors[i]
	fresh       bool      // the penalties have jumped since the last step

	scaling *scaling
	model   model
	q       *subproblem
	radius  float64
	history history
	escapes int // from saddles

	here, trial point
	// The reduction's Multipliers are the best estimate at the accepted point,
	// and this is the Lagrangian's gradient for them.
	lagrangian     []float64
	pair           secantPair
	scratch, riesz []float64
}

// point is a design with its values.
type point struct {
	x, c      []float64
	merit     float64   // Φ
	estimates []float64 // ψ′(c)
	gradient  []float64 // ∇Φ, which is the Lagrangian's gradient for those multipliers
}

// The names in a checkpoint's memory.
const (
	penaltyKey = "auglag-penalty"
	radiusKey  = "auglag-radius"
)

func newSolver(ctx context.Context, run *driver.Reduction, settings Settings) *solver {
	r := run.Reduced
	n, global := r.Sizes(), r.Full().Global()
	s := &solver{
		Reduction: run, settings: settings, comm: r.Comm(), constrained: global.Constraints() > 0,
		start:   slices.Clone(r.Design()),
		penalty: penalty{equalities: n.Equalities, mu: slices.Clone(run.Multipliers)}, fresh: true,
	}
	zeros(n.Constraints(), &s.penalty.rho, &s.factors, &s.pair.constraints, &s.pair.multipliers,
		&s.here.c, &s.here.estimates, &s.trial.c, &s.trial.estimates)
	zeros(n.Designs, &s.lagrangian, &s.scratch, &s.riesz, &s.pair.step, &s.pair.lagrangian, &s.pair.penalty,
		&s.here.x, &s.here.gradient, &s.trial.x, &s.trial.gradient)
	if s.lower, s.upper = r.Full().Limits(); s.lower == nil {
		zeros(n.Designs, &s.lower, &s.upper)
		fill(s.lower, math.Inf(-1))
		fill(s.upper, math.Inf(1))
	}
	// The next step corrects the errors of products, unless a penalty magnifies them too much.
	if r.ProductTolerance = max(r.ProductTolerance, 1e-8); !s.constrained {
		r.ProductTolerance = 1e-5
	}
	s.scaling = newScaling(r, settings.NoScaling)
	s.model = newModel(r, settings, &s.penalty, s.scaling)
	s.q = newSubproblem(s.comm, s.model, &s.penalty, s.scaling, n.Designs)
	s.q.cancelled = func() bool { return global.States > 0 && s.comm.Any(ctx.Err() != nil) }
	s.rho, s.radius = run.Memory[penaltyKey], run.Memory[radiusKey]
	if !(s.rho > 0 && s.radius > 0) {
		s.rho, s.radius = settings.Penalty, s.firstRadius()
	}
	return s
}

// evaluate takes the values of the current point.
func (s *solver) evaluate(p *point) {
	copy(p.x, s.Reduced.Design())
	copy(p.c, s.Reduced.Constraints())
	for i, c := range p.c {
		p.estimates[i] = s.penalty.estimate(i, c)
	}
	p.merit = s.Reduced.Objective() + s.comm.Reduce(dist.Sum, s.penalty.sum(p.c))
}

// noise returns the change of Φ that errors of rounding and of the state solve may cause.
func (s *solver) noise() float64 {
	relative := 1e-13
	if s.Reduced.Full().Global().States > 0 {
		relative = max(relative, 10*s.Reduced.StateTolerance)
	}
	return relative * max(math.Abs(s.here.merit), math.Abs(s.Reduced.Objective()), 1e-3*s.Scale)
}

// stationarity returns the norm of a gradient without the entries that a bound
// holds, in the units of the tolerance. It is at least the reduction's measure.
func (s *solver) stationarity(gradient []float64) float64 {
	for i, x := range s.here.x {
		g := gradient[i]
		if s.scratch[i] = g; x <= s.lower[i] && g > 0 || x >= s.upper[i] && g < 0 {
			s.scratch[i] = 0
		}
	}
	return s.dualNorm(s.scratch) / s.Scale
}

func (s *solver) dualNorm(g []float64) float64 {
	s.Reduced.Riesz(s.riesz, g)
	return math.Sqrt(math.Abs(vec.Dot(s.comm, g, s.riesz)))
}

// distance returns ‖c − t‖∞, which measures feasibility and complementarity together.
func (s *solver) distance() float64 {
	largest := 0.0
	for i, c := range s.here.c {
		largest = max(largest, math.Abs(s.penalty.residual(i, c)))
	}
	return s.comm.Reduce(dist.Max, largest)
}

// gap returns the first-order error of the objective that c ≠ t causes, relative
// to the objective. Where the multipliers are large it outweighs the distance.
func (s *solver) gap() float64 {
	return math.Abs(vec.Dot(s.comm, s.Multipliers, s.here.c)) / max(s.Scale, math.Abs(s.Reduced.Objective()))
}

// meets reports whether the constraints hold well enough for this tolerance.
func (s *solver) meets(tolerance float64) bool {
	return s.distance() <= tolerance && s.gap() <= tolerance
}

// check reports progress, and returns the status to stop with or "". It keeps
// from the reduction's own check the points that only look infeasible or
// converged: the violation may grow for many steps of one minimisation.
func (s *solver) check() opt.Status {
	r := s.Reduced
	s.Memory[penaltyKey], s.Memory[radiusKey] = s.rho, s.radius
	optimality, feasibility := s.Measure(s.lagrangian)
	if max(optimality, feasibility) <= s.Tolerance && s.gap() <= s.Tolerance || r.Objective() < -1e12 {
		return s.Check(s.lagrangian)
	}
	progress := opt.Progress{Counts: *r.Counts(), Objective: r.Objective(), Optimality: optimality, Feasibility: feasibility}
	return s.Step(progress, func() *opt.Iterate { return r.Iterate(s.Multipliers, s.Memory) })
}
