package opt

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/vec"
)

// Reduced is a problem as a function of the design alone, with the state u(d)
// eliminated by the PDE. No matrix is formed: with J = dc/dd, and W the Hessian
// of σ·f + μᵀc with respect to the design, the costs in PDE solves are
//
//	MoveTo      1 state
//	Gradient    1 adjoint
//	Jacobian    1 linearised
//	JacobianT   1 adjoint
//	Hessian     1 linearised and 1 adjoint
//	KKT         the same two
//
// It keeps two points: the accepted one, and a trial that MoveTo replaces.
// Values and products refer to whichever is current. Methods that compute are
// collective, and allocate nothing.
type Reduced struct {
	// The relative tolerances of state solves, of the adjoint solve in Gradient,
	// and of the solves in products. They may be changed at any time.
	StateTolerance, AdjointTolerance, ProductTolerance float64

	full                     *Full
	accepted, trial, current *point
	lost                     error // from a failure to return to the accepted point

	// Workspace. The first two hold a state and then a design.
	sum, term         []float64
	du, rhs, response []float64
	w                 []float64
}

// point is a design with its state and values.
type point struct {
	state, design, constraints []float64
	objective                  float64
	tolerance                  float64 // to which the state was solved

	// The Lagrangian of the last Gradient here.
	weights              Weights
	adjoint, multipliers []float64
	hasWeights           bool
}

func newPoint(n Sizes) *point {
	p := &point{design: make([]float64, n.Designs)}
	allocate(n.States, &p.state, &p.adjoint)
	allocate(n.Constraints(), &p.constraints, &p.multipliers)
	return p
}

// NewReduced solves for the state at the point that [Full.Guess] gives, and
// accepts it. The tolerance is the first value of all three; zero means 1e-10.
func NewReduced(f *Full, resume *Iterate, tolerance float64) (*Reduced, error) {
	state, design, err := f.Guess(resume)
	if err != nil {
		return nil, err
	}
	if tolerance <= 0 {
		tolerance = 1e-10
	}
	r := &Reduced{
		StateTolerance: tolerance, AdjointTolerance: tolerance, ProductTolerance: tolerance,
		full: f, accepted: newPoint(f.local), trial: newPoint(f.local),
		w: make([]float64, f.local.Constraints()),
	}
	allocate(f.local.States+f.local.Designs, &r.sum, &r.term)
	allocate(f.local.States, &r.du, &r.rhs, &r.response)
	r.current = r.accepted
	err = r.evaluate(r.accepted, state, design)
	if err != nil && r.continueTo(state, design) {
		err = r.evaluate(r.accepted, state, design)
	}
	if err != nil {
		return nil, fmt.Errorf("at the starting point: %w", err)
	}
	return r, nil
}

// continueTo carries the state from a [Continuable] problem's easiest form to
// its stated one, and reports whether it arrived.
func (r *Reduced) continueTo(state, design []float64) bool {
	family, ok := r.full.Problem.(Continuable)
	if !ok {
		return false
	}
	defer family.Continue(1)
	solveAt := func(t float64) bool {
		family.Continue(t)
		copy(r.du, state)
		if r.full.SolveState(r.du, design, max(r.StateTolerance, 1e-4)) != nil {
			return false
		}
		copy(state, r.du)
		return true
	}
	if !solveAt(0) {
		return false
	}
	for t, step := 0.0, 0.25; step > 1e-3; {
		next := min(t+step, 1)
		switch {
		case !solveAt(next):
			step /= 4
		case next == 1:
			return true
		default:
			t, step = next, 1.5*step
		}
	}
	return false
}

// Full returns the problem in the full space.
func (r *Reduced) Full() *Full { return r.full }

// Comm returns the communicator.
func (r *Reduced) Comm() *dist.Comm { return r.full.comm }

// Sizes returns the local sizes.
func (r *Reduced) Sizes() Sizes { return r.full.local }

// Counts returns the work so far. An optimiser adds its iterations to it.
func (r *Reduced) Counts() *Counts { return &r.full.Counts }

// Design returns the current design. Like State and Constraints, the slice must
// not be changed, and holds until the next MoveTo.
func (r *Reduced) Design() []float64 { return r.current.design }

// State returns the current state.
func (r *Reduced) State() []float64 { return r.current.state }

// Objective returns f at the current point.
func (r *Reduced) Objective() float64 { return r.current.objective }

// Constraints returns c at the current point.
func (r *Reduced) Constraints() []float64 { return r.current.constraints }

// MoveTo makes a design the current, trial point, solving for its state from
// the accepted one. If that fails, or a value is not finite, it returns an error
// and the accepted point is current: the caller should try a shorter step.
// Moving to the accepted design is free unless StateTolerance has been lowered.
func (r *Reduced) MoveTo(design []float64) error {
	if !r.Comm().Any(!slices.Equal(design, r.accepted.design)) && r.StateTolerance >= r.accepted.tolerance {
		r.Revert()
		return r.lost
	}
	r.current, r.lost = r.trial, nil
	err := r.evaluate(r.trial, r.accepted.state, design)
	if err != nil {
		r.Revert()
	}
	return err
}

var (
	errDesign     = errors.New("the design is not finite")
	errValues     = errors.New("the state, the objective or a constraint is not finite")
	errDerivative = errors.New("a derivative is not finite")
	errNoWeights  = errors.New("opt: a Hessian product needs a call of Gradient at the same point first")
)

func (r *Reduced) evaluate(p *point, guess, design []float64) error {
	if !allFinite(r.Comm(), design) {
		return errDesign
	}
	copy(p.design, design)
	copy(p.state, guess)
	p.tolerance, p.hasWeights = r.StateTolerance, false
	if err := r.full.SolveState(p.state, p.design, p.tolerance); err != nil {
		return err
	}
	p.objective = r.full.Objective()
	r.full.Constraints(p.constraints)
	if !allFinite(r.Comm(), p.state, p.constraints) || math.IsNaN(p.objective*0) {
		return errValues
	}
	return nil
}

// Accept makes the current point the accepted one. Not collective.
func (r *Reduced) Accept() {
	if r.current == r.trial {
		r.accepted, r.trial = r.trial, r.accepted
	}
}

// Revert makes the accepted point current again, with its adjoint and without a solve.
func (r *Reduced) Revert() {
	if r.current != r.accepted {
		r.current = r.accepted
		r.lost = r.full.MoveTo(r.current.state, r.current.design)
	}
}

// Riesz sets gradient = M⁻¹·derivative.
func (r *Reduced) Riesz(gradient, derivative []float64) { r.full.Riesz(gradient, derivative) }

// PreconditionDesign sets dd ≈ W⁻¹·gd.
func (r *Reduced) PreconditionDesign(dd, gd []float64) { r.full.PreconditionDesign(dd, gd) }

// Iterate returns the accepted point, with the adjoint of the last Gradient
// there. It shares the slices. Not collective.
func (r *Reduced) Iterate(multipliers []float64, memory map[string]float64) *Iterate {
	p := r.accepted
	if !p.hasWeights {
		clear(p.adjoint)
	}
	return &Iterate{
		State: p.state, Design: p.design, Adjoint: p.adjoint,
		Multipliers: multipliers, Counts: r.full.Counts, Memory: memory,
	}
}

// Gradient sets g to the derivative of σ·f + μᵀc with respect to the design, and
// makes that the function of Hessian and KKT at this point. A nil μ is zero.
func (r *Reduced) Gradient(g []float64, sigma float64, mu []float64) error {
	p := r.current
	p.weights = Weights{Objective: sigma}
	if mu != nil && r.full.hasConstraints() {
		copy(p.multipliers, mu)
		p.weights.Multipliers = p.multipliers
	}
	r.full.lagrangianGradient(r.sum, r.term, p.weights)
	err := r.eliminate(g, p.adjoint, r.correctAdjoint)
	p.weights.Adjoint, p.hasWeights = p.adjoint, err == nil
	return err
}

// eliminate turns the partial derivatives (g_u, g_d) in r.sum into the total
// derivative g = g_d + R_dᵀλ, where R_uᵀλ = −g_u.
func (r *Reduced) eliminate(g, adjoint []float64, solve func(adjoint []float64) error) error {
	n := r.full.local.States
	if err := r.usable(r.sum); err != nil {
		return err
	}
	if r.full.global.States == 0 {
		copy(g, r.sum)
		return nil
	}
	vec.Scale(r.rhs, -1, r.sum[:n])
	if err := solve(adjoint); err != nil {
		return err
	}
	r.full.JacobianT(nil, g, adjoint)
	vec.Axpy(g, 1, r.sum[n:])
	return r.usable(g)
}

func (r *Reduced) solveAdjoint(adjoint []float64) error {
	clear(adjoint)
	return r.full.SolveT(adjoint, r.rhs, r.ProductTolerance)
}

// correctAdjoint starts from the accepted point's adjoint, if that is better than
// zero. It always gains two digits or the tolerance, so that the errors of loose
// solves die away as an optimiser converges.
func (r *Reduced) correctAdjoint(adjoint []float64) error {
	if guess := r.accepted; guess.hasWeights {
		r.full.JacobianT(r.du, nil, guess.adjoint)
		vec.Sum(r.du, 1, r.rhs, -1, r.du)
		if rest, whole := vec.Norm(r.Comm(), r.du), vec.Norm(r.Comm(), r.rhs); rest < whole/2 && rest > 1e-13*whole {
			clear(r.response)
			tolerance := min(r.AdjointTolerance*whole/rest, max(r.AdjointTolerance, 1e-2))
			if r.full.SolveT(r.response, r.du, tolerance) == nil {
				vec.Sum(adjoint, 1, guess.adjoint, 1, r.response)
				return nil
			}
		}
	}
	clear(adjoint)
	return r.full.SolveT(adjoint, r.rhs, r.AdjointTolerance)
}

func (r *Reduced) usable(derivative []float64) error {
	if r.lost == nil && !allFinite(r.Comm(), derivative) {
		return errDerivative
	}
	return r.lost
}

// linearise sets r.du to the change of state −R_u⁻¹·R_d·v.
func (r *Reduced) linearise(v []float64) error {
	if r.lost != nil || r.full.global.States == 0 {
		return r.lost
	}
	r.full.Jacobian(r.rhs, nil, v)
	vec.Scale(r.rhs, -1, r.rhs)
	clear(r.du)
	return r.full.Solve(r.du, r.rhs, r.ProductTolerance)
}

// Jacobian sets dc = J·v.
func (r *Reduced) Jacobian(dc, v []float64) error {
	if !r.full.hasConstraints() {
		return nil
	}
	if err := r.linearise(v); err != nil {
		return err
	}
	r.full.ConstraintJacobian(dc, r.du, v)
	return r.usable(dc)
}

// JacobianT sets g = Jᵀ·w.
func (r *Reduced) JacobianT(g, w []float64) error {
	if !r.full.hasConstraints() {
		clear(g)
		return nil
	}
	n := r.full.local.States
	r.full.ConstraintJacobianT(r.sum[:n], r.sum[n:], w)
	return r.eliminate(g, r.response, r.solveAdjoint)
}

// Hessian sets hv = W·v, by a second-order adjoint.
func (r *Reduced) Hessian(hv, v []float64) error { return r.KKT(hv, nil, v, nil) }

// KKT sets hv = W·v + Jᵀ·w and jv = J·v. A nil w is zero, and a nil jv is not wanted.
func (r *Reduced) KKT(hv, jv, v, w []float64) error {
	if err := r.forward(jv, v); err != nil {
		return err
	}
	return r.backward(hv, v, w)
}

// HessianFused is KKT with a w that weigh makes of jv, as in the Hessian
// W + ρ·JᵀJ of a penalty function. A nil jv is not allowed.
func (r *Reduced) HessianFused(hv, jv, v []float64, weigh func(w, jv []float64)) error {
	if err := r.forward(jv, v); err != nil {
		return err
	}
	weigh(r.w, jv)
	return r.backward(hv, v, r.w)
}

// forward is the half of a KKT product that makes the linearised solve.
func (r *Reduced) forward(jv, v []float64) error {
	if !r.current.hasWeights {
		return errNoWeights
	}
	if err := r.linearise(v); err != nil {
		return err
	}
	if jv != nil {
		r.full.ConstraintJacobian(jv, r.du, v)
	}
	return nil
}

// backward is the half that makes the adjoint solve.
func (r *Reduced) backward(hv, v, w []float64) error {
	n := r.full.local.States
	r.full.Hessian(r.sum[:n], r.sum[n:], r.du, v, r.current.weights)
	if w != nil && r.full.hasConstraints() {
		r.full.ConstraintJacobianT(r.term[:n], r.term[n:], w)
		vec.Axpy(r.sum, 1, r.term)
	}
	return r.eliminate(hv, r.response, r.solveAdjoint)
}
