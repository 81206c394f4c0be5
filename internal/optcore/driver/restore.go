package driver

import (
	"math"
	"slices"

	"github.com/lnks-solver/lnks/vec"
)

// feasibilityProgress watches for a method that cannot meet the constraints.
type feasibilityProgress struct {
	least    float64
	stuckFor int  // iterations since least fell by a tenth
	patience int  // how many of those call for a diagnosis
	attained bool // some point was feasible
}

func (p *feasibilityProgress) record(feasibility, tolerance float64) {
	p.attained = p.attained || feasibility <= tolerance
	if p.stuckFor++; p.attained || feasibility < 0.9*p.least {
		p.least, p.stuckFor = feasibility, 0
	}
}

// provesInfeasible minimises the violation from the accepted point. It accepts
// the minimiser if that is not feasible, and otherwise changes nothing.
func (s *Reduction) provesInfeasible() bool {
	if s.progress.attained || s.Reduced.Full().Global().Constraints() == 0 {
		return false
	}
	design, outcome := s.leastViolation()
	s.progress.attained = outcome == feasible
	return outcome == stationary && s.accept(design)
}

// Restore minimises the violation from the accepted point, accepts the point
// that it reaches, and reports whether that is feasible.
func (s *Reduction) Restore() bool {
	design, outcome := s.leastViolation()
	s.progress.attained = s.progress.attained || outcome == feasible
	return s.accept(design) && outcome == feasible
}

func (s *Reduction) accept(design []float64) bool {
	if s.Reduced.MoveTo(design) != nil {
		return false
	}
	s.Reduced.Accept()
	return true
}

type outcome int

const (
	undecided outcome = iota
	feasible
	stationary
)

// leastViolation returns a local minimiser of the violation, and leaves the
// accepted point current. A stationary point may be a saddle or a shallow dip, so
// it counts only if searches from ever farther points find nothing feasible.
func (s *Reduction) leastViolation() ([]float64, outcome) {
	r := s.Reduced
	defer func(state, adjoint float64) {
		r.StateTolerance, r.AdjointTolerance = state, adjoint
		r.Revert()
	}(r.StateTolerance, r.AdjointTolerance)
	r.StateTolerance, r.AdjointTolerance = s.SolveTolerance, s.SolveTolerance

	layout := vec.NewLayout(s.comm, r.Sizes().Designs)
	best, least, verdict := slices.Clone(r.Design()), math.Inf(1), undecided
	r.Revert()
	lengths, err := RowLengths(r)
	if err != nil {
		return best, undecided
	}
	search := newRestoration(s, lengths)
	// The search must not use the accepted point itself, whose adjoint is the method's.
	for attempt, shake := range []float64{1e-10, 1e-2, 0.5, 1, 2} {
		for i, d := range best {
			search.x[i] = d + shake*(0.1+math.Abs(d))*vec.Noise(uint64(attempt), layout.First()+int64(i))
		}
		result := search.run()
		if result == feasible {
			return search.x, feasible
		}
		if search.merit < 0.999*least {
			copy(best, search.x)
			least, verdict = search.merit, result
		}
		if verdict == undecided && attempt >= 2 {
			break
		}
	}
	return best, verdict
}

// restoration minimises φ = ½·Σ (cᵢ/‖∇cᵢ‖)² over the violated constraints, with the
// lengths held fixed, by a projected trust-region Newton method with truncated CG.
type restoration struct {
	*Reduction
	merit, largest float64 // φ and the largest violation at x

	x, trial, g, step            []float64
	residual, direction, product []float64
	free                         []bool
	lengths, jv                  []float64
	v                            []float64 // ∂φ/∂c
}

func newRestoration(s *Reduction, lengths []float64) *restoration {
	n := s.Reduced.Sizes()
	t := &restoration{Reduction: s, lengths: lengths, free: make([]bool, n.Designs)}
	for _, x := range []*[]float64{&t.x, &t.trial, &t.g, &t.step, &t.residual, &t.direction, &t.product} {
		*x = make([]float64, n.Designs)
	}
	t.v, t.jv = make([]float64, n.Constraints()), make([]float64, n.Constraints())
	return t
}

// visit moves to x and returns φ there, or +Inf.
func (t *restoration) visit(x []float64) float64 {
	r := t.Reduced
	r.Full().Clip(x)
	if r.MoveTo(x) != nil {
		return math.Inf(1)
	}
	copy(t.v, r.Constraints())
	for i := r.Sizes().Equalities; i < len(t.v); i++ {
		t.v[i] = min(t.v[i], 0)
	}
	t.largest = vec.NormInf(t.comm, t.v)
	for i, length := range t.lengths {
		t.v[i] /= length * length
	}
	return vec.Dot(t.comm, t.v, r.Constraints()) / 2
}

func (t *restoration) run() outcome {
	if t.merit = t.visit(t.x); math.IsInf(t.merit, 1) {
		return undecided
	}
	radius := 1 + vec.Norm(t.comm, t.x)
	for range 100 {
		if t.largest <= t.Tolerance*t.violationScale {
			return feasible
		}
		if t.comm.Any(t.ctx.Err() != nil) || t.Reduced.Gradient(t.g, 0, t.v) != nil {
			return undecided
		}
		t.findFree()
		predicted, interior, ok := t.solve(radius)
		if ok && interior && predicted <= 1e-10*t.merit {
			return stationary
		}
		t.mask(t.g)
		flat := vec.Norm(t.comm, t.g)*(1+vec.Norm(t.comm, t.x)) <= 1e-5*t.merit
		for retry := 0; ok && retry < 3 && t.holdBlocked(); retry++ {
			predicted, interior, ok = t.solve(radius)
		}
		if !ok {
			return undecided
		}
		fraction := t.search(predicted)
		switch {
		case fraction == 0 && flat:
			return stationary
		case fraction == 0:
			return undecided
		case fraction < 1:
			radius = 2 * fraction * vec.Norm(t.comm, t.step)
		case !interior:
			radius *= 4
		}
	}
	return undecided
}

// search moves x along the projected step, and returns the fraction of it that
// lowered φ, or 0.
func (t *restoration) search(predicted float64) float64 {
	for fraction := 1.0; fraction > 1e-12; fraction /= 4 {
		vec.Sum(t.trial, 1, t.x, fraction, t.step)
		if merit := t.visit(t.trial); merit < t.merit-1e-4*fraction*predicted {
			t.x, t.trial, t.merit = t.trial, t.x, merit
			return fraction
		}
	}
	return 0
}

// solve sets the step by Steihaug's method in the variables that no bound holds.
func (t *restoration) solve(radius float64) (predicted float64, interior, ok bool) {
	clear(t.step)
	vec.Scale(t.residual, -1, t.g)
	t.mask(t.residual)
	copy(t.direction, t.residual)
	rr := vec.Dot(t.comm, t.residual, t.residual)
	target := 1e-8 * rr
	var dots [4]float64
	for k := 0; k < 50 && rr > target; k++ {
		if t.Reduced.HessianFused(t.product, t.jv, t.direction, t.keepViolated) != nil {
			return 0, false, false
		}
		t.mask(t.product)
		p, z := t.direction, t.step
		vec.Dots(t.comm, dots[:], vec.Pair{p, t.product}, vec.Pair{p, p}, vec.Pair{p, z}, vec.Pair{z, z})
		curvature, pp, pz, zz := dots[0], dots[1], dots[2], dots[3]
		length := (math.Sqrt(pz*pz+pp*max(radius*radius-zz, 0)) - pz) / pp
		if interior = curvature*length > rr; interior {
			length = rr / curvature
		}
		vec.Axpy(z, length, p)
		if predicted += length * (rr - length*curvature/2); !interior {
			return predicted, false, true
		}
		vec.Axpy(t.residual, -length, t.product)
		previous := rr
		rr = vec.Dot(t.comm, t.residual, t.residual)
		vec.Sum(p, 1, t.residual, rr/previous, p)
	}
	return predicted, true, true
}

func (t *restoration) keepViolated(w, jv []float64) {
	for i := range w {
		if w[i] = jv[i] / (t.lengths[i] * t.lengths[i]); i >= t.Reduced.Sizes().Equalities && t.v[i] == 0 {
			w[i] = 0
		}
	}
}

// blocked reports whether a bound stops variable i from moving this way.
func (t *restoration) blocked(i int, way float64) bool {
	lower, upper := t.Reduced.Full().Limits()
	x := t.x[i]
	near := 1e-9 * (1 + math.Abs(x))
	return lower != nil && (way < 0 && x <= lower[i]+near || way > 0 && x >= upper[i]-near)
}

func (t *restoration) findFree() {
	for i, g := range t.g {
		t.free[i] = !t.blocked(i, -g)
	}
}

// holdBlocked fixes the variables that the step would take through a bound at
// once, and reports whether there were any.
func (t *restoration) holdBlocked() bool {
	found := false
	for i, step := range t.step {
		if t.blocked(i, step) {
			t.free[i], found = false, true
		}
	}
	return t.comm.Any(found)
}

func (t *restoration) mask(x []float64) {
	for i, free := range t.free {
		if !free {
			x[i] = 0
		}
	}
}
