package stokes

import (
	"context"
	"fmt"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/lnks-solver/lnks/internal/optcore/driver"
	"github.com/lnks-solver/lnks/internal/optcore/work"
	"github.com/lnks-solver/lnks/krylov"
	"github.com/lnks-solver/lnks/opt"
	"github.com/lnks-solver/lnks/vec"
)

// Forward solves for the flow without control, or without any solid, until ‖R‖ has fallen by the
// tolerance from its value at rest. It uses Newton's method, which for Stokes
// flow is one linear solve, and raises the Reynolds number in stages if that
// fails. Collective.
func (p *Problem) Forward(ctx context.Context, s opt.Settings) (opt.Result, error) {
	p.setDesign(p.idleDesign())
	return p.newForward(ctx, s).run()
}

// forward solves for the flow of the current design.
type forward struct {
	*Problem
	*driver.Run
	solver                       krylov.Solver
	state, residual, step, trial []float64
	first                        float64 // ‖R‖ at rest
	counts                       opt.Counts
	// weights, unless it is nil, scales the equations. The others are work vectors for that.
	weights, weighed, right []float64
}

// longCycle is that of GMRES with inertia, where restarts lose much. No multigrid solve goes beyond the second.
const longCycle, mostLinearIterations = 500, 1000

func (p *Problem) newForward(ctx context.Context, s opt.Settings) *forward {
	const defaultSteps = 200
	f := &forward{Problem: p, Run: driver.Begin(ctx, p.comm, s, defaultSteps), solver: &krylov.GMRES{Flexible: true}}
	work.Allocate(p.Sizes().States, &f.state, &f.residual, &f.step, &f.trial)
	switch {
	case p.options.Preconditioner.isMultigrid() && !p.isStokes():
		f.solver = &krylov.GMRES{Restart: longCycle, Compact: true}
	case !p.options.Preconditioner.isMultigrid() && p.isStokes():
		f.solver = &krylov.QMR{}
	}
	return f
}

// begin measures the fluid at rest.
func (f *forward) begin() {
	if f.topology != nil {
		if f.weights == nil {
			work.Allocate(len(f.state), &f.weights, &f.weighed, &f.right)
		}
		f.topology.weighEquations(f.weights)
	}
	clear(f.trial)
	f.first = f.measure(f.trial)
}

func (f *forward) run() (opt.Result, error) {
	defer f.comm.Enter("Krylov").Leave()
	f.begin()
	if f.Resume != nil {
		copy(f.state, f.Resume.State)
		f.counts = f.Resume.Counts
	}
	result := opt.Result{Status: f.solve()}
	f.Continue(1)
	if norm := f.measure(f.state); f.first > 0 {
		result.Residual = norm / f.first
	}
	if result.Status != opt.Converged {
		result.Message = fmt.Sprintf("%d Newton steps with %d Krylov iterations reached a residual of %.2g",
			f.counts.Iterations, f.counts.KrylovIterations, result.Residual)
	}
	result.Iterate, result.Objective, result.Feasibility = *f.iterate(f.state), f.Objective(), result.Residual
	return f.Finish(result)
}

func (f *forward) iterate(state []float64) *opt.Iterate {
	return &opt.Iterate{State: state, Design: slices.Clone(f.design), Counts: f.counts}
}

// measure moves to a state and returns ‖R‖ there.
func (f *forward) measure(state []float64) float64 {
	f.moveTo(state)
	f.Residual(f.residual)
	return f.norm(f.residual)
}

// norm returns that of a residual, with the weights.
func (f *forward) norm(residual []float64) float64 {
	if f.weights != nil {
		residual = floats.MulTo(f.weighed, f.weights, residual)
	}
	return vec.Norm(f.comm, residual)
}

// solveLinear sets x ≈ R_u⁻¹·b, or with the transpose, in that norm.
func (f *forward) solveLinear(x, b []float64, transposed bool, s krylov.Settings) krylov.Result {
	multiply, precondition := func(r, du []float64) { f.Jacobian(r, du, nil) }, f.Precondition
	if transposed {
		multiply, precondition = func(gu, w []float64) { f.JacobianT(gu, nil, w) }, f.PreconditionT
	}
	if f.weights == nil {
		return f.solver.Solve(f.comm, x, krylov.Func(multiply), krylov.Func(precondition), b, s)
	}
	return f.solver.Solve(f.comm, x, krylov.Func(func(r, du []float64) {
		multiply(r, du)
		floats.Mul(r, f.weights)
	}), krylov.Func(func(du, r []float64) {
		precondition(du, floats.DivTo(f.weighed, r, f.weights))
	}), floats.MulTo(f.right, f.weights, b), s)
}

// solve starts from Stokes flow, as the fluid at rest is a poor place to linearise. Then it aims at
// the full Reynolds number, shortens the stride when Newton's method struggles, and lengthens it after a success.
func (f *forward) solve() opt.Status {
	const stageReduction, shortestStride, growth, cut = 1e-2, 0.005, 1.5, 0.4
	if f.isStokes() {
		return f.newton(f.Tolerance*f.first, false)
	}
	if f.Resume == nil {
		f.Continue(0)
		if status := f.newton(stageReduction*f.measure(f.state), false); status != opt.Converged {
			return status
		}
	}
	solved, reached := slices.Clone(f.state), 0.0
	for stride := 1.0; stride >= shortestStride; {
		next, target := min(reached+stride, 1), f.Tolerance*f.first
		f.Continue(next)
		if next < 1 {
			target = max(target, stageReduction*f.measure(f.state))
		}
		switch status := f.newton(target, true); {
		case status == opt.Stalled && f.measure(f.state) > 1e-8*f.first: // not by rounding errors
			stride = (next - reached) * cut
			copy(f.state, solved)
		case status != opt.Converged || next == 1:
			return status
		default:
			reached, stride = next, growth*stride
			copy(solved, f.state)
		}
	}
	// The trouble does not shrink with the stride, so patience is all that is left.
	f.Continue(1)
	return f.newton(f.Tolerance*f.first, false)
}

// newton reduces ‖R‖ to a target. If it is impatient, it stalls at a step that would have to be short.
func (f *forward) newton(target float64, impatient bool) opt.Status {
	const loosest = 1e-2
	norm, forcing, shortest := f.measure(f.state), loosest, 0.1
	if impatient {
		shortest = 0.5
	}
	for {
		status := f.Step(opt.Progress{Counts: f.counts, Objective: f.Objective(), Feasibility: norm / max(f.first, 1e-300)},
			func() *opt.Iterate { return f.iterate(f.state) })
		if norm <= target && status != opt.Failed {
			return opt.Converged
		}
		if status != "" {
			return status
		}
		if f.reynolds == 0 {
			forcing = 0
		}
		stopped := f.solveStep(norm, max(forcing, 0.9*target/norm), impatient)
		next := f.search(norm, shortest)
		if stopped != "" {
			return stopped
		}
		if f.counts.Iterations++; next == norm {
			return opt.Stalled
		}
		norm, forcing = next, min(loosest, next*next/(norm*norm))
	}
}

// solveStep sets step ≈ R_u⁻¹·R, and returns a status if the run must stop.
func (f *forward) solveStep(norm, tolerance float64, impatient bool) (stopped opt.Status) {
	const hopelessIterations = 200
	before, limit := f.counts.KrylovIterations, mostLinearIterations
	if !f.options.Preconditioner.isMultigrid() {
		limit = 500_000
	}
	partial := func() *opt.Iterate {
		f.solver.Update()
		vec.Sum(f.trial, 1, f.state, -1, f.step)
		return f.iterate(f.trial)
	}
	f.solveLinear(f.step, f.residual, false, krylov.Settings{
		Tolerance: tolerance, MaxIterations: limit, Unverified: true, // search verifies it
		Monitor: func(iteration int, residual float64) bool {
			f.counts.KrylovIterations = before + iteration
			stopped = f.Step(opt.Progress{Counts: f.counts, Inner: true, Optimality: residual * norm / f.first}, partial)
			return stopped != "" || impatient && iteration >= hopelessIterations && residual > 0.5
		},
	})
	return stopped
}

// search backtracks along the step, and returns the new ‖R‖, or the old one if it did not move.
func (f *forward) search(norm, shortest float64) float64 {
	for length := 1.0; length >= shortest; length /= 2 {
		vec.Sum(f.trial, 1, f.state, -length, f.step)
		if next := f.measure(f.trial); next <= (1-0.1*length)*norm {
			f.state, f.trial = f.trial, f.state
			return next
		}
	}
	return norm
}
