package opt

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/internal/input"
	"github.com/lnks-solver/lnks/vec"
)

// Full is a problem in the full space of state and design, with a fallback in
// place of every optional method that it lacks. Optimisers are written against
// it, or against [Reduced]; someone who only states a problem needs neither.
type Full struct {
	// Problem is the problem as it was stated.
	Problem
	// Counts is the work so far. The solves count themselves.
	Counts Counts
	// Abort, if not nil, is called collectively before each solve, and every few
	// iterations of the fallback solvers. Once it returns true, on all ranks alike,
	// it must go on doing so. The solve then fails.
	Abort func() bool

	comm          *dist.Comm
	local, global Sizes
	lower, upper  []float64
	constrained   Constrained
	secondOrder   SecondOrder
	differences   *differences // nil with secondOrder
	solver        *newtonKrylov
	kktU, kktD    []float64
}

// NewFull resolves the optional interfaces of p. Collective.
func NewFull(p Problem) *Full {
	f := &Full{Problem: p, comm: p.Comm(), local: p.Sizes()}
	f.constrained, _ = p.(Constrained)
	f.secondOrder, _ = p.(SecondOrder)
	if f.secondOrder == nil {
		f.differences = newDifferences(f)
	}
	var finite int64
	if b, ok := p.(Bounded); ok {
		f.lower, f.upper = filled(f.local.Designs, math.Inf(-1)), filled(f.local.Designs, math.Inf(1))
		b.Bounds(f.lower, f.upper)
		for i := range f.lower {
			if !math.IsInf(f.lower[i], -1) || !math.IsInf(f.upper[i], 1) {
				finite++
			}
		}
	}
	n := []int64{int64(f.local.States), int64(f.local.Designs), int64(f.local.Equalities), int64(f.local.Inequalities), finite}
	f.comm.AllreduceInts(dist.Sum, n)
	f.global = Sizes{int(n[0]), int(n[1]), int(n[2]), int(n[3])}
	if n[4] == 0 {
		f.lower, f.upper = nil, nil
	}
	return f
}

func filled(n int, value float64) []float64 { return slices.Repeat([]float64{value}, n) }

// Global returns the sizes summed over the ranks. Not collective.
func (f *Full) Global() Sizes { return f.global }

// HasBounds reports whether some bound on some rank is finite. Not collective.
func (f *Full) HasBounds() bool { return f.lower != nil }

// Limits returns this rank's bounds, or nil without [Full.HasBounds]. Not collective.
func (f *Full) Limits() (lower, upper []float64) { return f.lower, f.upper }

// Clip moves a design to the nearest point within the bounds. Not collective.
func (f *Full) Clip(design []float64) {
	for i, lower := range f.lower {
		design[i] = min(max(design[i], lower), f.upper[i])
	}
}

// Guess returns new vectors that hold the point to start from: that of resume,
// whose counts it takes over, or if that is nil the problem's guess. Either is
// clipped to the bounds. It rejects a problem or an iterate that is not consistent.
func (f *Full) Guess(resume *Iterate) (state, design []float64, err error) {
	if err := f.comm.Agree(f.validate(resume)); err != nil {
		return nil, nil, err
	}
	state, design = make([]float64, f.local.States), make([]float64, f.local.Designs)
	if resume == nil {
		f.Start(state, design)
	} else {
		copy(state, resume.State)
		copy(design, resume.Design)
		f.Counts = resume.Counts
	}
	f.Clip(design)
	if !allFinite(f.comm, state, design) {
		return nil, nil, input.Errorf("the starting point is not finite")
	}
	return state, design, nil
}

func (f *Full) validate(resume *Iterate) error {
	if f.constrained == nil && f.global.Constraints() > 0 {
		return input.Errorf("the problem has %d constraints but does not implement opt.Constrained", f.global.Constraints())
	}
	for i, lower := range f.lower {
		if upper := f.upper[i]; !(lower <= upper) || math.IsInf(lower, 1) || math.IsInf(upper, -1) {
			return input.Errorf("no value lies within the bounds [%g, %g] of design variable %d on rank %d", lower, upper, i, f.comm.Rank())
		}
	}
	if resume == nil {
		return nil
	}
	for _, v := range []struct {
		name      string
		got, want int
		optional  bool
	}{
		{"design variables", len(resume.Design), f.local.Designs, false},
		{"states", len(resume.State), f.local.States, true},
		{"adjoints", len(resume.Adjoint), f.local.States, true},
		{"multipliers", len(resume.Multipliers), f.local.Constraints(), true},
	} {
		if v.got != v.want && (v.got > 0 || !v.optional) {
			return input.Errorf("the iterate to resume from has %d %s on rank %d, and the problem has %d", v.got, v.name, f.comm.Rank(), v.want)
		}
	}
	return nil
}

// allFinite reports whether no rank has a NaN or an infinity in these vectors.
func allFinite(c *dist.Comm, vectors ...[]float64) bool {
	var zero float64
	for _, x := range vectors {
		for _, v := range x {
			zero += v * 0
		}
	}
	return !c.Any(zero != 0)
}

// MoveTo makes a copy of this point current.
func (f *Full) MoveTo(state, design []float64) error {
	if f.differences != nil {
		f.differences.remember(state, design)
	}
	return f.Problem.MoveTo(state, design)
}

func (f *Full) hasConstraints() bool { return f.global.Constraints() > 0 }

// Constraints is as in [Constrained].
func (f *Full) Constraints(c []float64) {
	if f.hasConstraints() {
		f.constrained.Constraints(c)
	}
}

// ConstraintJacobian is as in [Constrained].
func (f *Full) ConstraintJacobian(dc, du, dd []float64) {
	if f.hasConstraints() {
		f.constrained.ConstraintJacobian(dc, du, dd)
	}
}

// ConstraintJacobianT is as in [Constrained].
func (f *Full) ConstraintJacobianT(gu, gd, w []float64) {
	if f.hasConstraints() {
		f.constrained.ConstraintJacobianT(gu, gd, w)
		return
	}
	clear(gu)
	clear(gd)
}

// Hessian is as in [SecondOrder]. The fallback takes central differences of
// the Lagrangian's gradient, and gives NaN if it can step to neither side.
func (f *Full) Hessian(hu, hd, du, dd []float64, w Weights) {
	if f.secondOrder != nil {
		f.secondOrder.Hessian(hu, hd, du, dd, w)
		return
	}
	f.differences.hessian(hu, hd, du, dd, w)
}

// KKT is as in [FusedKKT].
func (f *Full) KKT(dst, x, adjoint []float64) {
	if fused, ok := f.Problem.(FusedKKT); ok {
		fused.KKT(dst, x, adjoint)
		return
	}
	f.kktByParts(dst, x, adjoint)
}

func (f *Full) kktByParts(dst, x, adjoint []float64) {
	nu, n := f.local.States, f.local.States+f.local.Designs
	if f.kktU == nil {
		f.kktU, f.kktD = make([]float64, nu), make([]float64, n-nu)
	}
	f.Hessian(dst[:nu], dst[nu:n], x[:nu], x[nu:n], Weights{Objective: 1, Adjoint: adjoint})
	f.JacobianT(f.kktU, f.kktD, x[n:])
	vec.Axpy(dst[:nu], 1, f.kktU)
	vec.Axpy(dst[nu:n], 1, f.kktD)
	f.Jacobian(dst[n:], x[:nu], x[nu:n])
}

// Riesz is as in [Metric]. The fallback copies.
func (f *Full) Riesz(gradient, derivative []float64) {
	if m, ok := f.Problem.(Metric); ok {
		m.Riesz(gradient, derivative)
		return
	}
	copy(gradient, derivative)
}

// PreconditionDesign is as in [DesignPreconditioner].
func (f *Full) PreconditionDesign(dd, gd []float64) {
	if p, ok := f.Problem.(DesignPreconditioner); ok {
		p.PreconditionDesign(dd, gd)
		return
	}
	f.Riesz(dd, gd)
}

// IsQuadratic is as in [Quadratic]. The fallback is false.
func (f *Full) IsQuadratic() bool {
	q, ok := f.Problem.(Quadratic)
	return ok && q.IsQuadratic()
}

// SolveState is as in [StateSolver], but on success the solution is the current
// point. The fallback is Newton's method with a line search on ‖R‖ and GMRES,
// and reduces ‖R‖ by the tolerance or to its rounding error.
func (f *Full) SolveState(state, design []float64, tolerance float64) error {
	if f.global.States == 0 {
		return f.MoveTo(state, design)
	}
	if f.aborted() {
		return errAborted
	}
	defer f.comm.Enter("state solve").Leave()
	f.Counts.StateSolves++
	own, ok := f.Problem.(StateSolver)
	if !ok {
		return describe("state", f.fallback().solveState(state, design, tolerance))
	}
	if err := own.SolveState(state, design, tolerance); err != nil {
		return describe("state", err)
	}
	return f.MoveTo(state, design)
}

// Solve is as in [LinearSolver].
func (f *Full) Solve(du, r []float64, tolerance float64) error {
	if f.global.States == 0 {
		return nil
	}
	if f.aborted() {
		return errAborted
	}
	defer f.comm.Enter("linearised solve").Leave()
	f.Counts.LinearisedSolves++
	return describe("linearised", f.solve(du, r, tolerance))
}

// solve is Solve without the count.
func (f *Full) solve(du, r []float64, tolerance float64) error {
	if own, ok := f.Problem.(LinearSolver); ok {
		return own.Solve(du, r, tolerance)
	}
	s := f.fallback()
	return s.solveLinear(s.forward, du, r, tolerance)
}

// SolveT is as in [LinearSolver].
func (f *Full) SolveT(w, gu []float64, tolerance float64) error {
	if f.global.States == 0 {
		return nil
	}
	if f.aborted() {
		return errAborted
	}
	defer f.comm.Enter("adjoint solve").Leave()
	f.Counts.AdjointSolves++
	if own, ok := f.Problem.(LinearSolver); ok {
		return describe("adjoint", own.SolveT(w, gu, tolerance))
	}
	s := f.fallback()
	return describe("adjoint", s.solveLinear(s.transposed, w, gu, tolerance))
}

var errAborted = errors.New("the solve was aborted")

func (f *Full) aborted() bool { return f.Abort != nil && f.Abort() }

func (f *Full) fallback() *newtonKrylov {
	if f.solver == nil {
		f.solver = newNewtonKrylov(f)
	}
	return f.solver
}

func describe(solve string, err error) error {
	if err != nil {
		return fmt.Errorf("the %s solve failed: %w", solve, err)
	}
	return nil
}
