package main

// kernel is a weak form, linear in the test function (v, q). Its code adds the
// form's derivative with respect to (v, q) to the result. (u, p) is the trial
// function, w the wind, and c₀, c₁ are the coefficients.
type kernel struct {
	name string
	bits int // of its precision
	form func(*graph) value
}

var kernels = []kernel{
	{"Stokes", 64, stokes},
	{"Mass", 64, mass},
	{"Convection", 64, func(g *graph) value { return convection(g, trial, test) }},
	{"ConvectionT", 64, func(g *graph) value { return convection(g, test, trial) }},
	{"Viscous", 32, viscous},
	{"Oseen", 32, func(g *graph) value { return oseen(g, trial, test) }},
	{"OseenT", 32, func(g *graph) value { return oseen(g, test, trial) }},
	{"Gradient", 32, pressureGradient},
	{"Divergence", 32, func(g *graph) value { return divergence(g, g.coefficient(0)) }},
}

// stress returns c₀·∫(∇u + ∇uᵀ − pI):∇v, given √V·p/4 at the vertices.
func stress(g *graph, pressure []value) (form value) {
	du := g.gradient(trial, g.constant(1))
	dv := g.gradient(test, g.coefficient(0).scaled(16.0/20))
	for c := range 3 {
		for d := range 3 {
			s := make([]value, 4)
			for k := range s {
				if s[k] = du[k][c][d].plus(du[k][d][c]); c == d {
					s[k] = s[k].minus(pressure[k])
				}
			}
			form = form.plus(linearProduct(s, dv.entry(c, d)))
		}
	}
	return form
}

// pressures returns scale·√V·p at the vertices.
func pressures(g *graph, f field, scale value) []value {
	p := g.nodal(f, 3, 4)
	for k := range p {
		p[k] = p[k].times(g.geometry(rootVolume).times(scale))
	}
	return p
}

// viscous is c₀·∫(∇u + ∇uᵀ):∇v.
func viscous(g *graph) value { return stress(g, make([]value, 4)) }

// divergence is −scale·∫q ∇·u.
func divergence(g *graph, scale value) value {
	return linearProduct(g.gradient(trial, g.constant(1)).trace(), pressures(g, test, scale.scaled(-4.0/20)))
}

// pressureGradient is −c₀·∫p ∇·v.
func pressureGradient(g *graph) value {
	return linearProduct(pressures(g, trial, g.coefficient(0).scaled(-4.0/20)), g.gradient(test, g.constant(1)).trace())
}

// stokes is c₀·∫(∇u + ∇uᵀ):∇v − c₁·p ∇·v − c₁·q ∇·u.
func stokes(g *graph) value {
	coupling := g.coefficient(1)
	return stress(g, pressures(g, trial, coupling.scaled(0.25))).plus(divergence(g, coupling.times(g.coefficient(0))))
}

// mass is c₀·∫u·v.
func mass(g *graph) (form value) {
	root := g.geometry(rootVolume)
	scale := root.times(root).times(g.coefficient(0).scaled(1.0 / 420))
	for c := range 3 {
		u, v := g.nodal(trial, c, nodeCount), g.nodal(test, c, nodeCount)
		for a := range v {
			form = form.plus(combine(massRow(a), u).times(scale).times(v[a]))
		}
	}
	return form
}

// convection is c₀·∫((w·∇)a + (a·∇)w)·b: the convection term linearised at w,
// or, with the fields exchanged, its transpose.
func convection(g *graph, a, b field) (form value) {
	scale := g.geometry(rootVolume).times(g.coefficient(0).scaled(4))
	da, dw := g.gradient(a, scale), g.gradient(wind, scale)
	for _, p := range quintic {
		carried, carrying := da.at(p).along(g.velocityAt(wind, p)), dw.at(p).along(g.velocityAt(a, p))
		weighted := g.velocityAt(b, p).times(g.constant(p.weight))
		for c := range 3 {
			form = form.plus(carried[c].plus(carrying[c]).times(weighted[c]))
		}
	}
	return form
}

// oseen is c₀·∫(∇a + ∇aᵀ):∇b + (w·∇a)·(b + τ·w·∇b), where τ is the mean of the
// wind's fourth numbers at the vertices. It serves preconditioners, so w·∇a is
// replaced by its linear interpolant at the four Gauss points.
func oseen(g *graph, a, b field) (form value) {
	one, c0 := g.constant(1), g.coefficient(0)
	da, db := g.gradient(a, one), g.gradient(b, one)
	diffusion, tau := c0.scaled(4), sum(g.nodal(wind, 3, 4)...).scaled(0.25)
	transport := g.geometry(rootVolume).times(diffusion)
	// The trial function's side takes the constants, and the test function's stays bare.
	weigh := func(x, y, scale value, xIsTrial bool) value {
		if !xIsTrial {
			x, y = y, x
		}
		return x.times(scale).times(y)
	}
	for k, p := range quadratic {
		w, ga, gb := g.velocityAt(wind, p), da.at(p), db.at(p)
		along, alongB := ga.along(w), gb.along(w)
		for c := range 3 {
			moment := combine(lagrangeMoments(k), g.nodal(b, c, nodeCount))
			form = form.plus(weigh(along[c], moment, transport, a == trial))
			form = form.plus(weigh(along[c], alongB[c], tau.times(diffusion), a == trial))
		}
		if a != trial {
			ga, gb = gb, ga
		}
		for i := range 9 {
			form = form.plus(ga[i/3][i%3].plus(ga[i%3][i/3]).times(diffusion).times(gb[i/3][i%3]))
		}
	}
	return form
}
