package homotopy

import (
	"math"

	"github.com/lnks-solver/lnks/vec"
)

// probes is the number of random products behind an estimate of a diagonal.
// Its relative error is about (2/probes)^½.
const probes = 8

// scales are the units in which the map is stated, so that one θ suits the
// objective and all constraints, whatever units the problem has.
type scales struct {
	*tracker
	objective float64
	design    []float64 // zero for a variable that its bounds fix
	rows      []float64

	designLayout, rowLayout *vec.Layout
}

func newScales(t *tracker) *scales {
	s := &scales{tracker: t, design: t.newDesign(), rows: t.newConstraints()}
	s.designLayout, s.rowLayout = vec.NewLayout(t.comm, len(s.design)), vec.NewLayout(t.comm, len(s.rows))
	return s
}

// fillSigns sets x to ±1 at random, the same on any partition.
func fillSigns(x []float64, layout *vec.Layout, seed int) {
	layout.FillNoise(x, uint64(seed))
	for i, v := range x {
		x[i] = math.Copysign(1, v)
	}
}

// fitDesign takes a variable's size as its unit, but at least 1 if its bounds leave that much room.
func (s *scales) fitDesign() {
	lower, upper := s.problem.Full().Limits()
	for i, x := range s.problem.Design() {
		s.design[i] = max(math.Abs(x), 1)
		if lower == nil {
			continue
		}
		if s.design[i] = min(s.design[i], upper[i]-lower[i]); s.design[i] <= 1e-14*math.Abs(x) {
			s.design[i] = 0
		}
	}
}

// probe sets x to one unit, with a random sign, in every variable.
func (s *scales) probe(x []float64, seed int) {
	fillSigns(x, s.designLayout, seed)
	multiply(x, s.design)
}

// measureObjective returns the largest change of f over one unit of a variable,
// from its slope or, where that is small, its curvature.
func (s *scales) measureObjective() float64 {
	v, hv := s.step, s.trial
	s.try(func() error { return s.problem.Gradient(s.gradient, 1, nil) })
	multiply(s.gradient, s.design)
	s.probe(v, 0)
	s.try(func() error { return s.problem.Hessian(hv, v) })
	multiply(hv, s.design)
	if unit := max(vec.NormInf(s.comm, s.gradient), vec.NormInf(s.comm, hv)/10); unit > 0 {
		return unit
	}
	return 1
}

// fitFunctions takes as a function's unit its change over one unit of the design,
// and for a constraint at least its value. The slopes of all the constraints come
// from a few random products.
func (s *scales) fitFunctions() {
	s.objective = s.measureObjective()
	clear(s.rows)
	for k := range probes {
		s.probe(s.step, k)
		s.try(func() error { return s.problem.Jacobian(s.product, s.step) })
		addSquares(s.rows, 1.0/probes, s.product)
	}
	for i, c := range s.problem.Constraints() {
		if s.rows[i] = max(math.Sqrt(s.rows[i]), math.Abs(c)); s.rows[i] == 0 {
			s.rows[i] = 1
		}
	}
}

// metric returns the weight of variable i in ‖x − x₀‖².
func (s *scales) metric(i int) float64 {
	if s.design[i] == 0 {
		return 0
	}
	return s.objective / (s.design[i] * s.design[i])
}

// freeze clears the entries of fixed variables.
func (s *scales) freeze(x []float64) {
	for i, unit := range s.design {
		if unit == 0 {
			x[i] = 0
		}
	}
}

func multiply(x, by []float64) {
	for i, v := range by {
		x[i] *= v
	}
}

func addSquares(sum []float64, weight float64, x []float64) {
	for i, v := range x {
		sum[i] += weight * v * v
	}
}
