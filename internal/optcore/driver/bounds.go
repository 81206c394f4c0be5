package driver

import (
	"math"

	"github.com/lnks-solver/lnks/opt"
)

// BoundRows is this rank's finite bounds as inequalities: d − lower ≥ 0 and
// upper − d ≥ 0. Nothing here is collective.
type BoundRows struct {
	Index []int32   // the design variable of each row
	Sign  []float64 // 1 for a lower bound, −1 for an upper
	limit []float64
}

// NewBoundRows lists the rows, in the order of the variables.
func NewBoundRows(r *opt.Reduced) *BoundRows {
	b := &BoundRows{}
	add := func(i int, sign, limit float64) {
		if !math.IsInf(limit, 0) {
			b.Index, b.Sign, b.limit = append(b.Index, int32(i)), append(b.Sign, sign), append(b.limit, limit)
		}
	}
	lower, upper := r.Full().Limits()
	for i := range lower {
		add(i, 1, lower[i])
		add(i, -1, upper[i])
	}
	return b
}

// Len returns the number of rows.
func (b *BoundRows) Len() int { return len(b.Index) }

// Values sets dst to the rows' values at a design.
func (b *BoundRows) Values(dst, design []float64) {
	for k, i := range b.Index {
		dst[k] = b.Sign[k] * (design[i] - b.limit[k])
	}
}

// Jacobian sets dst = B·v.
func (b *BoundRows) Jacobian(dst, v []float64) {
	for k, i := range b.Index {
		dst[k] = b.Sign[k] * v[i]
	}
}

// AddJacobianT sets g += Bᵀ·w.
func (b *BoundRows) AddJacobianT(g, w []float64) {
	for k, i := range b.Index {
		g[i] += b.Sign[k] * w[k]
	}
}

// Multipliers sets z ≤ 0 to cancel what it can of a Lagrangian's gradient.
func (b *BoundRows) Multipliers(z, gradient []float64) {
	for k, i := range b.Index {
		z[k] = min(0, -b.Sign[k]*gradient[i])
	}
}
