package stokes

import (
	"github.com/lnks-solver/lnks/fem"
	"github.com/lnks-solver/lnks/internal/discrete/frame"
	"github.com/lnks-solver/lnks/krylov"
	"github.com/lnks-solver/lnks/precond"
	"github.com/lnks-solver/lnks/vec"
)

// elasticExtension takes the place of [harmonicExtension] in a plane, and also gives
// the optimiser the flow that stands in for a control's.
//
// A step that stops dead at the first free nodes has an energy of order 1/h, however
// smooth it is, and the approximate flow solve errs in proportion. A plane mesh may
// have a thousand nodes along a control, and the iterations would then double. In space
// the few dozen do not repay the two further products of each iteration.
type elasticExtension struct {
	control          *boundaryControl
	block            krylov.Operator
	coarsening       *frame.Coarsening
	cycle            precond.Solver[float32] // for P1 velocities that are free at the controls
	field            []float32
	source, extended []float32
	work             []float64
}

// The extension's energy is ∫shear·(∇u + ∇uᵀ):∇u + bulk·(∇·u)². These were fitted to a channel with
// a cylinder and a square with a controlled side; 3 to 5 and 4 to 8 move the iterations by under 15%.
const extensionShear, extensionBulk = 3.5, 6

func newElasticExtension(c *boundaryControl, block krylov.Operator) *elasticExtension {
	p, s := c.problem, c.problem.space
	e := &elasticExtension{control: c, block: block, field: fem.NewField[float32](s), work: make([]float64, c.size())}
	e.coarsening = p.frames.Confine(fem.NewControlCoarsening(s), s.Free+s.Controlled)
	vertices, viscousCost := e.coarsening.Vertices, c.viscousCosts()
	matrix := p.assembleLinear(vertices, func(block []float64, t *fem.Cell, a, b int) {
		weight := viscousCost(t.Index)
		t.AddLinearViscous(block, weight*extensionShear, a, b)
		for i := range block {
			block[i] += weight * extensionBulk * t.Volume * t.Gradients[a][i/3] * t.Gradients[b][i%3]
		}
	}, func(block []float64, f *fem.Face, a, b int) {
		addIdentity(block, c.linearCost(f, a, b, 0))
	})
	e.cycle = precond.NewAMG[float32](matrix, p.linearCycleSettings(vertices))
	e.source, e.extended = e.cycle.NewVector(), e.cycle.NewVector()
	return e
}

// Apply implements [krylov.Operator].
func (e *elasticExtension) Apply(dd, gd []float64) {
	clear(e.field)
	e.solve(dd, gd)
}

// solve replaces the forces on the free nodes of the field by their velocities.
func (e *elasticExtension) solve(dd, gd []float64) {
	frame.Expand(e.control.packing, e.field, gd)
	e.coarsening.Restrict(e.source, e.field)
	e.cycle.Solve(e.extended, e.source)
	clear(e.field)
	e.coarsening.Prolong(e.field, e.extended)
	frame.Contract(e.control.packing, e.work, e.field)
	e.block.Apply(dd, gd)
	vec.Axpy(dd, 1, e.work)
}

// extension returns the controlled boundary's preconditioner if that reaches into the state, or else nil. Collective.
func (p *Problem) extension() *elasticExtension {
	if !p.space.Plane || p.controlsThinCells() {
		return nil
	}
	inverse, _ := p.actuated.hessianInverse()
	e, _ := inverse.(*elasticExtension)
	return e
}

// DesignExtension implements [opt.DesignExtender]. Collective.
func (p *Problem) DesignExtension() func(du, dd, gu, gd []float64) {
	e := p.extension()
	if e == nil {
		return nil
	}
	boundary, others := p.controls[0], p.controls[1:]
	return func(du, dd, gu, gd []float64) {
		p.preconditionControls(others, dd, gd)
		defer p.comm.Enter("design preconditioner").Leave()
		frame.Expand(p.free, e.field, gu)
		e.solve(boundary.of(dd), boundary.of(gd))
		velocity, pressure := p.split(du)
		frame.Contract(p.free, velocity, e.field)
		clear(pressure)
	}
}
