package precond

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/spatial/r3"
	"pgregory.net/rapid"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/internal/testkit/disttest"
	_ "github.com/lnks-solver/lnks/internal/testkit/seeded"
	"github.com/lnks-solver/lnks/krylov"
	"github.com/lnks-solver/lnks/sparse"
	"github.com/lnks-solver/lnks/vec"
)

// line returns the second difference on n points, and its mode of a frequency,
// for which D⁻¹A has the eigenvalue lambda.
func line(c *dist.Comm, n, frequency int) (a *sparse.Matrix, mode []float64, lambda float64) {
	first, end := disttest.Share(c, n)
	layout := vec.NewLayout(c, end-first)
	builder := sparse.NewBuilder(layout, layout, sparse.Shape{Rows: 1, Cols: 1})
	angle := math.Pi * float64(frequency) / float64(n+1)
	for i := int64(first); i < int64(end); i++ {
		builder.Add(i, i, 2)
		builder.Add(i, i-1, -1)
		builder.Add(i-1, i, -1)
		mode = append(mode, math.Sin(angle*float64(i+1)))
	}
	return builder.Matrix(), mode, 1 - math.Cos(angle)
}

func chebyshevPolynomial(degree int, x float64) float64 {
	if math.Abs(x) <= 1 {
		return math.Cos(float64(degree) * math.Acos(x))
	}
	return math.Cosh(float64(degree) * math.Acosh(x))
}

func expectMultiple(t *testing.T, what string, got []float64, factor float64, mode []float64) {
	t.Helper()
	for i, v := range mode {
		if !(math.Abs(got[i]-factor*v) < 1e-12) {
			t.Fatalf("%s: entry %d is %g, want %g", what, i, got[i], factor*v)
		}
	}
}

func TestChebyshevDampsByItsPolynomial(t *testing.T) {
	const lower, upper = 0.3, 2
	disttest.Each(t, func(t *testing.T, c *dist.Comm) {
		for degree := 1; degree <= 5; degree++ {
			for _, frequency := range []int{1, 9, 20} {
				a, mode, lambda := line(c, 20, frequency)
				damping := chebyshevPolynomial(degree, (upper+lower-2*lambda)/(upper-lower)) /
					chebyshevPolynomial(degree, (upper+lower)/(upper-lower))
				chebyshev := NewChebyshev(NewMatrixLevel[float64](a), degree, lower, upper)
				x := slices.Repeat([]float64{math.NaN()}, len(mode))
				chebyshev.Solve(x, mode)
				expectMultiple(t, "from zero", x, (1-damping)/(2*lambda), mode)
				copy(x, mode)
				chebyshev.Smooth(x, chebyshev.NewVector())
				expectMultiple(t, "from a guess", x, damping, mode)
			}
		}
	})
}

func TestTwoStepFollowsItsRecurrence(t *testing.T) {
	const lower, upper = 0.01, 2
	alpha := 2 * (lower + upper) / math.Pow(math.Sqrt(lower)+math.Sqrt(upper), 2)
	jacobi := krylov.Func(func(dst, x []float64) { vec.Scale(dst, 0.5, x) })
	disttest.Each(t, func(t *testing.T, c *dist.Comm) {
		a, mode, lambda := line(c, 20, 3)
		x := make([]float64, len(mode))
		before, damping := 1.0, 1-2*lambda/(lower+upper)
		for steps := range 6 {
			NewTwoStep(a, jacobi, len(x), steps, lower, upper).Apply(x, mode)
			expectMultiple(t, "preconditioned", x, (1-damping)/(2*lambda), mode)
			NewTwoStep(a, nil, len(x), steps, 2*lower, 2*upper).Apply(x, mode)
			expectMultiple(t, "plain", x, (1-damping)/(2*lambda), mode)
			before, damping = damping, alpha*(1-2*lambda/(lower+upper))*damping+(1-alpha)*before
		}
		NewTwoStep(a, jacobi, len(x), 250, lower, upper).Apply(x, mode)
		expectMultiple(t, "in the limit", x, 1/(2*lambda), mode)
	})
}

func TestTwoStepIsPositiveOnItsInterval(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		lower := rapid.Float64Range(1e-4, 1).Draw(t, "lower")
		lambda, steps := rapid.Float64Range(1e-6, 1).Draw(t, "lambda"), rapid.IntRange(0, 12).Draw(t, "steps")
		x := []float64{0}
		NewTwoStep(krylov.Func(func(dst, x []float64) { dst[0] = lambda * x[0] }), nil, 1, steps, lower, 1).Apply(x, []float64{1})
		if !(x[0] > 0) {
			t.Fatalf("the inverse of %g is taken as %g", lambda, x[0])
		}
	})
}

func TestLargestEigenvalueIsCloseAndAbove(t *testing.T) {
	disttest.Each(t, func(t *testing.T, c *dist.Comm) {
		graded := func(p r3.Vec) r3.Vec { return r3.Vec{X: math.Exp(6 * p.X), Y: p.Y, Z: p.Z} }
		for _, b := range []box{{n: 2}, {n: 4}, {n: 4, free: true, scale: 1e-20}, {n: 4, warp: graded}} {
			a, _ := b.build(c)
			level := NewMatrixLevel[float64](a)
			zero := level.NewVector()
			var eigen mat.Eigen
			eigen.Factorize(denseOf(c, krylov.Func(func(dst, x []float64) {
				level.Sweep(dst, x, zero, 0, 0, -1)
			}), len(zero)), mat.EigenNone)
			want := 0.0
			for _, value := range eigen.Values(nil) {
				want = max(want, real(value))
			}
			if got := LargestEigenvalue(c, NewMatrixLevel[float32](a), nil); !(want <= got && got < 1.06*want) {
				t.Errorf("%g, want a little above %g", got, want)
			}
		}
	})
}

func TestInverterGivesAGeneralisedInverse(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		n := rapid.IntRange(1, 8).Draw(t, "order")
		rank, seed := rapid.IntRange(1, n).Draw(t, "rank"), rapid.Uint64().Draw(t, "seed")
		factor := mat.NewDense(n, rank, nil)
		factor.Apply(func(i, j int, _ float64) float64 { return vec.Noise(seed, int64(i*n+j)) }, factor)
		var a, again mat.Dense
		a.Mul(factor, factor.T())
		inverse := mat.DenseCopyOf(&a)
		newInverter(n, 0).invert(inverse.RawMatrix().Data)
		if again.Product(&a, inverse, &a); !mat.EqualApprox(&again, &a, 1e-6) {
			t.Fatalf("A·A⁻·A = %v, but A = %v", again, a)
		}
	})
}
