package mad

import (
	"errors"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/internal/optcore/driver"
	"github.com/lnks-solver/lnks/internal/optcore/scaling"
	"github.com/lnks-solver/lnks/internal/optcore/work"
	"github.com/lnks-solver/lnks/krylov"
	"github.com/lnks-solver/lnks/opt"
)

// space is the scaling of a problem. The design is measured by the matrix P whose
// inverse is the design preconditioner, and the constraints by a diagonal D that
// gives the rows of J, in the design's units, lengths of about one.
type space struct {
	r            *opt.Reduced
	probes       *scaling.Probes
	comm         *dist.Comm
	n, m         int // designs and constraints
	equalities   int
	lower, upper []float64
	// diagonal, if not nil, takes the place of P⁻¹: only then does clipping to the
	// bounds keep a direction of descent.
	diagonal []float64
	rows     []float64 // D
	// Unless the problem has a preconditioner, P is made of the design's units. Otherwise those are ones.
	units   []float64
	inUnits bool
}

func newSpace(run *driver.Reduction, euclidean bool) *space {
	r := run.Reduced
	n := r.Sizes()
	s := &space{r: r, probes: run.Gauge.Probes, comm: r.Comm(), n: n.Designs, m: n.Constraints(), equalities: n.Equalities, rows: work.Filled(n.Constraints(), 1)}
	s.lower, s.upper = r.Full().Limits()
	s.units = work.Filled(s.n, 1)
	switch {
	case euclidean:
		s.diagonal = work.Filled(s.n, 1)
	case !s.probes.Preconditioned:
		s.inUnits = true
		scaling.Units(s.units, r.Design(), r.Full())
		s.diagonal = floats.MulTo(make([]float64, s.n), s.units, s.units)
	case r.Full().HasBounds():
		s.diagonal = s.probes.InverseDiagonal()
	}
	return s
}

// raise sets dst = P⁻¹·g.
func (s *space) raise(dst, g []float64) {
	if s.diagonal == nil {
		s.r.PreconditionDesign(dst, g)
		return
	}
	floats.MulTo(dst, s.diagonal, g)
}

// size returns the largest entry of a design or a step, in units.
func (s *space) size(x []float64) float64 {
	largest := 0.0
	for j, unit := range s.units {
		largest = max(largest, math.Abs(x[j])/unit)
	}
	return s.comm.Reduce(dist.Max, largest)
}

// extent is the size of the design: a step should not be much longer.
func (s *space) extent(x []float64) float64 { return max(1, s.size(x)) }

// chooseRows sets D at the current point.
func (s *space) chooseRows() error {
	if s.r.Full().Global().Constraints() == 0 {
		return nil
	}
	const reach = 10 // the extents within which a constraint's zero is believed to lie
	lengths, extent := make([]float64, s.m), reach*s.extent(s.r.Design())
	if err := s.probes.Rows(lengths, floats.ScaleTo(make([]float64, s.n), extent, s.units), s.r); err != nil {
		return err
	}
	for i, length := range lengths {
		s.rows[i] = extent * extent / (length * length)
	}
	if s.inUnits {
		return nil
	}
	// The problem's own P may have any size, so D is divided by the largest eigenvalue of D^½·J·P⁻¹·Jᵀ·D^½.
	const lanczosSteps = 4
	var err error
	g, v, start := make([]float64, s.n), make([]float64, s.n), make([]float64, s.m)
	s.probes.Constraints.Noise(start, 0)
	_, largest := krylov.Extremes(s.comm, krylov.Func(func(dst, w []float64) {
		err = errors.Join(err, s.r.JacobianT(g, floats.DivTo(dst, w, lengths)))
		s.raise(v, g)
		err = errors.Join(err, s.r.Jacobian(dst, v))
		floats.Div(dst, lengths)
	}), nil, start, lanczosSteps)
	if err == nil && largest > 0 {
		floats.Scale(1/(extent*extent*largest), s.rows)
	}
	return err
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
