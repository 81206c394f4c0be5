package main

// The weak forms of the equations on curved cells, by quadrature. Preconditioners
// take those cells for straight.

// integrate sums an integrand, which has the factor V, over the cell's rule.
func integrate(g *graph, integrand func(i int, p point) value) (form value) {
	for i, p := range g.quintic() {
		form = form.plus(integrand(i, p))
	}
	return form
}

func curvedStokes(g *graph, a, b field, scale, coupling value) value {
	viscosity := scale.scaled(16)
	coupling = scale.times(coupling).scaled(4)
	return integrate(g, func(i int, p point) value {
		du, dv := g.gradientAt(a, i), g.gradientAt(b, i)
		weight := g.rootVolume(i).times(coupling)
		form := du.trace().times(weight).times(g.pressureAt(b, p)).neg()
		for c := range 3 {
			var stress vector
			for d := range stress {
				stress[d] = du[c][d].plus(du[d][c]).times(viscosity)
			}
			stress[c] = stress[c].minus(g.pressureAt(a, p).times(weight))
			form = form.plus(dot(stress, dv[c]))
		}
		return form
	})
}

func curvedMass(g *graph, a, b field, scale value) value {
	return integrate(g, func(i int, p point) value {
		weight := g.rootVolume(i).times(g.rootVolume(i)).times(scale)
		return dot(g.velocityAt(a, p).times(weight), g.velocityAt(b, p))
	})
}

func curvedConvectionKKT(g *graph) value {
	return integrate(g, func(i int, p point) value {
		return inertiaAt(g, p, g.rootVolume(i).times(g.coefficient(0).scaled(4)), g.gradientAt(trial, i), g.gradientAt(wind, i), g.gradientAt(test, i))
	})
}

func curvedConvection(g *graph, a, b field) value {
	return integrate(g, func(i int, p point) value {
		carried, carrying := g.gradientAt(a, i).along(g.velocityAt(wind, p)), g.gradientAt(wind, i).along(g.velocityAt(a, p))
		weighted := g.velocityAt(b, p).times(g.rootVolume(i).times(g.coefficient(0).scaled(4)))
		return dot(carried, weighted).plus(dot(carrying, weighted))
	})
}
