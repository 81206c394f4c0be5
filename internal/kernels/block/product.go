package block

import (
	"unsafe"

	"github.com/lnks-solver/lnks/internal/kernels/simd"
)

// Product multiplies a row of blocks by a sparse matrix.
type Product struct {
	height, inner int
	right         Source
	kernel        productKernel
}

type productKernel func(sums *float64, offset, middle *int32, count int, left *float64, start, columns *int32, right *float64)

// NewProduct returns the product of rows of some height with a matrix.
func NewProduct(height int, right Source, set simd.Set) *Product {
	return &Product{height, right.Height, right, productFor(set, [3]int{height, right.Height, right.Width})}
}

// AddRow adds to sums the product of the row whose blocks left lie in the columns
// middle. The block of column j starts at sums[offset[j]]. No bounds are checked.
func (p *Product) AddRow(sums []float64, offset, middle []int32, left []float64) {
	switch b := &p.right; {
	case len(middle) == 0:
	case p.kernel != nil:
		p.kernel(unsafe.SliceData(sums), unsafe.SliceData(offset), &middle[0], len(middle), &left[0],
			&b.Start[0], unsafe.SliceData(b.Columns), unsafe.SliceData(b.Values))
	case p.height*p.inner*b.Width == 1:
		for k, row := range middle {
			columns, values := b.Row(row)
			for l, j := range columns {
				sums[offset[j]] += left[k] * values[l]
			}
		}
	default:
		for k, row := range middle {
			columns, values := b.Row(row)
			for l, j := range columns {
				AddProduct(sums[offset[j]:], left[k*p.height*p.inner:], values[l*p.inner*b.Width:], p.height, p.inner, b.Width)
			}
		}
	}
}

// AddProduct adds left·right to sum. All are dense and stored by rows.
func AddProduct(sum, left, right []float64, height, inner, width int) {
	for i := range height {
		out, weights := sum[i*width:][:width], left[i*inner:][:inner]
		l := 0
		for ; l+3 <= inner; l += 3 {
			w0, w1, w2 := weights[l], weights[l+1], weights[l+2]
			r0, r1, r2 := right[l*width:][:width], right[(l+1)*width:][:width], right[(l+2)*width:][:width]
			for c := range out {
				out[c] += w0*r0[c] + w1*r1[c] + w2*r2[c]
			}
		}
		for ; l < inner; l++ {
			for c, v := range right[l*width:][:width] {
				out[c] += weights[l] * v
			}
		}
	}
}
