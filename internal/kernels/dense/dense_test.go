package dense

import (
	"testing"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/floats"

	"github.com/lnks-solver/lnks/vec"
)

// noise returns numbers that single precision holds exactly, in both precisions.
func noise(seed uint64, n int) ([]float64, []float32) {
	double, single := make([]float64, n), make([]float32, n)
	for i := range n {
		single[i] = float32(vec.Noise(seed, int64(i)))
		double[i] = float64(single[i])
	}
	return double, single
}

func TestProductsMatchBLAS(t *testing.T) {
	defer func(chosen bool) { vectorised = chosen }(vectorised)
	for _, vectorised = range []bool{vectorised, false} {
		for rows := range 12 {
			for columns := 0; columns <= 100; columns += Lanes {
				checkShape(t, rows, columns)
			}
		}
	}
}

func checkShape(t *testing.T, rows, columns int) {
	t.Helper()
	stride := columns + 3
	a, a32 := noise(1, rows*stride)
	x, _ := noise(2, columns)
	w, _ := noise(3, rows)
	general := blas64.General{Rows: rows, Cols: columns, Stride: stride, Data: a}
	want := make([]float64, rows)
	wantT, _ := noise(4, columns)
	blas64.Gemv(blas.NoTrans, 1, general, blas64.Vector{Inc: 1, Data: x}, 0, blas64.Vector{Inc: 1, Data: want})
	blas64.Gemv(blas.Trans, 1, general, blas64.Vector{Inc: 1, Data: w}, 1, blas64.Vector{Inc: 1, Data: wantT})
	check := func(name string, want []float64, product func(y []float64)) {
		y, _ := noise(4, len(want)+1)
		after := y[len(want)]
		product(y[:len(want)])
		if !floats.EqualApprox(y[:len(want)], want, 1e-13) || y[len(want)] != after {
			t.Errorf("%s, %d×%d, vectorised %v: got %v, want %v", name, rows, columns, vectorised, y, want)
		}
	}
	check("Mul", want, func(y []float64) { Mul(y, a, stride, x) })
	check("Mul32", want, func(y []float64) { Mul32(y, a32, stride, x) })
	check("AddMulT", wantT, func(y []float64) { AddMulT(y, a, stride, w) })
	check("AddMulT32", wantT, func(y []float64) { AddMulT32(y, a32, stride, w) })

	row, row32 := noise(5, stride)
	AddScaled32(row32, 3, x)
	floats.AddScaled(row[:columns], 3, x)
	for j, want := range row {
		if row32[j] != float32(want) {
			t.Errorf("AddScaled32, vectorised %v: entry %d of %d is %g, want %g", vectorised, j, columns, row32[j], want)
		}
	}
}

func TestShortMatrixPanics(t *testing.T) {
	defer func() {
		if recover() == nil {
			t.Error("a matrix of 7 entries passed for 2×4")
		}
	}()
	Mul(make([]float64, 2), make([]float64, 7), 4, make([]float64, 4))
}
