package stokes

import (
	"math"

	"github.com/lnks-solver/lnks/opt"
	"github.com/lnks-solver/lnks/vec"
)

// damp scales the blocks of the reduced Hessian's preconditioner. They see only
// the local cost of a control, so the smooth controls that move the whole fluid
// are left with eigenvalues up to some λ ≫ 1. Those magnify the errors of the
// approximate flow solves, and QMR slows down or stalls. Dividing by √λ centres
// the spectrum on that of the preconditioned flow equations. Collective.
func (p *Problem) damp(inverse *designInverse) {
	defer p.comm.Enter("preconditioner set-up").Leave()
	inverse.scales = [2]float64{1, 1}
	_, keys, _ := p.Keys()
	var scales [2]float64
	for block := range scales {
		scales[block] = 1
		// The control block has the energy of the dissipation's shortest waves, which is the largest.
		if block == boundaryBlock && p.target == nil || block == forceBlock && inverse.force == nil {
			continue
		}
		probe := make([]float64, len(keys))
		first, end := 0, 3*p.space.Controlled
		if block == forceBlock {
			first, end = end, len(keys)
		}
		for i := first; i < end; i++ {
			probe[i] = 1 + vec.Noise(1, keys[i])
		}
		if largest := p.largestResponse(inverse, probe, first, end); largest > 1 {
			scales[block] = 1 / math.Sqrt(3*largest-2) // the estimate falls short
		}
	}
	inverse.scales = scales
}

// largestResponse estimates the largest eigenvalue of B⁻¹·ZᵀHZ within a range of
// the design, by one step of the power method. Z takes a control to its
// approximate flow, and H is the objective's Hessian.
func (p *Problem) largestResponse(inverse *designInverse, design []float64, first, end int) float64 {
	states := p.Sizes().States
	r, u, hu := make([]float64, states), make([]float64, states), make([]float64, states)
	g, hd := make([]float64, len(design)), make([]float64, len(design))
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
	clear(g[:first])
	clear(g[end:])
	p.applyDesignInverse(inverse, design, g)
	respond()
	var dots [3]float64
	vec.Dots(p.comm, dots[:], vec.Pair{u, hu}, vec.Pair{design, hd}, vec.Pair{design, g})
	return (dots[0] + dots[1]) / dots[2]
}
