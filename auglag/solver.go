package auglag

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/internal/optcore/driver"
	"github.com/lnks-solver/lnks/internal/optcore/linesearch"
	"github.com/lnks-solver/lnks/internal/optcore/work"
)

// solver is one run. All its methods are collective.
type solver struct {
	*driver.Reduction
	settings     Settings
	comm         *dist.Comm
	constrained  bool
	lower, upper []float64

	penalty  penalty
	rows     []float64 // the units of the constraints: ρᵢ = level·slope/rows[i]²
	scaledAt []float64 // the design at which they were measured, or nil
	// Of the objective there, in the variables' units: ‖∇f‖∞, and ‖∇f‖ in the metric.
	slope, norm float64

	scales  *scales
	model   model
	q       *subproblem
	radius  float64
	history linesearch.History

	here, trial point
	// The reduction's Multipliers are the best estimate at the accepted point,
	// and this is the Lagrangian's gradient for them.
	lagrangian []float64
	pair       secantPair
	scratch    []float64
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

// The tolerances of the solves in products.
const looseProducts, tightProducts = 1e-5, 1e-8

func newSolver(run *driver.Reduction, settings Settings) *solver {
	r := run.Reduced
	n, global := r.Sizes(), r.Full().Global()
	s := &solver{
		Reduction: run, settings: settings, comm: r.Comm(), constrained: global.Constraints() > 0,
		penalty: penalty{equalities: n.Equalities, mu: slices.Clone(run.Multipliers)},
	}
	work.Allocate(n.Constraints(), &s.penalty.rho, &s.rows, &s.pair.constraints, &s.pair.multipliers,
		&s.here.c, &s.here.estimates, &s.trial.c, &s.trial.estimates)
	work.Allocate(n.Designs, &s.lagrangian, &s.scratch, &s.pair.step, &s.pair.gradient,
		&s.here.x, &s.here.gradient, &s.trial.x, &s.trial.gradient)
	s.lower, s.upper = r.Full().Limits()
	if s.lower == nil {
		s.lower, s.upper = work.Filled(n.Designs, math.Inf(-1)), work.Filled(n.Designs, math.Inf(1))
	}
	// The next step corrects the errors of products, unless a penalty magnifies them too much.
	r.ProductTolerance = looseProducts
	if s.constrained {
		r.ProductTolerance = max(run.SolveTolerance, tightProducts)
	}
	s.scales = newScales(r, run.Gauge, settings.NoScaling)
	s.model = newModel(r, settings, &s.penalty, s.scales)
	s.q = newSubproblem(s.comm, s.model, &s.penalty, s.scales, n.Designs)
	if settings.Model == Broyden {
		s.q.effort = thorough
	}
	s.q.cancelled = func() bool { return global.States > 0 && run.Cancelled() }
	s.penalty.level, s.radius = run.Memory[penaltyKey], run.Memory[radiusKey]
	if !(s.penalty.level > 0 && s.radius > 0) {
		s.penalty.level, s.radius = settings.Penalty*run.Stiffness(), s.firstRadius()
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
	p.merit = s.Reduced.Objective() + s.Augmented(p.c, s.penalty.mu, func(i int) float64 { return s.penalty.rho[i] })
}

// noise returns the change of Φ that errors may cause.
func (s *solver) noise() float64 {
	const rounding = 1e-13
	return max(s.Noise(), rounding*math.Abs(s.here.merit))
}

// stationarity returns the norm of a gradient in the variables' units, without the entries that a bound holds.
func (s *solver) stationarity(gradient []float64) float64 {
	floats.MulTo(s.scratch, gradient, s.scales.size)
	for i, x := range s.here.x {
		if x <= s.lower[i] && gradient[i] > 0 || x >= s.upper[i] && gradient[i] < 0 {
			s.scratch[i] = 0
		}
	}
	return s.Gauge.DualNorm(s.scratch)
}

// distance returns the scaled ‖c − t‖∞, which measures feasibility and complementarity together.
func (s *solver) distance(unit func(i int) float64) float64 {
	largest := 0.0
	for i, c := range s.here.c {
		largest = max(largest, math.Abs(s.penalty.residual(i, c))/unit(i))
	}
	return s.comm.Reduce(dist.Max, largest)
}

func (s *solver) row(i int) float64 { return s.rows[i] }

// meets reports whether the constraints hold well enough for this tolerance.
func (s *solver) meets(tolerance float64) bool {
	return s.distance(s.RowScale) <= tolerance && s.Complementarity() <= tolerance
}
