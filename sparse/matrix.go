// Package sparse holds distributed sparse matrices of small dense blocks.
//
// A [Matrix] is made by [Assemble] or a [Builder], and serves for algebra:
// transposes, matrix products, diagonals. [Pack] copies it into the form whose
// products with vectors are fastest.
//
// Layouts and indices count blocks. A vector holds, for each index, as many
// consecutive numbers as a block has rows or columns. Blocks are stored by rows.
package sparse

import (
	"slices"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/vec"
)

// Shape is the size of a block.
type Shape struct{ Rows, Cols int }

// Size returns the number of entries in a block.
func (s Shape) Size() int { return s.Rows * s.Cols }

// Matrix is a block compressed-row matrix whose rows are partitioned over the
// ranks. A rank numbers its columns locally: first those that it owns, then the
// ghosts, which are the other columns that its rows touch.
type Matrix struct {
	rows, cols *vec.Layout
	shape      Shape
	ghosts     []int64 // ascending
	start      []int32
	columns    []int32 // ascending in each row
	values     []float64
	product    *productPlan
}

// Comm returns the communicator.
func (m *Matrix) Comm() *dist.Comm { return m.rows.Comm() }

// Rows returns the layout of the block rows.
func (m *Matrix) Rows() *vec.Layout { return m.rows }

// Cols returns the layout of the block columns.
func (m *Matrix) Cols() *vec.Layout { return m.cols }

// Shape returns the size of a block.
func (m *Matrix) Shape() Shape { return m.shape }

// Blocks returns the number of blocks that this rank stores.
func (m *Matrix) Blocks() int { return len(m.columns) }

// Ghosts returns the global indices of the ghost columns, ascending. It must not be changed.
func (m *Matrix) Ghosts() []int64 { return m.ghosts }

// Row returns the local columns, ascending, and the blocks of local row i.
// The values may be changed in place.
func (m *Matrix) Row(i int) (columns []int32, values []float64) {
	first, end, size := int(m.start[i]), int(m.start[i+1]), m.shape.Size()
	return m.columns[first:end], m.values[first*size : end*size]
}

// GlobalColumn returns the global index of a local column.
func (m *Matrix) GlobalColumn(local int32) int64 {
	if ghost := int(local) - m.cols.Local(); ghost >= 0 {
		return m.ghosts[ghost]
	}
	return m.cols.First() + int64(local)
}

// localColumn is the inverse of GlobalColumn, for a column that has a local index.
func (m *Matrix) localColumn(global int64) int32 {
	if owns(m.cols, global) {
		return int32(global - m.cols.First())
	}
	ghost, _ := slices.BinarySearch(m.ghosts, global)
	return int32(m.cols.Local() + ghost)
}

func (m *Matrix) localColumns() int { return m.cols.Local() + len(m.ghosts) }

func owns(l *vec.Layout, index int64) bool {
	return uint64(index-l.First()) < uint64(l.Local())
}

// Block returns the block at a local row and column, or nil if none is stored.
func (m *Matrix) Block(row int, column int32) []float64 {
	columns, values := m.Row(row)
	k, found := slices.BinarySearch(columns, column)
	if !found {
		return nil
	}
	return values[k*m.shape.Size():][:m.shape.Size()]
}

// Diagonal returns a copy of this rank's diagonal blocks, with zeros where none
// is stored. Rows and columns must have the same layout.
func (m *Matrix) Diagonal() []float64 {
	size := m.shape.Size()
	diagonal := make([]float64, m.rows.Local()*size)
	for i := range m.rows.Local() {
		copy(diagonal[i*size:], m.Block(i, int32(i)))
	}
	return diagonal
}

// splitRows separates the rows that touch no ghost from those that do.
func (m *Matrix) splitRows() (interior, border []int32) {
	owned := int32(m.cols.Local())
	for i := range m.rows.Local() {
		if columns, _ := m.Row(i); len(columns) > 0 && columns[len(columns)-1] >= owned {
			border = append(border, int32(i))
		} else {
			interior = append(interior, int32(i))
		}
	}
	return interior, border
}
