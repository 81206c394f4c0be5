// Package qp is a convex quadratic program with dense inequalities whose
// singular values are known (Meng, Dener and Hicken, section 4.2):
//
//	minimise ½xᵀQ·x + gᵀx  subject to  A·x ≥ b,  A = U·Σ·Vᵀ.
//
// A is square, with σᵢ = 10/min(i, 10)². Q is diagonal, with the entries
// 10/min(i, 10). U and V are orthogonal, and they, g and b are pseudo-random and
// the same on any number of ranks. The start x = 0 violates about half of the constraints.
package qp

import (
	"gonum.org/v1/gonum/floats"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/internal/input"
	"github.com/lnks-solver/lnks/opt"
	"github.com/lnks-solver/lnks/vec"
)

// distinct is the number of different singular values, which keeps the
// conditioning the same at every size.
const distinct = 10

const maxSize = 10_000

// place returns min(i, 10) for a local index, with i counted from 1.
func place(layout *vec.Layout, local int) float64 {
	return float64(min(layout.First()+int64(local)+1, distinct))
}

// Problem is the model as an opt.Problem, with constraints and second derivatives.
type Problem struct {
	opt.Stateless
	comm       *dist.Comm
	a          *matrix
	q, g, b, x []float64
}

// New returns the problem with size variables and as many constraints. Collective.
func New(c *dist.Comm, size int) (*Problem, error) {
	if size < 1 || size > maxSize {
		return nil, input.Errorf("qp holds a dense matrix, and takes from 1 to %d variables, not %d", maxSize, size)
	}
	layout := vec.EvenLayout(c, int64(size))
	p := &Problem{comm: c, a: newMatrix(layout)}
	for _, x := range []*[]float64{&p.q, &p.g, &p.b, &p.x} {
		*x = make([]float64, layout.Local())
	}
	for i := range p.q {
		p.q[i] = 10 / place(layout, i)
	}
	layout.FillNoise(p.g, 1)
	layout.FillNoise(p.b, 2)
	return p, nil
}

// Comm implements [opt.Problem].
func (p *Problem) Comm() *dist.Comm { return p.comm }

// Sizes implements [opt.Problem].
func (p *Problem) Sizes() opt.Sizes { return opt.Sizes{Designs: len(p.x), Inequalities: len(p.x)} }

// Start implements [opt.Problem].
func (*Problem) Start(_, _ []float64) {}

// IsQuadratic implements [opt.Quadratic].
func (*Problem) IsQuadratic() bool { return true }

// MoveTo implements [opt.Problem].
func (p *Problem) MoveTo(_, design []float64) error {
	copy(p.x, design)
	return nil
}

// Objective implements [opt.Problem].
func (p *Problem) Objective() float64 {
	sum := 0.0
	for i, x := range p.x {
		sum += x * (p.q[i]*x/2 + p.g[i])
	}
	return p.comm.Reduce(dist.Sum, sum)
}

// Gradient implements [opt.Problem].
func (p *Problem) Gradient(_, gd []float64) { floats.Add(floats.MulTo(gd, p.q, p.x), p.g) }

// Hessian implements [opt.SecondOrder].
func (p *Problem) Hessian(_, hd, _, dd []float64, w opt.Weights) {
	if clear(hd); hd != nil && dd != nil {
		floats.Scale(w.Objective, floats.MulTo(hd, p.q, dd))
	}
}

// Constraints implements [opt.Constrained].
func (p *Problem) Constraints(c []float64) {
	p.a.apply(c, p.x)
	floats.Sub(c, p.b)
}

// ConstraintJacobian implements [opt.Constrained].
func (p *Problem) ConstraintJacobian(dc, _, dd []float64) {
	if clear(dc); dd != nil {
		p.a.apply(dc, dd)
	}
}

// ConstraintJacobianT implements [opt.Constrained].
func (p *Problem) ConstraintJacobianT(_, gd, w []float64) {
	if gd != nil {
		p.a.applyT(gd, w)
	}
}
