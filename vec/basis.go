package vec

import (
	"gonum.org/v1/gonum/floats"

	"github.com/lnks-solver/lnks/dist"
)

// A basis streams past one vector a chunk at a time, so that the vector stays in
// the cache, and four of its members at once, which keeps memory busy.
const chunk = 16384

// Project sets dst[i] = basis[i]ᵀx, with one reduction for all. Collective.
func Project(c *dist.Comm, dst []float64, basis [][]float64, x []float64) {
	dst = dst[:len(basis)]
	clear(dst)
	for lo := 0; lo < len(x); lo += chunk {
		part, i := x[lo:min(lo+chunk, len(x))], 0
		for ; i+4 <= len(basis); i += 4 {
			addFourDots((*[4]float64)(dst[i:]), part, basis[i][lo:], basis[i+1][lo:], basis[i+2][lo:], basis[i+3][lo:])
		}
		for ; i < len(basis); i++ {
			dst[i] += floats.Dot(basis[i][lo:][:len(part)], part)
		}
	}
	c.AddFlops(2 * len(x) * len(basis))
	c.Allreduce(dist.Sum, dst)
}

func addFourDots(sums *[4]float64, x, a, b, c, d []float64) {
	a, b, c, d = a[:len(x)], b[:len(x)], c[:len(x)], d[:len(x)]
	sa, sb, sc, sd := sums[0], sums[1], sums[2], sums[3]
	for i, v := range x {
		sa, sb, sc, sd = sa+v*a[i], sb+v*b[i], sc+v*c[i], sd+v*d[i]
	}
	*sums = [4]float64{sa, sb, sc, sd}
}

// Combine adds scale · Σ weights[i]·basis[i] to y.
func Combine(y []float64, scale float64, weights []float64, basis [][]float64) {
	for lo := 0; lo < len(y); lo += chunk {
		part, i := y[lo:min(lo+chunk, len(y))], 0
		for ; i+4 <= len(basis); i += 4 {
			addFour(part, scale, (*[4]float64)(weights[i:]), basis[i][lo:], basis[i+1][lo:], basis[i+2][lo:], basis[i+3][lo:])
		}
		for ; i < len(basis); i++ {
			floats.AddScaled(part, scale*weights[i], basis[i][lo:][:len(part)])
		}
	}
}

func addFour(y []float64, scale float64, weights *[4]float64, a, b, c, d []float64) {
	a, b, c, d = a[:len(y)], b[:len(y)], c[:len(y)], d[:len(y)]
	wa, wb, wc, wd := scale*weights[0], scale*weights[1], scale*weights[2], scale*weights[3]
	for i := range y {
		y[i] += (wa*a[i] + wb*b[i]) + (wc*c[i] + wd*d[i])
	}
}
