package mad

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/internal/optcore/driver"
	"github.com/lnks-solver/lnks/opt"
	"github.com/lnks-solver/lnks/vec"
)

// space is the scaling of a problem. The design is measured by the matrix P whose
// inverse is the design preconditioner, and the constraints by a diagonal D that
// makes ‖D^½·J·P^−½‖ about one.
type space struct {
	r            *opt.Reduced
	comm         *dist.Comm
	n, m         int // designs and constraints
	equalities   int
	lower, upper []float64
	// diagonal, if not nil, takes the place of P⁻¹: only then does clipping to the
	// bounds keep a direction of descent.
	diagonal []float64
	rows     []float64 // D
}

func newSpace(r *opt.Reduced, euclidean bool) *space {
	n := r.Sizes()
	s := &space{r: r, comm: r.Comm(), n: n.Designs, m: n.Constraints(), equalities: n.Equalities, rows: make([]float64, n.Constraints())}
	s.lower, s.upper = r.Full().Limits()
	floats.AddConst(1, s.rows)
	switch {
	case euclidean:
		s.diagonal = make([]float64, s.n)
		floats.AddConst(1, s.diagonal)
	case r.Full().HasBounds():
		s.diagonal = s.probeDiagonal()
	}
	return s
}

func (s *space) signs(x []float64, seed uint64) {
	vec.NewLayout(s.comm, len(x)).FillNoise(x, seed)
	for i, v := range x {
		x[i] = math.Copysign(1, v)
	}
}

// probeDiagonal estimates the lengths of the rows of P⁻¹, exactly if it is diagonal.
func (s *space) probeDiagonal() []float64 {
	lengths, v, image := make([]float64, s.n), make([]float64, s.n), make([]float64, s.n)
	for seed := range uint64(probes) {
		s.signs(v, seed)
		s.r.PreconditionDesign(image, v)
		for i, entry := range image {
			lengths[i] += entry * entry / probes
		}
	}
	for i, square := range lengths {
		lengths[i] = math.Sqrt(square)
	}
	floor := 1e-12 * vec.NormInf(s.comm, lengths)
	for i := range lengths {
		lengths[i] = max(lengths[i], floor)
	}
	return lengths
}

// raise sets dst = P⁻¹·g.
func (s *space) raise(dst, g []float64) {
	if s.diagonal == nil {
		s.r.PreconditionDesign(dst, g)
		return
	}
	floats.MulTo(dst, s.diagonal, g)
}

// extent is the size of the design: a step should not be much longer.
func (s *space) extent(x []float64) float64 { return max(1, vec.NormInf(s.comm, x)) }

// probes is the number of random vectors, or of power iterations, behind an estimate.
const probes = 4

func (s *space) constrained() bool { return s.r.Full().Global().Constraints() > 0 }

// chooseRows sets D at the current point, in 8 linearised and 4 adjoint solves. It
// gives the rows of J one length, and then J the norm one.
func (s *space) chooseRows() error {
	if !s.constrained() {
		return nil
	}
	lengths, err := driver.RowLengths(s.r)
	if err != nil {
		return err
	}
	for i, length := range lengths {
		s.rows[i] = 1 / (length * length)
	}
	return s.normaliseRows()
}

// normaliseRows divides D by the largest eigenvalue of J·P⁻¹·Jᵀ·D, from the power method.
func (s *space) normaliseRows() error {
	g, v, w := make([]float64, s.n), make([]float64, s.n), make([]float64, s.m)
	s.signs(w[:s.equalities], probes)
	s.signs(w[s.equalities:], probes+1)
	for i := range w {
		w[i] = (w[i] + 0.5) / math.Sqrt(s.rows[i])
	}
	largest := 0.0
	for range probes {
		before := s.rowNorm(w)
		floats.Mul(w, s.rows)
		if err := s.r.JacobianT(g, w); err != nil {
			return err
		}
		s.raise(v, g)
		if err := s.r.Jacobian(w, v); err != nil {
			return err
		}
		if largest = s.rowNorm(w) / before; !(largest > 0) {
			return nil
		}
	}
	// The floor keeps the lengths that RowLengths has raised from being undone.
	floor := 0.01 * vec.Dot(s.comm, v, v) / vec.Dot(s.comm, v, g)
	vec.Scale(s.rows, 1/max(largest, floor), s.rows)
	return nil
}

// rowNorm returns (cᵀDc)^½.
func (s *space) rowNorm(c []float64) float64 {
	sum := 0.0
	for i, v := range c {
		sum += s.rows[i] * v * v
	}
	return math.Sqrt(s.comm.Reduce(dist.Sum, sum))
}

// sample is a point with its residuals, or the difference of two. All are parts
// of one vector, so that they are combined together.
type sample struct {
	all   []float64
	x, px []float64 // the design, and P times it, up to a constant
	g, z  []float64 // the Lagrangian's derivative, and P⁻¹ times it
	c, mu []float64
	f     float64
}

func (s *space) sampleLength() int { return 4*s.n + 2*s.m }

func (s *space) view(all []float64) sample {
	n, m := s.n, s.m
	return sample{all: all, x: all[:n], px: all[n : 2*n], g: all[2*n : 3*n], z: all[3*n : 4*n], c: all[4*n:][:m], mu: all[4*n+m:]}
}

func (s *space) newSample() sample { return s.view(make([]float64, s.sampleLength())) }

func (p *sample) set(q sample) {
	copy(p.all, q.all)
	p.f = q.f
}
