package stokes

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/lnks-solver/lnks/internal/discrete/frame"
	"github.com/lnks-solver/lnks/krylov"
	"github.com/lnks-solver/lnks/vec"
)

// feedback approximates the inverse of the KKT matrix for a controlled force, however cheap that is.
//
// On a flow that viscosity resists by k, a force with the price ρ has the reduced Hessian
// (ρk² + viscous·k + mass)/k², which no local block matches. The numerator is about ρ(k + α₁)(k + α₂), and
// an optimal force opposes the flow's error like a drag α₂. So in the variables f + α₂u and λ + ρα₂u,
// and with the equations combined likewise by α₁, little is left of W_uu. Then P̃₂ is accurate, with
// those drags in its adjoint and state solves and with the price for a reduced Hessian.
type feedback struct {
	problem        *Problem
	force          *forceControl
	held           []bool
	adjoint, state loop
	inverse        krylov.Operator // of the force's own cost
	right          []float64       // a state
	gradient       []float64       // a design
}

// loop is the flow with a drag wherever the force acts.
type loop struct {
	*blockTriangular
	drag, gain float64 // α and ρα
}

const (
	// Below leastDrag, which is about a third of what walls resist, a force costs more than any flow that it drives.
	leastDrag = 10
	// Beside a cheap force the step of a controlled boundary is damped. Fitted to a box at ρ = 1e-6; 1 costs half as many iterations again.
	boundaryShare = 0.25
)

// KKTInverse implements [opt.FullSpacePreconditioner]. Collective.
func (p *Problem) KKTInverse(held []bool) (inverse krylov.Operator, symmetric bool) {
	if p.data.Force == nil || !p.options.Preconditioner.isMultigrid() {
		return nil, false
	}
	defer p.comm.Enter("preconditioner set-up").Leave()
	c := p.controls[1].control.(*forceControl)
	cost := c.meanCost()
	price := p.price(c) + p.smoothing(c)*crossover(cost, p.price(c), p.smoothing(c))
	drag := math.Sqrt(cost.mass / price)
	if !(max(drag, cost.viscous/price) > leastDrag) {
		return nil, false
	}
	f := &feedback{
		problem: p, force: c, held: slices.Clone(held), inverse: c.costInverse(price),
		right: make([]float64, p.Sizes().States), gradient: make([]float64, len(p.design)),
	}
	symmetric = drag >= cost.viscous/price
	if symmetric {
		f.state = f.newLoop(drag, price)
		f.adjoint = f.state
	} else {
		f.adjoint, f.state = f.newLoop(cost.mass/cost.viscous, price), f.newLoop(cost.viscous/price, price)
	}
	return f, symmetric
}

// crossover returns the k at which a force costs as much as the flow that it drives.
func crossover(cost bulkCost, price, smoothing float64) float64 {
	const steps = 30
	k := 1.0
	for range steps { // a contraction in log k
		k = math.Cbrt(k * (cost.mass + cost.viscous*k) / (price + smoothing*k))
	}
	return k
}

// newLoop weakens the drag where bounds hold a part of the force. It can only be the same in every direction.
func (f *feedback) newLoop(drag, price float64) loop {
	p, free := f.problem, f.problem.y[0]
	for i, held := range f.held {
		f.gradient[i] = indicator(!held)
	}
	p.space.Update(f.force.scatter(free, p.controls[1].of(f.gradient)))
	alphas := make([]float64, p.space.Cells())
	for e := range alphas {
		if !f.force.region.has(e) {
			continue
		}
		entries := 0.0
		for _, n := range p.space.Nodes(e) {
			entries += floats.Sum(free[4*n:][:3])
		}
		alphas[e] = drag * math.Sqrt(entries/float64(p.shape.Nodes*p.shape.Dimension))
	}
	clear(free)
	return loop{newBlockTriangular(p, alphas), drag, price * drag}
}

// Apply implements [krylov.Operator].
func (f *feedback) Apply(dst, r []float64) {
	blocks := vec.Blocks{len(f.right), len(f.gradient), len(f.right)}
	ru, rd, rc := blocks.Part(r, 0), blocks.Part(r, 1), blocks.Part(r, 2)
	u, d, adjoint := blocks.Part(dst, 0), blocks.Part(dst, 1), blocks.Part(dst, 2)
	f.adjoint.follow()
	f.state.follow()
	f.solveAdjoint(adjoint, ru, rd, rc)
	f.stepDesign(d, rd, adjoint)
	f.solveState(u, rc, d)
	f.problem.shift(adjoint, adjoint, u, -f.state.gain, f.adjoint.gain)
	f.addDrag(d, u)
}

// solveAdjoint combines the equations, and solves the first.
func (f *feedback) solveAdjoint(adjoint, ru, rd, rc []float64) {
	p := f.problem
	p.unpack(f.right, nil, f.force.scatter(p.y[0], p.controls[1].of(rd)))
	vec.Sum(f.right, 1, ru, -f.adjoint.drag, f.right)
	p.shift(f.right, f.right, rc, -f.adjoint.gain, f.state.gain)
	f.adjoint.solveT(adjoint, f.right)
}

// stepDesign sets d = B⁻¹·(r_d − R_dᵀ·λ), where B is the controls' own cost.
func (f *feedback) stepDesign(d, rd, adjoint []float64) {
	p, boundary, force := f.problem, f.problem.controls[0], f.problem.controls[1]
	p.actuated.jacobianT(f.gradient, adjoint)
	p.pack(p.x[0], adjoint, nil)
	f.force.completeRows(force.of(f.gradient), 0, nil, p.x[0])
	vec.Sum(f.gradient, 1, rd, -1, f.gradient)
	f.mask(f.gradient)
	block, _ := p.actuated.hessianInverse()
	block.Apply(boundary.of(d), boundary.of(f.gradient))
	vec.Scale(boundary.of(d), boundaryShare, boundary.of(d))
	f.inverse.Apply(force.of(d), force.of(f.gradient))
	f.mask(d)
}

// solveState solves for r_λ − R_d·d.
func (f *feedback) solveState(u, rc, d []float64) {
	p := f.problem
	p.actuated.jacobian(f.right, d)
	f.force.subtractLoad(p.y[0], p.controls[1].of(d))
	p.unpack(u, nil, p.y[0])
	vec.Axpy(f.right, 1, u)
	vec.Sum(f.right, 1, rc, -1, f.right)
	f.state.solve(u, f.right)
}

// addDrag takes α₂u from the forces that are not held.
func (f *feedback) addDrag(d, u []float64) {
	p, force := f.problem, f.problem.controls[1]
	frame.Expand(p.free, p.y[0], u)
	f.force.gather(force.of(f.gradient), p.y[0])
	clear(p.y[0])
	vec.Axpy(force.of(d), -f.state.drag, force.of(f.gradient))
	f.mask(d)
}

// mask clears the held entries.
func (f *feedback) mask(design []float64) {
	for i, held := range f.held {
		if held {
			design[i] = 0
		}
	}
}
