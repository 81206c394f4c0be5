package precond

import (
	"github.com/lnks-solver/lnks/sparse"
	"github.com/lnks-solver/lnks/vec"
)

// direct multiplies by the dense inverse of a small matrix.
type direct[T vec.Float] struct {
	inverse *sparse.Packed[T]
	owned   int
}

func newDirect[T vec.Float](inverse *sparse.Matrix) direct[T] {
	return direct[T]{sparse.Pack[T](inverse, sparse.Packing{}), inverse.Rows().Local() * blockSize(inverse)}
}

func (d direct[T]) NewVector() []T { return make([]T, d.owned) }
func (d direct[T]) Solve(x, b []T) { d.inverse.Apply(x, b) }

// denseInverse returns a generalised inverse of a, computed on one rank. Collective.
func denseInverse(matrix *sparse.Matrix, floor float64) *sparse.Matrix {
	a := gatherRows(matrix)
	nodes, size := a.Rows().Local(), blockSize(a)
	n := nodes * size
	dense := make([]float64, n*n)
	for i := range nodes {
		columns, values := a.Row(i)
		for k, j := range columns {
			for r := range size {
				copy(dense[(i*size+r)*n+int(j)*size:][:size], values[(k*size+r)*size:])
			}
		}
	}
	newInverter(n, floor).invert(dense)
	a.Comm().AddFlops(2 * n * n * n)
	builder := sparse.NewBuilder(matrix.Rows(), matrix.Cols(), a.Shape())
	block := make([]float64, size*size)
	for i := range nodes {
		for j := range nodes {
			for r := range size {
				copy(block[r*size:][:size], dense[(i*size+r)*n+j*size:])
			}
			builder.Add(int64(i), int64(j), block...)
		}
	}
	return builder.Matrix()
}

// gatherRows returns a with all its rows on the rank that has the first. Collective.
func gatherRows(a *sparse.Matrix) *sparse.Matrix {
	layout := mergeRanks(a.Rows(), a.Comm().Size(), a.Rows().Local() > 0 && a.Rows().First() == 0)
	builder := sparse.NewBuilder(layout, layout, a.Shape())
	size := a.Shape().Size()
	for i := range a.Rows().Local() {
		columns, values := a.Row(i)
		for k, j := range columns {
			builder.Add(a.Rows().First()+int64(i), a.GlobalColumn(j), values[k*size:][:size]...)
		}
	}
	return builder.Matrix()
}
