package driver

import (
	"math"
	"slices"

	"github.com/lnks-solver/lnks/internal/optcore/scaling"
	"github.com/lnks-solver/lnks/opt"
)

// restore accepts the point of least violation that it finds, and reports whether that proves the problem infeasible.
func (s *Reduction) restore() (infeasible bool) {
	design, verdict := s.leastViolation()
	return s.accept(design) && verdict == stationary && !s.attained
}

func (s *Reduction) accept(design []float64) bool {
	s.fitted.settled = false
	if s.Reduced.MoveTo(design) != nil {
		return false
	}
	s.Reduced.Accept()
	return true
}

// leastViolation returns a local minimiser of the violation, and leaves the
// accepted point current. A stationary point may be a saddle, a shallow dip or a
// plateau, so it counts only if no search finds a feasible one: from random
// points around it, around the first design and around the origin, over ever more decades.
func (s *Reduction) leastViolation() (best []float64, verdict outcome) {
	const pdeSearches, plainSearches = 6, 36
	const nudge = 1e-10 // the first search starts beside the accepted point, whose adjoint is the method's
	r := s.Reduced
	defer func(state, adjoint float64) {
		r.StateTolerance, r.AdjointTolerance = state, adjoint
		r.Revert()
	}(r.StateTolerance, r.AdjointTolerance)
	r.StateTolerance, r.AdjointTolerance = s.SolveTolerance, s.SolveTolerance
	r.Revert()

	best = slices.Clone(r.Design())
	origin, least := make([]float64, len(best)), math.Inf(1)
	r.Full().Clip(origin)
	search := newRestoration(s)
	searches := pdeSearches
	if r.Full().Global().States == 0 {
		searches = plainSearches
	}
	for k := range searches {
		centre := [][]float64{best, s.first, origin}[k%3]
		scaling.Units(search.units, centre, r.Full())
		s.Gauge.Designs.Noise(search.x, 2*k)
		s.Gauge.Designs.Noise(search.step, 2*k+1)
		for j, unit := range search.units {
			shake := unit * math.Pow(10, float64(k/6)*search.step[j])
			if k == 0 {
				shake *= nudge
			}
			search.x[j] = centre[j] + shake*search.x[j]
		}
		reflect(search.x, r.Full())
		result, violation := search.run()
		if result == feasible {
			s.attained = true
			return search.x, feasible
		}
		if violation < least/2 || violation < 2*least && result == stationary && verdict != stationary {
			copy(best, search.x)
			least, verdict = violation, result
		}
	}
	return best, verdict
}

// reflect mirrors a design in the bounds that it has crossed.
func reflect(x []float64, f *opt.Full) {
	lower, upper := f.Limits()
	for j := range lower {
		x[j] = min(max(x[j], 2*lower[j]-x[j]), 2*upper[j]-x[j])
	}
	f.Clip(x)
}
