package fem

import (
	"slices"

	"github.com/lnks-solver/lnks/sparse"
)

// Assembly describes a matrix to assemble.
type Assembly struct {
	// Rows and Cols choose the nodes.
	Rows, Cols *Numbering
	// Linear says that both are vertices only, which saves looking at the edges.
	Linear bool
	Shape  sparse.Shape
	// Add adds an element's share to the block, stored by rows, that couples its
	// local test node a to its trial node b. Elements come row by row, so each
	// comes once for every a.
	Add func(block []float64, t *Cell, a, b int)
	// AddFace, if set, does the same for each boundary face.
	AddFace func(block []float64, f *Face, a, b int)
}

// Assemble returns the matrix. Collective.
func (s *Space) Assemble(how Assembly) *sparse.Matrix {
	shape := s.shape()
	m := assembler{Assembly: how, space: s, perCell: shape.Nodes, perFace: shape.Side.Nodes}
	if how.Linear {
		m.perCell, m.perFace = shape.Corners, shape.Side.Corners
	}
	m.local.RowIDs, m.local.ColIDs = how.Rows.Global, how.Cols.Global
	m.findUses()
	m.findPattern()
	m.addElements()
	if how.AddFace != nil {
		m.addFaces()
	}
	return sparse.Assemble(how.Rows.Layout, how.Cols.Layout, how.Shape, m.local)
}

// assembler works a row at a time: the row stays in the nearest cache, and a
// table gives the place of each column in it without a search.
type assembler struct {
	Assembly
	space            *Space
	perCell, perFace int
	uses             []use
	firstUse         []int32 // of each row
	local            sparse.Local
}

// use is an element at a row's node, and which of its nodes that is.
type use struct{ element, node int32 }

func (m *assembler) usesOf(row int) []use { return m.uses[m.firstUse[row]:m.firstUse[row+1]] }

// findUses is a counting sort.
func (m *assembler) findUses() {
	s, position, rows := m.space, m.Rows.Position, len(m.Rows.Nodes)
	next := make([]int32, rows+2)
	for e := range s.Cells() {
		for _, n := range s.Nodes(e)[:m.perCell] {
			if row := position[n]; row >= 0 {
				next[row+2]++
			}
		}
	}
	for row := range rows {
		next[row+2] += next[row+1]
	}
	m.uses = make([]use, next[rows+1])
	for e := range s.Cells() {
		for a, n := range s.Nodes(e)[:m.perCell] {
			if row := position[n]; row >= 0 {
				m.uses[next[row+1]] = use{int32(e), int32(a)}
				next[row+1]++
			}
		}
	}
	m.firstUse = next[:rows+1]
}

// findPattern lists the chosen columns that share an element with each row.
func (m *assembler) findPattern() {
	s, position := m.space, m.Cols.Position
	start, cols := make([]int32, len(m.Rows.Nodes)+1), make([]int32, 0, len(m.uses))
	absent := slices.Repeat([]uint8{1}, len(position))
	var nodes []int32
	for row := range m.Rows.Nodes {
		uses, count := m.usesOf(row), 0
		nodes = slices.Grow(nodes[:0], len(uses)*m.perCell)[:len(uses)*m.perCell]
		for _, u := range uses {
			for _, n := range s.Nodes(int(u.element))[:m.perCell] {
				nodes[count] = n // kept only if new: a branch would be unpredictable
				count += int(absent[n])
				absent[n] = 0
			}
		}
		for _, n := range nodes[:count] {
			if absent[n] = 1; position[n] >= 0 {
				cols = append(cols, position[n])
			}
		}
		start[row+1] = int32(len(cols))
	}
	m.local.Start, m.local.Cols = start, cols
}

func (m *assembler) addElements() {
	s, size, position := m.space, m.Shape.Size(), m.Cols.Position
	values := make([]float64, size*len(m.local.Cols))
	place := make([]int, len(m.Cols.Nodes))
	var t Cell
	for row := range m.Rows.Nodes {
		for k := int(m.local.Start[row]); k < int(m.local.Start[row+1]); k++ {
			place[m.local.Cols[k]] = k * size
		}
		for _, u := range m.usesOf(row) {
			s.measure(&t, int(u.element))
			for b, n := range s.Nodes(int(u.element))[:m.perCell] {
				if col := position[n]; col >= 0 {
					m.Add(values[place[col]:][:size], &t, int(u.node), b)
				}
			}
		}
	}
	m.local.Values = values
}

func (m *assembler) addFaces() {
	size := m.Shape.Size()
	for i := range m.space.Faces {
		f := &m.space.Faces[i]
		for a, test := range f.Nodes[:m.perFace] {
			for b, trial := range f.Nodes[:m.perFace] {
				if row, col := m.Rows.Position[test], m.Cols.Position[trial]; row >= 0 && col >= 0 {
					first := int(m.local.Start[row])
					k := first + slices.Index(m.local.Cols[first:], col)
					m.AddFace(m.local.Values[size*k:][:size], f, a, b)
				}
			}
		}
	}
}
