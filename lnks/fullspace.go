package lnks

import (
	"math"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/krylov"
)

// fullSpaceSolver iterates on the whole KKT system.
//
// By default a quadratic problem starts with QMR, which stores little. Its short
// recurrences can lose their way when the reduced Hessian is ill-conditioned; then
// GMRES goes on from where it stalled. Should that stall too, the preconditioner
// is simply weak, and QMR gets the rest of the budget.
type fullSpaceSolver struct {
	*solver
	methods            []krylov.Solver // to try in turn; the first is in use
	preconditioner     krylov.Operator
	matrix             krylov.Func
	rhs                []float64 // nil for the accepted point's residual
	weighed, unweighed []float64 // residuals; nil until the system is balanced
}

// From manyStates on, a nonlinear problem keeps its basis compact, in cycles that are so much longer.
// Its Newton steps ask for few digits, so that has cost at most a quarter more iterations.
// Should that stall, full precision takes over.
// A problem's own inverse gets that from the start, as nothing is known of its scales.
const manyStates, compactCycles = 20_000, 3

func newFullSpaceSolver(s *solver) *fullSpaceSolver {
	f := &fullSpaceSolver{solver: s, matrix: s.kkt, preconditioner: s.kktPreconditioner()}
	// Solves to a tolerance are not linear maps.
	gmres := &krylov.GMRES{Restart: s.settings.GMRESRestart, Flexible: s.settings.KKT == P2 || s.settings.KKT == P4}
	if gmres.Restart == 0 {
		gmres.Restart = s.affordableRestart()
	}
	switch qmr := new(krylov.QMR); {
	case s.settings.GMRESRestart <= 0 && s.settings.KKT == Unpreconditioned:
		// Without a preconditioner QMR is MINRES, whose own recurrence drifts less in long runs.
		f.methods = []krylov.Solver{new(krylov.MINRES)}
	case s.settings.GMRESRestart < 0:
		f.methods = []krylov.Solver{qmr}
	case s.settings.GMRESRestart == 0 && !s.quadratic && !gmres.Flexible && s.given == nil && s.full.Global().States >= manyStates:
		f.methods = []krylov.Solver{&krylov.GMRES{Restart: compactCycles * gmres.Restart, Compact: true}, gmres}
	case s.settings.GMRESRestart > 0 || !s.quadratic || s.given != nil && !s.given.symmetric:
		f.methods = []krylov.Solver{gmres}
	default:
		f.methods = []krylov.Solver{qmr, gmres, qmr}
	}
	return f
}

// affordableRestart returns the length of a GMRES cycle. Restarts lose much on
// KKT systems, so only memory limits it.
func (s *solver) affordableRestart() int {
	const shortest, longest, bytesPerRank = 50, 500, 2 << 30
	length := s.comm.ReduceInt(dist.Max, int64(s.blocks.Len()))
	return int(min(max(bytesPerRank/(8*length+1), shortest), longest))
}

func (f *fullSpaceSolver) solve(target float64, refine bool, watch func(float64) bool) krylov.Result {
	rhs, norm := f.at.residual, f.at.norm
	if f.rhs != nil {
		rhs, norm = f.rhs, f.weighedNorm(f.rhs)
	}
	matrix, preconditioner, rhs := f.balanced(rhs)
	for spent := 0; ; f.methods, refine = f.methods[1:], true {
		patience := 100
		if gmres, ok := f.methods[0].(*krylov.GMRES); ok {
			patience = 2 * gmres.Restart
		}
		level, since, stalled := math.Inf(1), 0, false
		result := f.methods[0].Solve(f.comm, f.step, matrix, preconditioner, rhs, krylov.Settings{
			Tolerance: target / norm, MaxIterations: f.settings.MaxKrylovIterations - spent, Guess: refine,
			Monitor: func(iteration int, residual float64) bool {
				if watch(residual * norm) {
					return true
				}
				if residual <= level/2 {
					level, since = residual, iteration
				}
				stalled = len(f.methods) > 1 && iteration-since > patience && spent+iteration < f.settings.MaxKrylovIterations
				return stalled
			},
		})
		spent += result.Iterations
		stalled = stalled || result.Status == krylov.Stalled && len(f.methods) > 1 && !f.quadratic
		if !stalled || result.Converged() {
			result.Iterations, result.Residual = spent, result.Residual*norm
			return result
		}
	}
}

func (f *fullSpaceSolver) update() { f.methods[0].Update() }
