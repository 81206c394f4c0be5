package sparse

import "github.com/lnks-solver/lnks/vec"

// productPlan is what products with vectors need beyond the entries.
type productPlan struct {
	halo             *vec.Halo[float64]
	interior, border []int32
	ghosts           []float64
}

func (m *Matrix) plan() *productPlan {
	if m.product == nil {
		m.product = &productPlan{
			halo:   vec.NewHalo[float64](m.cols, m.ghosts, m.shape.Cols),
			ghosts: make([]float64, len(m.ghosts)*m.shape.Cols),
		}
		m.product.interior, m.product.border = m.splitRows()
	}
	return m.product
}

// Apply sets dst = A·x, which makes the matrix a krylov.Operator. For many
// products a [Packed] copy is faster. Collective.
func (m *Matrix) Apply(dst, x []float64) {
	p := m.plan()
	p.halo.StartUpdate(x)
	m.applyRows(p.interior, dst, x)
	p.halo.FinishUpdate(p.ghosts)
	m.applyRows(p.border, dst, x)
	m.Comm().AddFlops(2 * len(m.values))
}

// ApplyTranspose sets dst = Aᵀ·x. Collective.
func (m *Matrix) ApplyTranspose(dst, x []float64) {
	p := m.plan()
	clear(dst[:m.cols.Local()*m.shape.Cols])
	clear(p.ghosts)
	m.spreadRows(p.border, dst, x)
	p.halo.StartAdd(p.ghosts)
	m.spreadRows(p.interior, dst, x)
	p.halo.FinishAdd(dst)
	m.Comm().AddFlops(2 * len(m.values))
}

// entry returns the numbers of a local column, from the owned ones or the ghosts.
func (m *Matrix) entry(owned []float64, ownedColumns int, column int32) []float64 {
	width := m.shape.Cols
	if ghost := int(column) - ownedColumns; ghost >= 0 {
		return m.product.ghosts[ghost*width:][:width]
	}
	return owned[int(column)*width:][:width]
}

func (m *Matrix) applyRows(rows []int32, dst, x []float64) {
	height, owned := m.shape.Rows, m.cols.Local()
	for _, i := range rows {
		out := dst[int(i)*height:][:height]
		clear(out)
		columns, values := m.Row(int(i))
		for _, j := range columns {
			in := m.entry(x, owned, j)
			for r, sum := range out {
				for c, v := range in {
					sum += values[c] * v
				}
				out[r], values = sum, values[len(in):]
			}
		}
	}
}

func (m *Matrix) spreadRows(rows []int32, dst, x []float64) {
	height, owned := m.shape.Rows, m.cols.Local()
	for _, i := range rows {
		in := x[int(i)*height:][:height]
		columns, values := m.Row(int(i))
		for _, j := range columns {
			out := m.entry(dst, owned, j)
			for _, v := range in {
				for c := range out {
					out[c] += values[c] * v
				}
				values = values[len(out):]
			}
		}
	}
}
