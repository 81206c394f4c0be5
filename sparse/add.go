package sparse

import "slices"

// Add returns α·A + β·B. The matrices must agree in layouts and shape, but may
// differ in pattern.
func Add(alpha float64, a *Matrix, beta float64, b *Matrix) *Matrix {
	if a.shape != b.shape || a.rows.Local() != b.rows.Local() || a.cols.Local() != b.cols.Local() {
		panic("sparse: the terms of a sum do not fit")
	}
	m := &Matrix{
		rows: a.rows, cols: a.cols, shape: a.shape, ghosts: sortedSet(slices.Concat(a.ghosts, b.ghosts)),
		start: make([]int32, a.rows.Local()+1), columns: make([]int32, 0, max(a.Blocks(), b.Blocks())),
	}
	columnsA, columnsB := m.renumber(a), m.renumber(b)
	row := newColumnSet(m.localColumns())
	for i := range m.rows.Local() {
		row.add(columnsA[a.start[i]:a.start[i+1]])
		row.add(columnsB[b.start[i]:b.start[i+1]])
		m.columns = append(m.columns, row.drain()...)
		m.start[i+1] = int32(len(m.columns))
	}
	m.values = make([]float64, len(m.columns)*m.shape.Size())
	m.addScaled(alpha, a, columnsA)
	m.addScaled(beta, b, columnsB)
	return m
}

// renumber returns the columns of all blocks of a in the numbering of m, whose
// ghosts must include those of a.
func (m *Matrix) renumber(a *Matrix) []int32 {
	if len(m.ghosts) == len(a.ghosts) {
		return a.columns
	}
	local := make([]int32, a.localColumns())
	for j := range local {
		local[j] = m.localColumn(a.GlobalColumn(int32(j)))
	}
	columns := make([]int32, len(a.columns))
	for k, j := range a.columns {
		columns[k] = local[j]
	}
	return columns
}

// addScaled adds a multiple of a, whose renumbered columns lie within the pattern of m.
func (m *Matrix) addScaled(scale float64, a *Matrix, columns []int32) {
	size := m.shape.Size()
	for i := range m.rows.Local() {
		to := int(m.start[i])
		for from := int(a.start[i]); from < int(a.start[i+1]); from++ {
			for m.columns[to] != columns[from] {
				to++
			}
			sum := m.values[to*size:][:size]
			for e, v := range a.values[from*size:][:size] {
				sum[e] += scale * v
			}
		}
	}
	m.Comm().AddFlops(2 * len(a.values))
}
