package zerocurve

import (
	"github.com/lnks-solver/lnks/internal/optcore/scaling"
	"github.com/lnks-solver/lnks/krylov"
)

// Linear controls the solution of (11) and (15).
type Linear struct {
	// Rank is k of (27). With 0 there is no preconditioner.
	Rank int
	// MaxIterations limits FGMRES, which is not restarted.
	MaxIterations int
}

// Solver solves systems with ∂H/∂q at the point of a map.
type Solver struct {
	m              *Map
	fgmres         krylov.GMRES
	preconditioner *preconditioner // or nil
}

// NewSolver takes the keys of the design for its random vector. Not collective.
func NewSolver(m *Map, keys scaling.Keys, l Linear) *Solver {
	s := &Solver{m: m, fgmres: krylov.GMRES{Restart: l.MaxIterations, Flexible: true}}
	if l.Rank > 0 {
		s.preconditioner = newPreconditioner(m, keys, l.Rank)
	}
	return s
}

// Solve sets v ≈ (∂H/∂q)⁻¹·b. The monitor is as in [krylov.Settings], and the error is that of a product.
func (s *Solver) Solve(v, b []float64, tolerance float64, monitor func(int, float64) bool) (krylov.Result, error) {
	var inverse krylov.Operator
	if s.preconditioner != nil && s.m.Mu < 1 { // at 1 the matrix is diag(I, I, −I), and needs none
		s.preconditioner.update()
		inverse = s.preconditioner
	}
	result := s.fgmres.Solve(s.m.problem.Comm(), v, s.m, inverse, b, krylov.Settings{
		Tolerance: tolerance, MaxIterations: s.fgmres.Restart, Unverified: true, Monitor: monitor,
	})
	return result, s.m.err
}
