package block

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/lnks-solver/lnks/internal/kernels/simd"
	"github.com/lnks-solver/lnks/vec"
)

var shapes = [][2]int{{1, 1}, {1, 3}, {3, 1}, {3, 3}, {3, 6}, {6, 3}, {6, 6}, {2, 2}, {2, 3}, {3, 2}, {4, 4}}

func normal[T vec.Float](rng *rand.Rand, n int) []T {
	x := make([]T, n)
	for i := range x {
		x[i] = T(rng.NormFloat64())
	}
	return x
}

// banded returns a square matrix whose rows have from least to most blocks, and all its rows.
func banded(rng *rand.Rand, shape [2]int, n, least, most int) (Source, []int32) {
	s, list := Source{Height: shape[0], Width: shape[1], Start: []int32{0}}, []int32{}
	for i := range n {
		for range least + rng.IntN(most-least+1) {
			s.Columns = append(s.Columns, int32((i+rng.IntN(500))%n))
		}
		s.Start, list = append(s.Start, int32(len(s.Columns))), append(list, int32(i))
	}
	s.Values = normal[float64](rng, len(s.Columns)*s.Height*s.Width)
	if s.Height == s.Width {
		s.Inverse = normal[float64](rng, n*s.Height*s.Width)
	}
	return s, list
}

func expect[T vec.Float](t *testing.T, what string, got, want []T, tolerance float64) {
	t.Helper()
	for i := range want {
		if !(math.Abs(float64(got[i]-want[i])) <= tolerance) {
			t.Fatalf("%s: entry %d is %g, want %g", what, i, got[i], want[i])
		}
	}
}

func compareRows[T vec.Float](t *testing.T, shape [2]int, set simd.Set, half bool, tolerance float64) {
	const n = 60
	rng := rand.New(rand.NewPCG(1, 2))
	s, list := banded(rng, shape, n, 0, 11)
	list = slices.DeleteFunc(list, func(i int32) bool { return i%7 == 3 }) // these must stay untouched
	x, b, start := normal[T](rng, n*s.Width), normal[T](rng, n*s.Height), normal[T](rng, n*s.Height)
	operations := map[string]func(r *Rows[T], dst []T){
		"product":  func(r *Rows[T], dst []T) { r.MulAdd(dst, nil, 2, x) },
		"residual": func(r *Rows[T], dst []T) { r.MulAdd(dst, b, -1, x) },
	}
	if s.Inverse != nil {
		operations["inverse"] = func(r *Rows[T], dst []T) { r.ApplyInverse(dst, 0.5, b) }
		operations["sweep"] = func(r *Rows[T], dst []T) { r.Sweep(dst, x, b, 1.5, -0.5, 0.25) }
		operations["first sweep"] = func(r *Rows[T], dst []T) {
			dst[0] = T(math.NaN())
			r.Sweep(dst, x, b, 1, 0, 0.25)
		}
	}
	for name, operation := range operations {
		got, want := slices.Clone(start), slices.Clone(start)
		operation(Pack[T](s, list, Options{Set: set, Half: half}), got)
		operation(Pack[T](s, list, Options{Set: simd.Portable}), want)
		expect(t, fmt.Sprint(name, shape, set, half), got, want, tolerance)
	}
}

func TestRowKernelsMatchPortable(t *testing.T) {
	for _, set := range simd.Supported() {
		for _, shape := range shapes {
			compareRows[float64](t, shape, set, false, 1e-13)
			compareRows[float64](t, shape, set, true, 1e-5)
			compareRows[float32](t, shape, set, false, 2e-5)
			compareRows[float32](t, shape, set, true, 3e-2)
		}
	}
}

func TestHalvesKeepElevenBitsAtAnyScale(t *testing.T) {
	for _, size := range []float64{1e-20, 1, 1e30} {
		row := []float64{size * 1.99999, -size / 3, size * 1e-8, 0}
		halves := make([]uint16, len(row))
		scale := packHalves(halves, row, 0, 1, len(row))
		for i, h := range halves {
			got := math.Ldexp(1+float64(h&1023)/1024, int(h>>10&31)-15) * scale * (1 - 2*float64(h>>15))
			if h<<1 == 0 {
				got = 0
			}
			if math.Abs(got-row[i]) > math.Abs(row[i])/2048 {
				t.Errorf("%g became %g", row[i], got)
			}
		}
	}
}

func TestProductKernelsMatchPortable(t *testing.T) {
	const n = 9
	rng := rand.New(rand.NewPCG(3, 4))
	for _, sizes := range [][3]int{{2, 2, 2}, {2, 2, 3}, {3, 2, 3}, {3, 3, 3}, {3, 3, 6}, {6, 3, 6}, {6, 6, 6}} {
		height, inner, width := sizes[0], sizes[1], sizes[2]
		right, middle := banded(rng, [2]int{inner, width}, n, 0, 4)
		left, offset := normal[float64](rng, n*height*inner), make([]int32, n)
		for j := range offset {
			offset[j] = int32((n - 1 - j) * height * width)
		}
		got := normal[float64](rng, n*height*width)
		want := slices.Clone(got)
		NewProduct(height, right, simd.Chosen()).AddRow(got, offset, middle, left)
		NewProduct(height, right, simd.Portable).AddRow(want, offset, middle, left)
		expect(t, fmt.Sprint(sizes), got, want, 1e-13)
	}
}

// BenchmarkSweep has the sizes of the levels under a million states.
func BenchmarkSweep(b *testing.B) {
	for _, level := range []struct{ size, rows, blocks int }{{1, 45000, 15}, {3, 45000, 15}, {6, 2000, 45}} {
		rng := rand.New(rand.NewPCG(1, 2))
		s, list := banded(rng, [2]int{level.size, level.size}, level.rows, level.blocks-5, level.blocks+5)
		n := level.rows * level.size
		next, x, rhs := make([]float32, n), normal[float32](rng, n), normal[float32](rng, n)
		for _, form := range []struct {
			set  simd.Set
			half bool
		}{{simd.Portable, false}, {simd.Chosen(), false}, {simd.Chosen(), true}} {
			rows := Pack[float32](s, list, Options{Set: form.set, Half: form.half})
			b.Run(fmt.Sprintf("block=%d/%s/half=%t", level.size, form.set, form.half), func(b *testing.B) {
				b.SetBytes(int64(4*len(rows.columns) + 4*len(rows.values) + 2*len(rows.halves)))
				for b.Loop() {
					rows.Sweep(next, x, rhs, 1, 0.5, 1)
				}
			})
		}
	}
}
