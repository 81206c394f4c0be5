// Package testproblem is a small distributed PDE control problem for the
// optimisers' tests, and its solution by dense algebra:
//
//	minimise    ½∫(u − target)² + (ρ/2)∫d²
//	subject to  −u″ + κ·(eᵘ − 1) = 10·d  on (0, 1),  u(0) = u(1) = 0,
//
// discretised by linear elements with a lumped mass matrix on a graded mesh.
package testproblem

import (
	"math"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/opt"
	"github.com/lnks-solver/lnks/vec"
)

// Config selects the problem. The zero value is linear-quadratic.
type Config struct {
	// Points is the number of states, and of design variables. The default is 24.
	Points int
	// Reaction is κ.
	Reaction float64
	// Metric gives the design the L² inner product.
	Metric bool
	// Equality adds ∫u = 0.3 and ∫x·u = 0.175.
	Equality bool
	// Inequality adds u ≤ 0.54 at every point.
	Inequality bool
	// Bounds adds −0.25 ≤ d ≤ 1.38.
	Bounds bool
	// FirstOrder hides the second derivatives.
	FirstOrder bool
}

const (
	rho, gain              = 0.02, 10.0
	mean, moment           = 0.3, 0.175
	ceiling                = 0.54
	lowerBound, upperBound = -0.25, 1.38
)

func (cfg Config) points() int {
	if cfg.Points == 0 {
		return 24
	}
	return cfg.Points
}

// node returns the position of point i, from −1 to Points.
func (cfg Config) node(i int) float64 {
	t := float64(i+1) / float64(cfg.points()+1)
	return t * (1 + 3*t) / 4
}

// mass returns the length that belongs to point i.
func (cfg Config) mass(i int) float64 { return (cfg.node(i+1) - cfg.node(i-1)) / 2 }

// stiffness returns the coupling of points i and i+1.
func (cfg Config) stiffness(i int) float64 { return 1 / (cfg.node(i+1) - cfg.node(i)) }

func target(x float64) float64 { return math.Sin(math.Pi*x*x) + 0.2*math.Sin(3*math.Pi*x) }

// New returns the problem. From three ranks up, rank 1 owns nothing. The last
// rank owns the equalities. Collective.
func New(c *dist.Comm, cfg Config) opt.Problem {
	p := newControl(c, cfg)
	switch {
	case cfg.FirstOrder && cfg.Metric:
		return struct {
			*control
			metric
		}{p, metric{p}}
	case cfg.FirstOrder:
		return p
	case cfg.Metric:
		return struct {
			*control
			hessian
			metric
		}{p, hessian{p}, metric{p}}
	}
	return struct {
		*control
		hessian
	}{p, hessian{p}}
}

type control struct {
	Config
	comm     *dist.Comm
	sizes    opt.Sizes
	first    int
	x, m, k  []float64 // positions, masses, and the couplings to the left (one more)
	u, d     []float64
	halo     *vec.Halo[float64]
	ghosts   []float64
	padded   []float64
	sweep    []float64
	twoTerms [2]float64
}

func newControl(c *dist.Comm, cfg Config) *control {
	owners, place := c.Size(), c.Rank()
	if owners >= 3 {
		owners, place = owners-1, max(place-1, 0)
	}
	n := cfg.points()*(place+1)/owners - cfg.points()*place/owners
	if c.Size() >= 3 && c.Rank() == 1 {
		n = 0
	}
	layout := vec.NewLayout(c, n)
	p := &control{
		Config: cfg, comm: c, sizes: opt.Sizes{States: n, Designs: n}, first: int(layout.First()),
		u: make([]float64, n), d: make([]float64, n), sweep: make([]float64, n),
		ghosts: make([]float64, 2), padded: make([]float64, n+2),
	}
	for i := p.first; i < p.first+n; i++ {
		p.x, p.m, p.k = append(p.x, cfg.node(i)), append(p.m, cfg.mass(i)), append(p.k, cfg.stiffness(i-1))
	}
	p.k = append(p.k, cfg.stiffness(p.first+n-1))
	p.halo = vec.NewHalo[float64](layout, []int64{int64(max(p.first-1, 0)), int64(min(p.first+n, cfg.points()-1))}, 1)
	if cfg.Equality && c.Rank() == c.Size()-1 {
		p.sizes.Equalities = 2
	}
	if cfg.Inequality {
		p.sizes.Inequalities = n
	}
	return p
}

func (p *control) Comm() *dist.Comm     { return p.comm }
func (p *control) Sizes() opt.Sizes     { return p.sizes }
func (p *control) Start(_, _ []float64) {}
func (p *control) IsQuadratic() bool    { return p.Reaction == 0 }

func (p *control) Bounds(lower, upper []float64) {
	for i := range lower {
		if p.Config.Bounds {
			lower[i], upper[i] = lowerBound, upperBound
		}
	}
}

func (p *control) MoveTo(state, design []float64) error {
	copy(p.u, state)
	copy(p.d, design)
	return nil
}

func (p *control) Objective() float64 {
	sum := 0.0
	for i, m := range p.m {
		miss := p.u[i] - target(p.x[i])
		sum += m * (miss*miss + rho*p.d[i]*p.d[i]) / 2
	}
	return p.comm.Reduce(dist.Sum, sum)
}

func (p *control) Gradient(gu, gd []float64) {
	for i, m := range p.m {
		gu[i], gd[i] = m*(p.u[i]-target(p.x[i])), m*rho*p.d[i]
	}
}

// diffuse sets r = K·u.
func (p *control) diffuse(r, u []float64) {
	p.halo.Update(p.ghosts, u)
	v, n := p.padded, len(u)
	copy(v[1:], u)
	if v[0] = p.ghosts[0]; p.first == 0 {
		v[0] = 0
	}
	if v[n+1] = p.ghosts[1]; p.first+n == p.points() {
		v[n+1] = 0
	}
	for i := range r {
		r[i] = p.k[i]*(v[i+1]-v[i]) + p.k[i+1]*(v[i+1]-v[i+2])
	}
}

// reaction returns the first and the second derivative of the reaction term at point i.
func (p *control) reaction(i int) float64 {
	if p.Reaction == 0 {
		return 0
	}
	return p.m[i] * p.Reaction * math.Exp(p.u[i])
}

func (p *control) Residual(r []float64) {
	p.diffuse(r, p.u)
	for i, m := range p.m {
		r[i] += p.reaction(i) - m*(p.Reaction+gain*p.d[i])
	}
}

func (p *control) Jacobian(r, du, dd []float64) {
	clear(r)
	if du != nil {
		p.diffuse(r, du)
	}
	for i, v := range du {
		r[i] += p.reaction(i) * v
	}
	for i, v := range dd {
		r[i] -= gain * p.m[i] * v
	}
}

func (p *control) JacobianT(gu, gd, w []float64) {
	if gu != nil {
		p.Jacobian(gu, w, nil)
	}
	if gd != nil {
		p.Jacobian(gd, nil, w)
	}
}

// Precondition solves with this rank's block of K + κ·M.
func (p *control) Precondition(du, r []float64) {
	ratio, carried := 0.0, 0.0
	for i := range du {
		pivot := p.k[i]*(1-ratio) + p.k[i+1] + p.Reaction*p.m[i]
		ratio, carried = p.k[i+1]/pivot, (r[i]+p.k[i]*carried)/pivot
		p.sweep[i], du[i] = ratio, carried
	}
	for i := len(du) - 2; i >= 0; i-- {
		du[i] += p.sweep[i] * du[i+1]
	}
}

func (p *control) PreconditionT(w, gu []float64) { p.Precondition(w, gu) }

func (p *control) Constraints(c []float64) {
	p.ConstraintJacobian(c, p.u, nil)
	for i := range c {
		if i < p.sizes.Equalities {
			c[i] -= [2]float64{mean, moment}[i]
		} else {
			c[i] += ceiling
		}
	}
}

func (p *control) ConstraintJacobian(dc, du, _ []float64) {
	clear(dc)
	p.twoTerms = [2]float64{}
	for i, v := range du {
		p.twoTerms[0] += p.m[i] * v
		p.twoTerms[1] += p.m[i] * p.x[i] * v
		if p.Inequality {
			dc[p.sizes.Equalities+i] = -v
		}
	}
	p.comm.Allreduce(dist.Sum, p.twoTerms[:])
	copy(dc[:p.sizes.Equalities], p.twoTerms[:])
}

func (p *control) ConstraintJacobianT(gu, gd, w []float64) {
	clear(gd)
	p.twoTerms = [2]float64{}
	copy(p.twoTerms[:], w[:p.sizes.Equalities])
	p.comm.Allreduce(dist.Sum, p.twoTerms[:])
	for i := range gu {
		if gu[i] = p.m[i] * (p.twoTerms[0] + p.x[i]*p.twoTerms[1]); p.Inequality {
			gu[i] -= w[p.sizes.Equalities+i]
		}
	}
}

type hessian struct{ p *control }

func (h hessian) Hessian(hu, hd, du, dd []float64, w opt.Weights) {
	clear(hu)
	clear(hd)
	for i, m := range h.p.m {
		if hu != nil && du != nil {
			if hu[i] = w.Objective * m * du[i]; w.Adjoint != nil {
				hu[i] += w.Adjoint[i] * h.p.reaction(i) * du[i]
			}
		}
		if hd != nil && dd != nil {
			hd[i] = w.Objective * rho * m * dd[i]
		}
	}
}

type metric struct{ p *control }

func (r metric) Riesz(gradient, derivative []float64) {
	for i, m := range r.p.m {
		gradient[i] = derivative[i] / m
	}
}
