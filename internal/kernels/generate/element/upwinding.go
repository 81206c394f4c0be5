package main

// Streamline upwinding (SUPG; Brooks and Hughes, 1982) adds to the momentum equation
//
//	∫τ·(c₀·w·∇v)·(c₀·w·∇w − ∇·(∇w + ∇wᵀ) + ∇p − f)
//
// on each cell, where (w, p) is the flow and c₀ the Reynolds number. The last factor is the equation's
// own residual, so the exact flow satisfies the term under any quadrature. With G = Σ∇λ⊗∇λ,
// τ = (advective·c₀²·w·G·w + diffusive·(tr G/d)²)^−½ tends to h/(2c₀|w|) and to h²/12 in one
// dimension, for the distance h between quadratic nodes.
const advective, diffusive = 8, 576

// tiny keeps an unused lane, whose geometry is zero, finite.
const tiny = 1e-60

func upwinding(g *graph, b field) (form value) {
	root := g.rootVolume(0)
	volume := root.times(root)
	inverse := volume.plus(g.constant(tiny)).inverseRoot()
	metric := g.metric(0, inverse).transposed()
	slopes := []vector{metric[0].plus(metric[1]).plus(metric[2]).times(g.constant(-1))} // ∇λ
	slopes = append(slopes, metric[:g.dimension]...)
	dw, db := g.gradient(wind, inverse.scaled(4)), g.gradient(b, inverse.scaled(4))

	var steady vector // −∇·(∇w + ∇wᵀ) + ∇p
	var trace value
	for k, p := range g.nodal(wind, pressureComponent, g.corners()) {
		friction := dw[k].along(slopes[k]).plus(dw[k].transposed().along(slopes[k]))
		steady = steady.plus(slopes[k].times(p)).plus(friction.times(g.constant(-1)))
		trace = trace.plus(dot(slopes[k], slopes[k]))
	}
	viscous := trace.times(trace).scaled(diffusive / float64(g.dimension*g.dimension)).plus(g.constant(tiny))
	for _, p := range g.quadratic() {
		w := g.velocityAt(wind, p).times(g.coefficient(0))
		var rate value
		for _, slope := range slopes {
			rate = rate.plus(dot(w, slope).times(dot(w, slope)))
		}
		tau := rate.scaled(advective).plus(viscous).inverseRoot()
		residual := g.tensorAt(dw, p).along(w).plus(steady).plus(g.velocityAt(force, p).times(g.constant(-1)))
		form = form.plus(dot(residual.times(tau.times(volume.scaled(p.weight))), g.tensorAt(db, p).along(w)))
	}
	return form
}

func upwindingResidual(g *graph) value { return upwinding(g, test) }

func upwindingJacobian(g *graph) value { return g.along(upwinding(g, test), wind, trial) }

func upwindingJacobianT(g *graph) value { return g.along(upwinding(g, trial), wind, test) }

func upwindingHessian(g *graph) value {
	return g.along(g.along(upwinding(g, adjoint), wind, trial), wind, test)
}
