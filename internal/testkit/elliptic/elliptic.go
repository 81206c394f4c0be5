// Package elliptic states Maurer and Mittelmann's distributed control problems
// with a Dirichlet boundary, in five-point differences on n×n inner points:
//
//	minimise ½∫(y − target)² + (α/2)∫u²  subject to  −Δy + φ(y) = u  in the unit square,
//	y = 0 on its boundary,  lower ≤ u ≤ upper,  and perhaps  y ≤ ceiling.
package elliptic

import (
	"errors"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/krylov"
	"github.com/lnks-solver/lnks/opt"
	"github.com/lnks-solver/lnks/precond"
	"github.com/lnks-solver/lnks/sparse"
	"github.com/lnks-solver/lnks/vec"
)

// Example is the data of a problem.
type Example struct {
	Alpha, Lower, Upper float64
	Ceiling             float64 // +Inf for none
	Target              func(x1, x2 float64) float64
	// Reaction returns φ and its first two derivatives.
	Reaction func(y float64) (value, slope, curvature float64)
}

// Examples holds the authors' examples 1 and 3, by the names of their φ.
var Examples = map[string]Example{
	"cubic": {
		Alpha: 1e-3, Lower: 1.5, Upper: 4.5, Ceiling: 0.185,
		Target:   func(x1, x2 float64) float64 { return 1 + 2*(x1*(x1-1)+x2*(x2-1)) },
		Reaction: func(y float64) (float64, float64, float64) { return y*y*y - y, 3*y*y - 1, 6 * y },
	},
	"exponential": {
		Alpha: 1e-3, Lower: -5, Upper: 5, Ceiling: 0.11,
		Target: func(x1, x2 float64) float64 { return math.Sin(2*math.Pi*x1) * math.Sin(2*math.Pi*x2) },
		Reaction: func(y float64) (float64, float64, float64) {
			e := math.Exp(y)
			return -e, -e, -e
		},
	},
}

// WithoutCeiling returns the example with bounds on the control alone.
func (e Example) WithoutCeiling() Example {
	e.Ceiling = math.Inf(1)
	return e
}

// Problem is an example as an [opt.Problem], whose state is y and whose design is
// u. Its solves are by conjugate gradients with a multigrid cycle for −Δ.
type Problem struct {
	example   Example
	comm      *dist.Comm
	area      float64 // h², which weighs the sums and the PDE
	laplacian *sparse.Packed[float64]
	cycle     krylov.Operator
	cg        krylov.CG

	y, u, target            []float64
	value, slope, curvature []float64 // of φ
	miss                    []float64
}

// New discretises an example. Collective.
func New(c *dist.Comm, e Example, n int) *Problem {
	layout, h := vec.EvenLayout(c, int64(n*n)), 1/float64(n+1)
	p := &Problem{example: e, comm: c, area: h * h}
	for _, v := range []*[]float64{&p.y, &p.u, &p.target, &p.value, &p.slope, &p.curvature, &p.miss} {
		*v = make([]float64, layout.Local())
	}
	builder := sparse.NewBuilder(layout, layout, sparse.Shape{Rows: 1, Cols: 1})
	for k := range p.target {
		row := layout.First() + int64(k)
		i, j := int(row)%n, int(row)/n
		p.target[k] = e.Target(h*float64(i+1), h*float64(j+1))
		builder.Add(row, row, 4)
		for _, next := range [4][2]int{{i - 1, j}, {i + 1, j}, {i, j - 1}, {i, j + 1}} {
			if min(next[0], next[1]) >= 0 && max(next[0], next[1]) < n {
				builder.Add(row, int64(next[0]+n*next[1]), -1)
			}
		}
	}
	matrix := builder.Matrix()
	p.laplacian = sparse.Pack[float64](matrix, sparse.Packing{})
	p.cycle = precond.AsOperator(precond.NewAMG[float64](matrix, precond.AMGSettings{}))
	return p
}

// Comm returns the communicator.
func (p *Problem) Comm() *dist.Comm { return p.comm }

// Sizes gives each point a state, a control, and an inequality if there is a ceiling.
func (p *Problem) Sizes() opt.Sizes {
	n := opt.Sizes{States: len(p.y), Designs: len(p.u)}
	if !math.IsInf(p.example.Ceiling, 1) {
		n.Inequalities = len(p.y)
	}
	return n
}

// Start puts the control midway between its bounds.
func (p *Problem) Start(_, u []float64) { floats.AddConst((p.example.Lower+p.example.Upper)/2, u) }

// Bounds sets those of the control.
func (p *Problem) Bounds(lower, upper []float64) {
	for i := range lower {
		lower[i], upper[i] = p.example.Lower, p.example.Upper
	}
}

// MoveTo makes this point current.
func (p *Problem) MoveTo(y, u []float64) error {
	copy(p.y, y)
	copy(p.u, u)
	for i, v := range y {
		p.value[i], p.slope[i], p.curvature[i] = p.example.Reaction(v)
	}
	return nil
}

// Objective returns the cost.
func (p *Problem) Objective() float64 {
	miss := floats.SubTo(p.miss, p.y, p.target)
	return p.area / 2 * p.comm.Reduce(dist.Sum, floats.Dot(miss, miss)+p.example.Alpha*floats.Dot(p.u, p.u))
}

// Gradient sets the derivatives of the cost.
func (p *Problem) Gradient(gy, gu []float64) {
	vec.Sum(gy, p.area, p.y, -p.area, p.target)
	vec.Scale(gu, p.area*p.example.Alpha, p.u)
}

// Residual sets r = h²·(−Δy + φ(y) − u).
func (p *Problem) Residual(r []float64) {
	p.laplacian.Apply(r, p.y)
	for i, u := range p.u {
		r[i] += p.area * (p.value[i] - u)
	}
}

// Apply multiplies by the derivative of the residual by the state, which is symmetric.
func (p *Problem) Apply(dst, dy []float64) {
	p.laplacian.Apply(dst, dy)
	for i, slope := range p.slope {
		dst[i] += p.area * slope * dy[i]
	}
}

// scaled sets dst = a·x. As in all of opt's products, a nil x is zero and a nil dst is not wanted.
func scaled(dst []float64, a float64, x []float64) {
	clear(dst)
	if dst != nil && x != nil {
		vec.Scale(dst, a, x)
	}
}

// Jacobian sets the change of the residual.
func (p *Problem) Jacobian(r, dy, du []float64) {
	clear(r)
	if dy != nil {
		p.Apply(r, dy)
	}
	if du != nil {
		vec.Axpy(r, -p.area, du)
	}
}

// JacobianT applies the transpose of Jacobian.
func (p *Problem) JacobianT(gy, gu, w []float64) {
	if gy != nil {
		p.Apply(gy, w)
	}
	scaled(gu, -p.area, w)
}

// Constraints sets c = ceiling − y.
func (p *Problem) Constraints(c []float64) {
	for i := range c {
		c[i] = p.example.Ceiling - p.y[i]
	}
}

// ConstraintJacobian sets dc = −dy.
func (p *Problem) ConstraintJacobian(dc, dy, _ []float64) { scaled(dc, -1, dy) }

// ConstraintJacobianT applies the transpose of ConstraintJacobian.
func (p *Problem) ConstraintJacobianT(gy, gu, w []float64) {
	scaled(gy, -1, w)
	clear(gu)
}

// Hessian multiplies by that of the Lagrangian, which is diagonal.
func (p *Problem) Hessian(hy, hu, dy, du []float64, w opt.Weights) {
	scaled(hu, w.Objective*p.area*p.example.Alpha, du)
	scaled(hy, w.Objective*p.area, dy)
	if hy != nil && dy != nil {
		for i, adjoint := range w.Adjoint {
			hy[i] += adjoint * p.area * p.curvature[i] * dy[i]
		}
	}
}

// Riesz divides by the lumped mass.
func (p *Problem) Riesz(gradient, derivative []float64) { vec.Scale(gradient, 1/p.area, derivative) }

// Precondition is one multigrid cycle.
func (p *Problem) Precondition(dy, r []float64) { p.cycle.Apply(dy, r) }

// PreconditionT is the same cycle, which is symmetric.
func (p *Problem) PreconditionT(w, gy []float64) { p.cycle.Apply(w, gy) }

var errIndefinite = errors.New("the linearised PDE is not positive definite")

// Solve inverts Apply.
func (p *Problem) Solve(dy, r []float64, tolerance float64) error {
	const iterations = 100
	if !p.cg.Solve(p.comm, dy, p, p.cycle, r, krylov.Settings{Tolerance: tolerance, MaxIterations: iterations, Unverified: true}).Converged() {
		return errIndefinite
	}
	return nil
}

// SolveT is Solve.
func (p *Problem) SolveT(w, gy []float64, tolerance float64) error { return p.Solve(w, gy, tolerance) }
