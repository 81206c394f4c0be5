package qp_test

import (
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/internal/input"
	"github.com/lnks-solver/lnks/internal/testkit/disttest"
	"github.com/lnks-solver/lnks/models/qp"
	"github.com/lnks-solver/lnks/opt"
	"github.com/lnks-solver/lnks/vec"
)

func TestDerivatives(t *testing.T) {
	disttest.Each(t, func(t *testing.T, c *dist.Comm) {
		for _, size := range []int{1, 5, 30} {
			p, err := qp.New(c, size)
			if err == nil {
				_, err = opt.Check(p, opt.CheckSettings{})
			}
			if err != nil {
				t.Errorf("size %d: %v", size, err)
			}
		}
	})
}

func TestJacobianHasTheStatedSingularValuesOnAnyRanks(t *testing.T) {
	const n = 24
	var want []float64
	for i := 1.0; i <= n; i++ {
		want = append(want, 10/(min(i, 10)*min(i, 10)))
	}
	var serial *mat.Dense
	disttest.Each(t, func(t *testing.T, c *dist.Comm) {
		p, err := qp.New(c, n)
		if err != nil {
			t.Fatal(err)
		}
		layout, a := vec.EvenLayout(c, n), mat.NewDense(n, n, nil)
		for j := range n {
			unit, column := make([]float64, n), make([]float64, layout.Local())
			unit[j] = 1
			p.ConstraintJacobian(column, nil, unit[layout.First():][:layout.Local()])
			a.SetCol(j, dist.Allgather(c, column))
		}
		if c.Size() == 1 {
			serial = a
		}
		var svd mat.SVD
		if svd.Factorize(a, mat.SVDNone); !floats.EqualApprox(svd.Values(nil), want, 1e-12) {
			t.Errorf("singular values %v", svd.Values(nil))
		}
		if serial != nil && !mat.EqualApprox(a, serial, 1e-12) {
			t.Error("the matrix depends on the ranks")
		}
	})
}

func TestSizeIsChecked(t *testing.T) {
	for _, size := range []int{0, 1 << 30} {
		if _, err := qp.New(dist.Self(), size); !input.IsBad(err) {
			t.Errorf("size %d: %v", size, err)
		}
	}
}
