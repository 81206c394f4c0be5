package quasi_test

import (
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/internal/testkit/disttest"
	"github.com/lnks-solver/lnks/krylov"
	"github.com/lnks-solver/lnks/quasi"
	"github.com/lnks-solver/lnks/vec"
)

// inversePair returns pair k of a sequence that belongs to no one matrix.
func inversePair(k, n int) (s, y []float64) {
	for i := range int64(n) {
		v := vec.Noise(uint64(k), i)
		s, y = append(s, v), append(y, float64(1+i)*v+vec.Noise(uint64(100+k), i)/4)
	}
	return s, y
}

func denseInverseUpdate(h *mat.Dense, s, y []float64) {
	n, omega := len(s), 1/floats.Dot(s, y)
	sv, left := mat.NewVecDense(n, s), mat.NewDense(n, n, nil)
	for i := range n {
		left.Set(i, i, 1)
	}
	left.RankOne(left, -omega, sv, mat.NewVecDense(n, y))
	h.Product(left, mat.DenseCopyOf(h), left.T())
	h.RankOne(h, omega, sv, sv)
}

func TestInverseLBFGSMatchesTheDenseUpdate(t *testing.T) {
	const n, memory, updates = 9, 4, 7
	initial := func(i int) float64 { return 1 / float64(2+i%3) }
	x, _ := inversePair(50, n)
	for _, scaled := range []bool{false, true} {
		dense := mat.NewDense(n, n, nil)
		for i := range n {
			dense.Set(i, i, initial(i))
		}
		if s, y := inversePair(updates-1, n); scaled {
			dense.Scale(floats.Dot(s, y)/mat.Inner(mat.NewVecDense(n, y), dense, mat.NewVecDense(n, y)), dense)
		}
		for k := updates - memory; k < updates; k++ {
			s, y := inversePair(k, n)
			denseInverseUpdate(dense, s, y)
		}
		var want mat.VecDense
		want.MulVec(dense, mat.NewVecDense(n, x))

		disttest.Each(t, func(t *testing.T, c *dist.Comm) {
			first, end := disttest.Share(c, n)
			h := quasi.NewInverseLBFGS(c, end-first, memory, krylov.Func(func(dst, x []float64) {
				for i, v := range x {
					dst[i] = initial(first+i) * v
				}
			}))
			h.Scaled = scaled
			for k := range updates {
				s, y := inversePair(k, n)
				h.Update(s[first:end], y[first:end])
				if floats.Scale(-1, y); h.Update(s[first:end], y[first:end]) {
					t.Error("a pair with negative curvature was taken")
				}
			}
			got := make([]float64, end-first)
			if h.Apply(got, x[first:end]); !floats.EqualApprox(got, want.RawVector().Data[first:end], 1e-13) {
				t.Errorf("scaled %t: got %v", scaled, got)
			}
			if c.Size() == 1 && testing.AllocsPerRun(3, func() { h.Apply(got, x); h.Update(x, x) }) > 0 {
				t.Error("a full memory allocates")
			}
		})
	}
}
