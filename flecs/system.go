package flecs

import "github.com/lnks-solver/lnks/dist"

// System gives the matrices of the quadratic subproblem
//
//	minimise gᵀp + ½pᵀWp  subject to  Ap + c = 0,  ‖p‖ ≤ Δ
//
// by their products with partitioned vectors. Every function is collective.
type System struct {
	Comm *dist.Comm
	// Primal and Dual are the local lengths of p and c.
	Primal, Dual int
	// KKT sets hv = W·v + Aᵀ·w and jv = A·v.
	KKT func(hv, jv, v, w []float64) error
	// Jacobian sets dst = A·x and JacobianT sets dst = Aᵀ·x. A [Solver] needs neither.
	Jacobian, JacobianT func(dst, x []float64) error
	// Riesz, if not nil, sets dst = M⁻¹·g for a symmetric positive definite M.
	// It preconditions W, and ‖p‖² is pᵀMp.
	Riesz func(dst, g []float64)
	// Precondition, if not nil, is as in [opt.KKTPreconditioner], and may change from
	// call to call. It takes the place of Riesz, and ‖p‖ is Euclidean.
	Precondition func(dst, x []float64, tolerance float64) error
}

// hasMetric reports whether ‖p‖ is other than Euclidean.
func (s *System) hasMetric() bool { return s.Riesz != nil && s.Precondition == nil }

// Limits says when an iteration on a subproblem stops.
type Limits struct {
	// Tolerance is η: the primal and the dual residual must each fall by this
	// factor. The default is 0.1.
	Tolerance float64
	// Floor spares a residual that starts small: each counts as starting from at
	// least this fraction of the whole.
	Floor float64
	// MaxIterations limits the dimension of a subspace. The default is 200.
	MaxIterations int
	// Continue, if not nil, is given the relative residual after every product,
	// and ends the iteration by returning false on all ranks.
	Continue func(residual float64) bool
}

func (l Limits) withDefaults() Limits {
	if l.Tolerance <= 0 {
		l.Tolerance = 0.1
	}
	if l.MaxIterations <= 0 {
		l.MaxIterations = 200
	}
	return l
}

// Step describes a primal step p.
type Step struct {
	Length  float64 // ‖p‖
	Model   float64 // gᵀp + ½pᵀWp
	Bounded bool    // the trust region is active
}

// The tolerances that a nested preconditioner is given. A projection must be
// accurate, or conjugate gradients leave the null space of A.
const (
	nestedTolerance     = 1e-2
	projectionTolerance = 1e-3
)
