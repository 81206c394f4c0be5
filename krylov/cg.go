package krylov

import (
	"math"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/vec"
)

// CG is the conjugate gradient method of Hestenes and Stiefel (1952). Choose it
// when A and the preconditioner are symmetric positive definite. If A turns out
// not to be, it stops at the last iterate with [NegativeCurvature].
// It stores three vectors.
type CG struct {
	system
	r, p, t   []float64
	curvature float64
}

// Solve implements [Solver].
func (g *CG) Solve(c *dist.Comm, x []float64, a, m Operator, b []float64, s Settings) Result {
	g.system = newSystem(c, x, a, m, b, s)
	reserve(len(b), &g.r, &g.p, &g.t)
	return g.solve(g)
}

// Update implements [Solver]. x is always current.
func (*CG) Update() {}

// Direction returns the last search direction p, which the next solve
// overwrites, and pᵀAp. It descends on ½xᵀAx − bᵀx from the last iterate.
func (g *CG) Direction() (p []float64, curvature float64) { return g.p, g.curvature }

func (g *CG) residual() []float64 { return g.r }

func (g *CG) cycle() Status {
	precondition(g.m, g.p, g.r)
	rho := vec.Dot(g.comm, g.r, g.p)
	for {
		if !(rho > 0) {
			return Breakdown
		}
		g.a.Apply(g.t, g.p)
		switch g.curvature = vec.Dot(g.comm, g.p, g.t); {
		case !finite(g.curvature):
			return Breakdown
		case g.curvature <= 0:
			return NegativeCurvature
		}
		squared := g.advance(rho / g.curvature)
		if status, end := g.step(math.Sqrt(squared)); end {
			return status
		}
		z, next := g.r, squared
		if g.m != nil {
			z = g.t
			g.m.Apply(z, g.r)
			next = vec.Dot(g.comm, g.r, z)
		}
		vec.Sum(g.p, 1, z, next/rho, g.p)
		g.comm.AddFlops(2 * len(z))
		rho = next
	}
}

// advance sets x += α·p and r −= α·A·p, and returns ‖r‖².
func (g *CG) advance(alpha float64) float64 {
	r := g.r
	x, p, t := g.x[:len(r)], g.p[:len(r)], g.t[:len(r)]
	sum := 0.0
	for i := range r {
		x[i] += alpha * p[i]
		v := r[i] - alpha*t[i]
		r[i] = v
		sum += v * v
	}
	g.comm.AddFlops(6 * len(r))
	return g.comm.Reduce(dist.Sum, sum)
}
