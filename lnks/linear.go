package lnks

import (
	"slices"

	"github.com/lnks-solver/lnks/krylov"
	"github.com/lnks-solver/lnks/opt"
	"github.com/lnks-solver/lnks/vec"
)

// A newtonSolver solves the KKT system at the accepted point for the solver's step.
type newtonSolver interface {
	// solve reduces the system's residual to the target, from the present step if
	// refine is set. It tells watch of each iteration's residual, and stops if that
	// returns true. The result's residual is absolute.
	solve(target float64, refine bool, watch func(residual float64) bool) krylov.Result
	// update makes the step current inside watch.
	update()
}

func newNewtonSolver(s *solver) newtonSolver {
	switch s.settings.Step {
	case FullSpace:
		if s.active != nil {
			return newBoundedSolver(newFullSpaceSolver(s))
		}
		return newFullSpaceSolver(s)
	case NewtonRSQP:
		return &reducedSolver{schur: s.exactSchur(true), rhs: s.newDesign()}
	default:
		return nil
	}
}

// kkt multiplies by the KKT matrix at the accepted point.
func (s *solver) kkt(dst, x []float64) {
	n := s.blocks[:3].Len()
	s.full.KKT(dst[:n], x[:n], s.curvatureAdjoint())
	if firmness := float64(s.stage.firmness); firmness > 0 {
		s.firm = slices.Grow(s.firm[:0], len(s.primal(x)))[:len(s.primal(x))]
		du, dd, _ := s.split(x)
		hu, hd := s.firm[:len(du)], s.firm[len(du):]
		s.full.Hessian(hu, hd, du, dd, opt.Weights{Objective: firmness})
		vec.Axpy(s.primal(dst), 1, s.firm)
	}
	if s.constraints != nil {
		s.addConstraints(dst, x)
	}
}

// reducedSolver eliminates state and adjoint exactly and iterates on the design
// (Algorithm 2 of the paper). Only the design equation is left with a residual.
type reducedSolver struct {
	*schur
	cg  krylov.CG
	rhs []float64
}

func (r *reducedSolver) solve(target float64, refine bool, watch func(float64) bool) krylov.Result {
	r.condense(r.rhs, r.step, r.at.residual)
	norm := vec.Norm(r.comm, r.rhs)
	result := r.cg.Solve(r.comm, r.designOf(r.step), krylov.Func(r.reducedHessian), r.design, r.rhs, krylov.Settings{
		Tolerance: target / norm, MaxIterations: r.settings.MaxKrylovIterations, Guess: refine, Unverified: true,
		Monitor: func(_ int, residual float64) bool { return watch(residual * norm) },
	})
	r.update()
	result.Residual *= norm
	return result
}

func (r *reducedSolver) update() { r.expand(r.step, r.at.residual) }

// solveKKT computes the Newton step, with progress reports and checkpoints from
// inside the iteration. It returns the status to stop with, or "".
func (s *solver) solveKKT(target float64, refine bool) (krylov.Result, opt.Status) {
	defer s.comm.Enter("KKT solve").Leave()
	var status opt.Status
	iterate := s.partialIterate
	s.pace.begin()
	s.design.Scaled = false
	s.design.refresh()
	result := s.newton.solve(target, refine, func(residual float64) bool {
		s.full.Counts.KrylovIterations++
		if !s.quadratic && s.run.Cancelled() {
			status = opt.Interrupted // the checkpoint waits until the partial step has been searched
			return true
		}
		status = s.run.Step(opt.Progress{Counts: s.full.Counts, Inner: true, Optimality: residual / s.reference}, iterate)
		return status != "" || s.givesUp(residual/s.at.norm)
	})
	if result.Converged() {
		s.pace.longest = max(s.pace.longest, result.Iterations)
	} else if status == "" {
		s.log.noteKrylov(result, s.at.norm)
	}
	return result, status
}

// partialIterate is what a checkpoint inside a linear solve holds. Only for a
// quadratic problem is an unfinished step safe to take without a line search.
func (s *solver) partialIterate() *opt.Iterate {
	if !s.quadratic {
		return s.iterate(s.at.z)
	}
	s.newton.update()
	z := s.blocks.New()
	vec.Sum(z, 1, s.at.z, 1, s.step)
	s.clip(z)
	return s.iterate(z)
}

// curvatureAdjoint returns the λ in W = ∇²(f + λᵀR). While the PDE is far from
// holding, the adjoint means little and would only make W indefinite; then it is
// zero, and the step is that of Gauss and Newton. A damper decides that itself.
func (s *solver) curvatureAdjoint() []float64 {
	const near = 0.05
	convex := s.at.feasibility > near*s.reference
	if s.damper != nil {
		convex = s.stage.convex
	}
	if s.quadratic || !convex {
		return s.adjointOf(s.at.z)
	}
	if s.noAdjoint == nil {
		s.noAdjoint = s.newState()
	}
	return s.noAdjoint
}
