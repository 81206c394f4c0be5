package sparse

import (
	"fmt"
	"slices"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/internal/transport/byrank"
	"github.com/lnks-solver/lnks/vec"
)

// Local is one rank's contribution to a matrix, such as the sum over its
// elements, in compressed rows and in a numbering of its own.
type Local struct {
	// RowIDs and ColIDs give the global index of each row and column, whoever
	// owns it. A negative one drops the row or column.
	RowIDs, ColIDs []int64
	// Row i holds blocks Start[i] to Start[i+1], in any order. Repeats are summed.
	Start []int32
	// Cols holds, for each block, an index into ColIDs.
	Cols []int32
	// Values holds the blocks, each by rows.
	Values []float64
}

// Assemble returns the sum of all ranks' contributions, which it neither changes
// nor keeps. It panics if an index is beyond its layout. Collective.
func Assemble(rows, cols *vec.Layout, shape Shape, local Local) *Matrix {
	if len(local.Values) != len(local.Cols)*shape.Size() {
		panic(fmt.Sprintf("sparse: %d values for %d blocks of %d×%d", len(local.Values), len(local.Cols), shape.Rows, shape.Cols))
	}
	checkIndices("row", local.RowIDs, rows)
	checkIndices("column", local.ColIDs, cols)
	return assembly{Local: local}.sum(rows, cols, shape)
}

func checkIndices(kind string, indices []int64, l *vec.Layout) {
	for _, index := range indices {
		if index >= l.Global() {
			panic(fmt.Sprintf("sparse: %s %d in a matrix of %d block %ss", kind, index, l.Global(), kind))
		}
	}
}

// Transpose returns Aᵀ. Collective.
func (m *Matrix) Transpose() *Matrix {
	local := Local{
		RowIDs: indexRange(m.rows), ColIDs: append(indexRange(m.cols), m.ghosts...),
		Start: m.start, Cols: m.columns, Values: m.values,
	}
	return assembly{local, true}.sum(m.cols, m.rows, Shape{m.shape.Cols, m.shape.Rows})
}

func indexRange(l *vec.Layout) []int64 {
	indices := make([]int64, l.Local())
	for i := range indices {
		indices[i] = l.First() + int64(i)
	}
	return indices
}

// position is the global row and column of a block.
type position struct{ row, col int64 }

// assembly is a contribution to a matrix, or to its transpose.
type assembly struct {
	Local
	transposed bool
}

// each visits the blocks that are not dropped.
func (a assembly) each(visit func(at position, block int)) {
	for i, row := range a.RowIDs {
		if row < 0 {
			continue
		}
		for k := int(a.Start[i]); k < int(a.Start[i+1]); k++ {
			switch col := a.ColIDs[a.Cols[k]]; {
			case col < 0:
			case a.transposed:
				visit(position{col, row}, k)
			default:
				visit(position{row, col}, k)
			}
		}
	}
}

func (a assembly) sum(rows, cols *vec.Layout, shape Shape) *Matrix {
	m := &Matrix{rows: rows, cols: cols, shape: shape}
	positions, received := a.ship(rows, shape.Size())
	first, count := rows.First(), rows.Local()
	// Received blocks are numbered after the local ones.
	eachOwned := func(visit func(at position, block int)) {
		a.each(func(at position, block int) {
			if uint64(at.row-first) < uint64(count) {
				visit(at, block)
			}
		})
		for k, at := range positions {
			visit(at, len(a.Cols)+k)
		}
	}

	end := make([]int, count+1)
	eachOwned(func(at position, _ int) {
		end[at.row-first+1]++
		if !owns(cols, at.col) {
			m.ghosts = append(m.ghosts, at.col)
		}
	})
	m.ghosts = sortedSet(m.ghosts)
	for i := range count {
		end[i+1] += end[i]
	}
	terms := make([]term, end[count])
	eachOwned(func(at position, block int) {
		terms[end[at.row-first]] = term(m.localColumn(at.col))<<32 | term(block)
		end[at.row-first]++
	})
	m.setPattern(terms, end[:count])
	a.addTerms(m, terms, received)
	return m
}

// term is a local column in its upper half and a contributed block in its lower,
// so that sorting brings the terms of a sum together in a fixed order. Once the
// pattern is known, the block's place in the matrix replaces the column.
type term uint64

func (t term) target() int { return int(t >> 32) }
func (t term) block() int  { return int(uint32(t)) }

func sortedSet(indices []int64) []int64 {
	slices.Sort(indices)
	return slices.Clone(slices.Compact(indices))
}

// ship sends the blocks of rows that others own, and returns those sent here.
func (a assembly) ship(rows *vec.Layout, size int) ([]position, []float64) {
	c := rows.Comm()
	if c.Size() == 1 {
		return nil, nil
	}
	var foreign []position
	var blocks []int32
	a.each(func(at position, block int) {
		if !owns(rows, at.row) {
			foreign, blocks = append(foreign, at), append(blocks, int32(block))
		}
	})
	order, owners := byrank.Sort(len(foreign), func(i int) int { return rows.Owner(foreign[i].row) })
	positions, values := make([]position, len(order)), make([]float64, 0, len(order)*size)
	for k, i := range order {
		positions[k] = foreign[i]
		values = append(values, a.Values[int(blocks[i])*size:][:size]...)
	}
	arrived, senders := byrank.Join(dist.Deliver(c, byrank.Split[dist.Message[position]](owners, positions, 1)))
	return arrived, transfer(c, owners, values, senders, size)
}

// transfer sends the runs of data, at width entries an item, and returns the runs that are expected.
func transfer[T any](c *dist.Comm, sent []byrank.Run, data []T, expected []byrank.Run, width int) []T {
	var received []T
	if len(expected) > 0 {
		received = make([]T, expected[len(expected)-1].End*width)
	}
	dist.Transfer(c, byrank.Split[dist.Message[T]](sent, data, width), byrank.Split[dist.Message[T]](expected, received, width))
	return received
}

// setPattern takes the pattern from the terms, of which row i ends at end[i].
func (m *Matrix) setPattern(terms []term, end []int) {
	m.start = make([]int32, len(end)+1)
	m.columns = make([]int32, 0, len(terms))
	first := 0
	for i, last := range end {
		row := terms[first:last]
		slices.Sort(row)
		previous := -1
		for k, t := range row {
			if t.target() != previous {
				previous = t.target()
				m.columns = append(m.columns, int32(previous))
			}
			row[k] = term(len(m.columns)-1)<<32 | term(t.block())
		}
		m.start[i+1], first = int32(len(m.columns)), last
	}
	if 2*len(m.columns) < len(terms) {
		m.columns = slices.Clone(m.columns)
	}
}

func (a assembly) addTerms(m *Matrix, terms []term, received []float64) {
	size := m.shape.Size()
	// source[e] is the entry of a contributed block that lands on entry e.
	source := make([]int, size)
	for e := range source {
		if source[e] = e; a.transposed {
			source[e] = e%m.shape.Cols*m.shape.Rows + e/m.shape.Cols
		}
	}
	m.values = make([]float64, len(m.columns)*size)
	for _, t := range terms {
		values, k := a.Values, t.block()
		if k >= len(a.Cols) {
			values, k = received, k-len(a.Cols)
		}
		from, to := values[k*size:][:size], m.values[t.target()*size:][:len(source)]
		for e, s := range source {
			to[e] += from[s]
		}
	}
}
