package precond

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/lapack/gonum"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/vec"
)

// After this many Lanczos steps the largest Ritz value is within about 2% of a
// dense spectrum's end, and an eigenvalue that stands out by more than the
// margin and a smoother's own slack has been amplified 10⁴ times.
const (
	lanczosSteps  = 12
	lanczosMargin = 1.05
)

// LargestEigenvalue estimates from above the largest eigenvalue of D⁻¹A, for
// symmetric semidefinite A and D, by 12 products. It returns 1 for a level
// without unknowns. Keys, if not nil, name the nodes among which the owned entries
// are shared equally, and make the estimate independent of the partition as in
// [AMGSettings]. Collective.
func LargestEigenvalue[T vec.Float](c *dist.Comm, level Level[T], keys []int64) float64 {
	// The Lanczos vectors are z/β, orthonormal in D, and r = D·z.
	previous, z, next, zero := level.NewVector(), level.NewVector(), level.NewVector(), level.NewVector()
	r := balancedNoise(c, level, keys, z, next)
	n, before := level.Owned(), 1.0
	var diagonal, offDiagonal []float64
	dots := make([]float64, 2)
	for len(diagonal) < lanczosSteps {
		level.Sweep(z, nil, r, 0, 0, 1)
		level.Residual(next, z, zero)
		dots[0], dots[1] = localDot(r[:n], z), localDot(next[:n], z)
		c.Allreduce(dist.Sum, dots)
		beta := math.Sqrt(dots[0])
		if len(diagonal) > 0 && !(beta > 1e-5*diagonal[0]) || !(beta > 0) {
			break
		}
		alpha := -dots[1] / (beta * beta)
		a, b, d := T(-1/beta), T(-alpha/beta), T(-beta/before)
		for i, v := range next[:n] {
			previous[i] = a*v + b*r[i] + d*previous[i]
		}
		r, previous, before = previous, r, beta
		diagonal, offDiagonal = append(diagonal, alpha), append(offDiagonal, beta)
		c.AddFlops(9 * n)
	}
	if len(diagonal) == 0 {
		return 1
	}
	gonum.Implementation{}.Dsterf(len(diagonal), diagonal, offDiagonal[1:])
	if largest := slices.Max(diagonal); largest > 0 {
		// Ten bits keep the rounding errors of this partition out of what is built on the estimate.
		fraction, exponent := math.Frexp(lanczosMargin * largest)
		return math.Ldexp(math.Ceil(1024*fraction), exponent-10)
	}
	return 1
}

// balancedNoise returns noise of about the size of √D, in which all eigenvectors
// weigh alike however the unknowns are scaled. Two probes measure D⁻¹, into
// the given work vectors.
func balancedNoise[T vec.Float](c *dist.Comm, level Level[T], keys []int64, even, alternating []T) []T {
	n := level.Owned()
	first, _ := c.PrefixSum(int64(n))
	if keys == nil {
		keys = make([]int64, n)
		for i := range keys {
			keys[i] = first + int64(i)
		}
	}
	noise, width := level.NewVector(), n/max(len(keys), 1)
	fill := func(value func(i int, key int64) float64) {
		for node, key := range keys {
			for k := range width {
				noise[node*width+k] = T(value(node*width+k, key*int64(width)+int64(k)))
			}
		}
	}
	fill(func(int, int64) float64 { return 1 })
	level.Sweep(even, nil, noise, 0, 0, 1)
	fill(func(_ int, key int64) float64 { return float64(1 - key&1*2) })
	level.Sweep(alternating, nil, noise, 0, 0, 1)
	fill(func(i int, key int64) float64 {
		if size := math.Abs(float64(even[i])) + math.Abs(float64(alternating[i])); size > 0 {
			return vec.Noise(1, key) / math.Sqrt(size)
		}
		return 0
	})
	return noise
}

func localDot[T vec.Float](x, y []T) float64 {
	var even, odd float64 // two sums halve the chain of additions
	y = y[:len(x)]
	for i := 1; i < len(x); i += 2 {
		even += float64(x[i-1]) * float64(y[i-1])
		odd += float64(x[i]) * float64(y[i])
	}
	if last := len(x) - 1; last%2 == 0 {
		even += float64(x[last]) * float64(y[last])
	}
	return even + odd
}
