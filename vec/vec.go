// Package vec works on partitioned vectors. A vector is a plain slice that
// holds this rank's entries; a [Layout] says which those are, [Blocks] cuts a
// vector into consecutive parts, and a [Halo] shares entries with neighbours.
//
// Destinations come first. They may be the same slice as a source, but may not
// overlap it otherwise.
package vec

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/lnks-solver/lnks/dist"
)

// Float is the precision of a vector.
type Float interface{ float32 | float64 }

// Dot returns xᵀy. Collective.
func Dot(c *dist.Comm, x, y []float64) float64 {
	c.AddFlops(2 * len(x))
	return c.Reduce(dist.Sum, floats.Dot(x, y))
}

// Norm returns ‖x‖₂. Collective.
func Norm(c *dist.Comm, x []float64) float64 { return math.Sqrt(Dot(c, x, x)) }

// NormInf returns ‖x‖∞, or +Inf if x holds a NaN. Collective.
func NormInf(c *dist.Comm, x []float64) float64 {
	largest := 0.0
	for _, v := range x {
		largest = max(largest, math.Abs(v))
	}
	if math.IsNaN(largest) {
		largest = math.Inf(1) // MPI's maximum may drop a NaN
	}
	return c.Reduce(dist.Max, largest)
}

// Pair is the two vectors of a dot product.
type Pair [2][]float64

// Dots sets dst[i] to the dot product of pairs[i], with one reduction for all. Collective.
func Dots(c *dist.Comm, dst []float64, pairs ...Pair) {
	for i, p := range pairs {
		c.AddFlops(2 * len(p[0]))
		dst[i] = floats.Dot(p[0], p[1])
	}
	c.Allreduce(dist.Sum, dst[:len(pairs)])
}

// Axpy sets y += a·x.
func Axpy(y []float64, a float64, x []float64) { floats.AddScaled(y, a, x) }

// Scale sets dst = a·x.
func Scale(dst []float64, a float64, x []float64) { floats.ScaleTo(dst, a, x) }

// Sum sets dst = a·x + b·y.
func Sum(dst []float64, a float64, x []float64, b float64, y []float64) {
	x, y = x[:len(dst)], y[:len(dst)]
	for i := range dst {
		dst[i] = a*x[i] + b*y[i]
	}
}

// Convert copies x to dst in dst's precision.
func Convert[To, From Float](dst []To, x []From) {
	dst = dst[:len(x)]
	for i, v := range x {
		dst[i] = To(v)
	}
}

// Noise returns a number in [-1, 1) that looks random but depends only on the
// seed and a global index, so that a noisy vector is the same on any partition.
func Noise(seed uint64, index int64) float64 {
	z := (uint64(index)+1)*0x9e3779b97f4a7c15 + seed*0xd1b54a32d192ed03 // SplitMix64
	z = (z ^ z>>30) * 0xbf58476d1ce4e5b9
	z = (z ^ z>>27) * 0x94d049bb133111eb
	return float64((z^z>>31)>>11)/(1<<52) - 1
}
