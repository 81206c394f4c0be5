package fem

import (
	"fmt"
	"testing"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/internal/hugepage"
	"github.com/lnks-solver/lnks/mesh"
	"github.com/lnks-solver/lnks/vec"
)

func benchmarkTerm[T vec.Float](b *testing.B, name string, e *Elements[T], term func(y, x, wind []T) Term[T]) {
	b.Run(name, func(b *testing.B) {
		t := term(NewField[T](e.space), noisyField[T](e.space, 1), noisyField[T](e.space, 2))
		for b.Loop() {
			e.Apply(t)
		}
		each := float64(b.Elapsed().Nanoseconds()) / float64(b.N*len(e.space.Tets))
		b.ReportMetric(each, "ns/tet")
		b.ReportMetric(float64(t.kernel.Flops)/each, "Gflop/s")
	})
}

func BenchmarkKernels(b *testing.B) {
	for _, states := range []int64{20_000, 1_000_000} {
		b.Run(fmt.Sprint("states=", states), func(b *testing.B) {
			m, _ := mesh.Duct(dist.Self(), states)
			hugepage.Reserve(1 << 30)
			double := NewSpace(m, Options{}).Elements(nil)
			single := Single(double)
			benchmarkTerm(b, "viscous32", single, func(y, x, _ []float32) Term[float32] {
				t := NewVelocityLevel(single).form
				t.y, t.x, t.c0 = y, x, 1
				return t
			})
			benchmarkTerm(b, "gradient32", single, func(y, x, _ []float32) Term[float32] { return Gradient(y, 1, x) })
			benchmarkTerm(b, "divergence32", single, func(y, x, _ []float32) Term[float32] { return Divergence(y, 1, x) })
			benchmarkTerm(b, "stokes64", double, func(y, x, _ []float64) Term[float64] { return Stokes(y, x) })
			benchmarkTerm(b, "convection64", double, func(y, x, w []float64) Term[float64] { return Convection(y, 1, x, w) })
		})
	}
}
