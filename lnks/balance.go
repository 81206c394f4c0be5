package lnks

import (
	"math"

	"github.com/lnks-solver/lnks/internal/optcore/work"
	"github.com/lnks-solver/lnks/krylov"
	"github.com/lnks-solver/lnks/vec"
)

// balance weighs the equations of optimality against those of feasibility in a Newton system.
//
// The gradient of a misfit can be a thousandth of a residual that moves the state as far. A Krylov method
// would then solve the PDE alone and call that a step, and a compact basis would lose the rest to rounding.
type balance struct {
	weight float64 // ω ≥ 1, which multiplies the rows of state and design
	// unit multiplies all rows, so that the accepted point's residual keeps its norm. A system
	// that is solved to some target times this meets that target without weights.
	unit float64
}

var unbalanced = balance{weight: 1, unit: 1}

// norm returns the weighed ‖∇L‖ of a point.
func (b balance) norm(p *point) float64 { return b.join(p.optimality, p.feasibility) }

func (b balance) join(optimality, feasibility float64) float64 {
	return b.unit * math.Hypot(b.weight*optimality, feasibility)
}

// weighedNorm returns that of a residual. Collective.
func (s *solver) weighedNorm(residual []float64) float64 {
	var squares [2]float64
	primal, duals := s.primal(residual), s.duals(residual)
	vec.Dots(s.comm, squares[:], vec.Pair{primal, primal}, vec.Pair{duals, duals})
	return s.balance.join(math.Sqrt(squares[0]), math.Sqrt(squares[1]))
}

// A balancedSolver can set the solver's balance, and then measures its residuals by that.
type balancedSolver interface{ rebalance() }

// rebalance chooses ω so that the preconditioned matrix carries as much from one kind of equation to the other as back. It overwrites the step.
func (f *fullSpaceSolver) rebalance() {
	if f.weighed == nil {
		work.Allocate(f.blocks.Len(), &f.weighed, &f.unweighed)
	}
	f.activate()
	f.design.refresh()
	r := f.unweighed
	carried := func(from, to []float64) float64 {
		clear(to)
		before := vec.Norm(f.comm, from)
		f.preconditioner.Apply(f.step, r)
		f.matrix(r, f.step)
		return vec.Norm(f.comm, to) / before
	}
	copy(r, f.at.residual)
	toFeasibility := carried(f.primal(r), f.duals(r))
	toOptimality := carried(f.duals(r), f.primal(r))
	if weight := math.Sqrt(toFeasibility / toOptimality); work.Finite(weight) {
		f.balance.weight = max(weight, 1)
	}
	f.balance.unit = f.at.norm / math.Hypot(f.balance.weight*f.at.optimality, f.at.feasibility)
}

// balanced returns the system with its rows weighed by ω.
func (f *fullSpaceSolver) balanced(rhs []float64) (matrix, preconditioner krylov.Operator, right []float64) {
	weight := f.balance.weight
	if weight == 1 {
		return f.matrix, f.preconditioner, rhs
	}
	weigh := func(dst []float64, factor float64, residual []float64) []float64 {
		vec.Scale(f.primal(dst), factor, f.primal(residual))
		copy(f.duals(dst), f.duals(residual))
		return dst
	}
	matrix = krylov.Func(func(dst, x []float64) {
		f.matrix(dst, x)
		vec.Scale(f.primal(dst), weight, f.primal(dst))
	})
	preconditioner = krylov.Func(func(dst, r []float64) { f.preconditioner.Apply(dst, weigh(f.unweighed, 1/weight, r)) })
	return matrix, preconditioner, weigh(f.weighed, weight, rhs)
}
