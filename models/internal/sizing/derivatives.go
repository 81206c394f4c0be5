package sizing

import "github.com/lnks-solver/lnks/opt"

// stiffnessSlope returns d(tᵖ)/dt for an element.
func (p *Problem) stiffnessSlope(e int) float64 {
	return float64(p.structure.StiffnessPower) * p.stiffnessScale[e] / p.thickness[e]
}

// stressSlope returns d(t^q)/dt for an element.
func (p *Problem) stressSlope(e int) float64 {
	return float64(p.structure.StressPower) * p.stressScale[e] / p.thickness[e]
}

// Jacobian sets r = K·du + (∂K/∂t·dd)·u.
func (p *Problem) Jacobian(r, du, dd []float64) {
	if du != nil {
		p.solver.Extend(p.in, du)
		p.scatterStiffness()
	}
	for e, change := range dd {
		p.scatter(e, p.stiffnessSlope(e)*change, p.of(e, p.force))
	}
	p.collect(r)
}

// scatterStiffness adds K times the extended vector in to the sum.
func (p *Problem) scatterStiffness() {
	for e, scale := range p.stiffnessScale {
		p.scatter(e, scale, p.multiply(p.image, p.structure.Stiffness, p.gather(e, p.in)))
	}
}

// JacobianT applies the transpose of Jacobian.
func (p *Problem) JacobianT(gu, gd, w []float64) {
	p.solver.Extend(p.in, w)
	for e := range gd {
		gd[e] = p.stiffnessSlope(e) * p.dot(e, p.of(e, p.force), p.in)
	}
	if gu != nil {
		p.scatterStiffness()
		p.collect(gu)
	}
}

// ConstraintJacobian sets dc to the change of the stress constraints.
func (p *Problem) ConstraintJacobian(dc, du, dd []float64) {
	clear(dc)
	if du != nil {
		p.solver.Extend(p.in, du)
		for e, scale := range p.stressScale {
			dc[e] = -2 * scale * p.dot(e, p.of(e, p.pull), p.in)
		}
	}
	for e, change := range dd {
		dc[e] -= p.stressSlope(e) * p.square[e] * change
	}
}

// ConstraintJacobianT applies the transpose of ConstraintJacobian.
func (p *Problem) ConstraintJacobianT(gu, gd, w []float64) {
	for e := range gd {
		gd[e] = -p.stressSlope(e) * p.square[e] * w[e]
	}
	if gu != nil {
		for e, scale := range p.stressScale {
			p.scatter(e, -2*scale*w[e], p.of(e, p.pull))
		}
		p.collect(gu)
	}
}

// Hessian multiplies by the Hessian of the Lagrangian. The mass is linear, and has no part in it.
func (p *Problem) Hessian(hu, hd, du, dd []float64, w opt.Weights) {
	clear(hd)
	if du != nil {
		p.solver.Extend(p.in, du)
	} else {
		clear(p.in)
	}
	change := p.scale
	clear(change[copy(change, dd):])
	if w.Adjoint != nil {
		p.solver.Extend(p.other, w.Adjoint)
		p.addEquilibriumCurvature(hd, change)
	}
	p.addStressCurvature(hd, change, w.Multipliers)
	if hu != nil {
		p.collect(hu)
	} else {
		clear(p.out)
	}
}

// addEquilibriumCurvature adds the terms of Σ tᵖ·λᵀK₀u, for du in in and λ in other.
func (p *Problem) addEquilibriumCurvature(hd, dd []float64) {
	for e, t := range p.thickness {
		slope, adjoint := p.stiffnessSlope(e), p.gather(e, p.other)
		force := p.multiply(p.image, p.structure.Stiffness, adjoint)
		p.scatter(e, slope*dd[e], force)
		if hd != nil {
			hd[e] += slope * p.dot(e, force, p.in)
			if n := p.structure.StiffnessPower - 1; n != 0 {
				hd[e] += slope * float64(n) / t * dd[e] * p.dot(e, p.of(e, p.force), p.other)
			}
		}
	}
}

// addStressCurvature adds the terms of −Σ μ·t^q·uᵀQu, for du in in.
func (p *Problem) addStressCurvature(hd, dd, multipliers []float64) {
	for e, mu := range multipliers {
		if mu == 0 {
			continue
		}
		slope, pull := p.stressSlope(e), p.of(e, p.pull)
		p.scatter(e, -2*mu*p.stressScale[e], p.multiply(p.image, p.structure.Stress, p.gather(e, p.in)))
		if slope == 0 {
			continue
		}
		p.scatter(e, -2*mu*slope*dd[e], pull)
		if hd != nil {
			bend := float64(p.structure.StressPower-1) / p.thickness[e]
			hd[e] -= mu * slope * (2*p.dot(e, pull, p.in) + bend*p.square[e]*dd[e])
		}
	}
}
