package stokes

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/internal/input"
	"github.com/lnks-solver/lnks/vec"
)

// netFlux is the constraint that a controlled boundary passes a given flux. It is divided by the length of its gradient.
type netFlux struct {
	gradient []float64 // in the boundary control
	target   float64   // less what the fixed nodes of its faces carry
}

// findNetFluxes refuses a flux that the control cannot reach. Collective.
func (p *Problem) findNetFluxes() error {
	for i := range p.boundaries.ranked {
		b := &p.boundaries.ranked[i]
		if b.Kind != Control || b.NetFlux == nil {
			continue
		}
		if err := p.addNetFlux(b); err != nil {
			return err
		}
	}
	return nil
}

func (p *Problem) addNetFlux(b *boundary) error {
	const rounding = 1e-9
	s, moments, unit := p.space, p.y[0], p.units.velocity*p.units.area()
	defer clear(moments)
	p.patchOf(b).AddFluxWeights(moments, 1)
	s.Collect(moments)
	whole := vec.Norm(p.comm, moments)
	fixed := vec.Dot(p.comm, moments[:4*s.Owned], p.point[:4*s.Owned])
	c := netFlux{gradient: make([]float64, p.actuated.size()), target: *b.NetFlux/unit - fixed}
	p.actuated.placeT(c.gradient, moments)
	norm := vec.Norm(p.comm, c.gradient)
	// Sliding along a faceted wall carries a little flux, but is no means to a net one.
	if b.Direction == Tangential || norm <= rounding*whole {
		if !(math.Abs(c.target) <= rounding*whole) {
			return input.Errorf("%s cannot pass a net flux of %g: it may only slide, or has nowhere to send it", b.name, *b.NetFlux)
		}
		p.note("%s passes no net flux in any case", b.name)
		return nil
	}
	if least, most := p.reach(c.gradient); !(least <= c.target && c.target <= most) || !isFinite(c.target) {
		return input.Errorf("%s cannot pass a net flux of %g: its bounds allow from %.6g to %.6g", b.name, *b.NetFlux, (least+fixed)*unit, (most+fixed)*unit)
	}
	vec.Scale(c.gradient, 1/norm, c.gradient)
	p.netFluxes = append(p.netFluxes, netFlux{c.gradient, c.target / norm})
	return nil
}

// reach returns the range of a linear function of the first design variables, within their bounds. Collective.
func (p *Problem) reach(gradient []float64) (least, most float64) {
	if p.bounds == nil {
		return math.Inf(-1), math.Inf(1)
	}
	for i, slope := range gradient {
		if slope != 0 {
			least += min(slope*p.bounds.lower[i], slope*p.bounds.upper[i])
			most += max(slope*p.bounds.lower[i], slope*p.bounds.upper[i])
		}
	}
	return p.comm.Reduce(dist.Sum, least), p.comm.Reduce(dist.Sum, most)
}

// Constraints sets those beside the flow's equations, which rank 0 owns: the net fluxes of
// controlled boundaries, or the fluid that a topology has to spare. Collective.
func (p *Problem) Constraints(c []float64) {
	if p.topology != nil {
		p.topology.constraint(c)
		return
	}
	p.ConstraintJacobian(c, nil, p.design)
	for i := range c {
		c[i] -= p.netFluxes[i].target
	}
}

// ConstraintJacobian sets dc = c_d·dd. Collective.
func (p *Problem) ConstraintJacobian(dc, _, dd []float64) {
	clear(dc)
	if dd == nil {
		return
	}
	p.sums = p.sums[:0]
	for _, gradient := range p.constraintGradients() {
		p.sums = append(p.sums, floats.Dot(gradient, dd[:len(gradient)]))
	}
	p.comm.Allreduce(dist.Sum, p.sums)
	copy(dc, p.sums)
}

// ConstraintJacobianT sets gu = 0 and gd = c_dᵀ·w. Collective.
func (p *Problem) ConstraintJacobianT(gu, gd, w []float64) {
	clear(gu)
	clear(gd)
	if gd == nil {
		return
	}
	gradients := p.constraintGradients()
	for i, weight := range p.shared(w, len(gradients)) {
		vec.Axpy(gd[:len(gradients[i])], weight, gradients[i])
	}
}

// shared gives all ranks the multipliers that rank 0 has, until the next use of the sums. Collective.
func (p *Problem) shared(multipliers []float64, count int) []float64 {
	p.sums = slices.Grow(p.sums[:0], count)[:count]
	clear(p.sums)
	copy(p.sums, multipliers)
	p.comm.Allreduce(dist.Sum, p.sums)
	return p.sums
}

func (p *Problem) constraintGradients() [][]float64 {
	p.gradients = p.gradients[:0]
	for _, c := range p.netFluxes {
		p.gradients = append(p.gradients, c.gradient)
	}
	if p.topology != nil {
		p.gradients = append(p.gradients, p.topology.spareGradient())
	}
	return p.gradients
}
