package element

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/lnks-solver/lnks/internal/kernels/simd"
)

func randomField[T float32 | float64](random *rand.Rand, nodes int) []T {
	x := make([]T, 4*nodes)
	for i := range x {
		x[i] = T(random.NormFloat64())
	}
	return x
}

func assertClose[T float32 | float64](t *testing.T, what string, got, want []T, tolerance float64) {
	t.Helper()
	largest := math.Abs(float64(slices.Max(want)))
	for i := range want {
		if !(math.Abs(float64(got[i]-want[i])) <= tolerance*largest) {
			t.Fatalf("%s: entry %d is %g, the portable path gives %g", what, i, got[i], want[i])
		}
	}
}

// compareKernel uses so few nodes that the lanes of a batch collide often.
func compareKernel[T float32 | float64](t *testing.T, name string, k *Kernel[T], tolerance float64) {
	t.Helper()
	const nodeCount, batches = 23, 3
	random := rand.New(rand.NewPCG(1, 2))
	nodes, geometry := make([]Nodes, batches), make([]Geometry[T], batches)
	for i := range batches * 10 * Lanes {
		b, local, lane := i/(10*Lanes), i/Lanes%10, i%Lanes
		nodes[b][local][lane] = 4 * random.Uint32N(nodeCount)
		geometry[b][local][lane] = T(random.NormFloat64())
	}
	x, wind, start := randomField[T](random, nodeCount), randomField[T](random, nodeCount), randomField[T](random, nodeCount)
	want := slices.Clone(start)
	k.For(simd.Portable)(nodes, geometry, want, x, wind, 0.7, 1.3)
	for _, set := range simd.Supported() {
		got := slices.Clone(start)
		k.For(set)(nodes, geometry, got, x, wind, 0.7, 1.3)
		assertClose(t, name+" on "+string(set), got, want, tolerance)
	}
}

func TestKernelsMatchPortablePath(t *testing.T) {
	for name, k := range map[string]*Kernel[float64]{"Stokes": &Stokes, "Mass": &Mass, "Convection": &Convection, "ConvectionT": &ConvectionT} {
		compareKernel(t, name, k, 1e-14)
	}
	for name, k := range map[string]*Kernel[float32]{"Viscous": &Viscous, "Oseen": &Oseen, "OseenT": &OseenT, "Gradient": &Gradient, "Divergence": &Divergence} {
		compareKernel(t, name, k, 2e-6)
	}
}

func TestLoopsMatchPortablePath(t *testing.T) {
	const nodeCount = 14
	run := func(set simd.Set) []float32 {
		random := rand.New(rand.NewPCG(3, 4))
		field := func() []float32 { return randomField[float32](random, nodeCount) }
		blocks, parents := make([]uint32, 4*nodeCount), make([][2]uint32, nodeCount)
		for n := range parents {
			a, b, c := random.Float64(), random.Float64(), random.Float64()
			PackBlock(blocks[4*n:], &[9]float64{2 + a, a, c, a, 2 + b, -b, c, -b, 3})
			parents[n] = [2]uint32{4 * random.Uint32N(3), 4 * random.Uint32N(3)}
		}
		first, next, product, coarse, fine := field(), field(), field(), field(), field()
		loops := LoopsFor(set)
		loops.RelaxFromZero(first, field(), blocks, 0.6)
		loops.Relax(next, field(), next, field(), product, blocks, 1.2, -0.2, 0.6)
		loops.Restrict(field(), coarse, parents)
		loops.Prolong(fine, field(), parents)
		return slices.Concat(first, next, product, coarse, fine)
	}
	for _, set := range simd.Supported() {
		assertClose(t, string(set), run(set), run(simd.Portable), 1e-6)
	}
}
