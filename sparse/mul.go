package sparse

import (
	"slices"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/internal/simd/block"
)

// Mul returns the product A·B. The columns of A and the rows of B must have the
// same layout. Collective.
func Mul(a, b *Matrix) *Matrix {
	if a.shape.Cols != b.shape.Rows || a.cols.Local() != b.rows.Local() {
		panic("sparse: the factors of a product do not fit")
	}
	m := &Matrix{rows: a.rows, cols: b.cols, shape: Shape{a.shape.Rows, b.shape.Cols}}
	factor := m.rightFactor(b, b.fetchRows(a.ghosts))
	m.productPattern(a, factor)

	m.values = make([]float64, len(m.columns)*m.shape.Size())
	offset := make([]int32, m.localColumns())
	addProducts := block.RowProduct(a.shape.Rows, a.shape.Cols, b.shape.Cols)
	products, size, leftSize := 0, m.shape.Size(), a.shape.Size()
	for i := range m.rows.Local() {
		columns, sums := m.Row(i)
		for k, j := range columns {
			offset[j] = int32(k * size)
		}
		middle, left := a.Row(i)
		for k, j := range middle {
			columns, right := factor.row(j)
			addProducts(sums, offset, left[k*leftSize:][:leftSize], columns, right)
			products += len(columns)
		}
	}
	m.Comm().AddFlops(2 * products * size * a.shape.Cols)
	m.dropUnusedGhosts()
	return m
}

func (m *Matrix) dropUnusedGhosts() {
	owned := int32(m.cols.Local())
	renumbered := make([]int32, len(m.ghosts))
	for _, j := range m.columns {
		if j >= owned {
			renumbered[j-owned] = 1
		}
	}
	kept := m.ghosts[:0]
	for g, used := range renumbered {
		if used == 1 {
			renumbered[g] = owned + int32(len(kept))
			kept = append(kept, m.ghosts[g])
		}
	}
	m.ghosts = kept
	for k, j := range m.columns {
		if j >= owned {
			m.columns[k] = renumbered[j-owned]
		}
	}
}

// fetchedRows are copies of rows that other ranks own.
type fetchedRows struct {
	lengths []int32
	columns []int64
	values  []float64
}

// fetchRows returns the rows with these ascending global indices. Collective.
func (m *Matrix) fetchRows(indices []int64) fetchedRows {
	c := m.Comm()
	wanted := make([][]int64, c.Size())
	for _, i := range indices {
		owner := m.rows.Owner(i)
		wanted[owner] = append(wanted[owner], i)
	}
	lengths, columns, values := make([][]int32, c.Size()), make([][]int64, c.Size()), make([][]float64, c.Size())
	for rank, asked := range dist.Alltoall(c, wanted) {
		for _, i := range asked {
			local, _ := m.Row(int(i - m.rows.First()))
			lengths[rank] = append(lengths[rank], int32(len(local)))
			for _, j := range local {
				columns[rank] = append(columns[rank], m.GlobalColumn(j))
			}
		}
		values[rank] = make([]float64, 0, len(columns[rank])*m.shape.Size())
		for _, i := range asked {
			_, blocks := m.Row(int(i - m.rows.First()))
			values[rank] = append(values[rank], blocks...)
		}
	}
	return fetchedRows{
		lengths: slices.Concat(dist.Alltoall(c, lengths)...),
		columns: slices.Concat(dist.Alltoall(c, columns)...),
		values:  slices.Concat(dist.Alltoall(c, values)...),
	}
}

// rightFactor is the rows of B that a rank needs for A·B, one for each local
// column of A, with the product's numbering of columns.
type rightFactor struct {
	start, columns []int32
	owned, fetched []float64
	ownedBlocks    int
	size           int
}

// rightFactor also sets the ghosts of the product m.
func (m *Matrix) rightFactor(b *Matrix, fetched fetchedRows) *rightFactor {
	m.ghosts = slices.Clone(b.ghosts)
	for _, j := range fetched.columns {
		if !owns(m.cols, j) {
			m.ghosts = append(m.ghosts, j)
		}
	}
	m.ghosts = sortedSet(m.ghosts)

	f := &rightFactor{
		start:   slices.Clone(b.start),
		columns: make([]int32, 0, len(b.columns)+len(fetched.columns)),
		owned:   b.values, fetched: fetched.values, ownedBlocks: len(b.columns), size: b.shape.Size(),
	}
	renumbered := make([]int32, b.localColumns())
	for j := range renumbered {
		renumbered[j] = m.localColumn(b.GlobalColumn(int32(j)))
	}
	for _, j := range b.columns {
		f.columns = append(f.columns, renumbered[j])
	}
	for _, j := range fetched.columns {
		f.columns = append(f.columns, m.localColumn(j))
	}
	for _, n := range fetched.lengths {
		f.start = append(f.start, f.start[len(f.start)-1]+n)
	}
	return f
}

func (f *rightFactor) row(i int32) (columns []int32, values []float64) {
	first, end := int(f.start[i]), int(f.start[i+1])
	if first < f.ownedBlocks {
		return f.columns[first:end], f.owned[first*f.size : end*f.size]
	}
	return f.columns[first:end], f.fetched[(first-f.ownedBlocks)*f.size : (end-f.ownedBlocks)*f.size]
}

func (m *Matrix) productPattern(a *Matrix, b *rightFactor) {
	m.start = make([]int32, m.rows.Local()+1)
	seenIn := make([]int32, m.localColumns()) // one more than the last row that had the column
	row := make([]int32, m.localColumns()+1)
	for i := range m.rows.Local() {
		middle, _ := a.Row(i)
		n, mark := 0, int32(i+1)
		for _, k := range middle {
			for _, j := range b.columns[b.start[k]:b.start[k+1]] {
				row[n] = j // kept only if new: the branch would be unpredictable
				isNew := 0
				if seenIn[j] != mark {
					isNew = 1
				}
				n += isNew
				seenIn[j] = mark
			}
		}
		slices.Sort(row[:n])
		m.columns = append(m.columns, row[:n]...)
		m.start[i+1] = int32(len(m.columns))
	}
}
