package stokes

import (
	"github.com/lnks-solver/lnks/vec"
)

// inertialShare takes the place of the ½ below in a flow with inertia. It was fitted to cylinders at
// Reynolds numbers from 20 to 60; from 0.25 to 0.45 the iterations move by less than a third.
const inertialShare = 1.0 / 3

// AdjointShift implements [opt.AdjointShifter]. The Hessian of the dissipation is w·A, for the viscous block A of the Stokes
// matrix K. With G = (w/2)·diag(I, −I) on velocity and pressure, that is K·G + G·K. Not collective.
func (p *Problem) AdjointShift() func(dst, w, u []float64) {
	share := 0.5
	if !p.isStokes() {
		share = inertialShare
	}
	gain := share * p.wholeCost().viscous
	if gain == 0 || p.topology != nil || !p.options.Preconditioner.isMultigrid() {
		return nil
	}
	return func(dst, w, u []float64) { p.shift(dst, w, u, -gain, gain) }
}

// shift sets dst to w plus multiples of the velocities and of the pressures of u.
func (p *Problem) shift(dst, w, u []float64, ofVelocity, ofPressure float64) {
	n := p.free.Size()
	vec.Sum(dst[:n], 1, w[:n], ofVelocity, u[:n])
	vec.Sum(dst[n:], 1, w[n:], ofPressure, u[n:])
	p.comm.AddFlops(2 * len(dst))
}

// wholeCost returns the sum of the terms that are bulk costs in the whole fluid.
func (p *Problem) wholeCost() (cost bulkCost) {
	for _, t := range p.terms {
		if t.seesAllFlow() {
			cost.add(t.weight, t.local(0))
		}
	}
	return cost
}
