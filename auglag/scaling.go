package auglag

import (
	"cmp"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/internal/optcore/scaling"
	"github.com/lnks-solver/lnks/internal/optcore/work"
	"github.com/lnks-solver/lnks/opt"
	"github.com/lnks-solver/lnks/quasi"
	"github.com/lnks-solver/lnks/vec"
)

// scales holds the units of the variables and the diagonal of the Hessian.
type scales struct {
	*scaling.Gauge
	r   *opt.Reduced
	off bool
	// size is the unit of each variable in the trust region.
	size []float64
	// diagonal stands for the Hessian of Φ in steepest descent and in norms, and
	// is the preconditioner unless the problem has its own.
	diagonal []float64
	// inverse, if not nil, improves the preconditioner by the steps.
	inverse *quasi.InverseLBFGS

	seed               int
	ownSize            float64   // of W, over the inverse of the problem's own preconditioner
	squares            []float64 // the running mean behind the diagonal
	samples            int       // in that mean
	z, hz, jz, weights []float64
}

func newScales(r *opt.Reduced, gauge *scaling.Gauge, off bool) *scales {
	n := r.Sizes()
	s := &scales{Gauge: gauge, r: r, off: off, ownSize: 1, size: work.Filled(n.Designs, 1), diagonal: work.Filled(n.Designs, 1)}
	work.Allocate(n.Designs, &s.squares, &s.z, &s.hz)
	work.Allocate(n.Constraints(), &s.jz, &s.weights)
	if s.Preconditioned {
		floats.Div(s.diagonal, s.InverseDiagonal())
	}
	s.measureVariables()
	return s
}

// invertDiagonal applies the problem's own preconditioner, or else the diagonal's inverse.
func (s *scales) invertDiagonal(dst, g []float64) {
	if !s.Preconditioned {
		floats.DivTo(dst, g, s.diagonal)
		return
	}
	s.r.PreconditionDesign(dst, g)
	floats.Scale(1/s.ownSize, dst)
}

// precondition applies the preconditioner to a vector that is zero outside the free variables.
func (s *scales) precondition(dst, g []float64, free []bool) {
	if s.inverse == nil {
		s.invertDiagonal(dst, g)
	} else {
		s.inverse.Apply(dst, g)
	}
	for i, isFree := range free {
		if !isFree {
			dst[i] = 0
		}
	}
}

func (s *scales) measureVariables() {
	if !s.off {
		scaling.Units(s.size, s.r.Design(), s.r.Full())
	}
}

// probe sets hz = (W + Jᵀ·diag(weights)·J)·z for a new z = ±D^-½, where D is the diagonal.
func (s *scales) probe(q *subproblem) bool {
	s.seed++
	s.Designs.Signs(s.z, s.seed)
	for i, d := range s.diagonal {
		s.z[i] /= math.Sqrt(d)
	}
	return q.spend(q.model.hessian(s.hz, s.jz[:len(q.c)], s.z, s.weights[:len(q.c)]))
}

// probeSize scales the diagonal of a mere metric to the curvature of W, once. By
// that curvature conjugate gradients judge what it costs to cross a bound.
func (s *scales) probeSize(q *subproblem) {
	_, fitted := s.r.Full().Problem.(opt.DesignPreconditioner)
	if fitted || s.seed > 0 || !s.r.Full().HasBounds() || !s.probe(q) {
		return
	}
	s.ownSize = cmp.Or(math.Abs(vec.Dot(q.comm, s.z, s.hz))/float64(s.r.Full().Global().Designs), 1)
	floats.Scale(s.ownSize, s.diagonal)
}

// probeHessian updates the diagonal D towards the one that gives the rows of
// D^-½·H·D^-½ unit length. To that it adds the curvature with which a variable's
// gradient alone would carry it to the edge of the trust region.
func (s *scales) probeHessian(q *subproblem) {
	const leastShare, widest = 0.15, 1e-12 // of a sample in the mean, and of an entry beside the largest
	count := 1
	switch {
	case s.off:
		return
	case s.Preconditioned:
		s.probeSize(q)
		return
	case s.samples == 0:
		count = scaling.Samples
	}
	q.penalty.curvatures(s.weights[:len(q.c)], q.c, nil)
	for range count {
		if !s.probe(q) {
			return
		}
		s.samples++
		share := max(1/float64(s.samples), leastShare)
		for i, h := range s.hz {
			s.squares[i] += share * (h*h*s.diagonal[i] - s.squares[i])
		}
	}
	largest := 0.0
	for i, square := range s.squares {
		s.diagonal[i] = math.Sqrt(square) + math.Abs(q.g[i])/(q.radius*s.size[i])
		largest = max(largest, s.diagonal[i]*s.size[i]*s.size[i])
	}
	floor := max(widest*q.comm.Reduce(dist.Max, largest), tiny)
	for i, size := range s.size {
		s.diagonal[i] = max(s.diagonal[i], floor/(size*size))
	}
}

// tiny keeps a diagonal positive.
const tiny = 1e-100
