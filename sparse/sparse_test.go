package sparse_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"
	"pgregory.net/rapid"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/internal/testkit/disttest"
	_ "github.com/lnks-solver/lnks/internal/testkit/seeded"
	"github.com/lnks-solver/lnks/sparse"
	"github.com/lnks-solver/lnks/vec"
)

func layout(c *dist.Comm, n int) *vec.Layout {
	first, end := disttest.Share(c, n)
	return vec.NewLayout(c, end-first)
}

// random returns a matrix whose blocks come from arbitrary ranks, some repeated
// and some dropped, with its dense form.
func random(c *dist.Comm, seed uint64, rows, cols int, shape sparse.Shape) (*sparse.Matrix, *mat.Dense) {
	rng := rand.New(rand.NewPCG(seed, 0))
	builder := sparse.NewBuilder(layout(c, rows), layout(c, cols), shape)
	dense := mat.NewDense(rows*shape.Rows, cols*shape.Cols, nil)
	block := make([]float64, shape.Size())
	for range 3 * rows {
		i, j := rng.IntN(rows+1)-1, rng.IntN(cols+1)-1
		for e := range block {
			block[e] = rng.NormFloat64()
			if r, k := i*shape.Rows+e/shape.Cols, j*shape.Cols+e%shape.Cols; i >= 0 && j >= 0 {
				dense.Set(r, k, dense.At(r, k)+block[e])
			}
		}
		if rng.IntN(c.Size()) == c.Rank() {
			builder.Add(int64(i), int64(j), block...)
		}
	}
	return builder.Matrix(), dense
}

// differs compares this rank's rows, entry by entry.
func differs(m *sparse.Matrix, want mat.Matrix) error {
	s := m.Shape()
	got := make([]float64, int(m.Cols().Global())*s.Cols)
	for i := range m.Rows().Local() * s.Rows {
		clear(got)
		columns, _ := m.Row(i / s.Rows)
		for _, j := range columns {
			copy(got[int(m.GlobalColumn(j))*s.Cols:][:s.Cols], m.Block(i/s.Rows, j)[i%s.Rows*s.Cols:])
		}
		row := int(m.Rows().First())*s.Rows + i
		for j, v := range got {
			if !(math.Abs(v-want.At(row, j)) < 1e-12) {
				return fmt.Errorf("entry (%d, %d) is %g, want %g", row, j, v, want.At(row, j))
			}
		}
	}
	return nil
}

func TestAlgebraMatchesDense(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		seed := rapid.Uint64().Draw(t, "seed")
		n := rapid.SliceOfN(rapid.IntRange(1, 12), 3, 3).Draw(t, "sizes")
		s := rapid.SliceOfN(rapid.IntRange(1, 7), 3, 3).Draw(t, "shapes")
		err := dist.Local(rapid.SampledFrom([]int{1, 2, 3, 7}).Draw(t, "ranks"), func(c *dist.Comm) error {
			a, denseA := random(c, seed, n[0], n[1], sparse.Shape{Rows: s[0], Cols: s[1]})
			b, denseB := random(c, seed+1, n[1], n[2], sparse.Shape{Rows: s[1], Cols: s[2]})
			other, sum := random(c, seed+2, n[0], n[1], a.Shape())
			sum.Apply(func(i, j int, v float64) float64 { return 2*denseA.At(i, j) - v }, sum)
			var product mat.Dense
			product.Mul(denseA, denseB)
			for _, err := range []error{
				differs(a, denseA), differs(a.Transpose(), denseA.T()),
				differs(sparse.Mul(a, b), &product), differs(sparse.Add(2, a, -1, other), sum),
			} {
				if err != nil {
					return err
				}
			}
			return nil
		})
		if err != nil {
			t.Fatal(err)
		}
	})
}

func noise(n int) *mat.VecDense {
	x := mat.NewVecDense(n, nil)
	for i := range n {
		x.SetVec(i, vec.Noise(3, int64(i)))
	}
	return x
}

func owned[T vec.Float](x *mat.VecDense, l *vec.Layout, width int) []T {
	part := make([]T, l.Local()*width)
	vec.Convert(part, x.RawVector().Data[int(l.First())*width:][:len(part)])
	return part
}

func expect[T vec.Float](t *testing.T, what string, got, want []T, tolerance float64) {
	t.Helper()
	for i := range want {
		if !(math.Abs(float64(got[i]-want[i])) <= tolerance) {
			t.Fatalf("%s: entry %d is %g, want %g", what, i, got[i], want[i])
		}
	}
}

func TestProductsWithVectors(t *testing.T) {
	disttest.Each(t, func(t *testing.T, c *dist.Comm) {
		for _, s := range []sparse.Shape{{1, 1}, {3, 3}, {3, 6}, {6, 3}, {6, 6}, {2, 5}, {9, 1}} {
			a, dense := random(c, 5, 23, 17, s)
			x, y := noise(17*s.Cols), noise(23*s.Rows)
			var ax, aty mat.VecDense
			ax.MulVec(dense, x)
			aty.MulVec(dense.T(), y)

			got := owned[float64](y, a.Rows(), s.Rows)
			a.Apply(got, owned[float64](x, a.Cols(), s.Cols))
			expect(t, "A·x", got, owned[float64](&ax, a.Rows(), s.Rows), 1e-12)
			got = owned[float64](x, a.Cols(), s.Cols)
			a.ApplyTranspose(got, owned[float64](y, a.Rows(), s.Rows))
			expect(t, "Aᵀ·y", got, owned[float64](&aty, a.Cols(), s.Cols), 1e-12)

			checkPacked[float64](t, a, sparse.Packing{}, x, &ax, 1e-12)
			checkPacked[float64](t, a, sparse.Packing{Half: true}, x, &ax, 1e-5)
			checkPacked[float32](t, a, sparse.Packing{}, x, &ax, 1e-5)
			checkPacked[float32](t, a, sparse.Packing{Half: true}, x, &ax, 1e-2)
		}
	})
}

func checkPacked[T vec.Float](t *testing.T, a *sparse.Matrix, how sparse.Packing, x, ax *mat.VecDense, tolerance float64) {
	t.Helper()
	packed, in := sparse.Pack[T](a, how), owned[T](x, a.Cols(), a.Shape().Cols)
	want := owned[T](ax, a.Rows(), a.Shape().Rows)
	got := make([]T, len(want))
	packed.Apply(got, in)
	expect(t, "packed A·x", got, want, tolerance)
	packed.MulAdd(got, got, -1, in)
	expect(t, "packed A·x − A·x", got, make([]T, len(got)), 1e-5)
}

func TestProductsAllocateNothing(t *testing.T) {
	a, _ := random(dist.Self(), 1, 20, 20, sparse.Shape{Rows: 3, Cols: 3})
	packed := sparse.Pack[float64](a, sparse.Packing{Inverse: a.Diagonal()})
	x, y, b := make([]float64, 60), make([]float64, 60), make([]float64, 60)
	if n := testing.AllocsPerRun(3, func() {
		a.Apply(y, x)
		a.ApplyTranspose(y, x)
		packed.Apply(y, x)
		packed.Sweep(y, x, b, 1, 1, 1)
		packed.ApplyInverse(y, 1, b)
	}); n != 0 {
		t.Errorf("%g allocations", n)
	}
}

func TestIndexBeyondTheLayoutEndsAllRanks(t *testing.T) {
	err := dist.Local(3, func(c *dist.Comm) error {
		builder := sparse.NewBuilder(layout(c, 4), layout(c, 4), sparse.Shape{Rows: 1, Cols: 1})
		builder.Add(0, int64(2+c.Rank()), 1)
		builder.Matrix()
		return nil
	})
	if err == nil || !strings.Contains(err.Error(), "column 4 in a matrix of 4 block columns") {
		t.Errorf("got %v", err)
	}
}

// The stiffness matrix of −u″ on three elements, with the left end fixed.
func ExampleBuilder() {
	unknowns := vec.EvenLayout(dist.Self(), 3)
	builder := sparse.NewBuilder(unknowns, unknowns, sparse.Shape{Rows: 1, Cols: 1})
	for right := range int64(3) {
		left := right - 1 // negative at the fixed end
		builder.Add(left, left, 1)
		builder.Add(left, right, -1)
		builder.Add(right, left, -1)
		builder.Add(right, right, 1)
	}
	force := make([]float64, 3)
	builder.Matrix().Apply(force, []float64{1, 2, 3})
	fmt.Println(force)
	// Output: [0 0 1]
}
