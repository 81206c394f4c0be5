package quasi

import (
	"slices"
	"testing"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/internal/testkit/disttest"
)

func everyRow(int) bool { return true }

// adjointOf multiplies by jᵀ, for a rank that owns the columns [first, end).
func adjointOf(c *dist.Comm, j *mat.Dense, first, end int) Adjoint {
	return func(g, w []float64) error {
		copy(g, times(j.T(), dist.Allgather(c, w))[first:end])
		return nil
	}
}

func TestAdjointBroydenMatchesDense(t *testing.T) {
	const m, n = 37, 13
	before, after := mat.NewDense(m, n, noisy(1, m*n)), mat.NewDense(m, n, noisy(2, m*n))
	s, v, w := noisy(3, n), noisy(4, n), noisy(5, m)
	clear(w[:20])
	filled, relevant := func(i int) bool { return i%5 != 0 }, func(i int) bool { return i%7 != 0 }

	var want, change mat.Dense
	want.CloneFrom(before)
	change.Sub(after, before)
	sigma := times(&change, s)
	for i := range m {
		if !filled(i) {
			clear(want.RawRowView(i))
		}
		if !filled(i) || !relevant(i) {
			sigma[i] = 0
		}
	}
	want.RankOne(&want, 1/floats.Dot(sigma, sigma), mat.NewVecDense(m, sigma), mat.NewVecDense(n, times(change.T(), sigma)))
	weighted := times(&want, v)
	floats.Mul(weighted, w)

	disttest.Each(t, func(t *testing.T, c *dist.Comm) {
		top, bottom := disttest.Share(c, m)
		left, right := disttest.Share(c, n)
		a := NewAdjointBroyden(c, bottom-top, right-left)
		_ = a.Fill(adjointOf(c, after, left, right), func(i int) bool { return filled(top+i) && top+i > 25 })
		_ = a.Fill(adjointOf(c, before, left, right), func(i int) bool { return filled(top + i) })
		_ = a.Update(adjointOf(c, after, left, right), s[left:right], times(after, s)[top:bottom], func(i int) bool { return relevant(top + i) })
		check := func(name string, got, want []float64) {
			if !floats.EqualApprox(got, want, 1e-5) {
				t.Errorf("%s: got %v, want %v", name, got, want)
			}
		}
		g, dc := make([]float64, right-left), make([]float64, bottom-top)
		a.Mul(dc, v[left:right])
		check("Mul", dc, times(&want, v)[top:bottom])
		a.MulT(g, w[top:bottom])
		check("MulT", g, times(want.T(), w)[left:right])
		clear(dc)
		a.Gram(g, dc, v[left:right], w[top:bottom])
		check("Gram's image", dc, times(&want, v)[top:bottom])
		check("Gram", g, times(want.T(), weighted)[left:right])
		a.Mul(dc, s[left:right])
		for i, got := range dc {
			if sigma[top+i] != 0 {
				check("the secant condition", []float64{got}, times(after, s)[top+i:][:1])
			}
		}
	})
}

func TestRowsAreSharedEvenly(t *testing.T) {
	const m, n = 29, 4
	disttest.Each(t, func(t *testing.T, c *dist.Comm) {
		rows, columns := 0, 0
		if c.Rank() == 0 { // it owns all of both vectors
			rows, columns = m, n
		}
		a := NewAdjointBroyden(c, rows, columns)
		_ = a.Fill(adjointOf(c, mat.NewDense(m, n, nil), 0, columns), everyRow)
		if share := m / c.Size(); a.Rows() != m || len(a.held) < share || len(a.entries) > (share+1)*n {
			t.Errorf("rank %d holds %d of %d rows in %d entries", c.Rank(), len(a.held), a.Rows(), len(a.entries))
		}
	})
}

func fullBroyden(n int) (a *AdjointBroyden, adjoint Adjoint) {
	row := noisy(1, n)
	a, adjoint = NewAdjointBroyden(dist.Self(), n, n), func(g, _ []float64) error { copy(g, row); return nil }
	_ = a.Fill(adjoint, everyRow)
	return a, adjoint
}

func TestAdjointBroydenAllocatesNothing(t *testing.T) {
	a, adjoint := fullBroyden(20)
	v, g, dc := noisy(2, 20), noisy(3, 20), noisy(4, 20)
	if n := testing.AllocsPerRun(5, func() { a.Gram(g, dc, v, v); _ = a.Update(adjoint, v, v, everyRow) }); n != 0 {
		t.Errorf("%g allocations", n)
	}
}

// BenchmarkGram compares AᵀDA·v with two products of gonum's BLAS, for the largest plate.
func BenchmarkGram(b *testing.B) {
	const n = 4900
	v, g, dc := noisy(2, n), make([]float64, n), make([]float64, n)
	b.Run("broyden", func(b *testing.B) {
		a, _ := fullBroyden(n)
		b.SetBytes(4 * n * n)
		for b.Loop() {
			a.Gram(g, dc, v, v)
		}
	})
	b.Run("gonum", func(b *testing.B) {
		a := blas64.General{Rows: n, Cols: n, Stride: n, Data: slices.Repeat(v, n)}
		b.SetBytes(16 * n * n)
		for b.Loop() {
			blas64.Gemv(blas.NoTrans, 1, a, blas64.Vector{Inc: 1, Data: v}, 0, blas64.Vector{Inc: 1, Data: dc})
			floats.Mul(dc, v)
			blas64.Gemv(blas.Trans, 1, a, blas64.Vector{Inc: 1, Data: dc}, 0, blas64.Vector{Inc: 1, Data: g})
		}
	})
}
