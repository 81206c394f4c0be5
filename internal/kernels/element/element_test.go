package element

import (
	"fmt"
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
func compareKernel[T float32 | float64](t *testing.T, name string, k *Kernel[T], c Cell, tolerance float64) {
	t.Helper()
	const nodeCount, batches = 23, 3
	random := rand.New(rand.NewPCG(1, 2))
	nodes, geometry := make([]Row[uint32], batches*c.NodeRows()), make([]Row[T], batches*c.GeometryRows())
	for lane := range Lanes {
		for row := range nodes {
			nodes[row][lane] = 4 * random.Uint32N(nodeCount)
		}
		for row := range geometry {
			geometry[row][lane] = T(random.NormFloat64())
		}
	}
	run := func(set simd.Set) []T {
		random := rand.New(rand.NewPCG(3, 4))
		a, cells := Arguments[T]{C: [2]T{0.7, 1.3}}, make([]Row[T], batches)
		for i := range a.X {
			a.X[i], a.Y[i%2] = randomField[T](random, nodeCount), randomField[T](random, nodeCount)
			cells[i%batches] = Row[T](randomField[T](random, Lanes/4))
		}
		k.For(c, set)(nodes, geometry, cells, &a)
		return slices.Concat(a.Y[0], a.Y[1], cells[0][:], cells[1][:], cells[2][:])
	}
	for _, set := range simd.Supported() {
		assertClose(t, fmt.Sprint(name, " of cell ", c, " on ", set), run(set), run(simd.Portable), tolerance)
	}
}

func TestKernelsMatchPortablePath(t *testing.T) {
	for name, k := range map[string]*Kernel[float64]{
		"Stokes": &Stokes, "Mass": &Mass, "Convection": &Convection, "ConvectionT": &ConvectionT,
		"StokesKKT": &StokesKKT, "ConvectionKKT": &ConvectionKKT, "Resistance": &Resistance, "Products": &Products,
	} {
		for c := range cellCount {
			compareKernel(t, name, k, c, 1e-14)
		}
	}
	for i, k := range []*Kernel[float64]{&Upwinding, &UpwindingJacobian, &UpwindingJacobianT, &UpwindingHessian} {
		compareKernel(t, fmt.Sprint("upwinding ", i), k, Tetrahedron, 1e-13)
		compareKernel(t, fmt.Sprint("upwinding ", i), k, Triangle, 1e-13)
	}
	for name, k := range map[string]*Kernel[float32]{
		"Brinkman": &Brinkman, "RoughResistance": &RoughResistance,
		"Viscous": &Viscous, "Oseen": &Oseen, "OseenT": &OseenT, "Gradient": &Gradient, "Divergence": &Divergence,
	} {
		compareKernel(t, name, k, Tetrahedron, 2e-6)
		compareKernel(t, name, k, Triangle, 2e-6)
	}
}

// The mean of λ₀ᵃλ₁ᵇ over a simplex of dimension d is a!·b!·d!/(a+b+d)!.
func TestRulesHaveDegreeFive(t *testing.T) {
	factorial := func(n int) float64 { return math.Gamma(float64(n + 1)) }
	for d := 1; d <= 3; d++ {
		for a := range 6 {
			for b := range 6 - a {
				mean := 0.0
				for _, p := range Rules[d] {
					mean += p.Weight * math.Pow(p.Lambda[0], float64(a)) * math.Pow(p.Lambda[1], float64(b))
				}
				if want := factorial(a) * factorial(b) * factorial(d) / factorial(a+b+d); math.Abs(mean-want) > 1e-15 {
					t.Errorf("dimension %d, powers %d and %d: %g, want %g", d, a, b, mean, want)
				}
			}
		}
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
