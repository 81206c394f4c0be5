package krylov_test

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/internal/testkit/disttest"
	"github.com/lnks-solver/lnks/krylov"
	"github.com/lnks-solver/lnks/vec"
)

// offIdentity returns the largest entry of ZᵀV − I.
func offIdentity(c *dist.Comm, z, v [][]float64) float64 {
	worst, products := 0.0, make([]float64, len(z))
	for j := range v {
		vec.Project(c, products, z, v[j])
		products[j]--
		worst = max(worst, floats.Norm(products, math.Inf(1)))
	}
	return worst
}

func TestArnoldiStaysOrthonormal(t *testing.T) {
	for _, top := range []float64{1.001, 10, 1e8} {
		dense := withSpectrum(1, spread(60, top, false))
		disttest.Each(t, func(t *testing.T, c *dist.Comm) {
			var arnoldi krylov.Arnoldi
			a, product := shared(c, dense), mine(c, noise(2, 60))
			arnoldi.Start(c, product)
			for j := range 50 {
				a.Apply(product, arnoldi.Basis()[j])
				copy(arnoldi.Next(), product)
				column := arnoldi.Extend()
				vec.Combine(product, -1, column, arnoldi.Basis())
				if rest := vec.Norm(c, product); rest > 1e-14*top {
					t.Errorf("column %d misses A·v by %g", j, rest)
				}
			}
			if loss := offIdentity(c, arnoldi.Basis(), arnoldi.Basis()); loss > 1e-9 {
				t.Errorf("condition %g: orthogonality is lost to %g", top, loss)
			}
		})
	}
}

func TestLanczosFindsThePreconditionedSpectrum(t *testing.T) {
	const n = 25
	want := spread(n, 50, false)
	root := withSpectrum(2, spread(n, 3, false))
	var inverse, a, m mat.Dense
	if err := inverse.Inverse(root); err != nil {
		t.Fatal(err)
	}
	a.Product(&inverse, withSpectrum(1, want), &inverse)
	m.Mul(root, root)
	disttest.Each(t, func(t *testing.T, c *dist.Comm) {
		start := mine(c, noise(3, n))
		least, greatest := krylov.Extremes(c, shared(c, &a), shared(c, &m), start, 15)
		if least < 1 || least > 1.3 || greatest > 50+1e-9 || greatest < 49.99 {
			t.Errorf("extremes %g and %g, want 1 and 50", least, greatest)
		}
		l := krylov.Lanczos{KeepBasis: true}
		if steps := l.Run(c, shared(c, &a), shared(c, &m), start, 2*n); steps != n {
			t.Fatalf("%d steps in a space of dimension %d", steps, n)
		}
		v, z := l.Basis()
		if values, _ := l.Ritz(); !floats.EqualApprox(values, want, 1e-10) || offIdentity(c, z, v) > 1e-12 {
			t.Errorf("Ritz values %v, orthogonality %g", values, offIdentity(c, z, v))
		}
		if steps := l.Run(c, shared(c, &a), nil, make([]float64, len(start)), 5); steps != 0 {
			t.Errorf("%d steps from a zero vector", steps)
		}
	})
}
