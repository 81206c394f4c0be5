package quasi

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"pgregory.net/rapid"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/internal/testkit/disttest"
	_ "github.com/lnks-solver/lnks/internal/testkit/seeded"
	"github.com/lnks-solver/lnks/vec"
)

func noisy(seed uint64, n int) []float64 {
	x := make([]float64, n)
	for i := range x {
		x[i] = vec.Noise(seed, int64(i))
	}
	return x
}

// times returns a·x.
func times(a mat.Matrix, x []float64) []float64 {
	var y mat.VecDense
	y.MulVec(a, mat.NewVecDense(len(x), x))
	return y.RawVector().Data
}

func definite(seed uint64, n int) *mat.SymDense {
	var a mat.SymDense
	a.SymOuterK(1, mat.NewDense(n, 2*n, noisy(seed, 2*n*n)))
	return &a
}

func denseUpdate(b *mat.SymDense, formula Formula, s, y []float64) {
	add := func(weight float64, u []float64) { b.SymRankOne(b, weight, mat.NewVecDense(len(u), u)) }
	bs := times(b, s)
	if formula == BFGS {
		add(-1/floats.Dot(s, bs), bs)
		add(1/floats.Dot(s, y), y)
		return
	}
	floats.SubTo(bs, y, bs)
	add(1/floats.Dot(s, bs), bs)
}

func TestHessianMatchesDenseUpdates(t *testing.T) {
	const n, memory, steps, scale = 9, 3, 5, 0.5
	diagonal, x := noisy(1, n), noisy(2, n)
	floats.AddConst(2, diagonal)
	disttest.Each(t, func(t *testing.T, c *dist.Comm) {
		first, end := disttest.Share(c, n)
		for _, formula := range []Formula{SR1, BFGS} {
			h, b := NewHessian(c, formula, end-first, memory), mat.NewSymDense(n, nil)
			for i, d := range diagonal {
				b.SetSym(i, i, scale*d)
			}
			for k := range uint64(steps) {
				s := noisy(10+k, n)
				y := times(definite(20+k, n), s)
				if h.Update(s[first:end], y[first:end]); k >= steps-memory {
					denseUpdate(b, formula, s, y)
				}
			}
			h.SetStart(scale, diagonal[first:end])
			got := make([]float64, end-first)
			if h.Apply(got, x[first:end]); !floats.EqualApprox(got, times(b, x)[first:end], 1e-11) {
				t.Errorf("formula %d: got %v, want %v", formula, got, times(b, x)[first:end])
			}
		}
	})
}

// After n steps SR1 has any symmetric matrix, definite or not.
func TestSR1RecoversAMatrix(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		n, seed := rapid.IntRange(1, 6).Draw(t, "n"), rapid.Uint64Range(0, 100).Draw(t, "seed")
		a, h := mat.NewSymDense(n, noisy(seed, n*n)), NewHessian(dist.Self(), SR1, n, n)
		for k := range uint64(n) {
			s := noisy(1000+seed+k, n)
			h.Update(s, times(a, s))
		}
		x, got := noisy(2000, n), make([]float64, n)
		if h.Apply(got, x); !floats.EqualApprox(got, times(a, x), 1e-6) {
			t.Fatalf("got %v, want %v", got, times(a, x))
		}
	})
}

func TestHessianSkipsUselessPairs(t *testing.T) {
	s, got := []float64{1, 2}, make([]float64, 2)
	bfgs, sr1 := NewHessian(dist.Self(), BFGS, 2, 2), NewHessian(dist.Self(), SR1, 2, 2)
	if bfgs.Update(s, []float64{-1, -2}) || sr1.Update(s, []float64{math.NaN(), 0}) || sr1.Update([]float64{0, 0}, s) {
		t.Error("a useless pair was taken")
	}
	sr1.Update(s, s) // its denominator is zero
	if sr1.Apply(got, s); !floats.Equal(got, s) {
		t.Errorf("the identity gave %v", got)
	}
	y := []float64{-1, -2}
	if bfgs.Damp(s, y); !floats.EqualApprox(y, []float64{0.2, 0.4}, 1e-15) || !bfgs.Update(s, y) {
		t.Errorf("damping gave %v", y)
	}
	bfgs.Reset()
	if bfgs.Apply(got, s); !floats.Equal(got, s) {
		t.Errorf("after Reset the identity gave %v", got)
	}
}

func TestHessianAllocatesNothing(t *testing.T) {
	h, s, y, dst := NewHessian(dist.Self(), BFGS, 20, 3), noisy(1, 20), noisy(1, 20), make([]float64, 20)
	if n := testing.AllocsPerRun(5, func() { h.Damp(s, y); h.Update(s, y); h.Apply(dst, s) }); n != 0 {
		t.Errorf("%g allocations", n)
	}
}
