package stokes

import (
	"math"

	"github.com/lnks-solver/lnks/opt"
	"github.com/lnks-solver/lnks/vec"
)

// powerShortfall makes up for taking one step of the power method: the excess
// of the largest eigenvalue over 1 is taken as this many times the estimate's.
// It is a rough fit for tracking: on the built-in pipe and on pipe-swirl.toml, halving or
// doubling it moves the iterations by less than 15%.
const powerShortfall = 3

// damp scales the blocks of the reduced Hessian's preconditioner. Those that see
// only the local cost of a control leave the smooth controls, which move the whole
// fluid, with eigenvalues up to some λ ≫ 1. These magnify the errors of the
// approximate flow solves, and QMR slows down or stalls. Dividing by √λ centres
// the spectrum on that of the preconditioned flow equations. Collective.
func (p *Problem) damp() {
	defer p.comm.Enter("preconditioner set-up").Leave()
	for _, c := range p.controls {
		if c.inverse == nil {
			c.inverse, c.local = c.hessianInverse()
		}
		c.damping = 1
		if c == p.controls[0] && p.extension() != nil {
			continue // the extended step is smooth and so not damped, and the plain one must equal it
		}
		if !c.local {
			c.damping = p.inertialDamping()
			continue
		}
		if estimate := p.largestResponse(c); estimate > 1 {
			c.damping = 1 / math.Sqrt(powerShortfall*estimate-(powerShortfall-1))
		}
	}
}

// inertialDamping allows for a wake, which carries a control's effect further than the blocks for Stokes flow expect.
func (p *Problem) inertialDamping() float64 {
	const least = 0.35 // fitted with [hindranceShare]
	if t := p.triangular; t != nil {
		return max(1/float64(t.schur.hindrance), least)
	}
	return 1
}

// largestResponse estimates the largest eigenvalue of B⁻¹·ZᵀHZ within one control,
// by one step of the power method. B is its block of the preconditioner, Z takes
// it to its approximate flow, and H is the objective's Hessian.
func (p *Problem) largestResponse(c *designPart) float64 {
	states, designs := p.Sizes().States, len(p.design)
	r, u, hu := make([]float64, states), make([]float64, states), make([]float64, states)
	design, g, hd := make([]float64, designs), make([]float64, designs), make([]float64, designs)
	for i, key := range c.keys() {
		design[c.first+i] = 1 + vec.Noise(1, key)
	}
	respond := func() {
		p.Jacobian(r, nil, design)
		vec.Scale(r, -1, r)
		p.Precondition(u, r)
		p.Hessian(hu, hd, u, design, opt.Weights{Objective: 1})
	}
	respond()
	p.PreconditionT(r, hu)
	p.JacobianT(nil, g, r)
	vec.Scale(g, -1, g)
	c.inverse.Apply(c.of(design), c.of(g))
	respond()
	var dots [3]float64
	vec.Dots(p.comm, dots[:], vec.Pair{u, hu}, vec.Pair{design, hd}, vec.Pair{design, g})
	flowCost, controlCost, blockCost := dots[0], dots[1], dots[2]
	return (flowCost + controlCost) / blockCost
}
