package sizing

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// solve sets x = K(thickness)⁻¹·b, and factorises K unless it did so last time.
func (p *Problem) solve(x, b, thickness []float64) error {
	if p.comm.Any(!slices.Equal(thickness, p.factorised)) {
		copy(p.factorised, thickness)
		for e, t := range thickness {
			p.scale[e] = power(t, p.structure.StiffnessPower)
		}
		p.factorError = p.solver.Factorise(p.structure.Stiffness, p.scale)
	}
	if p.factorError == nil {
		p.solver.Solve(x, b)
	}
	return p.factorError
}

// SolveState sets the displacements of a design, by a direct solve with one step
// of refinement. Without that, a large penalty would magnify the rounding errors
// of a fine plate beyond an optimiser's tolerance.
func (p *Problem) SolveState(state, design []float64, _ float64) error {
	if err := p.checkThickness(design); err != nil {
		return err
	}
	if err := p.solve(state, p.load, design); err != nil {
		return err
	}
	if err := p.MoveTo(state, design); err != nil {
		return err
	}
	p.Residual(p.residual)
	p.solver.Solve(p.residual, p.residual)
	floats.Sub(state, p.residual)
	return nil
}

// Solve sets du = K⁻¹·r, by a direct solve.
func (p *Problem) Solve(du, r []float64, _ float64) error { return p.solve(du, r, p.thickness) }

// SolveT is Solve, since K is symmetric.
func (p *Problem) SolveT(w, gu []float64, _ float64) error { return p.solve(w, gu, p.thickness) }

// Precondition is Solve. It gives NaN where that fails.
func (p *Problem) Precondition(du, r []float64) {
	if p.solve(du, r, p.thickness) != nil {
		for i := range du {
			du[i] = math.NaN()
		}
	}
}

// PreconditionT is Precondition.
func (p *Problem) PreconditionT(w, gu []float64) { p.Precondition(w, gu) }
