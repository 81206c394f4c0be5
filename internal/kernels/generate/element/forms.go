package main

// kernel is a weak form, linear in the test function (v, q). Its code adds the
// form's derivative with respect to (v, q) to the result. (u, p) is the trial
// function, w the wind, and c₀, c₁ are the coefficients.
type kernel struct {
	name string
	bits int // of its precision
	// The form on a straight cell, and on a curved one unless it is for preconditioners.
	straight, curved func(*graph) value
}

var kernels = []kernel{
	{"Stokes", 64, stokes, curvedStokes},
	{"Mass", 64, mass, curvedMass},
	{"Convection", 64, forward(convection), forward(curvedConvection)},
	{"ConvectionT", 64, transposed(convection), transposed(curvedConvection)},
	{"Viscous", 32, viscous, nil},
	{"Oseen", 32, forward(oseen), nil},
	{"OseenT", 32, transposed(oseen), nil},
	{"Gradient", 32, pressureGradient, nil},
	{"Divergence", 32, func(g *graph) value { return divergence(g, g.coefficient(0)) }, nil},
}

func forward(form func(g *graph, a, b field) value) func(*graph) value {
	return func(g *graph) value { return form(g, trial, test) }
}

func transposed(form func(g *graph, a, b field) value) func(*graph) value {
	return func(g *graph) value { return form(g, test, trial) }
}

// stress returns c₀·∫(∇u + ∇uᵀ − pI):∇v, given √V·p/4 at the vertices.
func stress(g *graph, pressure []value) (form value) {
	du := g.gradient(trial, g.constant(1))
	dv := g.gradient(test, g.coefficient(0).scaled(16/g.rising(2)))
	for c := range g.dimension {
		for d := range g.dimension {
			s := make([]value, g.corners())
			for k := range s {
				s[k] = du[k][c][d].plus(du[k][d][c])
				if c == d {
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
	p := g.nodal(f, pressureComponent, g.corners())
	for k := range p {
		p[k] = p[k].times(g.rootVolume(0).times(scale))
	}
	return p
}

// viscous is c₀·∫(∇u + ∇uᵀ):∇v.
func viscous(g *graph) value { return stress(g, make([]value, g.corners())) }

// divergence is −scale·∫q ∇·u.
func divergence(g *graph, scale value) value {
	return linearProduct(g.gradient(trial, g.constant(1)).trace(), pressures(g, test, scale.scaled(-4/g.rising(2))))
}

// pressureGradient is −c₀·∫p ∇·v.
func pressureGradient(g *graph) value {
	return linearProduct(pressures(g, trial, g.coefficient(0).scaled(-4/g.rising(2))), g.gradient(test, g.constant(1)).trace())
}

// stokes is c₀·∫(∇u + ∇uᵀ):∇v − c₁·p ∇·v − c₁·q ∇·u.
func stokes(g *graph) value {
	coupling := g.coefficient(1)
	return stress(g, pressures(g, trial, coupling.scaled(0.25))).plus(divergence(g, coupling.times(g.coefficient(0))))
}

// mass is c₀·∫u·v.
func mass(g *graph) (form value) {
	root := g.rootVolume(0)
	scale := root.times(root).times(g.coefficient(0).scaled(2 / g.rising(4)))
	for c := range g.dimension {
		u, v := g.nodal(trial, c, g.nodeCount()), g.nodal(test, c, g.nodeCount())
		for a := range v {
			form = form.plus(g.combine(g.massRow(a), u).times(scale).times(v[a]))
		}
	}
	return form
}

// convection is c₀·∫((w·∇)a + (a·∇)w)·b: the convection term linearised at w,
// or, with the fields exchanged, its transpose.
func convection(g *graph, a, b field) (form value) {
	scale := g.rootVolume(0).times(g.coefficient(0).scaled(4))
	da, dw := g.gradient(a, scale), g.gradient(wind, scale)
	for _, p := range g.quintic() {
		carried, carrying := g.tensorAt(da, p).along(g.velocityAt(wind, p)), g.tensorAt(dw, p).along(g.velocityAt(a, p))
		weighted := g.velocityAt(b, p).times(g.constant(p.weight))
		for c := range g.dimension {
			form = form.plus(carried[c].plus(carrying[c]).times(weighted[c]))
		}
	}
	return form
}

// oseen is c₀·∫(∇a + ∇aᵀ):∇b + (w·∇a)·(b + τ·w·∇b), where τ is the mean of the
// wind's fourth numbers at the vertices. It serves preconditioners, so w·∇a is
// replaced by its linear interpolant at the Gauss points.
func oseen(g *graph, a, b field) (form value) {
	one, c0 := g.constant(1), g.coefficient(0)
	da, db := g.gradient(a, one), g.gradient(b, one)
	share := 1 / float64(g.corners())
	diffusion, tau := c0.scaled(16*share), sum(g.nodal(wind, pressureComponent, g.corners())...).scaled(share)
	transport := g.rootVolume(0).times(c0.scaled(4))
	// The trial function's side takes the constants, and the test function's stays bare.
	weigh := func(x, y, scale value, xIsTrial bool) value {
		if !xIsTrial {
			x, y = y, x
		}
		return x.times(scale).times(y)
	}
	for k, p := range g.quadratic() {
		w, ga, gb := g.velocityAt(wind, p), g.tensorAt(da, p), g.tensorAt(db, p)
		along, alongB := ga.along(w), gb.along(w)
		for c := range g.dimension {
			moment := g.combine(g.lagrangeMoments(k), g.nodal(b, c, g.nodeCount()))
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
