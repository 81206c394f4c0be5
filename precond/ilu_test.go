package precond

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/internal/testkit/disttest"
	"github.com/lnks-solver/lnks/krylov"
	"github.com/lnks-solver/lnks/sparse"
	"github.com/lnks-solver/lnks/vec"
)

// ILU(0) is defined by this: the product of the factors equals the matrix on its pattern.
func TestBlockJacobiMatchesTheMatrixOnItsPattern(t *testing.T) {
	disttest.Each(t, func(t *testing.T, c *dist.Comm) {
		const nodes = 30
		for _, n := range []int{1, 2, 3} {
			first, end := disttest.Share(c, nodes)
			layout := vec.NewLayout(c, end-first)
			builder := sparse.NewBuilder(layout, layout, sparse.Shape{Rows: n, Cols: n})
			entries := make([]float64, n*n)
			for i := int64(first); i < int64(end); i++ {
				for _, j := range []int64{i - 3, i - 1, i, i + 1, i + 2} {
					for e := range entries {
						if entries[e] = vec.Noise(uint64(e), i*nodes+j); i == j && e%(n+1) == 0 {
							entries[e] += 6
						}
					}
					builder.Add(i, j%nodes, entries...)
				}
			}
			a := builder.Matrix()
			var product mat.Dense
			if err := product.Inverse(denseOf(c, NewBlockJacobi(a), localSize(a))); err != nil {
				t.Fatal(err)
			}
			for i := range layout.Local() {
				columns, _ := a.Row(i)
				for _, j := range columns {
					for e, want := range a.Block(i, j) {
						if int(j) >= layout.Local() {
							want = 0
						}
						if got := product.At((first+i)*n+e/n, int(a.GlobalColumn(j))*n+e%n); math.Abs(got-want) > 1e-6 {
							t.Fatalf("order %d, block (%d, %d): %g, want %g", n, i, j, got, want)
						}
					}
				}
			}
		}
	})
}

func TestBlockJacobiOnElasticity(t *testing.T) {
	disttest.Each(t, func(t *testing.T, c *dist.Comm) {
		a, _ := box{n: 8}.build(c)
		ilu := NewBlockJacobi(a)
		expectTransposes(t, a, ilu, ilu, 1e-13)
		jacobi := AsOperator(NewChebyshev(NewMatrixLevel[float64](a), 1, 1, 1))
		if with, without := iterations(t, &krylov.CG{}, a, ilu), iterations(t, &krylov.CG{}, a, jacobi); 4*with > 3*without {
			t.Errorf("%d iterations, against %d with the diagonal blocks", with, without)
		}
	})
}

// Kershaw's matrix is positive definite, but its incomplete factors are not.
func TestBlockJacobiSurvivesBreakdown(t *testing.T) {
	c := dist.Self()
	layout := vec.EvenLayout(c, 4)
	builder := sparse.NewBuilder(layout, layout, sparse.Shape{Rows: 1, Cols: 1})
	for i, v := range []float64{-2, -2, -2, 2} {
		i := int64(i)
		builder.Add(i, i, 3)
		builder.Add(i, (i+1)%4, v)
		builder.Add((i+1)%4, i, v)
	}
	ilu := NewBlockJacobi(builder.Matrix())
	var cholesky mat.Cholesky
	if !cholesky.Factorize(mat.NewSymDense(4, denseOf(c, ilu, 4).RawMatrix().Data)) || ilu.Shift() == 0 {
		t.Errorf("no shift, or not positive definite with a shift of %g", ilu.Shift())
	}
}
