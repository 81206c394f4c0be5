package precond

import (
	"github.com/lnks-solver/lnks/sparse"
	"github.com/lnks-solver/lnks/vec"
)

// MatrixLevel is the [Level] of an assembled matrix, with its diagonal blocks
// as D. Its vectors hold the owned entries and no scratch space.
type MatrixLevel[T vec.Float] struct {
	matrix *sparse.Packed[T]
	owned  int
}

// NewMatrixLevel copies a square matrix into precision T. Rows that are empty or
// zero are not unknowns. Collective.
func NewMatrixLevel[T vec.Float](a *sparse.Matrix) *MatrixLevel[T] {
	return packLevel[T](a, sparse.Packing{Inverse: invertBlocks(a.Diagonal(), blockSize(a), 0)})
}

func packLevel[T vec.Float](a *sparse.Matrix, how sparse.Packing) *MatrixLevel[T] {
	return &MatrixLevel[T]{sparse.Pack[T](a, how), a.Rows().Local() * blockSize(a)}
}

// blockSize returns the order of the blocks of a matrix that has to be square.
func blockSize(a *sparse.Matrix) int {
	if a.Shape().Rows != a.Shape().Cols || a.Rows().Local() != a.Cols().Local() {
		panic("precond: the matrix must have square blocks, and one layout for rows and columns")
	}
	return a.Shape().Rows
}

// NewVector returns a zero vector.
func (l *MatrixLevel[T]) NewVector() []T { return make([]T, l.owned) }

// Owned returns the length of a vector.
func (l *MatrixLevel[T]) Owned() int { return l.owned }

// Residual sets r = b − A·x. Collective.
func (l *MatrixLevel[T]) Residual(r, x, b []T) { l.matrix.MulAdd(r, b, -1, x) }

// Sweep sets next = p·x + q·next + w·D⁻¹(b − A·x), as [Level] describes. Collective.
func (l *MatrixLevel[T]) Sweep(next, x, b []T, p, q, w T) {
	if x == nil {
		l.matrix.ApplyInverse(next, w, b)
		return
	}
	l.matrix.Sweep(next, x, b, p, q, w)
}

// matrixTransfer is the [Transfer] of an assembled prolongation.
type matrixTransfer[T vec.Float] struct{ prolongation, restriction *sparse.Packed[T] }

func (t matrixTransfer[T]) Restrict(coarse, fine []T) { t.restriction.Apply(coarse, fine) }
func (t matrixTransfer[T]) Prolong(fine, coarse []T)  { t.prolongation.MulAdd(fine, fine, 1, coarse) }
