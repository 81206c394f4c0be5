// Package saddle finds the way down from a stationary point that is no minimum.
// A symmetric problem leads to such points, and there the gradient never shows it.
package saddle

import (
	"math"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/krylov"
	"github.com/lnks-solver/lnks/vec"
)

// significant is the least negative eigenvalue, relative to the greatest, that errors do not explain.
const significant = 1e-7

// Direction looks for negative curvature of a symmetric matrix by Lanczos steps
// from a random start. It reports whether there is any, and sets the direction to
// the start's part in the Ritz vectors that have it, so that another start gives
// another direction. Collective.
func Direction(c *dist.Comm, direction []float64, matrix, preconditioner krylov.Operator, start []float64, steps int) bool {
	lanczos := krylov.Lanczos{KeepBasis: true}
	lanczos.Run(c, matrix, preconditioner, start, steps)
	values, vectors := lanczos.Ritz()
	weights, found := make([]float64, len(values)), false
	for k, value := range values {
		if value < -significant*math.Abs(values[len(values)-1]) {
			found = true
			for i := range weights {
				weights[i] += vectors.At(0, k) * vectors.At(i, k)
			}
		}
	}
	if found {
		_, basis := lanczos.Basis()
		clear(direction)
		vec.Combine(direction, 1, weights, basis)
	}
	return found
}
