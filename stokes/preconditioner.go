package stokes

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/lnks-solver/lnks/internal/input"
)

// Preconditioner names an approximate solver for the linearised flow equations.
type Preconditioner string

// The preconditioners. All but the first are those of Biros and Ghattas (2005),
// section 4.2; they know nothing of convection.
const (
	Multigrid   Preconditioner = "mg" // the default
	Schur3      Preconditioner = "psc3"
	Schur7      Preconditioner = "psc7"
	BlockJacobi Preconditioner = "bj"
	None        Preconditioner = "none"
)

func (k Preconditioner) isMultigrid() bool { return k == "" || k == Multigrid }

func (k Preconditioner) validate() error {
	valid := []string{string(Multigrid), string(Schur3), string(Schur7), string(BlockJacobi), string(None)}
	if k != "" && !slices.Contains(valid, string(k)) {
		return input.Errorf("unknown Stokes preconditioner %q: %s", k, input.Suggest(string(k), valid))
	}
	return nil
}

// stateInverse is a fixed linear map close to R_u⁻¹, with its transpose.
type stateInverse interface {
	solve(du, r []float64)
	solveT(w, g []float64)
}

// symmetricInverse is a map that is its own transpose.
type symmetricInverse func(dst, r []float64)

func (s symmetricInverse) solve(du, r []float64) { s(du, r) }
func (s symmetricInverse) solveT(w, g []float64) { s(w, g) }

// withScaledPressures adapts an inverse for pressures of unit 1 to those of the state.
func (p *Problem) withScaledPressures(inverse symmetricInverse) symmetricInverse {
	if p.pressureScales == nil {
		return inverse
	}
	plain := make([]float64, p.Sizes().States)
	_, source := p.split(plain)
	return func(dst, r []float64) {
		copy(plain, r)
		floats.Div(source, p.pressureScales)
		inverse(dst, plain)
		_, pressure := p.split(dst)
		floats.Div(pressure, p.pressureScales)
	}
}

// preconditioner builds the preconditioner at its first use.
func (p *Problem) preconditioner() stateInverse {
	if p.stateInverse == nil {
		defer p.comm.Enter("preconditioner set-up").Leave()
		switch kind := p.options.Preconditioner; {
		case kind.isMultigrid():
			p.triangular = newBlockTriangular(p, p.topology.resistances())
			p.stateInverse = p.triangular
		case kind == None:
			p.stateInverse = symmetricInverse(func(dst, r []float64) { copy(dst, r) })
		default:
			p.stateInverse = p.withScaledPressures(newPaperPreconditioner(p, kind))
		}
	}
	if t := p.triangular; t != nil && t.follow() {
		p.stateInverse = t // the memory of the last correction serves the next
		p.stateInverse, p.damped = p.withThroughFlow(t), false
	}
	return p.stateInverse
}

// Precondition sets du ≈ R_u⁻¹·r. Collective.
func (p *Problem) Precondition(du, r []float64) { p.preconditioner().solve(du, r) }

// PreconditionT applies the transpose of [Problem.Precondition]. Collective.
func (p *Problem) PreconditionT(w, gu []float64) { p.preconditioner().solveT(w, gu) }
