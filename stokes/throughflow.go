package stokes

import (
	"gonum.org/v1/gonum/floats"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/internal/discrete/frame"
	"github.com/lnks-solver/lnks/vec"
)

// throughFlow corrects the flow preconditioner where pressures drive the flow.
//
// Inertia resists any change at an inlet but one of the flux alone, which only the
// walls' friction resists. The preconditioner misses that, and leaves an eigenvalue
// of about 1/Re. The current velocity z is close to its eigenvector, so each solve
// ends with the Galerkin correction along z. Its methods are collective.
type throughFlow struct {
	problem *Problem
	// z, R_uᵀ·z, and a work vector.
	mode, reaction, rest []float64
	resistance           float64 // zᵀ·R_u·z
}

// newThroughFlow returns nil unless the current flow enters by a pressure opening. Collective.
func newThroughFlow(p *Problem) *throughFlow {
	if !p.backflow.hasInlet() {
		return nil
	}
	n := p.Sizes().States
	t := &throughFlow{problem: p, mode: make([]float64, n), reaction: make([]float64, n), rest: make([]float64, n)}
	velocity, _ := p.split(t.mode)
	frame.Contract(p.free, velocity, p.point)
	p.JacobianT(t.reaction, nil, t.mode)
	t.resistance = vec.Dot(p.comm, t.mode, t.reaction)
	if !(t.resistance > 0) {
		return nil
	}
	return t
}

// correct improves du ≈ R_u⁻¹·r, unless t is nil.
func (t *throughFlow) correct(du, r []float64) {
	if t == nil {
		return
	}
	left := t.problem.comm.Reduce(dist.Sum, floats.Dot(t.mode, r)-floats.Dot(t.reaction, du))
	vec.Axpy(du, left/t.resistance, t.mode)
}

// solveT applies the transpose of a solve and its correction.
func (t *throughFlow) solveT(w, g []float64, solveT func(w, g []float64)) {
	if t == nil {
		solveT(w, g)
		return
	}
	amount := vec.Dot(t.problem.comm, t.mode, g) / t.resistance
	vec.Sum(t.rest, 1, g, -amount, t.reaction)
	solveT(w, t.rest)
	vec.Axpy(w, amount, t.mode)
}
