package lnks

import (
	"github.com/lnks-solver/lnks/internal/optcore/work"
	"github.com/lnks-solver/lnks/krylov"
	"github.com/lnks-solver/lnks/opt"
	"github.com/lnks-solver/lnks/vec"
)

// solveQuadratic takes one Newton step to the full tolerance, and another only
// if rounding errors or inexact solves leave the residual above it.
func (s *solver) solveQuadratic() opt.Status {
	for {
		if status := s.check(s.target()); status != "" {
			return status
		}
		s.design.prepare()
		before := s.at.norm
		result, status := s.solveKKT(0.99*s.target(), false)
		if status == "" && (result.Status == krylov.NegativeCurvature || s.negativeCurvature()) {
			s.log.cause = "the reduced Hessian is not positive definite"
			return opt.Unbounded
		}
		// An interrupted step is kept even if its residual has yet to fall: its checkpoint holds it.
		if result.Residual < before || status != "" && work.Finite(result.Residual) {
			vec.Axpy(s.at.z, 1, s.step)
			if err := s.visit(s.at); err != nil {
				vec.Axpy(s.at.z, -1, s.step)
				s.log.cause = "the problem is not defined at the Newton step: " + err.Error()
				s.moveTo(s.at)
				return opt.Failed
			}
		}
		if status != "" {
			return status
		}
		s.full.Counts.Iterations++
		switch {
		case s.at.norm <= s.target() || s.run.Cancelled():
		case result.Status == krylov.IterationLimit:
			return opt.IterationLimit
		case s.at.norm > before/2:
			return opt.Stalled
		}
	}
}
