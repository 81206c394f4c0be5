package frontal

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/internal/testkit/disttest"
	"github.com/lnks-solver/lnks/vec"
)

// testGrid has width unknowns at each corner, and one on each edge.
func testGrid(nx, ny, width int) Grid {
	element := []Unknown{{1, 0, 0}, {2, 1, 0}, {1, 2, 0}, {0, 1, 0}}
	for k := range width {
		element = append(element, Unknown{0, 0, k}, Unknown{2, 0, k}, Unknown{2, 2, k}, Unknown{0, 2, k})
	}
	return Grid{nx, ny, element, func(u Unknown) bool { return u.X == 0 || u.Y == 2*ny && u.Component == 1 }}
}

// testElement returns a positive definite element matrix.
func testElement(size int) []float64 {
	var element mat.Dense
	root := mat.NewDense(size, 2*size, noise(1, keysBelow(2*size*size)))
	element.Mul(root, root.T())
	return element.RawMatrix().Data
}

func keysBelow(n int) []int64 {
	keys := make([]int64, n)
	for i := range keys {
		keys[i] = int64(i)
	}
	return keys
}

func noise(seed uint64, keys []int64) []float64 {
	x := make([]float64, len(keys))
	for i, key := range keys {
		x[i] = 1.1 + vec.Noise(seed, key)
	}
	return x
}

// denseSolution assembles the whole matrix, and returns the solution by key.
func denseSolution(t *testing.T, g Grid, element []float64) map[int64]float64 {
	t.Helper()
	var free []int64
	for e := range g.NX * g.NY {
		for _, key := range g.elementKeys(e%g.NX, e/g.NX) {
			if !g.Fixed(g.unknown(key)) && !slices.Contains(free, key) {
				free = append(free, key)
			}
		}
	}
	k := mat.NewDense(len(free), len(free), nil)
	for e, scale := range noise(2, keysBelow(g.NX*g.NY)) {
		keys := g.elementKeys(e%g.NX, e/g.NX)
		for entry, value := range element {
			if i, j := slices.Index(free, keys[entry/len(keys)]), slices.Index(free, keys[entry%len(keys)]); i >= 0 && j >= 0 {
				k.RawRowView(i)[j] += scale * value
			}
		}
	}
	var x mat.VecDense
	if err := x.SolveVec(k, mat.NewVecDense(len(free), noise(3, free))); err != nil {
		t.Fatal(err)
	}
	solution := map[int64]float64{}
	for i, key := range free {
		solution[key] = x.AtVec(i)
	}
	return solution
}

func TestSolveMatchesDense(t *testing.T) {
	for _, g := range []Grid{testGrid(1, 1, 3), testGrid(2, 1, 2), testGrid(2, 2, 3), testGrid(11, 7, 1), testGrid(5, 13, 2)} {
		element := testElement(len(g.Element))
		want := denseSolution(t, g, element)
		t.Run(fmt.Sprintf("%dx%d", g.NX, g.NY), func(t *testing.T) {
			disttest.Each(t, func(t *testing.T, c *dist.Comm) {
				s := New(c, g)
				elements := dist.Allgather(c, s.Elements)
				if !slices.Equal(slices.Sorted(slices.Values(elements)), keysBelow(g.NX*g.NY)) {
					t.Fatalf("the ranks hold the elements %v", elements)
				}
				x := make([]float64, len(s.Keys))
				for _, seed := range []uint64{9, 2} { // the second must forget the first
					if err := s.Factorise(element, noise(seed, s.Elements)); err != nil {
						t.Fatal(err)
					}
					s.Solve(x, noise(3, s.Keys))
				}
				for i, key := range s.Keys {
					if !(math.Abs(x[i]-want[key]) < 1e-11) {
						t.Fatalf("unknown %d is %g, want %g", key, x[i], want[key])
					}
				}
			})
		})
	}
}

func TestIndefiniteFailsOnAllRanks(t *testing.T) {
	disttest.Each(t, func(t *testing.T, c *dist.Comm) {
		s := New(c, testGrid(6, 6, 1))
		scale := noise(2, s.Elements)
		if e := slices.Index(s.Elements, 35); e >= 0 {
			scale[e] = -1
		}
		if s.Factorise(testElement(8), scale) == nil {
			t.Error("no error")
		}
	})
}

func TestNoAllocation(t *testing.T) {
	disttest.On(t, 1, func(t *testing.T, c *dist.Comm) {
		s := New(c, testGrid(8, 8, 2))
		element, scale, x := testElement(12), noise(2, s.Elements), noise(3, s.Keys)
		if n := testing.AllocsPerRun(3, func() { _ = s.Factorise(element, scale); s.Solve(x, x) }); n != 0 {
			t.Errorf("%g allocations", n)
		}
	})
}

func BenchmarkPlate4900(b *testing.B) {
	_ = dist.Local(1, func(c *dist.Comm) error {
		s := New(c, testGrid(70, 70, 1))
		element, scale := testElement(8), noise(2, s.Elements)
		x, rhs := noise(3, s.Keys), noise(3, s.Keys)
		b.Run("factorise", func(b *testing.B) {
			for b.Loop() {
				_ = s.Factorise(element, scale)
			}
		})
		b.Run("solve", func(b *testing.B) {
			_ = s.Factorise(element, scale)
			for b.Loop() {
				s.Solve(x, rhs)
			}
		})
		return nil
	})
}
