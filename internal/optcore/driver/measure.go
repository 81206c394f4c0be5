package driver

import (
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/internal/optcore/scaling"
	"github.com/lnks-solver/lnks/vec"
)

// fitted is the point at which the scales of the measures were last chosen.
type fitted struct {
	design, slope []float64 // slope is ∇f
	gradient      []float64 // of the Lagrangian
	rows          []float64 // the change of each constraint over the sizes of the variables
	iteration     int
	// settled says that nothing has happened since, and that the solves were accurate.
	settled bool
}

// Refit chooses the scales at the accepted point, and leaves the Lagrangian as the
// function of the Hessian there. It takes 3 solves, and up to 11 more with constraints.
func (s *Reduction) Refit() error {
	r, at := s.Reduced, &s.fitted
	copy(at.design, r.Design())
	at.iteration = r.Counts().Iterations
	if err := r.Gradient(at.slope, 1, nil); err != nil {
		return err
	}
	point := scaling.Point{Design: at.design, Objective: r.Objective(), Slope: at.slope, Hessian: r.Hessian}
	if vec.NormInf(s.comm, s.Multipliers) == 0 {
		s.Gauge.Fit(point)
		copy(at.gradient, at.slope)
		return s.Gauge.Responses(at.rows, s.Gauge.Sizes, r)
	}
	varied := make([]float64, len(at.rows)) // so that the constraints' terms do not cancel
	s.Gauge.Constraints.Noise(varied, 0)
	for i, mu := range s.Multipliers {
		varied[i] = mu * (1 + varied[i]/2)
	}
	point.Forces = at.gradient
	if err := r.JacobianT(point.Forces, varied); err != nil {
		return err
	}
	s.Gauge.Fit(point)
	return errors.Join(s.Gauge.Responses(at.rows, s.Gauge.Sizes, r), r.Gradient(at.gradient, 1, s.Multipliers))
}

// outdated reports whether the scales are of a distant point or an old one.
func (s *Reduction) outdated() bool {
	const leastAge = 20
	moved := false
	for j, x := range s.Reduced.Design() {
		old := s.fitted.design[j]
		moved = moved || math.Abs(x-old) > max(1, min(math.Abs(x), math.Abs(old)))
	}
	age := s.Reduced.Counts().Iterations - s.fitted.iteration
	return s.comm.Any(moved) || age >= max(leastAge, s.fitted.iteration)
}

// Constrained reports whether there are constraints beside the PDE and the bounds. Not collective.
func (s *Reduction) Constrained() bool { return s.Reduced.Full().Global().Constraints() > 0 }

// RowScale returns what the violation of constraint i is divided by. Not collective.
func (s *Reduction) RowScale(i int) float64 { return scaling.RowScale(s.fitted.rows[i], s.Tolerance) }

// Violation returns the largest violation at the current point, each divided by its unit.
func (s *Reduction) Violation(unit func(i int) float64) float64 {
	worst := 0.0
	for i, c := range s.Reduced.Constraints() {
		if i < s.Reduced.Sizes().Equalities || c < 0 {
			worst = max(worst, math.Abs(c)/unit(i))
		}
	}
	return s.comm.Reduce(dist.Max, worst)
}

// Feasibility returns the largest scaled violation at the current point.
func (s *Reduction) Feasibility() float64 { return s.Violation(s.RowScale) }

// Complementarity rates Multipliers at the current point. It is the largest of
// Σ|μᵢcᵢ|, which bounds the error of f to first order, and for each inequality of a
// wrong sign of μᵢ and of the lesser of −μᵢ and cᵢ, all scaled.
func (s *Reduction) Complementarity() float64 {
	c, gap, worst := s.Reduced.Constraints(), 0.0, 0.0
	for i, mu := range s.Multipliers {
		gap += math.Abs(mu) * max(math.Abs(c[i])-rounding*s.fitted.rows[i], 0)
		if i >= s.Reduced.Sizes().Equalities {
			force := mu * s.fitted.rows[i] / s.Gauge.Objective
			worst = max(worst, force, min(-force, c[i]/s.RowScale(i)))
		}
	}
	if !s.Constrained() {
		return 0
	}
	return max(s.comm.Reduce(dist.Sum, gap)/s.Gauge.Level, s.comm.Reduce(dist.Max, worst))
}

// Augmented returns the constraints' part of an augmented Lagrangian, Σ μᵢrᵢ + ½ρᵢrᵢ²,
// where r is c less the best slack of each inequality.
func (s *Reduction) Augmented(c, mu []float64, rho func(i int) float64) float64 {
	sum := 0.0
	for i, r := range c {
		if i >= s.Reduced.Sizes().Equalities {
			r = min(r, -mu[i]/rho(i))
		}
		sum += r * (mu[i] + rho(i)*r/2)
	}
	return s.comm.Reduce(dist.Sum, sum)
}

// rounding is the relative error that is expected of a value.
const rounding = 1e-14

// Measure rates the current point and Multipliers by the last scales, given g = ∇(f + μᵀc).
func (s *Reduction) Measure(g []float64) (optimality, feasibility float64) {
	return max(s.Gauge.Norm(s.Reduced.Design(), g), s.Complementarity()), s.Feasibility()
}

// Residual returns the larger of the two measures.
func (s *Reduction) Residual(g []float64) float64 { return math.Max(s.Measure(g)) }

// verify rates the accepted point by accurate solves, and if it is thorough by that point's own scales.
func (s *Reduction) verify(thorough bool) (optimality, feasibility float64) {
	r, gradient := s.Reduced, s.fitted.gradient
	if !s.fitted.settled {
		r.Revert()
		r.StateTolerance = min(r.StateTolerance, s.SolveTolerance)
		r.AdjointTolerance = min(r.AdjointTolerance, s.SolveTolerance)
		if r.Full().Global().States > 0 {
			s.accept(r.Design())
		}
		if thorough && s.Refit() != nil || !thorough && r.Gradient(gradient, 1, s.Multipliers) != nil {
			return math.Inf(1), s.Feasibility()
		}
		s.fitted.settled = thorough
	}
	if thorough && vec.NormInf(s.comm, s.fitted.slope) == 0 {
		clear(s.Multipliers) // a flat objective gives them no scale, and needs none
		clear(gradient)
	}
	optimality, feasibility = s.Measure(gradient)
	if thorough && optimality > s.Tolerance && feasibility <= s.Tolerance {
		optimality = max(s.Gauge.NormNearby(r.Design(), gradient, r.Hessian, s.Tolerance), s.Complementarity())
	}
	if math.IsNaN(optimality) {
		optimality = math.Inf(1)
	}
	return optimality, feasibility
}

// A run is taken to diverge beyond this size of the design, or below this objective.
const (
	Divergent  = 1e20
	Bottomless = -1e100
	// divergentAtRest is the size that suffices if the method can go no further.
	divergentAtRest = 1e12
)

// unbounded reports whether the point diverges, and is feasible to the tolerance, relatively.
func (s *Reduction) unbounded(far float64) bool {
	return s.diverges(far) && s.Violation(func(i int) float64 { return s.fitted.rows[i] }) <= s.Tolerance
}

// diverges reports whether the point of the last fit has run off where no bound
// awaits it, with an objective that still falls in proportion to its size.
func (s *Reduction) diverges(far float64) bool {
	const proportion = 0.1
	r := s.Reduced
	lower, upper := r.Full().Limits()
	free := slices.Clone(r.Design())
	for j, x := range free {
		bounded := lower != nil && (!math.IsInf(upper[j], 1) && x > 0 || !math.IsInf(lower[j], -1) && x < 0)
		if bounded || x*x < far && r.Objective() >= Bottomless { // the fall must be owed to distant variables
			free[j] = 0
		}
	}
	f, fall := r.Objective(), s.comm.Reduce(dist.Sum, floats.Dot(free, s.fitted.slope))
	return f < 0 && fall <= proportion*f && (f < Bottomless || vec.NormInf(s.comm, free) > far)
}
