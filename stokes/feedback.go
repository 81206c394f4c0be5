package stokes

import (
	"math"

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
func (p *Problem) KKTInverse() (inverse krylov.Operator, symmetric bool) {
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
	f := &feedback{problem: p, force: c, inverse: c.costInverse(price), right: make([]float64, p.Sizes().States), gradient: make([]float64, len(p.design))}
	if symmetric = drag >= cost.viscous/price; symmetric {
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

func (f *feedback) newLoop(drag, price float64) loop {
	p := f.problem
	alphas := make([]float64, p.space.Cells())
	for e := range alphas {
		alphas[e] = drag * indicator(f.force.region.has(e))
	}
	return loop{newBlockTriangular(p, alphas), drag, price * drag}
}

// Apply implements [krylov.Operator].
func (f *feedback) Apply(dst, r []float64) {
	p, boundary, force := f.problem, f.problem.controls[0], f.problem.controls[1]
	blocks := vec.Blocks{len(f.right), len(f.gradient), len(f.right)}
	ru, rd, rc := blocks.Part(r, 0), blocks.Part(r, 1), blocks.Part(r, 2)
	u, d, adjoint := blocks.Part(dst, 0), blocks.Part(dst, 1), blocks.Part(dst, 2)
	y := p.y[0]
	f.adjoint.follow()
	f.state.follow()

	p.unpack(u, nil, f.force.scatter(y, force.of(rd)))
	vec.Sum(f.right, 1, ru, -f.adjoint.drag, u)
	p.shift(f.right, f.right, rc, -f.adjoint.gain, f.state.gain)
	f.adjoint.solveT(adjoint, f.right)

	p.actuated.jacobianT(f.gradient, adjoint)
	p.pack(p.x[0], adjoint, nil)
	f.force.completeRows(force.of(f.gradient), 0, nil, p.x[0])
	vec.Sum(f.gradient, 1, rd, -1, f.gradient)
	block, _ := p.actuated.hessianInverse()
	block.Apply(boundary.of(d), boundary.of(f.gradient))
	vec.Scale(boundary.of(d), boundaryShare, boundary.of(d))
	f.inverse.Apply(force.of(d), force.of(f.gradient))

	p.actuated.jacobian(f.right, d)
	f.force.subtractLoad(y, force.of(d))
	p.unpack(u, nil, y)
	vec.Axpy(f.right, 1, u)
	vec.Sum(f.right, 1, rc, -1, f.right)
	f.state.solve(u, f.right)

	p.shift(adjoint, adjoint, u, -f.state.gain, f.adjoint.gain)
	frame.Expand(p.free, y, u)
	f.force.gather(force.of(f.gradient), y)
	clear(y)
	vec.Axpy(force.of(d), -f.state.drag, force.of(f.gradient))
}
