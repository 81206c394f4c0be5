package precond

import (
	"fmt"
	"math"
	"testing"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/internal/testkit/disttest"
	"github.com/lnks-solver/lnks/krylov"
	"github.com/lnks-solver/lnks/sparse"
	"github.com/lnks-solver/lnks/vec"
)

func amgIterations(t *testing.T, c *dist.Comm, b box, s AMGSettings) int {
	t.Helper()
	a, modes := b.build(c)
	s.Modes = modes
	return iterations(t, &krylov.CG{}, a, AsOperator(NewAMG[float32](a, s)))
}

func TestAMGIsSymmetric(t *testing.T) {
	disttest.Each(t, func(t *testing.T, c *dist.Comm) {
		a, modes := box{n: 9}.build(c)
		for _, s := range []AMGSettings{{}, {Modes: modes}, {Modes: modes, Degree: 1}, {Modes: modes, Degree: 3, WCycle: true}} {
			double, single := AsOperator(NewAMG[float64](a, s)), AsOperator(NewAMG[float32](a, s))
			expectTransposes(t, a, double, double, 1e-14)
			expectTransposes(t, a, single, single, 1e-7)
		}
	})
}

func TestOneSidedCyclesAreTransposesThatConverge(t *testing.T) {
	disttest.Each(t, func(t *testing.T, c *dist.Comm) {
		a, modes := box{n: 9}.build(c)
		for _, degree := range []int{2, 3} {
			m := NewAMG[float64](a, AMGSettings{Modes: modes, Degree: degree}).Solver.(*Multigrid[float64])
			last, first := AsOperator(m.SmoothingLast()), AsOperator(m.SmoothingFirst())
			expectTransposes(t, a, last, first, 1e-14)
			if both, one := iterations(t, &krylov.GMRES{}, a, AsOperator(m)), iterations(t, &krylov.GMRES{}, a, last); one > 2*both {
				t.Errorf("degree %d: %d iterations with smoothing on one side, and %d on both", degree, one, both)
			}
		}
	})
}

func TestAMGDependsLittleOnRanksAndSize(t *testing.T) {
	serial := amgIterations(t, dist.Self(), box{n: 16}, AMGSettings{})
	if small := amgIterations(t, dist.Self(), box{n: 8}, AMGSettings{}); serial > 20 || serial > small+3 {
		t.Errorf("%d iterations on 16³ nodes and %d on 8³", serial, small)
	}
	for _, ranks := range []int{2, 3, 7, 64} {
		disttest.On(t, ranks, func(t *testing.T, c *dist.Comm) {
			if n := amgIterations(t, c, box{n: 16}, AMGSettings{}); n > serial+1 {
				t.Fatalf("%d iterations on %d ranks and %d on one", n, ranks, serial)
			}
		})
	}
}

// Reversing the order of the rows moves every one to another index and rank.
func TestKeysMakeAMGIndependentOfThePartition(t *testing.T) {
	const nodes = 14 * 14 * 14
	energy := func(c *dist.Comm, reversed bool) float64 {
		original, _ := box{n: 14}.build(c)
		layout := original.Rows()
		key := func(i int64) int64 {
			if reversed {
				return nodes - 1 - i
			}
			return i
		}
		builder := sparse.NewBuilder(layout, layout, original.Shape())
		var keys []int64
		var points [][3]float64
		var b []float64
		for i, index := range globalIndices(layout) {
			columns, _ := original.Row(i)
			for _, j := range columns {
				builder.Add(key(index), key(original.GlobalColumn(j)), original.Block(i, j)...)
			}
			keys, points = append(keys, key(index)), append(points, array(box{n: 14}.point(int(key(index)))))
			b = append(b, 1, vec.Noise(1, key(index)), 0)
		}
		x := make([]float64, len(b))
		NewAMG[float64](builder.Matrix(), AMGSettings{Modes: RigidBodyModes(c, points), Keys: keys}).Solve(x, b)
		return vec.Dot(c, x, b)
	}
	want := energy(dist.Self(), false)
	disttest.On(t, 7, func(t *testing.T, c *dist.Comm) {
		if got := energy(c, true); !(math.Abs(got-want) < 1e-6*want) {
			t.Errorf("bᵀM·b is %.12g, and %.12g on one rank", got, want)
		}
	})
}

func TestAMGOnHardProblems(t *testing.T) {
	for name, problem := range map[string]struct {
		box
		most int
	}{
		"singular": {box{n: 10, free: true}, 20},
		"tiny":     {box{n: 10, scale: 1e-18}, 20},
		"huge":     {box{n: 10, scale: 1e18}, 20},
		"far away": {box{n: 10, warp: func(p r3.Vec) r3.Vec { return r3.Add(p, r3.Vec{X: 1e7}) }}, 20},
		"graded and sheared": {box{n: 10, warp: func(p r3.Vec) r3.Vec {
			return r3.Scale(math.Exp(5*p.Z), r3.Vec{X: 5 * p.X, Y: 5 * p.Y, Z: 1})
		}}, 35},
		"stretched": {box{n: 10, warp: func(p r3.Vec) r3.Vec { return r3.Vec{X: p.X, Y: p.Y, Z: 20 * p.Z} }}, 40},
		"flattened": {box{n: 10, warp: func(p r3.Vec) r3.Vec { return r3.Vec{X: p.X / 20, Y: p.Y, Z: p.Z} }}, 20},
	} {
		t.Run(name, func(t *testing.T) {
			disttest.On(t, 3, func(t *testing.T, c *dist.Comm) {
				if n := amgIterations(t, c, problem.box, AMGSettings{}); n > problem.most {
					t.Fatalf("%d iterations, want at most %d", n, problem.most)
				}
			})
		})
	}
}

func TestAMGIgnoresTheUnitsOfTheUnknowns(t *testing.T) {
	disttest.On(t, 2, func(t *testing.T, c *dist.Comm) {
		a, modes := box{n: 10}.build(c)
		plain := iterations(t, &krylov.CG{}, a, AsOperator(NewAMG[float32](a, AMGSettings{Modes: modes})))

		units := [3]float64{1e-7, 1, 1e6}
		scaled := sparse.Add(1, a, 0, a)
		for i := range scaled.Rows().Local() {
			_, values := scaled.Row(i)
			for e := range values {
				values[e] *= units[e%3] * units[e/3%3]
			}
		}
		for e := range modes.Values {
			modes.Values[e] /= units[e/modes.Count%3]
		}
		amg, work := AsOperator(NewAMG[float32](scaled, AMGSettings{Modes: modes})), make([]float64, localSize(a))
		unscaled := krylov.Func(func(dst, r []float64) {
			for i := range r {
				work[i] = units[i%3] * r[i]
			}
			amg.Apply(dst, work)
			for i := range dst {
				dst[i] *= units[i%3]
			}
		})
		if n := iterations(t, &krylov.CG{}, a, unscaled); n > plain+1 {
			t.Errorf("%d iterations, and %d in equal units", n, plain)
		}
	})
}

// springs returns n nodes on a line, of which the first few are joined in free pairs.
func springs(c *dist.Comm, n, pairs int) (*sparse.Matrix, Modes) {
	layout := vec.EvenLayout(c, int64(n))
	builder := sparse.NewBuilder(layout, layout, sparse.Shape{Rows: 3, Cols: 3})
	points := make([][3]float64, layout.Local())
	for k := range points {
		i := layout.First() + int64(k)
		points[k] = [3]float64{float64(i), 2 * float64(i), 0}
		builder.Add(i, i, 3, 1, 0, 1, 3, 0, 0, 0, 1)
		if i < int64(2*pairs) {
			builder.Add(i, i^1, -3, -1, 0, -1, -3, 0, 0, 0, -1)
		}
	}
	return builder.Matrix(), RigidBodyModes(c, points)
}

func TestAMGOnDegenerateProblems(t *testing.T) {
	disttest.Each(t, func(t *testing.T, c *dist.Comm) {
		// Empty, direct, diagonal, and with aggregates that are tiny and singular.
		for _, size := range [][2]int{{0, 0}, {1, 0}, {6, 2}, {300, 0}, {300, 20}, {300, 150}} {
			a, modes := springs(c, size[0], size[1])
			if n := iterations(t, &krylov.CG{}, a, AsOperator(NewAMG[float64](a, AMGSettings{Modes: modes}))); n > 4 {
				t.Errorf("%d iterations for %v", n, size)
			}
		}
	})
}

func TestCycleNeedsOnlyNeighbours(t *testing.T) {
	disttest.On(t, 7, func(t *testing.T, c *dist.Comm) {
		a, modes := box{n: 8}.build(c)
		amg := NewAMG[float32](a, AMGSettings{Modes: modes})
		c.ResetProfile()
		amg.Solve(amg.NewVector(), amg.NewVector())
		if counts := c.Profile()[0]; counts.Reductions+counts.Alltoalls > 0 {
			t.Errorf("%+v", counts)
		}
	})
}

func TestPreconditionersAllocateNothing(t *testing.T) {
	a, modes := box{n: 8}.build(dist.Self())
	amg := NewAMG[float32](a, AMGSettings{Modes: modes, WCycle: true})
	x, b := amg.NewVector(), amg.NewVector()
	twoStep := NewTwoStep(a, NewBlockJacobi(a), len(x), 2, 0.1, 2)
	dst, rhs := make([]float64, len(x)), make([]float64, len(x))
	if n := testing.AllocsPerRun(3, func() {
		amg.Solve(x, b)
		twoStep.Apply(dst, rhs)
	}); n != 0 {
		t.Errorf("%g allocations", n)
	}
}

// BenchmarkAMG has the size of the linear velocity space under a million states.
func BenchmarkAMG(b *testing.B) {
	a, modes := box{n: 36}.build(dist.Self())
	var amg *AMG[float32]
	b.Run("setup", func(b *testing.B) {
		b.ReportAllocs()
		for b.Loop() {
			amg = NewAMG[float32](a, AMGSettings{Modes: modes})
		}
	})
	b.Run("cycle", func(b *testing.B) {
		if amg == nil {
			amg = NewAMG[float32](a, AMGSettings{Modes: modes})
		}
		x, rhs := amg.NewVector(), amg.NewVector()
		vec.Convert(rhs, consistentNoise(a, 1))
		for b.Loop() {
			amg.Solve(x, rhs)
		}
	})
}

// Conjugate gradients on the five-point Laplacian, with one cycle as preconditioner.
func ExampleNewAMG() {
	const n = 60
	c := dist.Self()
	layout := vec.EvenLayout(c, n*n)
	builder := sparse.NewBuilder(layout, layout, sparse.Shape{Rows: 1, Cols: 1})
	for i := range int64(n * n) {
		builder.Add(i, i, 4)
		if i%n > 0 {
			builder.Add(i, i-1, -1)
			builder.Add(i-1, i, -1)
		}
		builder.Add(i, i-n, -1) // dropped beyond the edge
		builder.Add(i-n, i, -1)
	}
	a := builder.Matrix()
	x, b := make([]float64, n*n), make([]float64, n*n)
	layout.FillNoise(b, 1)

	var cg krylov.CG
	result := cg.Solve(c, x, a, AsOperator(NewAMG[float32](a, AMGSettings{})), b, krylov.Settings{})
	fmt.Println(result.Status, result.Iterations < 20)
	// Output: converged true
}
