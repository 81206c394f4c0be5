package krylov_test

import (
	"fmt"
	"testing"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/krylov"
)

// Solve −u″ = 2 on (0, 1) with u(0) = u(1) = 0, whose solution is x·(1 − x).
func ExampleCG() {
	const n, h = 9, 0.1
	laplacian := krylov.Func(func(dst, u []float64) {
		for i := range dst {
			dst[i] = 2 * u[i]
			if i > 0 {
				dst[i] -= u[i-1]
				dst[i-1] -= u[i]
			}
		}
	})
	u, load := make([]float64, n), make([]float64, n)
	for i := range load {
		load[i] = 2 * h * h
	}
	var cg krylov.CG
	result := cg.Solve(dist.Self(), u, laplacian, nil, load, krylov.Settings{Tolerance: 1e-10})
	fmt.Printf("%s after %d iterations: u(0.5) = %.4f\n", result.Status, result.Iterations, u[4])
	// Output: converged after 5 iterations: u(0.5) = 0.2500
}

// BenchmarkIteration shows each method's own memory traffic, on a diagonal
// matrix too large for the caches.
func BenchmarkIteration(b *testing.B) {
	const n, iterations = 1 << 22, 20
	c, spectrum, rhs, x := dist.Self(), spread(n, 1e6, false), noise(1, n), make([]float64, n)
	a := krylov.Func(func(dst, x []float64) {
		for i, v := range x {
			dst[i] = spectrum[i] * v
		}
	})
	for _, k := range methods {
		b.Run(k.name, func(b *testing.B) {
			solver := k.new()
			solve := func() { solver.Solve(c, x, a, nil, rhs, krylov.Settings{MaxIterations: iterations, Unverified: true}) }
			solve()
			for b.Loop() {
				solve()
			}
			b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*n*iterations), "ns/entry")
		})
	}
}
