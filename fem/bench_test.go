package fem

import (
	"testing"
	"time"
	"unsafe"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/internal/kernels/element"
	"github.com/lnks-solver/lnks/internal/machine/hugepage"
	"github.com/lnks-solver/lnks/mesh"
	"github.com/lnks-solver/lnks/vec"
)

// limits holds what one core can do in a nanosecond.
type limits struct{ flops32, bytes float64 }

func fastest(f func()) float64 {
	best := time.Hour
	for range 10 {
		start := time.Now()
		f()
		best = min(best, time.Since(start))
	}
	return float64(best)
}

func measureLimits(peak element.Peak) limits {
	const rounds, numbers = 1 << 20, 1 << 25
	x, y := make([]float64, numbers), make([]float64, numbers)
	vec.Axpy(x, 1, y)
	return limits{
		flops32: float64(rounds*peak.Flops) / fastest(func() { peak.Run(rounds) }),
		bytes:   3 * 8 * numbers / fastest(func() { vec.Axpy(y, 1, x) }),
	}
}

// report gives a loop's speed as shares of both limits. The bytes are the least that it must move.
func (l limits) report(b *testing.B, tets, flops32, bytes int) {
	each := float64(b.Elapsed().Nanoseconds()) / float64(b.N)
	b.ReportMetric(each/float64(tets), "ns/tet")
	b.ReportMetric(100*float64(flops32)/each/l.flops32, "%FMA")
	b.ReportMetric(100*float64(bytes)/each/l.bytes, "%stream")
}

func benchmarkKernel[T vec.Float](b *testing.B, l limits, name string, e *Elements[T], k *element.Kernel[T]) {
	s, size := e.space, int(unsafe.Sizeof(T(0)))
	t := Term[T]{kernel: k, fields: element.Arguments[T]{C: [2]T{1, 1}}}
	for _, i := range k.Uses.X {
		t.fields.X[i] = noisyField[T](s, uint64(i))
	}
	for _, i := range k.Uses.Y {
		t.fields.Y[i] = NewField[T](s)
	}
	passes := len(k.Uses.X) + 2*len(k.Uses.Y) // a result is read and written
	b.Run(name, func(b *testing.B) {
		for b.Loop() {
			e.Apply(t)
		}
		l.report(b, len(s.Tets), len(s.Tets)*k.Flops(element.Tetrahedron)*size/4, len(s.Tets)*(11*4+10*size)+passes*size*len(t.fields.Y[0]))
	})
}

// BenchmarkKernels runs on one core, on the duct with two million states.
func BenchmarkKernels(b *testing.B) {
	hugepage.Reserve(2 << 30)
	m, err := mesh.Duct(dist.Self(), 2_000_000)
	if err != nil {
		b.Fatal(err)
	}
	s := NewSpace(m, Options{})
	peak, found := element.Peaks[s.set]
	if !found {
		b.Skip("the portable kernels have no peak to compare with")
	}
	l := measureLimits(peak)
	b.Logf("%s: %.0f Gflop/s in float32, and %.0f GB/s", s.set, l.flops32, l.bytes)
	double := s.Elements(nil)
	single := Single(double)
	benchmarkKernel(b, l, "viscous32", single, &element.Viscous)
	benchmarkKernel(b, l, "gradient32", single, &element.Gradient)
	benchmarkKernel(b, l, "divergence32", single, &element.Divergence)
	benchmarkKernel(b, l, "oseen32", single, &element.Oseen)
	benchmarkKernel(b, l, "stokes64", double, &element.Stokes)
	benchmarkKernel(b, l, "mass64", double, &element.Mass)
	benchmarkKernel(b, l, "convection64", double, &element.Convection)
	benchmarkKernel(b, l, "stokesKKT64", double, &element.StokesKKT)
	benchmarkKernel(b, l, "convectionKKT64", double, &element.ConvectionKKT)

	level := NewVelocityLevel(single)
	next, x, rhs := level.NewVector(), noisyField[float32](s, 1), noisyField[float32](s, 2)
	b.Run("smoother32", func(b *testing.B) {
		for b.Loop() {
			level.loops.Relax(next, x, next, rhs, level.product, level.blocks, 0.5, 0.5, 1)
		}
		l.report(b, len(s.Tets), 33*s.Free, 7*16*s.Free)
	})
}
