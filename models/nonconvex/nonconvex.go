// Package nonconvex is a box-constrained problem with a saddle at its centre
// (Meng, Dener and Hicken, section 4.1):
//
//	minimise xᵀQ·x  subject to  −1 ≤ x ≤ 1,  Q = diag(1, −1, 1, −1, …).
//
// At a minimum xᵢ = 0 where Q is positive and xᵢ = ±1 where it is negative. A
// method that only seeks a stationary point ends at x = 0.
package nonconvex

import (
	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/internal/input"
	"github.com/lnks-solver/lnks/opt"
	"github.com/lnks-solver/lnks/vec"
)

// Problem is the model as an opt.Problem, with bounds and second derivatives.
type Problem struct {
	opt.Stateless
	layout *vec.Layout
	q, x   []float64
}

// New returns the problem with size variables. Collective.
func New(c *dist.Comm, size int) (*Problem, error) {
	if size < 1 {
		return nil, input.Errorf("nonconvex needs at least 1 variable, not %d", size)
	}
	layout := vec.EvenLayout(c, int64(size))
	p := &Problem{layout: layout, q: make([]float64, layout.Local()), x: make([]float64, layout.Local())}
	for i := range p.q {
		p.q[i] = float64(1 - 2*((layout.First()+int64(i))%2))
	}
	return p, nil
}

// Minimum returns the objective that all minima have.
func (p *Problem) Minimum() float64 { return -float64(p.layout.Global() / 2) }

// Comm implements [opt.Problem].
func (p *Problem) Comm() *dist.Comm { return p.layout.Comm() }

// Sizes implements [opt.Problem].
func (p *Problem) Sizes() opt.Sizes { return opt.Sizes{Designs: len(p.x)} }

// Start scatters the variables over the box, in the same way on any number of ranks.
func (p *Problem) Start(_, design []float64) { p.layout.FillNoise(design, 1) }

// Bounds implements [opt.Bounded].
func (p *Problem) Bounds(lower, upper []float64) {
	for i := range lower {
		lower[i], upper[i] = -1, 1
	}
}

// MoveTo implements [opt.Problem].
func (p *Problem) MoveTo(_, design []float64) error {
	copy(p.x, design)
	return nil
}

// Objective implements [opt.Problem].
func (p *Problem) Objective() float64 {
	sum := 0.0
	for i, x := range p.x {
		sum += p.q[i] * x * x
	}
	return p.Comm().Reduce(dist.Sum, sum)
}

// Gradient implements [opt.Problem].
func (p *Problem) Gradient(_, gd []float64) { p.Hessian(nil, gd, nil, p.x, opt.Weights{Objective: 1}) }

// Hessian implements [opt.SecondOrder].
func (p *Problem) Hessian(_, hd, _, dd []float64, w opt.Weights) {
	if clear(hd); dd == nil {
		return
	}
	for i := range hd {
		hd[i] = 2 * w.Objective * p.q[i] * dd[i]
	}
}
