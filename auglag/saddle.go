package auglag

import (
	"math"

	"github.com/lnks-solver/lnks/vec"
)

// leaveSaddle is called at a point that meets the first-order conditions. If it
// finds a direction of negative curvature along which Φ falls, it moves there and
// returns true. A symmetric problem can lead to such a point, where the gradient
// never shows the way. The search is left out where it would cost PDE solves.
func (s *solver) leaveSaddle() bool {
	const mostEscapes, attempts = 20, 8
	if s.settings.Model != Exact || s.Reduced.Full().Global().States > 0 || s.escapes == mostEscapes {
		return false
	}
	for k := 0; k < attempts && s.findNegativeCurvature(); k++ { // bounds may block one direction
		if s.followNegativeCurvature() {
			return true
		}
	}
	return false
}

func (s *solver) followNegativeCurvature() bool {
	r := s.Reduced
	d := s.q.face.conjugate
	for length := 1 / s.length(d); length*s.length(d) > 1e-4; length /= 4 {
		for _, alpha := range [2]float64{length, -length} {
			if s.visit(alpha, d) && s.trial.merit < s.here.merit-s.Tolerance*max(s.Scale, math.Abs(s.here.merit)) {
				r.Accept()
				r.Counts().Iterations++
				s.escapes++
				s.radius = length * s.length(d)
				return true
			}
		}
	}
	r.Revert()
	return false
}

// findNegativeCurvature runs conjugate gradients from a random right-hand side in
// the variables that no bound holds firmly, and reports whether their last direction has negative curvature.
func (s *solver) findNegativeCurvature() bool {
	const products = 50
	q, f := s.q, &s.q.face
	s.radius = max(s.radius, 1e-4)
	s.beginModel(products)
	s.scaling.draws++
	for i, key := range s.scaling.designKeys {
		f.free[i] = q.inside(i) || q.lower[i] < q.upper[i] && math.Abs(q.g[i]) <= s.Tolerance*s.Scale
		q.at.gradient[i] = vec.Noise(s.scaling.draws, key) * math.Sqrt(s.scaling.diagonal[i])
	}
	q.startConjugateGradients()
	for first := f.rz; f.rz > 1e-16*first && !q.exhausted(); q.nextDirection() {
		if !q.spend(q.model.hessian(f.hv, f.jv, f.conjugate, f.weights)) {
			break
		}
		curvature := vec.Dot(s.comm, f.conjugate, f.hv)
		if !(curvature > 0) {
			return curvature < 0
		}
		vec.Axpy(f.hd, f.rz/curvature, f.hv)
	}
	return false
}
