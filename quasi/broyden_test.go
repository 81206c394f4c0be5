package quasi

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/internal/testkit/disttest"
	"github.com/lnks-solver/lnks/vec"
)

func everyRow(int) bool { return true }

// adjointOf multiplies by jᵀ, for a rank that owns the columns [first, end).
func adjointOf(c *dist.Comm, j *mat.Dense, first, end int) Adjoint {
	return func(g, w []float64) error {
		copy(g, times(j.T(), dist.Allgather(c, w))[first:end])
		return nil
	}
}

// onGrids adds numbers of ranks whose grids are more than one block wide.
func onGrids(t *testing.T, test func(*testing.T, *dist.Comm)) {
	disttest.Each(t, test)
	for _, ranks := range []int{4, 6, 25} {
		t.Run(fmt.Sprintf("ranks=%d", ranks), func(t *testing.T) { disttest.On(t, ranks, test) })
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

	onGrids(t, func(t *testing.T, c *dist.Comm) {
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

func TestEntriesAreSharedEvenly(t *testing.T) {
	const m, n = 229, 120
	onGrids(t, func(t *testing.T, c *dist.Comm) {
		rows, columns := 0, 0
		if c.Rank() == 0 { // it owns all of both vectors
			rows, columns = m, n
		}
		a := NewAdjointBroyden(c, rows, columns)
		_ = a.Fill(func(_, _ []float64) error { return nil }, everyRow)
		if a.Rows() != m || len(a.entries) > m*n/c.Size()*9/8 {
			t.Errorf("rank %d holds %d of %d rows in %d entries", c.Rank(), len(a.held), a.Rows(), len(a.entries))
		}
	})
}

// TestProductsSendLessOnMoreRanks counts the traffic of Gram for the largest plate, with a third of its rows.
func TestProductsSendLessOnMoreRanks(t *testing.T) {
	const n = 4900
	for _, ranks := range []int{4, 16, 64} {
		disttest.On(t, ranks, func(t *testing.T, c *dist.Comm) {
			local := vec.EvenLayout(c, n).Local()
			a, v, g, dc := NewAdjointBroyden(c, local, local), noisy(1, local), make([]float64, local), make([]float64, local)
			_ = a.Fill(func(_, _ []float64) error { return nil }, func(i int) bool { return i%3 == 0 })
			c.ResetProfile()
			a.Gram(g, dc, v, v)
			var sent dist.Counts
			for _, phase := range c.Profile() {
				sent.Bytes, sent.Messages, sent.Reductions = sent.Bytes+phase.Bytes, sent.Messages+phase.Messages, sent.Reductions+phase.Reductions
			}
			bytes, messages := c.ReduceInt(dist.Max, sent.Bytes), c.ReduceInt(dist.Max, sent.Messages)
			if c.Rank() == 0 {
				t.Logf("%d ranks: at most %d bytes in %d messages from a rank", ranks, bytes, messages)
			}
			if limit := 8 * 3 * n / math.Sqrt(float64(ranks)); float64(bytes) > limit || sent.Reductions > 0 {
				t.Errorf("%d ranks: %d bytes, for a limit of %.0f, and %d reductions", ranks, bytes, limit, sent.Reductions)
			}
		})
	}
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
