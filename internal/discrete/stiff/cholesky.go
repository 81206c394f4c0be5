package stiff

import (
	"slices"
	"unsafe"

	"github.com/lnks-solver/lnks/internal/discrete/space3"
	"github.com/lnks-solver/lnks/internal/kernels/block"
	"github.com/lnks-solver/lnks/internal/kernels/simd"
)

// upper is the upper triangle of a symmetric matrix of 3×3 blocks, by rows, with
// room for the fill of its factorisation. Each row begins with its diagonal block.
type upper struct {
	start, columns []int32
	blocks         []space3.Matrix
}

func (u *upper) at(row, column int32) *space3.Matrix {
	k, _ := slices.BinarySearch(u.columns[u.start[row]:u.start[row+1]], column)
	return &u.blocks[int(u.start[row])+k]
}

// cholesky holds the factors (I + Mᵀ)·D·(I + M) of such a matrix.
type cholesky struct {
	forward  *block.Rows[float32] // Mᵀ
	backward *block.Rows[float32] // D·M and D⁻¹, from the last row up
	flops    int
}

// safeguard enlarges the diagonal, so that no pivot of a flat cell is lost in rounding errors.
const safeguard = 1e-9

// factor overwrites the matrix.
func (u *upper) factor() *cholesky {
	rows := int32(len(u.start) - 1)
	for _, k := range u.start[:rows] {
		u.blocks[k] = u.blocks[k].Plus(safeguard*u.blocks[k].Trace(), space3.Identity)
	}
	inverses, multipliers := make([]space3.Matrix, rows), make([]space3.Matrix, len(u.blocks))
	for j := range rows {
		first, end := u.start[j]+1, u.start[j+1]
		inverses[j] = u.blocks[first-1].Inverse()
		for k := first; k < end; k++ {
			multipliers[k] = inverses[j].Mul(u.blocks[k])
		}
		for k := first; k < end; k++ {
			at := u.start[u.columns[k]]
			for i := k; i < end; i++ {
				for u.columns[at] != u.columns[i] {
					at++
				}
				subtractProduct(&u.blocks[at], &u.blocks[k], &multipliers[i])
			}
		}
	}
	order := make([]int32, rows)
	for i := range order {
		order[i] = int32(i)
	}
	how := block.Options{Set: simd.Chosen(), Ordered: true}
	c := &cholesky{forward: block.Pack[float32](u.transposed(multipliers), order, how), flops: 36 * len(u.blocks)}
	slices.Reverse(order)
	c.backward = block.Pack[float32](u.offDiagonal(inverses), order, how)
	return c
}

// subtractProduct sets sum −= aᵀ·b.
func subtractProduct(sum, a, b *space3.Matrix) {
	for r := range 3 {
		a0, a1, a2, row := a[0][r], a[1][r], a[2][r], &sum[r]
		row[0] -= a0*b[0][0] + a1*b[1][0] + a2*b[2][0]
		row[1] -= a0*b[0][1] + a1*b[1][1] + a2*b[2][1]
		row[2] -= a0*b[0][2] + a1*b[1][2] + a2*b[2][2]
	}
}

// transposed returns the transpose of other blocks in the same places, without the diagonal.
func (u *upper) transposed(blocks []space3.Matrix) block.Source {
	rows := len(u.start) - 1
	next := make([]int32, rows+2)
	for j := range rows {
		for _, column := range u.columns[u.start[j]+1 : u.start[j+1]] {
			next[column+2]++
		}
	}
	for j := range rows {
		next[j+2] += next[j+1]
	}
	columns, values := make([]int32, len(blocks)-rows), make([]space3.Matrix, len(blocks)-rows)
	for j := range rows {
		for k := u.start[j] + 1; k < u.start[j+1]; k++ {
			place := &next[u.columns[k]+1]
			columns[*place] = int32(j)
			for i := range 9 {
				values[*place][i/3][i%3] = blocks[k][i%3][i/3]
			}
			*place++
		}
	}
	return block.Source{Height: 3, Width: 3, Start: next[:rows+1], Columns: columns, Values: numbers(values)}
}

// offDiagonal moves the blocks together over the diagonal ones, and returns them with their D⁻¹.
func (u *upper) offDiagonal(inverses []space3.Matrix) block.Source {
	start, columns, kept := make([]int32, 1, len(u.start)), make([]int32, 0, len(u.columns)), u.blocks[:0]
	for j := range inverses {
		columns = append(columns, u.columns[u.start[j]+1:u.start[j+1]]...)
		kept = append(kept, u.blocks[u.start[j]+1:u.start[j+1]]...)
		start = append(start, int32(len(columns)))
	}
	return block.Source{Height: 3, Width: 3, Start: start, Columns: columns, Values: numbers(kept), Inverse: numbers(inverses)}
}

func numbers(blocks []space3.Matrix) []float64 {
	return unsafe.Slice((*float64)(unsafe.Pointer(unsafe.SliceData(blocks))), 9*len(blocks))
}

// solve works in place.
func (c *cholesky) solve(x []float32) {
	c.forward.MulAdd(x, x, -1, x)
	c.backward.Sweep(x, x, x, 0, 0, 1)
}
