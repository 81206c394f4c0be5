package nozzle

import (
	"errors"

	"github.com/lnks-solver/lnks/opt"
)

// gather joins every rank's state and design.
func (p *Problem) gather(whole, state, design []float64) []float64 {
	p.states.gather(whole[:p.numStates()], state)
	p.designs.gather(whole[p.numStates():], design)
	return whole
}

// take gives this rank its state and design entries of p.out.
func (p *Problem) take(state, design []float64) {
	p.states.take(state, p.out)
	p.designs.take(design, p.out[p.numStates():])
}

// Start implements [opt.Problem].
func (p *Problem) Start(state, design []float64) {
	copy(p.design(), p.first)
	_ = p.solveState() // it succeeded when the start was chosen
	p.states.take(state, p.x)
	p.designs.take(design, p.first)
}

// MoveTo implements [opt.Problem].
func (p *Problem) MoveTo(state, design []float64) error {
	p.gather(p.x, state, design)
	p.moved()
	return nil
}

// SolveState implements [opt.StateSolver]. It always solves to rounding error,
// and fails if the flow would choke.
func (p *Problem) SolveState(state, design []float64, _ float64) error {
	p.designs.gather(p.design(), design)
	if err := p.solveState(); err != nil {
		return err
	}
	p.states.take(state, p.x)
	return nil
}

// weight returns the trapezoidal weight of node j.
func (p *Problem) weight(j int) float64 {
	if j == 0 || j == p.nodes-1 {
		return p.spacing() / 2
	}
	return p.spacing()
}

// Objective implements [opt.Problem].
func (p *Problem) Objective() float64 {
	sum := 0.0
	for j, target := range p.target {
		miss := p.coefficient(j) - target
		sum += p.weight(j) * miss * miss
	}
	return sum / 2
}

// Gradient implements [opt.Problem].
func (p *Problem) Gradient(gu, gd []float64) {
	clear(p.out)
	for j, target := range p.target {
		p.out[p.pressure(j)] = p.weight(j) * (p.coefficient(j) - target) / p.inlet.dynamic()
	}
	p.take(gu, gd)
}

// Residual implements [opt.Problem].
func (p *Problem) Residual(r []float64) { p.states.take(r, p.equations.evaluate(p.rows, p.x)) }

// Constraints implements [opt.Constrained].
func (p *Problem) Constraints(c []float64) { p.constraints.take(c, p.matching.evaluate(p.rows, p.x)) }

// Jacobian implements [opt.Problem].
func (p *Problem) Jacobian(r, du, dd []float64) { p.forward(&p.equations, p.states, r, du, dd) }

// JacobianT implements [opt.Problem].
func (p *Problem) JacobianT(gu, gd, w []float64) { p.reverse(&p.equations, p.states, gu, gd, w) }

// ConstraintJacobian implements [opt.Constrained].
func (p *Problem) ConstraintJacobian(dc, du, dd []float64) {
	p.forward(&p.matching, p.constraints, dc, du, dd)
}

// ConstraintJacobianT implements [opt.Constrained].
func (p *Problem) ConstraintJacobianT(gu, gd, w []float64) {
	p.reverse(&p.matching, p.constraints, gu, gd, w)
}

func (p *Problem) forward(f *polynomials, rows part, dst, du, dd []float64) {
	p.gather(p.in, du, dd)
	clear(p.rows)
	for _, e := range f.jacobian(p.x) {
		p.rows[e.row] += e.value * p.in[e.column]
	}
	p.comm.AddFlops(2 * len(f.entries))
	rows.take(dst, p.rows)
}

func (p *Problem) reverse(f *polynomials, rows part, gu, gd, w []float64) {
	rows.gather(p.rows, w)
	clear(p.out)
	for _, e := range f.jacobian(p.x) {
		p.out[e.column] += e.value * p.rows[e.row]
	}
	p.comm.AddFlops(2 * len(f.entries))
	p.take(gu, gd)
}

// Hessian implements [opt.SecondOrder]. The constraints are linear.
func (p *Problem) Hessian(hu, hd, du, dd []float64, w opt.Weights) {
	p.gather(p.in, du, dd)
	clear(p.out)
	p.equations.addHessian(p.out, p.x, p.in, p.states.gather(p.rows, w.Adjoint))
	scale := w.Objective / (p.inlet.dynamic() * p.inlet.dynamic())
	for j := range p.nodes {
		p.out[p.pressure(j)] += scale * p.weight(j) * p.in[p.pressure(j)]
	}
	p.take(hu, hd)
}

var errSingular = errors.New("the linearised flow equations are singular")

// Solve implements [opt.LinearSolver], exactly.
func (p *Problem) Solve(du, r []float64, _ float64) error { return p.invert(du, r, (*band).solve) }

// SolveT implements [opt.LinearSolver], exactly.
func (p *Problem) SolveT(w, gu []float64, _ float64) error { return p.invert(w, gu, (*band).solveT) }

func (p *Problem) invert(dst, rhs []float64, solve func(*band, []float64)) error {
	p.states.gather(p.rows, rhs)
	ok := p.factorise()
	if ok {
		solve(p.lu, p.rows)
		p.comm.AddFlops(2 * len(p.lu.data))
	}
	if p.states.take(dst, p.rows); !ok {
		return errSingular
	}
	return nil
}

// Precondition implements [opt.Problem]. It is exact, or the identity where R_u is singular.
func (p *Problem) Precondition(du, r []float64) { _ = p.Solve(du, r, 0) }

// PreconditionT implements [opt.Problem].
func (p *Problem) PreconditionT(w, gu []float64) { _ = p.SolveT(w, gu, 0) }
