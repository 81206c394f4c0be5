package sparse

import (
	"fmt"

	"github.com/lnks-solver/lnks/vec"
)

// Builder collects a matrix block by block. Any rank may add to any row.
type Builder struct {
	rows, cols *vec.Layout
	shape      Shape
	local      Local
}

// NewBuilder returns a builder of a zero matrix.
func NewBuilder(rows, cols *vec.Layout, shape Shape) *Builder {
	return &Builder{rows: rows, cols: cols, shape: shape, local: Local{Start: []int32{0}}}
}

// Add adds a block, given by rows, at a global row and column. If either is
// negative the block is dropped.
func (b *Builder) Add(row, col int64, block ...float64) {
	if len(block) != b.shape.Size() {
		panic(fmt.Sprintf("sparse: %d values for a block of %d×%d", len(block), b.shape.Rows, b.shape.Cols))
	}
	l := &b.local
	if n := len(l.RowIDs); n == 0 || l.RowIDs[n-1] != row {
		l.RowIDs = append(l.RowIDs, row)
		l.Start = append(l.Start, l.Start[n])
	}
	l.Start[len(l.RowIDs)]++
	l.Cols = append(l.Cols, int32(len(l.ColIDs)))
	l.ColIDs = append(l.ColIDs, col)
	l.Values = append(l.Values, block...)
}

// Matrix returns the sum of what all ranks have added. Collective.
func (b *Builder) Matrix() *Matrix { return Assemble(b.rows, b.cols, b.shape, b.local) }
