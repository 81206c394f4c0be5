package driver

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/lnks-solver/lnks/internal/optcore/linesearch"
	"github.com/lnks-solver/lnks/internal/optcore/scaling"
	"github.com/lnks-solver/lnks/internal/optcore/work"
	"github.com/lnks-solver/lnks/krylov"
	"github.com/lnks-solver/lnks/vec"
)

// outcome says how a search for a feasible point ended.
type outcome int

const (
	undecided outcome = iota
	feasible
	stationary
	unfinished // a round of steps is over
)

// restoration minimises φ = ½·Σ (cᵢ/rowᵢ)² over the violated constraints, by a
// projected trust-region Newton method. Gradients and steps are in the variables' units.
type restoration struct {
	*Reduction
	merit float64 // φ at x
	cg    krylov.CG

	x, trial, units  []float64
	free             []float64 // the unit of each variable that no bound holds, or 0
	g, descent, step []float64
	rows, jv         []float64
	v                []float64 // ∂φ/∂c
}

func newRestoration(s *Reduction) *restoration {
	t, n := &restoration{Reduction: s}, s.Reduced.Sizes()
	work.Allocate(n.Designs, &t.x, &t.trial, &t.units, &t.free, &t.g, &t.step, &t.descent)
	work.Allocate(n.Constraints(), &t.rows, &t.jv, &t.v)
	return t
}

// run searches from x, in rounds that each take the units of their first point.
// It also returns the largest violation at the end, unscaled.
func (t *restoration) run() (result outcome, violation float64) {
	const rounds = 20
	r := t.Reduced
	for round := 0; round == 0 || result == unfinished && round < rounds; round++ {
		scaling.Units(t.units, t.x, r.Full())
		if r.MoveTo(t.x) != nil || t.Gauge.Rows(t.rows, t.units, r) != nil {
			return undecided, math.Inf(1)
		}
		result = t.round()
	}
	if r.MoveTo(t.x) != nil {
		return undecided, math.Inf(1)
	}
	return result, t.Violation(func(int) float64 { return 1 })
}

// evaluate returns φ at the current point.
func (t *restoration) evaluate() float64 {
	c := t.Reduced.Constraints()
	for i, row := range t.rows {
		t.v[i] = c[i] / row / row
		if i >= t.Reduced.Sizes().Equalities {
			t.v[i] = min(t.v[i], 0)
		}
	}
	return vec.Dot(t.comm, t.v, c) / 2
}

func (t *restoration) round() outcome {
	const (
		steps    = 25
		flat     = 1e-5 // the gradient of φ at a stationary point, relative to φ
		shortest = 1e-12
	)
	r := t.Reduced
	t.merit = t.evaluate()
	radius := math.Sqrt(float64(r.Full().Global().Designs))
	for k := range steps {
		if t.Violation(func(i int) float64 { return scaling.Scale(t.rows[i]) }) <= t.Tolerance/10 {
			if k > 0 {
				return unfinished // until the point's own units confirm it
			}
			return feasible
		}
		if t.Cancelled() || r.Gradient(t.g, 0, t.v) != nil {
			return undecided
		}
		t.chooseFree()
		predicted, interior := t.solve(radius)
		slope := vec.Norm(t.comm, t.descent)
		length := 0.0
		if predicted < -flat*flat*t.merit {
			length = linesearch.Backtrack(1, shortest, func(length float64) (float64, float64) { return t.try(length), length * predicted })
		}
		switch {
		case length == 0 && slope <= flat*t.merit:
			return stationary
		case length == 0 && k == 0:
			return undecided
		case length == 0:
			return unfinished
		case length < 1:
			radius = 2 * length * vec.Norm(t.comm, t.step)
		case !interior:
			radius *= 4
		}
		t.x, t.trial, t.merit = t.trial, t.x, t.evaluate()
	}
	return unfinished
}

// try returns the change of φ along the projection of a part of the step.
func (t *restoration) try(length float64) float64 {
	for j, x := range t.x {
		t.trial[j] = x + length*t.units[j]*t.step[j]
	}
	t.Reduced.Full().Clip(t.trial)
	if t.Reduced.MoveTo(t.trial) != nil {
		return linesearch.Refused
	}
	return t.evaluate() - t.merit
}

// solve sets the step by conjugate gradients in the free variables, which end at
// the radius or follow negative curvature to it. It returns the slope of φ along the step.
func (t *restoration) solve(radius float64) (slope float64, interior bool) {
	const iterations, accuracy = 50, 1e-8
	hessian := krylov.Func(func(dst, v []float64) {
		if t.Reduced.HessianFused(dst, t.jv, floats.MulTo(t.trial, t.free, v), t.keepViolated) != nil {
			clear(dst)
		}
		floats.Mul(dst, t.free)
	})
	vec.Scale(t.descent, -1, floats.MulTo(t.descent, t.free, t.g))
	result := t.cg.Solve(t.comm, t.step, hessian, nil, t.descent, krylov.Settings{
		Tolerance: accuracy, MaxIterations: iterations, Unverified: true,
		Monitor: func(int, float64) bool { return vec.Norm(t.comm, t.step) >= radius },
	})
	if result.Status == krylov.NegativeCurvature {
		direction, _ := t.cg.Direction()
		vec.Axpy(t.step, 2*radius/vec.Norm(t.comm, direction), direction)
	}
	length := vec.Norm(t.comm, t.step)
	vec.Scale(t.step, min(1, radius/length), t.step)
	return -vec.Dot(t.comm, t.descent, t.step), length < radius
}

func (t *restoration) keepViolated(w, jv []float64) {
	for i, row := range t.rows {
		w[i] = jv[i] / row / row
		if i >= t.Reduced.Sizes().Equalities && t.v[i] == 0 {
			w[i] = 0
		}
	}
}

// chooseFree holds the variables that the gradient presses against a bound.
func (t *restoration) chooseFree() {
	const near = 1e-9 // of a unit
	lower, upper := t.Reduced.Full().Limits()
	copy(t.free, t.units)
	for j := range lower {
		room := near * t.units[j]
		if t.g[j] > 0 && t.x[j] <= lower[j]+room || t.g[j] < 0 && t.x[j] >= upper[j]-room {
			t.free[j] = 0
		}
	}
}
