// Package lnks is the Lagrange-Newton-Krylov-Schur method of Biros and Ghattas
// (SIAM J. Sci. Comput. 27(2), 2005), for problems whose constraints are the PDE,
// bounds on the design, and at most 32 others.
//
// It applies Newton's method to the optimality conditions ∇L = 0 in state,
// design and adjoint at once. Each step solves
//
//	⎡W_uu  W_ud  R_uᵀ⎤ ⎡p_u⎤
//	⎢W_du  W_dd  R_dᵀ⎥ ⎢p_d⎥ = −∇L
//	⎣R_u   R_d   0   ⎦ ⎣p_λ⎦
//
// by symmetric QMR, preconditioned by an approximate reduced-space step. The PDE
// is never solved on the way, so the optimum costs a small multiple of one
// simulation. Choose it when the problem has a good state preconditioner.
//
// A quadratic problem takes one step, and stores nine vectors of the KKT
// system's length. A nonlinear one uses GMRES in place of QMR, and is globalised
// by a line search, quasi-Newton steps and continuation.
package lnks

import (
	"context"
	"fmt"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/internal/input"
	"github.com/lnks-solver/lnks/internal/optcore/driver"
	"github.com/lnks-solver/lnks/internal/optcore/scaling"
	"github.com/lnks-solver/lnks/opt"
)

// Minimize solves the problem. Not converging is a status, not an error. Collective.
//
// In the result, Residual is ‖∇L‖₂ relative to its value at the problem's start,
// or at rest if that is less.
// Optimality and Feasibility are its parts for state and design, and for R.
func Minimize(ctx context.Context, p opt.Problem, settings Settings) (opt.Result, error) {
	if err := settings.validate(); err != nil {
		return opt.Result{}, err
	}
	s := newSolver(ctx, p, settings)
	if err := driver.Refuse(s.full, "lnks", settings.takes()); err != nil {
		return opt.Result{}, err
	}
	if m := s.full.Global().Constraints(); m > mostConstraints {
		return opt.Result{}, input.Errorf("lnks takes at most %d constraints beside the PDE, and this problem has %d; use auglag, homotopy or mad", mostConstraints, m)
	}
	if err := s.start(); err != nil {
		return opt.Result{}, err
	}
	if s.quadratic {
		return s.conclude(s.solveQuadratic())
	}
	return s.conclude(s.solveNonlinear())
}

// solver is one call of Minimize.
type solver struct {
	space
	comm     *dist.Comm
	settings Settings
	run      *driver.Run
	// quadratic says that one Newton step solves the problem.
	quadratic bool

	at        *point // the accepted point, which is the problem's current one between steps
	trial     *point
	step      []float64
	active    activeSet
	idle      activeSet // the inequalities whose multipliers are held at zero
	firm      []float64 // a state and a design; made on demand
	noAdjoint []float64 // zero; made on demand
	gauge     *scaling.Gauge
	reference float64 // what ‖∇L‖ is divided by
	// excess is the factor by which the accepted point misses its own scales, if it has been tested.
	// Each miss lowers the ‖∇L‖ that the steps aim at by the factor caution.
	excess, caution float64

	constraints  *constraints // nil without any
	lifted       *lifting
	given        *givenInverse // nil without one
	damper       *damper       // nil without one
	design       *designHessian
	newton       newtonSolver
	quasiNewton  quasiNewtonState
	stage        stage
	continuation continuation
	pace         pace
	balance      balance
	log          logbook
}

func newSolver(ctx context.Context, p opt.Problem, settings Settings) *solver {
	run := driver.Begin(ctx, p.Comm(), settings.Settings, settings.iterationLimit())
	full := opt.NewFull(p)
	settings.Settings = run.Settings
	s := &solver{
		space: newSpace(full), gauge: scaling.NewGauge(scaling.NewProbes(full)), comm: p.Comm(), run: run,
		settings:     settings.withDefaults(full.IsQuadratic()),
		quadratic:    full.IsQuadratic() && settings.Step != QuasiNewtonRSQP,
		continuation: continuation{t: 1}, caution: 1, balance: unbalanced,
	}
	if settings.Step != NewtonRSQP {
		// A line search or a Krylov residual judges what an exact solve returns, so it may be cut short.
		full.Abort = s.run.Cancelled
	}
	s.at, s.step = s.newPoint(), s.blocks.New()
	if full.HasBounds() || full.Global().Inequalities > 0 {
		s.active, s.idle = make(activeSet, full.Sizes().Designs), make(activeSet, full.Sizes().Constraints())
	}
	s.constraints = newConstraints(&s.space)
	s.lifted = newLifting(&s.space)
	s.given = newGivenInverse(s)
	s.design = newDesignHessian(s)
	s.newton = newNewtonSolver(s)
	s.damper = newDamper(s)
	return s
}

// The names in an iterate's memory.
const (
	referenceKey    = "lnks-first-residual"
	continuationKey = "lnks-continuation"
)

// start evaluates the first point, and the residual that the tolerance refers to.
func (s *solver) start() error {
	resume := s.settings.Resume
	if resume != nil {
		s.reference = resume.Memory[referenceKey]
	}
	if !(s.reference > 0) {
		if err := s.load(nil); err != nil {
			return err
		}
		s.chooseReference()
	}
	if resume != nil {
		s.resumeContinuation(resume.Memory)
		if err := s.load(resume); err != nil {
			return err
		}
	}
	return nil
}

// load moves to an iterate, or to the problem's start if that is nil.
func (s *solver) load(from *opt.Iterate) error {
	state, design, err := s.full.Guess(from)
	if err != nil {
		return err
	}
	u, d, adjoint := s.split(s.at.z)
	copy(u, state)
	copy(d, design)
	clear(s.duals(s.at.z))
	if from != nil {
		copy(adjoint, from.Adjoint)
		copy(s.multipliersOf(s.at.z), from.Multipliers)
	}
	if err := s.visit(s.at); err != nil {
		return fmt.Errorf("at the starting point: %w", err)
	}
	return nil
}

// iterate returns z as an iterate that shares its memory.
func (s *solver) iterate(z []float64) *opt.Iterate {
	u, d, adjoint := s.split(z)
	return &opt.Iterate{
		State: u, Design: d, Adjoint: adjoint, Multipliers: s.multipliersOf(z), Counts: s.full.Counts,
		Memory: map[string]float64{referenceKey: s.reference, continuationKey: s.continuation.t},
	}
}

// check reports the accepted point, and returns the status to stop with, or "".
// A negative target is never met.
func (s *solver) check(target float64) opt.Status {
	status := s.run.Step(opt.Progress{
		Counts: s.full.Counts, Objective: s.at.objective,
		Optimality: s.at.optimality / s.reference, Feasibility: s.at.feasibility / s.reference,
	}, func() *opt.Iterate { return s.iterate(s.at.z) })
	if status != opt.Failed && s.at.norm <= target && (s.continuation.t < 1 || s.passes()) {
		return opt.Converged
	}
	return status
}

func (s *solver) conclude(status opt.Status) (opt.Result, error) {
	if status == opt.Stalled && s.at.norm <= s.settings.Tolerance*s.reference && s.passes() {
		status = opt.Converged // rounding errors kept it only from a cautious target
	}
	status = s.run.Overrule(status, func() *opt.Iterate { return s.iterate(s.at.z) })
	result := opt.Result{
		Iterate: *s.iterate(s.at.z), Status: status, Objective: s.at.objective,
		Optimality: s.at.optimality / s.reference, Feasibility: s.at.feasibility / s.reference,
		Residual: s.at.norm / s.reference,
	}
	if status != opt.Converged {
		if s.excess > 1 {
			result.Residual = max(result.Residual, s.settings.Tolerance*s.excess)
		}
		result.Message = s.explain(result)
	}
	return s.run.Finish(result)
}
