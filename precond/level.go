// Package precond holds preconditioners: polynomial smoothers, multigrid, and
// incomplete factorisations.
package precond

import "github.com/lnks-solver/lnks/vec"

// Level is an operator A with a cheap approximate inverse D⁻¹, such as that of
// its diagonal blocks. It is all that smoothers and multigrid need of a grid, so
// a level may be matrix-free and may lay its vectors out as it likes.
type Level[T vec.Float] interface {
	// NewVector returns a zero vector. Its first Owned entries belong to this
	// rank; the rest is the level's scratch space, even in an argument that is
	// otherwise only read. Entries at which D⁻¹ is zero are not unknowns.
	NewVector() []T
	Owned() int
	// Residual sets r = b − A·x. Collective.
	Residual(r, x, b []T)
	// Sweep sets next = p·x + q·next + w·D⁻¹(b − A·x). A nil x stands for zero,
	// and then q is zero too. Collective.
	Sweep(next, x, b []T, p, q, w T)
}

// Transfer connects a level to the next coarser one by a prolongation P.
type Transfer[T vec.Float] interface {
	// Restrict sets coarse = Pᵀ·fine. Collective.
	Restrict(coarse, fine []T)
	// Prolong adds P·coarse to fine. Collective.
	Prolong(fine, coarse []T)
}

// Solver is a fixed linear map that approximates the inverse of a level's operator.
type Solver[T vec.Float] interface {
	// NewVector returns a zero vector, as [Level] does.
	NewVector() []T
	// Solve sets x ≈ A⁻¹b. Collective.
	Solve(x, b []T)
}
