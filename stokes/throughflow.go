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
	stateInverse
	comm *dist.Comm
	// z, R_uᵀ·z, and a work vector.
	mode, reaction, rest []float64
	resistance           float64 // zᵀ·R_u·z
}

// withThroughFlow leaves an inverse as it is unless the current flow enters by a pressure opening. Collective.
func (p *Problem) withThroughFlow(inverse stateInverse) stateInverse {
	if !p.backflow.hasInlet() {
		return inverse
	}
	n := p.Sizes().States
	t := &throughFlow{stateInverse: inverse, comm: p.comm, mode: make([]float64, n), reaction: make([]float64, n), rest: make([]float64, n)}
	velocity, _ := p.split(t.mode)
	frame.Contract(p.free, velocity, p.point)
	p.JacobianT(t.reaction, nil, t.mode)
	t.resistance = vec.Dot(p.comm, t.mode, t.reaction)
	if !(t.resistance > 0) {
		return inverse
	}
	return t
}

func (t *throughFlow) solve(du, r []float64) {
	t.stateInverse.solve(du, r)
	left := t.comm.Reduce(dist.Sum, floats.Dot(t.mode, r)-floats.Dot(t.reaction, du))
	vec.Axpy(du, left/t.resistance, t.mode)
}

func (t *throughFlow) solveT(w, g []float64) {
	amount := vec.Dot(t.comm, t.mode, g) / t.resistance
	vec.Sum(t.rest, 1, g, -amount, t.reaction)
	t.stateInverse.solveT(w, t.rest)
	vec.Axpy(w, amount, t.mode)
}
