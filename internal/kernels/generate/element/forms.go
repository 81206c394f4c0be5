package main

// kernel is a weak form, linear in the test functions. Its code adds the form's
// derivatives with respect to them to the results. (u, p) is the trial function, (v, q)
// the test function, w the wind, α the cell's coefficient, and c₀, c₁ are the kernel's.
type kernel struct {
	name string
	bits int // of its precision
	// The form on a straight cell, and on a curved one unless it takes those for straight.
	straight, curved func(*graph) value
}

var kernels = []kernel{
	{"Stokes", 64, stokes(straight), stokes(curved)},
	{"Mass", 64, mass(straight), mass(curved)},
	{"Convection", 64, forward(convection), forward(curvedConvection)},
	{"ConvectionT", 64, transposed(convection), transposed(curvedConvection)},
	{"StokesKKT", 64, stokesKKT(straight), stokesKKT(curved)},
	{"ConvectionKKT", 64, convectionKKT, curvedConvectionKKT},
	{"Resistance", 64, resistance(straight), resistance(curved)},
	{"Products", 64, products(straight), products(curved)},
	{"Upwinding", 64, upwindingResidual, nil},
	{"UpwindingJacobian", 64, upwindingJacobian, nil},
	{"UpwindingJacobianT", 64, upwindingJacobianT, nil},
	{"UpwindingHessian", 64, upwindingHessian, nil},
	{"Viscous", 32, viscous, nil},
	{"Brinkman", 32, func(g *graph) value { return viscous(g).plus(resistance(straight)(g)) }, nil},
	{"RoughResistance", 32, resistance(straight), nil},
	{"Oseen", 32, forward(oseen), nil},
	{"OseenT", 32, transposed(oseen), nil},
	{"Gradient", 32, pressureGradient, nil},
	{"Divergence", 32, func(g *graph) value { return divergence(g, trial, test, g.coefficient(0)) }, nil},
}

// integrals are those of which the linear forms are made, on one kind of cell.
type integrals struct {
	// stokes is scale·∫(∇a + ∇aᵀ):∇b − coupling·(p_a ∇·b + p_b ∇·a).
	stokes func(g *graph, a, b field, scale, coupling value) value
	// mass is scale·∫a·b.
	mass func(g *graph, a, b field, scale value) value
}

var straight, curved = integrals{straightStokes, straightMass}, integrals{curvedStokes, curvedMass}

func forward(form func(g *graph, a, b field) value) func(*graph) value {
	return func(g *graph) value { return form(g, trial, test) }
}

func transposed(form func(g *graph, a, b field) value) func(*graph) value {
	return func(g *graph) value { return form(g, test, trial) }
}

// stokes is c₀·∫(∇u + ∇uᵀ):∇v − c₁·p ∇·v − c₁·q ∇·u.
func stokes(on integrals) func(*graph) value {
	return func(g *graph) value { return on.stokes(g, trial, test, g.coefficient(0), g.coefficient(1)) }
}

// mass is c₀·∫u·v.
func mass(on integrals) func(*graph) value {
	return func(g *graph) value { return on.mass(g, trial, test, g.coefficient(0)) }
}

// resistance is c₀·∫α u·v.
func resistance(on integrals) func(*graph) value {
	return func(g *graph) value { return on.mass(g, trial, test, g.coefficient(0).times(g.cellwise())) }
}

// products gives each cell its c₀·∫u·w.
func products(on integrals) func(*graph) value {
	return func(g *graph) value {
		return on.mass(g, trial, wind, g.coefficient(0)).times(g.intern(node{op: load, field: cellTest}))
	}
}

// stokesKKT is the optimality system of Stokes flow: its equations between the trial and the dual
// test function, and between the dual and the test function, where the objective adds
// ∫c₀·(∇u + ∇uᵀ):∇v + c₁·u·v.
func stokesKKT(on integrals) func(*graph) value {
	return func(g *graph) value {
		one := g.constant(1)
		g.sharesGradients = true
		state, adjoint := on.stokes(g, trial, dualTest, one, one), on.stokes(g, dual, test, one, one)
		return sum(state, adjoint, on.stokes(g, trial, test, g.coefficient(0), value{}), on.mass(g, trial, test, g.coefficient(1)))
	}
}

// stress returns scale·∫(∇a + ∇aᵀ − pI):∇b, given √V·p/4 at the vertices.
func stress(g *graph, a, b field, scale value, pressure []value) (form value) {
	// It is cheapest to scale the test function's metric, unless another form shares that.
	outer, inner := scale, g.constant(1)
	if g.sharesGradients {
		outer, inner = inner, outer
	}
	du, dv := g.gradient(a, g.constant(1)), g.gradient(b, outer.scaled(16/g.rising(2)))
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
	return form.times(inner)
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
func viscous(g *graph) value { return straightStokes(g, trial, test, g.coefficient(0), value{}) }

// divergence is −scale·∫p_b ∇·a.
func divergence(g *graph, a, b field, scale value) value {
	return linearProduct(g.gradient(a, g.constant(1)).trace(), pressures(g, b, scale.scaled(-4/g.rising(2))))
}

// pressureGradient is −c₀·∫p ∇·v.
func pressureGradient(g *graph) value {
	return linearProduct(pressures(g, trial, g.coefficient(0).scaled(-4/g.rising(2))), g.gradient(test, g.constant(1)).trace())
}

func straightStokes(g *graph, a, b field, scale, coupling value) value {
	return stress(g, a, b, scale, pressures(g, a, coupling.scaled(0.25))).plus(divergence(g, a, b, coupling.times(scale)))
}

func straightMass(g *graph, a, b field, scale value) (form value) {
	root := g.rootVolume(0)
	scale = root.times(root).times(scale.scaled(2 / g.rising(4)))
	for c := range g.dimension {
		u, v := g.nodal(a, c, g.nodeCount()), g.nodal(b, c, g.nodeCount())
		for n := range v {
			form = form.plus(g.combine(g.massRow(n), u).times(scale).times(v[n]))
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

// convectionKKT is what inertia adds to [stokesKKT], times c₀: the linearised convection term, its
// transpose, and its second derivative against the adjoint.
func convectionKKT(g *graph) (form value) {
	scale := g.rootVolume(0).times(g.coefficient(0).scaled(4))
	du, dw, dv := g.gradient(trial, scale), g.gradient(wind, scale), g.gradient(test, scale)
	for _, p := range g.quintic() {
		form = form.plus(inertiaAt(g, p, g.constant(p.weight), g.tensorAt(du, p), g.tensorAt(dw, p), g.tensorAt(dv, p)))
	}
	return form
}

// inertiaAt is its integrand, given the gradients of the trial function, the wind and the test function.
func inertiaAt(g *graph, p point, weight value, du, dw, dv tensor) value {
	u, w, v := g.velocityAt(trial, p), g.velocityAt(wind, p), g.velocityAt(test, p)
	mu, lambda := g.velocityAt(dual, p).times(weight), g.velocityAt(adjoint, p).times(weight)
	state := du.along(w).plus(dw.along(u)).times(weight)
	return sum(dot(state, g.velocityAt(dualTest, p)), dot(dw.transposed().along(mu).plus(du.transposed().along(lambda)), v),
		dot(mu, dv.along(w)), dot(lambda, dv.along(u)))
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
