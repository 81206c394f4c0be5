package fem

import "github.com/lnks-solver/lnks/internal/kernels/element"

// StokesKKT is the optimality system of Stokes flow in one pass, for a step x[0] of the flow and x[1] of its
// adjoint. It adds [Stokes] of x[0] to y[1], and of x[1] to y[0], where it also adds [Viscous] and [Mass] of x[0].
func StokesKKT(y, x [2][]float64, viscous, mass float64) Term[float64] {
	return Term[float64]{kernel: &element.StokesKKT, fields: element.Arguments[float64]{
		Y: y, X: [5][]float64{element.Trial: x[0], element.Dual: x[1]}, C: [2]float64{viscous, mass},
	}}
}

// ConvectionKKT is what inertia adds to [StokesKKT]: [Convection] of x[0] to y[1], and to y[0]
// [ConvectionT] of x[1] and the term's second derivative against the adjoint.
func ConvectionKKT(y [2][]float64, scale float64, x [2][]float64, wind, adjoint []float64) Term[float64] {
	return Term[float64]{kernel: &element.ConvectionKKT, fields: element.Arguments[float64]{
		Y: y, X: [5][]float64{element.Trial: x[0], element.Wind: wind, element.Dual: x[1], element.Adjoint: adjoint}, C: [2]float64{scale},
	}}
}
