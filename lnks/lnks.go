// Package lnks is the Lagrange-Newton-Krylov-Schur method of Biros and Ghattas
// (SIAM J. Sci. Comput. 27(2), 2005), for problems whose only constraint is the PDE.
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
	"github.com/lnks-solver/lnks/internal/optcore/driver"
	"github.com/lnks-solver/lnks/opt"
)

// Minimize solves the problem. Not converging is a status, not an error. Collective.
//
// In the result, Residual is ‖∇L‖₂ relative to its value at the problem's start.
// Optimality and Feasibility are its parts for state and design, and for R.
func Minimize(ctx context.Context, p opt.Problem, settings Settings) (opt.Result, error) {
	if err := settings.validate(); err != nil {
		return opt.Result{}, err
	}
	s := newSolver(ctx, p, settings)
	if err := driver.Refuse(s.full, "lnks", 0); err != nil {
		return opt.Result{}, err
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
	ctx      context.Context
	comm     *dist.Comm
	settings Settings
	run      *driver.Run
	// quadratic says that one Newton step solves the problem.
	quadratic bool

	at        *point // the accepted point, which is the problem's current one between steps
	trial     *point
	step      []float64
	noAdjoint []float64 // zero; made on demand
	reference float64   // ‖∇L‖ at the problem's start
	floor     float64   // an objective below it is unbounded

	design       *designHessian
	newton       newtonSolver
	quasiNewton  quasiNewtonState
	stage        stage
	continuation continuation
	log          logbook
}

func newSolver(ctx context.Context, p opt.Problem, settings Settings) *solver {
	run := driver.Begin(ctx, p.Comm(), settings.Settings, settings.iterationLimit())
	full := opt.NewFull(p)
	settings.Settings = run.Settings
	s := &solver{
		space: newSpace(full), ctx: ctx, comm: p.Comm(), run: run,
		settings:     settings.withDefaults(full.IsQuadratic()),
		quadratic:    full.IsQuadratic() && settings.Step != QuasiNewtonRSQP,
		continuation: continuation{t: 1},
	}
	if settings.Step != NewtonRSQP {
		// A line search or a Krylov residual judges what an exact solve returns, so it may be cut short.
		full.Abort = s.cancelled
	}
	s.at, s.step = s.newPoint(), s.blocks.New()
	s.design = newDesignHessian(s)
	s.newton = newNewtonSolver(s)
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
		s.reference = s.at.norm
	}
	if resume != nil {
		s.resumeContinuation(resume.Memory)
		if err := s.load(resume); err != nil {
			return err
		}
	}
	if s.reference == 0 {
		s.reference = 1 // the start is a solution, and sets no scale
	}
	s.floor = -1e12 * max(1, s.at.objective, -s.at.objective, s.reference)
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
	clear(adjoint)
	if from != nil {
		copy(adjoint, from.Adjoint)
	}
	if err := s.visit(s.at); err != nil {
		return fmt.Errorf("at the starting point: %w", err)
	}
	return nil
}

// cancelled reports whether the context has ended on some rank. Collective.
func (s *solver) cancelled() bool { return s.comm.Any(s.ctx.Err() != nil) }

// target returns the ‖∇L‖ at which the stated problem has converged.
func (s *solver) target() float64 { return s.settings.Tolerance * s.reference }

// iterate returns z as an iterate that shares its memory.
func (s *solver) iterate(z []float64) *opt.Iterate {
	u, d, adjoint := s.split(z)
	return &opt.Iterate{
		State: u, Design: d, Adjoint: adjoint, Multipliers: []float64{}, Counts: s.full.Counts,
		Memory: map[string]float64{referenceKey: s.reference, continuationKey: s.continuation.t},
	}
}

// check reports the accepted point, and returns the status to stop with, or "".
func (s *solver) check(target float64) opt.Status {
	status := s.run.Step(opt.Progress{
		Counts: s.full.Counts, Objective: s.at.objective,
		Optimality: s.at.optimality / s.reference, Feasibility: s.at.feasibility / s.reference,
	}, func() *opt.Iterate { return s.iterate(s.at.z) })
	if status != opt.Failed && s.at.norm <= target {
		return opt.Converged
	}
	return status
}

func (s *solver) conclude(status opt.Status) (opt.Result, error) {
	result := opt.Result{
		Iterate: *s.iterate(s.at.z), Status: status, Objective: s.at.objective,
		Optimality: s.at.optimality / s.reference, Feasibility: s.at.feasibility / s.reference,
		Residual: s.at.norm / s.reference,
	}
	if status != opt.Converged {
		result.Message = s.explain(result)
	}
	return s.run.Finish(result)
}
