package auglag

// penalty holds this rank's multipliers μ and penalties ρ. Constraint i adds
//
//	ψᵢ(c) = min over t of μᵢ(c − t) + ½ρᵢ(c − t)²
//
// to Φ, with t = 0 for an equality and t ≥ 0 otherwise. Taking that minimum is
// the paper's magical step.
type penalty struct {
	equalities int
	mu, rho    []float64
	level      float64 // the penalty of the scaled problem, to which each ρᵢ is proportional
}

// active reports whether the slack is zero, so that ψᵢ is curved at c.
func (p *penalty) active(i int, c float64) bool {
	return i < p.equalities || p.mu[i]+p.rho[i]*c < 0
}

// residual returns c − t.
func (p *penalty) residual(i int, c float64) float64 {
	if p.active(i, c) {
		return c
	}
	return -p.mu[i] / p.rho[i]
}

// estimate returns ψᵢ′(c), the first-order estimate of the multiplier.
func (p *penalty) estimate(i int, c float64) float64 {
	if p.active(i, c) {
		return p.mu[i] + p.rho[i]*c
	}
	return 0
}

// bend returns ψᵢ′(c + δ) − ψᵢ′(c) and ψᵢ(c + δ) − ψᵢ(c) − ψᵢ′(c)·δ, without cancellation.
func (p *penalty) bend(i int, c, delta float64) (slope, value float64) {
	rho := p.rho[i]
	before := p.mu[i] + rho*c
	after := before + rho*delta
	switch {
	case i < p.equalities || before < 0 && after < 0:
		return rho * delta, rho * delta * delta / 2
	case before < 0:
		return -before, before * (before/2 - after) / rho
	case after < 0:
		return after, after * after / (2 * rho)
	}
	return 0, 0
}

// curvatures sets dst[i] = ψᵢ″(cᵢ + δᵢ). A nil δ is zero.
func (p *penalty) curvatures(dst, c, delta []float64) {
	for i := range dst {
		dst[i] = 0
		if delta == nil && p.active(i, c[i]) || delta != nil && p.active(i, c[i]+delta[i]) {
			dst[i] = p.rho[i]
		}
	}
}
