package krylov

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/blas/blas32"
	"gonum.org/v1/gonum/floats"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/internal/kernels/dense"
	"github.com/lnks-solver/lnks/vec"
)

// compactBasis is a [basis] in 16 bits an entry. The next product is
// with the rounded vector, so the Arnoldi relation errs only by that rounding. Its vectors V are
// not quite orthogonal, so w is projected by (VᵀV)⁻¹·Vᵀ·w. The last column of VᵀV is found in the same pass as Vᵀ·w.
type compactBasis struct {
	comm             *dist.Comm
	vectors          []dense.Fixed
	size             int
	wide             []float64 // the last vector, or the next
	narrow, last     []float32 // the next vector, and the last
	skew             pool      // the columns of VᵀV − I, down to the diagonal
	column, products []float64
}

func (b *compactBasis) Start(c *dist.Comm, r []float64) float64 {
	b.comm, b.size = c, 0
	reserve(len(r), &b.wide)
	if padded := (len(r) + dense.FixedBlock - 1) / dense.FixedBlock * dense.FixedBlock; len(b.narrow) != padded {
		b.narrow, b.last = make([]float32, padded), make([]float32, padded)
	}
	clear(b.narrow)
	norm := b.take(r)
	b.accept(1)
	return norm
}

// take puts the direction of a vector into narrow, whose range it could exceed, and returns its norm.
func (b *compactBasis) take(x []float64) float64 {
	norm := vec.Norm(b.comm, x)
	scale := 1 / cmp.Or(norm, 1)
	for i, v := range x {
		b.narrow[i] = float32(scale * v)
	}
	return norm
}

func (b *compactBasis) accept(scale float64) {
	if b.size == len(b.vectors) {
		b.vectors = append(b.vectors, dense.Fixed{})
	}
	b.vectors[b.size].Set(float32(scale), b.narrow)
	b.size++
}

func (b *compactBasis) Last() []float64 {
	clear(b.last)
	dense.CombineFixed(b.last, 1, []float64{1}, b.vectors[b.size-1:b.size])
	vec.Convert(b.wide, b.last[:len(b.wide)])
	return b.wide
}

func (b *compactBasis) Next() []float64 { return b.wide }

func (b *compactBasis) Extend() []float64 {
	const exhausted = 1e-5
	n := b.size
	b.column, b.products = slices.Grow(b.column[:0], n+1)[:n+1], slices.Grow(b.products[:0], 2*n)[:2*n]
	norm := b.take(b.wide)
	overlaps, skew := b.products[:n], b.products[n:]
	dense.ProjectFixed(overlaps, skew, b.vectors[:n], b.narrow, b.last)
	b.comm.Allreduce(dist.Sum, b.products)
	skew[n-1]--
	copy(b.skew.at(n-1, n), skew)
	copy(b.column, overlaps)
	for j, above := range b.skew[:n] { // (VᵀV)⁻¹ is I less that, to first order
		b.column[j] -= floats.Dot(above[:j+1], overlaps[:j+1])
		floats.AddScaled(b.column[:j], -overlaps[j], above[:j])
	}
	dense.CombineFixed(b.narrow, -1, b.column, b.vectors[:n])
	b.comm.AddFlops(6 * n * len(b.wide))
	rest := blas32.Vector{N: len(b.narrow), Inc: 1, Data: b.narrow}
	left, scale := math.Sqrt(b.comm.Reduce(dist.Sum, blas32.DDot(rest, rest))), 0.0
	b.column[n] = 0
	if left > exhausted {
		b.column[n], scale = left, 1/left
	}
	floats.Scale(norm, b.column)
	b.accept(scale)
	return b.column
}

func (b *compactBasis) Combine(x, weights []float64) {
	scale := cmp.Or(floats.Norm(weights, math.Inf(1)), 1)
	clear(b.narrow)
	dense.CombineFixed(b.narrow, 1/scale, weights, b.vectors[:len(weights)])
	for i := range x {
		x[i] += scale * float64(b.narrow[i])
	}
}
