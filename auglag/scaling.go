package auglag

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/internal/optcore/scaling"
	"github.com/lnks-solver/lnks/internal/optcore/work"
	"github.com/lnks-solver/lnks/opt"
)

// scales holds the units of the variables and the diagonal of the Hessian.
type scales struct {
	*scaling.Probes
	r   *opt.Reduced
	off bool
	// size is the unit of each variable in the trust region.
	size []float64
	// diagonal stands for the Hessian of Φ in steepest descent and in norms, and
	// is the preconditioner unless the problem has its own.
	diagonal []float64
	own      bool

	seed               int
	squares            []float64 // the running mean behind the diagonal
	samples            int       // in that mean
	z, hz, jz, weights []float64
}

func newScales(r *opt.Reduced, probes *scaling.Probes, off bool) *scales {
	n := r.Sizes()
	s := &scales{Probes: probes, r: r, off: off, own: probes.Preconditioned, size: work.Filled(n.Designs, 1), diagonal: work.Filled(n.Designs, 1)}
	work.Allocate(n.Designs, &s.squares, &s.z, &s.hz)
	work.Allocate(n.Constraints(), &s.jz, &s.weights)
	if s.own {
		floats.Div(s.diagonal, probes.InverseDiagonal())
	}
	return s
}

// draw fills z with new random signs.
func (s *scales) draw(z []float64, keys scaling.Keys) {
	s.seed++
	keys.Signs(z, s.seed)
}

// precondition applies the preconditioner to a vector that is zero outside the free variables.
func (s *scales) precondition(dst, g []float64, free []bool) {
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

func (s *scales) measureVariables() {
	if !s.off {
		scaling.Units(s.size, s.r.Design(), s.r.Full())
	}
}

// probeHessian updates the diagonal D towards the one that gives the rows of
// D^-½·H·D^-½ unit length. To that it adds the curvature with which a variable's
// gradient alone would carry it to the edge of the trust region.
func (s *scales) probeHessian(q *subproblem) {
	if s.own || s.off {
		return
	}
	count := 1
	if s.samples == 0 {
		count = scaling.Samples
	}
	weights, jz := s.weights[:len(q.c)], s.jz[:len(q.c)]
	q.penalty.curvatures(weights, q.c, nil)
	for range count {
		s.draw(s.z, s.Designs)
		for i, d := range s.diagonal {
			s.z[i] /= math.Sqrt(d)
		}
		if !q.spend(q.model.hessian(s.hz, jz, s.z, weights)) {
			return
		}
		s.samples++
		share := max(1/float64(s.samples), 0.15)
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
func (s *scales) probePenalty(diagonal []float64, p *penalty, share float64) error {
	p.curvatures(s.weights, s.r.Constraints(), nil)
	s.draw(s.jz, s.Constraints)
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
