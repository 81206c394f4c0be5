package homotopy

import (
	"cmp"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/lnks-solver/lnks/internal/optcore/scaling"
	"github.com/lnks-solver/lnks/vec"
)

// The names in an iterate's memory.
const (
	barrierKey = "homotopy-barrier"
	epsilonKey = "homotopy-epsilon"
)

// scales are the units in which the map is stated, so that one θ suits the
// objective and all constraints, whatever units the problem has.
type scales struct {
	objective float64
	design    []float64 // zero for a variable that its bounds fix
	metric    []float64 // the weights in ‖x − x₀‖²
	rows      []float64
}

func (s *scales) row(i int) float64 { return s.rows[i] }

// freeze clears the entries of fixed variables.
func (s *scales) freeze(x []float64) {
	for i, unit := range s.design {
		if unit == 0 {
			x[i] = 0
		}
	}
}

// start begins a curve at the accepted point and the run's multipliers, or takes
// up that of a checkpoint. After an earlier attempt it begins near the curve's end.
func (t *tracker) start(again bool) {
	const lateTheta, firstStride = 1e-3, 0.2
	s, gauge, barrier := &t.scales, t.run.Gauge, t.run.Memory[barrierKey]
	scaling.Units(s.design, t.problem.Design(), t.problem.Full())
	for i := range s.design {
		if gauge.Fixed(i) {
			s.design[i] = 0
		}
	}
	if !(barrier > 0) {
		t.shake()
	}
	t.try(t.run.Refit)
	t.try(func() error { return gauge.Rows(s.rows, s.design, t.problem) })
	s.objective = gauge.Slope
	for i, unit := range s.design {
		if unit > 0 {
			s.metric[i] = s.objective / (unit * unit)
		}
	}
	t.theta, t.epsilon = 1, 1
	switch {
	case again:
		t.theta, t.epsilon = lateTheta, min(stiff, 1/t.run.Stiffness())
	case barrier > 0:
		t.theta, t.epsilon = barrier/s.objective, cmp.Or(t.run.Memory[epsilonKey], 1)
	}
	t.epsilon = min(t.epsilon, usualEpsilon(t.theta))
	t.stage = stage{stride: firstStride, gap: math.Inf(1), residual: 1, best: math.Inf(1)}
	copy(t.anchor, t.problem.Design())
	t.constraints, t.bounds = newConstraintRows(t), newBoundRows(t)
	t.preconditioner, t.newton = newPreconditioner(t), newNewtonSystem(t)
}

// shake moves off the bounds, and a little at random: for almost every anchor the
// curve is smooth, but a symmetric one may lead it to a saddle. It does less of
// both if the problem is not defined there.
func (t *tracker) shake() {
	const length, margin, least = 1e-3, 1e-2, 1e-10 // in the variables' units
	lower, upper := t.problem.Full().Limits()
	t.run.Gauge.Designs.Noise(t.step, 0)
	floats.Mul(t.step, t.scales.design)
	for part := 1.0; part > least; part /= 10 {
		vec.Sum(t.trial, 1, t.problem.Design(), part*length, t.step)
		for i := range lower {
			room := part * margin * t.scales.design[i]
			t.trial[i] = min(max(t.trial[i], lower[i]+room), upper[i]-room)
		}
		if t.problem.MoveTo(t.trial) == nil {
			t.problem.Accept()
			return
		}
	}
}
