package vec_test

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/internal/testkit/disttest"
	_ "github.com/lnks-solver/lnks/internal/testkit/seeded"
	"github.com/lnks-solver/lnks/vec"
)

func noise(seed uint64, first, end int) []float64 {
	x := make([]float64, end-first)
	for i := range x {
		x[i] = vec.Noise(seed, int64(first+i))
	}
	return x
}

func plainDot(x, y []float64) (sum float64) {
	for i := range x {
		sum += x[i] * y[i]
	}
	return sum
}

func near(got, want []float64) bool {
	return slices.EqualFunc(got, want, func(a, b float64) bool { return math.Abs(a-b) <= 1e-12*(1+math.Abs(b)) })
}

func TestReductionsMatchSerialSums(t *testing.T) {
	const n = 5000 // more than two chunks
	allX, allY := noise(1, 0, n), noise(2, 0, n)
	xx, xy := plainDot(allX, allX), plainDot(allX, allY)
	disttest.Each(t, func(t *testing.T, c *dist.Comm) {
		first, end := disttest.Share(c, n)
		x, y := allX[first:end], make([]float64, end-first)
		vec.NewLayout(c, len(y)).FillNoise(y, 2)
		got := make([]float64, 4)
		c.ResetProfile()
		vec.Dots(c, got, vec.Pair{x, x}, vec.Pair{x, y})
		vec.Project(c, got[2:], [][]float64{y, x}, x)
		if reductions := c.Profile()[0].Reductions; reductions != 2 {
			t.Errorf("two fused calls made %d reductions", reductions)
		}
		got = append(got, vec.Dot(c, x, y), vec.Norm(c, x), vec.NormInf(c, x))
		if want := []float64{xx, xy, xy, xx, xy, math.Sqrt(xx), max(slices.Max(allX), -slices.Min(allX))}; !near(got, want) {
			t.Errorf("got %v, want %v", got, want)
		}
		if c.Rank() == 0 {
			y[0] = math.NaN()
		}
		if norm := vec.NormInf(c, y); !math.IsInf(norm, 1) {
			t.Errorf("a NaN gave the norm %v", norm)
		}
	})
}

func TestUpdatesMatchTheirFormulas(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		n := rapid.IntRange(0, 5000).Draw(t, "n")
		a, b := rapid.Float64Range(-9, 9).Draw(t, "a"), rapid.Float64Range(-9, 9).Draw(t, "b")
		x, y, want := noise(1, 0, n), noise(2, 0, n), make([]float64, n)
		for i := range want {
			want[i] = a*x[i] + b*y[i]
		}
		for name, update := range map[string]func(z []float64){
			"Sum":         func(z []float64) { vec.Sum(z, a, x, b, z) },
			"Scale, Axpy": func(z []float64) { vec.Scale(z, b, z); vec.Axpy(z, a, x) },
			"Combine":     func(z []float64) { vec.Combine(z, 2, []float64{a / 2, (b - 1) / 2}, [][]float64{x, y}) },
		} {
			z := slices.Clone(y)
			if update(z); !near(z, want) {
				t.Fatalf("%s differs from a·x + b·y", name)
			}
		}
	})
}

func TestNoiseIsUniform(t *testing.T) {
	const n = 100_000
	x, y := noise(1, 0, n), noise(2, 0, n)
	if slices.Min(x) < -1 || slices.Max(x) >= 1 || math.Abs(plainDot(x, x)/n-1.0/3) > 0.01 || math.Abs(plainDot(x, y)/n) > 0.01 {
		t.Error("two seeds do not give independent, uniform numbers in [-1, 1)")
	}
}

func TestLayoutsFindOwners(t *testing.T) {
	const n = 20
	disttest.Each(t, func(t *testing.T, c *dist.Comm) {
		first, end := disttest.Share(c, n)
		given := vec.NewLayout(c, end-first)
		if given.First() != int64(first) || given.Local() != end-first {
			t.Errorf("owns %d from %d, want [%d, %d)", given.Local(), given.First(), first, end)
		}
		for _, l := range []*vec.Layout{given, vec.EvenLayout(c, n)} {
			for i := range int64(n) {
				if lo, hi := l.Range(l.Owner(i)); i < lo || i >= hi || l.Global() != n {
					t.Errorf("the owner of %d has [%d, %d) of %d", i, lo, hi, l.Global())
				}
			}
		}
	})
}

func TestHaloUpdatesAndAdds(t *testing.T) {
	const n, width = 30, 3
	ghostsOf := func(rank int) (ghosts []int64) { // unsorted, with repeats and own entries
		for i := range 9 * ((rank + 1) % 3) {
			ghosts = append(ghosts, int64((7*rank+11*i*i)%n))
		}
		return ghosts
	}
	disttest.Each(t, func(t *testing.T, c *dist.Comm) {
		first, end := disttest.Share(c, n)
		indices := ghostsOf(c.Rank())
		halo := vec.NewHalo[float32](vec.NewLayout(c, end-first), indices, width)
		all, owned, ghosts := make([]float32, n*width), make([]float32, (end-first)*width), make([]float32, len(indices)*width)
		vec.Convert(all, noise(3, 0, n*width))
		copy(owned, all[first*width:])
		halo.Update(ghosts, owned)
		for i, g := range indices {
			if !slices.Equal(ghosts[i*width:][:width], all[g*width:][:width]) {
				t.Errorf("ghost %d differs from its owner's entry", g)
			}
		}
		want := slices.Clone(all)
		for rank := range c.Size() {
			for _, g := range ghostsOf(rank) {
				for j := g * width; j < (g+1)*width; j++ {
					want[j] += all[j]
				}
			}
		}
		if halo.Add(owned, ghosts); !slices.Equal(owned, want[first*width:end*width]) {
			t.Errorf("sums %v, want %v", owned, want[first*width:end*width])
		}
	})
}

func TestHotCallsAllocateNothing(t *testing.T) {
	c, x, dots := dist.Self(), noise(1, 0, 10), make([]float64, 2)
	halo, basis := vec.NewHalo[float64](vec.NewLayout(c, 10), []int64{3, 1}, 1), [][]float64{x, x}
	allocations := testing.AllocsPerRun(10, func() {
		halo.Update(dots, x)
		halo.Add(x, dots)
		vec.Dots(c, dots, vec.Pair{x, x}, vec.Pair{x, x})
		vec.Project(c, dots, basis, x)
		vec.Norm(c, x)
	})
	if allocations != 0 {
		t.Errorf("%v allocations", allocations)
	}
}

func ExampleBlocks() {
	blocks := vec.Blocks{2, 1, 2} // state, design, adjoint
	x := blocks.New()
	blocks.Part(x, 1)[0] = 7
	fmt.Println(x)
	// Output: [0 0 7 0 0]
}
