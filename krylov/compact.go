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
// with the rounded vector, so the Arnoldi relation errs only by that rounding. Its vectors are
// not quite orthogonal, so Gram-Schmidt always makes two passes.
type compactBasis struct {
	comm           *dist.Comm
	vectors        []dense.Fixed
	size           int
	wide           []float64 // the last vector, or the next
	narrow         []float32
	column, second []float64
}

func (b *compactBasis) Start(c *dist.Comm, r []float64) float64 {
	b.comm, b.size = c, 0
	reserve(len(r), &b.wide)
	if padded := (len(r) + dense.FixedBlock - 1) / dense.FixedBlock * dense.FixedBlock; len(b.narrow) != padded {
		b.narrow = make([]float32, padded)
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
	b.vectors[b.size-1].Widen(b.wide)
	return b.wide
}

func (b *compactBasis) Next() []float64 { return b.wide }

func (b *compactBasis) Extend() []float64 {
	const exhausted = 1e-5
	n := b.size
	b.column, b.second = slices.Grow(b.column[:0], n+1)[:n+1], slices.Grow(b.second[:0], n+1)[:n+1]
	norm := b.take(b.wide)
	clear(b.column)
	for pass := range 2 {
		dense.ProjectFixed(b.second, b.vectors[:n], b.narrow)
		if pass == 1 {
			b.second[n] = float64(blas32.Dot(b.asBLAS(), b.asBLAS()))
		}
		b.comm.Allreduce(dist.Sum, b.second)
		dense.CombineFixed(b.narrow, -1, b.second, b.vectors[:n])
		vec.Axpy(b.column[:n], norm, b.second[:n])
	}
	b.comm.AddFlops(8 * n * len(b.wide))
	left, scale := math.Sqrt(b.second[n]-floats.Dot(b.second[:n], b.second[:n])), 0.0
	if left > exhausted {
		b.column[n], scale = norm*left, 1/left
	}
	b.accept(scale)
	return b.column
}

func (b *compactBasis) asBLAS() blas32.Vector {
	return blas32.Vector{N: len(b.narrow), Inc: 1, Data: b.narrow}
}

func (b *compactBasis) Combine(x, weights []float64) {
	scale := cmp.Or(floats.Norm(weights, math.Inf(1)), 1)
	clear(b.narrow)
	dense.CombineFixed(b.narrow, 1/scale, weights, b.vectors[:len(weights)])
	for i := range x {
		x[i] += scale * float64(b.narrow[i])
	}
}
