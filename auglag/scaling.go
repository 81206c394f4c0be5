package auglag

import (
	"math"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/opt"
	"github.com/lnks-solver/lnks/vec"
)

// scaling estimates, from products with random signs z, what a method with
// matrices would read off them. It rests on E[(Az)ᵢ²] = ‖row i of A‖².
type scaling struct {
	r   *opt.Reduced
	off bool
	// size is the unit of each variable in the trust region.
	size []float64
	// diagonal stands for the Hessian of Φ in steepest descent and in norms, and
	// is the preconditioner unless the problem has its own.
	diagonal []float64
	own      bool

	designKeys, constraintKeys []int64
	draws                      uint64
	squares                    []float64 // the running mean behind the diagonal
	probes                     int       // in that mean
	z, hz, jz, weights         []float64
}

func newScaling(r *opt.Reduced, off bool) *scaling {
	s := &scaling{r: r, off: off}
	n := r.Sizes()
	zeros(n.Designs, &s.size, &s.diagonal, &s.squares, &s.z, &s.hz)
	zeros(n.Constraints(), &s.jz, &s.weights)
	fill(s.size, 1)
	fill(s.diagonal, 1)
	if keyed, ok := r.Full().Problem.(opt.Keyed); ok {
		_, s.designKeys, s.constraintKeys = keyed.Keys()
	} else {
		s.designKeys = indices(r.Comm(), n.Designs, 0)
		s.constraintKeys = append(indices(r.Comm(), n.Equalities, 0), indices(r.Comm(), n.Inequalities, r.Full().Global().Equalities)...)
	}
	_, preconditioned := r.Full().Problem.(opt.DesignPreconditioner)
	_, metric := r.Full().Problem.(opt.Metric)
	if s.own = preconditioned || metric; s.own {
		s.probePreconditioner()
	}
	return s
}

func indices(c *dist.Comm, local, offset int) []int64 {
	keys, first := make([]int64, local), vec.NewLayout(c, local).First()
	for i := range keys {
		keys[i] = first + int64(offset+i)
	}
	return keys
}

// draw fills z with random signs that do not depend on the partition.
func (s *scaling) draw(z []float64, keys []int64) {
	s.draws++
	for i := range z {
		z[i] = math.Copysign(1, vec.Noise(s.draws, keys[i]))
	}
}

// firstProbes is the number of probes behind a fresh estimate.
const firstProbes = 8

// probePreconditioner sets the diagonal from the row norms of the problem's preconditioner.
func (s *scaling) probePreconditioner() {
	for range firstProbes {
		s.draw(s.z, s.designKeys)
		s.r.PreconditionDesign(s.hz, s.z)
		for i, h := range s.hz {
			s.squares[i] += h * h / firstProbes
		}
	}
	for i, square := range s.squares {
		if square > 0 {
			s.diagonal[i] = 1 / math.Sqrt(square)
		}
	}
}

// precondition applies the preconditioner to a vector that is zero outside the free variables.
func (s *scaling) precondition(dst, g []float64, free []bool) {
	if !s.own {
		for i, d := range s.diagonal {
			dst[i] = g[i] / d
		}
		return
	}
	s.r.PreconditionDesign(dst, g)
	for i, isFree := range free {
		if !isFree {
			dst[i] = 0
		}
	}
}

// measureVariables sets the sizes. A variable that its bounds keep from zero is
// measured against itself, like a thickness, and any other against at least 1
// or the width of its bounds.
func (s *scaling) measureVariables(lower, upper []float64) {
	if s.off {
		return
	}
	for i, x := range s.r.Design() {
		if s.size[i] = math.Abs(x); lower[i] == upper[i] {
			s.size[i] = 1
		} else if lower[i] <= 0 && upper[i] >= 0 {
			s.size[i] = max(s.size[i], min(1, upper[i]-lower[i]))
		}
	}
}

// weighConstraints sets the factors of the penalties, 1/‖∇cᵢ‖², which scale each
// constraint to a gradient of length 1. A short gradient may be an accident of
// the point, so no factor exceeds 1 but near the constraint's zero, nor most there.
func (s *scaling) weighConstraints(factors []float64, most float64) error {
	if s.off {
		fill(factors, 1)
		return nil
	}
	clear(factors)
	for range firstProbes {
		s.draw(s.z, s.designKeys)
		for i, key := range s.designKeys {
			s.z[i] *= 1 + 0.2*vec.Noise(^s.draws, key) // lest a row of equal entries cancel
		}
		if err := s.r.Jacobian(s.jz, s.z); err != nil {
			return err
		}
		for i, j := range s.jz {
			factors[i] += j * j / firstProbes
		}
	}
	for i, c := range s.r.Constraints() {
		factors[i] = 1 / max(factors[i], min(1, c*c), 1/most)
	}
	return nil
}

func fill(x []float64, value float64) {
	for i := range x {
		x[i] = value
	}
}

// probeHessian updates the diagonal D towards the one that gives the rows of
// D^-½·H·D^-½ unit length. To that it adds the curvature with which a variable's
// gradient alone would carry it to the edge of the trust region.
func (s *scaling) probeHessian(q *subproblem) {
	if s.own || s.off {
		return
	}
	count := 1
	if s.probes == 0 {
		count = firstProbes
	}
	weights, jz := s.weights[:len(q.c)], s.jz[:len(q.c)]
	q.penalty.curvatures(weights, q.c, nil)
	for range count {
		s.draw(s.z, s.designKeys)
		for i, d := range s.diagonal {
			s.z[i] /= math.Sqrt(d)
		}
		if !q.spend(q.model.hessian(s.hz, jz, s.z, weights)) {
			return
		}
		s.probes++
		share := max(1/float64(s.probes), 0.15)
		for i, h := range s.hz {
			s.squares[i] += share * (h*h*s.diagonal[i] - s.squares[i])
		}
	}
	largest := 0.0
	for i, square := range s.squares {
		s.diagonal[i] = math.Sqrt(square) + math.Abs(q.g[i])/(q.radius*s.size[i])
		largest = max(largest, s.diagonal[i]*s.size[i]*s.size[i])
	}
	floor := max(1e-12*q.comm.Reduce(dist.Max, largest), tiny)
	for i, size := range s.size {
		s.diagonal[i] = max(s.diagonal[i], floor/(size*size))
	}
}

// probePenalty moves an estimate of the diagonal of JᵀρJ, which is
// E[(Jᵀ√ρ·z)²], by a share of the way to one more sample.
func (s *scaling) probePenalty(diagonal []float64, p *penalty, share float64) error {
	p.curvatures(s.weights, s.r.Constraints(), nil)
	s.draw(s.jz, s.constraintKeys)
	for i, rho := range s.weights {
		s.jz[i] *= math.Sqrt(rho)
	}
	if err := s.r.JacobianT(s.hz, s.jz); err != nil {
		return err
	}
	for i, h := range s.hz {
		diagonal[i] = max(diagonal[i]+share*(h*h-diagonal[i]), tiny)
	}
	return nil
}

// tiny keeps a diagonal positive.
const tiny = 1e-100
