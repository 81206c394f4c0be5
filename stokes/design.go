package stokes

import (
	"slices"

	"github.com/lnks-solver/lnks/vec"
)

// PreconditionDesign approximates the inverse of the reduced Hessian, by one
// diagonal block for each kind of control. Collective.
func (p *Problem) PreconditionDesign(dd, gd []float64) {
	if p.topology != nil {
		p.topology.riesz(dd, gd)
		return
	}
	p.preconditionControls(p.controls, dd, gd)
}

func (p *Problem) preconditionControls(controls []*designPart, dd, gd []float64) {
	p.preconditioner() // a new one calls for new damping
	if !p.damped {
		p.damped = true
		p.damp()
	}
	defer p.comm.Enter("design preconditioner").Leave()
	for _, c := range controls {
		c.inverse.Apply(c.of(dd), c.of(gd))
		vec.Scale(c.of(dd), c.damping, c.of(dd))
	}
}

// Riesz applies a polynomial close to the inverse of the controls' mass matrix. Collective.
func (p *Problem) Riesz(gradient, derivative []float64) {
	defer p.comm.Enter("design preconditioner").Leave()
	if p.topology != nil {
		p.topology.riesz(gradient, derivative)
		return
	}
	for _, c := range p.controls {
		if c.riesz == nil {
			c.riesz = c.massInverse()
		}
		c.riesz.Apply(c.of(gradient), c.of(derivative))
	}
}

// DesignDamping implements [opt.Dampable] for controlled boundaries that chiefly track a velocity. Collective.
func (p *Problem) DesignDamping() func(mu float64) {
	if !p.fitsVelocities() {
		return nil
	}
	return func(mu float64) {
		p.surcharge = mu * p.TypicalRho()
		p.SetRho(p.data.Rho)
	}
}

// fitsVelocities reports whether only boundaries are controlled, and tracking outweighs the dissipation. Collective.
func (p *Problem) fitsVelocities() bool {
	viscous := p.wholeCost().viscous
	tracks := slices.ContainsFunc(p.terms, func(t weightedTerm) bool { return t.kind == Tracking && t.weight > viscous })
	return tracks && len(p.controls) == 1 && p.topology == nil && p.comm.Any(len(p.design) > 0)
}
