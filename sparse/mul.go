package sparse

import (
	"slices"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/internal/kernels/block"
	"github.com/lnks-solver/lnks/internal/kernels/simd"
	"github.com/lnks-solver/lnks/internal/transport/byrank"
)

// Mul returns the product A·B. The columns of A and the rows of B must have the
// same layout. Collective.
func Mul(a, b *Matrix) *Matrix {
	if a.shape.Cols != b.shape.Rows || a.cols.Local() != b.rows.Local() {
		panic("sparse: the factors of a product do not fit")
	}
	m := &Matrix{rows: a.rows, cols: b.cols, shape: Shape{a.shape.Rows, b.shape.Cols}}
	owned, fetched := m.rightFactor(b, b.fetchRows(a.ghosts))
	products := m.productPattern(a, &owned, &fetched)

	m.values = make([]float64, len(m.columns)*m.shape.Size())
	offset := make([]int32, m.localColumns())
	set := simd.Chosen()
	byOwned, byFetched := block.NewProduct(m.shape.Rows, owned, set), block.NewProduct(m.shape.Rows, fetched, set)
	for i := range m.rows.Local() {
		columns, sums := m.Row(i)
		for k, j := range columns {
			offset[j] = int32(k * m.shape.Size())
		}
		middle, left := a.Row(i)
		ghosts, _ := slices.BinarySearch(middle, int32(a.cols.Local()))
		byOwned.AddRow(sums, offset, middle[:ghosts], left)
		byFetched.AddRow(sums, offset, middle[ghosts:], left[ghosts*a.shape.Size():])
	}
	m.Comm().AddFlops(2 * products * m.shape.Size() * a.shape.Cols)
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
	_, owners := byrank.Sort(len(indices), func(i int) int { return m.rows.Owner(indices[i]) })
	asked, askers := byrank.Join(dist.Deliver(c, byrank.Split[dist.Message[int64]](owners, indices, 1)))
	lengths, blocks := make([]int32, len(asked)), 0
	for k, i := range asked {
		local, _ := m.Row(int(i - m.rows.First()))
		lengths[k] = int32(len(local))
		blocks += len(local)
	}
	columns, values := make([]int64, 0, blocks), make([]float64, 0, blocks*m.shape.Size())
	for _, i := range asked {
		local, row := m.Row(int(i - m.rows.First()))
		for _, j := range local {
			columns = append(columns, m.GlobalColumn(j))
		}
		values = append(values, row...)
	}
	fetched := fetchedRows{lengths: transfer(c, askers, lengths, owners, 1)}
	askers, owners = blockRuns(askers, lengths), blockRuns(owners, fetched.lengths)
	fetched.columns = transfer(c, askers, columns, owners, 1)
	fetched.values = transfer(c, askers, values, owners, m.shape.Size())
	return fetched
}

// blockRuns turns runs of rows, which have these lengths, into runs of their blocks.
func blockRuns(rows []byrank.Run, lengths []int32) []byrank.Run {
	blocks, end := make([]byrank.Run, len(rows)), 0
	for i, run := range rows {
		first := end
		for _, n := range lengths[run.First:run.End] {
			end += int(n)
		}
		blocks[i] = byrank.Run{Rank: run.Rank, First: first, End: end}
	}
	return blocks
}

// rightFactor returns the rows of B that a rank needs for the product m = A·B,
// and sets the ghosts of m. Both parts number their rows as A does its columns,
// and their columns as m does.
func (m *Matrix) rightFactor(b *Matrix, rows fetchedRows) (owned, fetched block.Source) {
	m.ghosts = slices.Clone(b.ghosts)
	for _, j := range rows.columns {
		if !owns(m.cols, j) {
			m.ghosts = append(m.ghosts, j)
		}
	}
	m.ghosts = sortedSet(m.ghosts)

	owned, fetched = b.source(), b.source()
	owned.Columns = m.renumber(b)
	fetched.Start, fetched.Columns, fetched.Values = make([]int32, len(b.start)), make([]int32, len(rows.columns)), rows.values
	for k, j := range rows.columns {
		fetched.Columns[k] = m.localColumn(j)
	}
	for _, n := range rows.lengths {
		fetched.Start = append(fetched.Start, fetched.Start[len(fetched.Start)-1]+n)
	}
	return owned, fetched
}

// productPattern sets the pattern of m = A·B, and returns the number of block products.
func (m *Matrix) productPattern(a *Matrix, owned, fetched *block.Source) (products int) {
	m.start = make([]int32, m.rows.Local()+1)
	ownedRows := int32(a.cols.Local())
	row := newColumnSet(m.localColumns())
	for i := range m.rows.Local() {
		middle, _ := a.Row(i)
		for _, k := range middle {
			b := owned
			if k >= ownedRows {
				b = fetched
			}
			columns := b.Columns[b.Start[k]:b.Start[k+1]]
			row.add(columns)
			products += len(columns)
		}
		if need := len(m.columns) + row.count; need > cap(m.columns) {
			// Growing towards the projected size saves most of append's copies.
			m.columns = slices.Grow(m.columns, min(8*need, need*m.rows.Local()/(i+1)*9/8)-len(m.columns))
		}
		m.columns = append(m.columns, row.drain()...)
		m.start[i+1] = int32(len(m.columns))
	}
	return products
}

// columnSet collects the distinct columns of one row at a time.
type columnSet struct {
	absent  []uint8
	members []int32
	count   int
}

func newColumnSet(columns int) *columnSet {
	return &columnSet{absent: slices.Repeat([]uint8{1}, columns), members: make([]int32, columns+1)}
}

func (s *columnSet) add(columns []int32) {
	count, members, absent := s.count, s.members, s.absent
	for _, j := range columns {
		members[count] = j // kept only if new: a branch would be unpredictable
		count += int(absent[j])
		absent[j] = 0
	}
	s.count = count
}

// drain empties the set and returns what it held, ascending.
func (s *columnSet) drain() []int32 {
	members := s.members[:s.count]
	for _, j := range members {
		s.absent[j] = 1
	}
	s.count = 0
	slices.Sort(members)
	return members
}
