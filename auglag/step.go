package auglag

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/lnks-solver/lnks/internal/optcore/linesearch"
	"github.com/lnks-solver/lnks/vec"
)

// The parameters of the trust region.
const (
	acceptable, poor, good      = 1e-4, 0.1, 0.75 // ratios of the actual to the predicted decrease
	shrink, expand              = 0.25, 2.5
	leastRadius, greatestRadius = 1e-15, 1e10
)

// firstRadius is relative to the sizes of the variables.
func (s *solver) firstRadius() float64 {
	radius := 1.0
	if s.constrained {
		radius = 0.2 // a longer first step makes constraints active that will not stay so
	}
	switch {
	case s.Reduced.Full().IsQuadratic() && s.settings.Model == Exact:
		return 1e3 // the model is Φ itself
	case s.settings.Inner == TRON:
		return radius * math.Sqrt(float64(s.Reduced.Full().Global().Designs))
	}
	return radius
}

// iterate solves the model, tries its step, and adjusts the radius.
func (s *solver) iterate(forcing float64) error {
	if err := s.solveModel(forcing); err != nil {
		return err
	}
	predicted, length := -s.q.at.value, s.length(s.q.at.p)
	if !(predicted > 0) {
		s.radius *= shrink
		return nil
	}
	ratio, moved, err := s.tryStep(1, predicted)
	switch {
	case err != nil:
		return err
	case !moved:
		return s.backtrack(length)
	case ratio >= good:
		s.radius = min(max(s.radius, expand*length), greatestRadius)
	case ratio < poor:
		s.radius = length
	}
	return nil
}

// backtrack searches along a rejected step, which is cheaper than to solve the
// model again (Nocedal and Yuan, 1998).
func (s *solver) backtrack(length float64) (err error) {
	const first, shortest = 0.4, 0.01
	slope := vec.Dot(s.comm, s.here.gradient, s.q.at.p)
	if s.settings.NoBacktracking || !(slope < 0) {
		s.radius = shrink * length
		return nil
	}
	fraction := linesearch.Backtrack(first, shortest, func(fraction float64) (float64, float64) {
		var moved bool
		_, moved, err = s.tryStep(fraction, -fraction*slope)
		if moved {
			return linesearch.Accepted, 0
		}
		return linesearch.Refused, 0
	})
	s.radius = max(fraction, shrink*shortest) * length
	return err
}

// solveModel leaves the step in the subproblem.
func (s *solver) solveModel(forcing float64) error {
	if err := s.model.prepare(); err != nil {
		return err
	}
	q := s.q
	s.beginModel()
	s.scales.probeHessian(q)
	if s.settings.Inner == TRON {
		q.tron(forcing)
	} else {
		q.bqp(forcing)
	}
	s.Reduced.Counts().KrylovIterations += q.products
	return q.err
}

func (s *solver) beginModel() {
	s.scales.measureVariables()
	q, box := s.q, s.radius
	q.radius, q.ball = s.radius, math.Inf(1)
	if s.settings.Inner == TRON {
		box, q.ball = math.Inf(1), s.radius
	}
	for i, x := range s.here.x {
		reach := box * s.scales.size[i]
		q.lower[i], q.upper[i] = max(s.lower[i]-x, -reach), min(s.upper[i]-x, reach)
	}
	q.begin(s.here.gradient, s.here.c)
}

// length returns the norm of a step that the trust region bounds.
func (s *solver) length(p []float64) float64 {
	if s.settings.Inner == TRON {
		return vec.Norm(s.comm, floats.DivTo(s.scratch, p, s.scales.size))
	}
	return s.largest(p)
}

// largest returns the largest entry of a step, in units.
func (s *solver) largest(p []float64) float64 {
	return vec.NormInf(s.comm, floats.DivTo(s.scratch, p, s.scales.size))
}

// visit makes x + α·p, within the bounds, the trial point, and reports whether the problem is defined there.
func (s *solver) visit(alpha float64, p []float64) bool {
	for i, x := range s.here.x {
		switch step := alpha * p[i]; {
		case step <= s.lower[i]-x: // the sum could miss the bound by rounding
			s.trial.x[i] = s.lower[i]
		case step >= s.upper[i]-x:
			s.trial.x[i] = s.upper[i]
		default:
			s.trial.x[i] = min(max(x+step, s.lower[i]), s.upper[i])
		}
		s.pair.step[i] = s.trial.x[i] - x
	}
	if s.Reduced.MoveTo(s.trial.x) != nil {
		return false
	}
	s.evaluate(&s.trial)
	return true
}

// tryStep moves by a fraction of the model's step if Φ falls enough there. It
// returns the ratio of that decrease to the predicted one.
func (s *solver) tryStep(fraction, predicted float64) (ratio float64, moved bool, err error) {
	r, trial := s.Reduced, &s.trial
	if !s.visit(fraction, s.q.at.p) {
		return 0, false, nil
	}
	decrease := s.here.merit - trial.merit
	ratio = decrease / predicted
	lost := max(math.Abs(decrease), predicted) <= s.noise()
	moved = lost || ratio >= acceptable || !s.settings.Monotone && linesearch.Sufficient(-decrease-s.history.Slack(), -predicted)
	moved = moved && r.Gradient(trial.gradient, 1, trial.estimates) == nil
	if moved && lost {
		// The trapezoidal rule gives the decrease that is lost in the values.
		vec.Sum(s.scratch, 0.5, s.here.gradient, 0.5, trial.gradient)
		ratio = -vec.Dot(s.comm, s.scratch, s.pair.step) / predicted
		moved = ratio >= acceptable
	}
	if !moved {
		r.Revert()
		return ratio, false, nil
	}
	s.history.Record(-decrease)
	return ratio, true, s.accept(fraction)
}

// accept makes the trial point, a fraction of the model's step away, the accepted one.
func (s *solver) accept(fraction float64) error {
	s.Reduced.Accept()
	s.here, s.trial = s.trial, s.here
	old, p := &s.trial, &s.pair
	vec.Sum(p.constraints, 1, s.here.c, -1, old.c)
	vec.Sum(p.multipliers, 1, s.here.estimates, -1, old.estimates)
	vec.Sum(p.gradient, 1, s.here.gradient, -1, old.gradient)
	if err := s.model.learn(p); err != nil {
		return err
	}
	for i, jp := range s.q.at.jp {
		old.estimates[i] = s.penalty.estimate(i, old.c[i]+fraction*jp)
	}
	return s.chooseMultipliers(old.estimates)
}
