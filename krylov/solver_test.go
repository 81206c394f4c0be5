package krylov_test

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"pgregory.net/rapid"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/internal/testkit/disttest"
	_ "github.com/lnks-solver/lnks/internal/testkit/seeded"
	"github.com/lnks-solver/lnks/krylov"
	"github.com/lnks-solver/lnks/vec"
)

func eachMethod(t *testing.T, body func(t *testing.T, k method)) {
	for _, k := range methods {
		t.Run(k.name, func(t *testing.T) { body(t, k) })
	}
}

func eachMethodAlone(t *testing.T, body func(t *testing.T, c *dist.Comm, k method)) {
	eachMethod(t, func(t *testing.T, k method) {
		disttest.On(t, 1, func(t *testing.T, c *dist.Comm) { body(t, c, k) })
	})
}

func trueResidual(c *dist.Comm, a krylov.Operator, x, b []float64) float64 {
	r := make([]float64, len(b))
	a.Apply(r, x)
	vec.Axpy(r, -1, b)
	return vec.Norm(c, r) / vec.Norm(c, b)
}

func TestSolversMatchDenseSolve(t *testing.T) {
	eachMethod(t, func(t *testing.T, k method) {
		a, m, b := k.system(1, 30)
		want := denseSolve(a, b)
		disttest.Each(t, func(t *testing.T, c *dist.Comm) {
			solver := k.new()
			for _, m := range []krylov.Operator{nil, shared(c, m)} {
				for _, guess := range []bool{false, true} {
					x := mine(c, noise(9, len(b)))
					result := solver.Solve(c, x, shared(c, a), m, mine(c, b), krylov.Settings{Tolerance: 1e-12, Guess: guess})
					if !result.Converged() || !floats.EqualApprox(x, mine(c, want), 1e-9) {
						t.Errorf("preconditioned %t, guess %t: %+v", m != nil, guess, result)
					}
				}
			}
		})
	})
}

func TestRandomSystemsOfAnyScaleConverge(t *testing.T) {
	eachMethodAlone(t, func(t *testing.T, c *dist.Comm, k method) {
		solver := k.new() // one workspace serves all sizes
		rapid.Check(t, func(t *rapid.T) {
			a, m, b := k.system(rapid.Uint64().Draw(t, "seed"), rapid.IntRange(1, 20).Draw(t, "n"))
			a.Scale(math.Pow10(rapid.IntRange(-20, 20).Draw(t, "scale of A")), a)
			floats.Scale(math.Pow10(rapid.IntRange(-20, 20).Draw(t, "scale of b")), b)
			x := make([]float64, len(b))
			result := solver.Solve(c, x, shared(c, a), shared(c, m), b, krylov.Settings{})
			if r := trueResidual(c, shared(c, a), x, b); !result.Converged() || r > 1e-8 {
				t.Fatalf("%+v, true residual %g", result, r)
			}
		})
	})
}

func TestMonitorSeesTheResidualOfTheCurrentIterate(t *testing.T) {
	eachMethodAlone(t, func(t *testing.T, c *dist.Comm, k method) {
		a, m, b := k.system(2, 40)
		solver, x := k.new(), make([]float64, len(b))
		monitor := func(iteration int, estimate float64) bool {
			solver.Update()
			if r := trueResidual(c, shared(c, a), x, b); math.Abs(r-estimate) > 1e-8*r {
				t.Errorf("iteration %d: estimate %g, true residual %g", iteration, estimate, r)
			}
			return iteration == 12
		}
		result := solver.Solve(c, x, shared(c, a), shared(c, m), b, krylov.Settings{Monitor: monitor})
		if result.Status != krylov.Stopped || result.Iterations != 12 {
			t.Errorf("%+v", result)
		}
	})
}

func TestSinglePrecisionPreconditionerReachesDoublePrecision(t *testing.T) {
	eachMethodAlone(t, func(t *testing.T, c *dist.Comm, k method) {
		a, m, b := k.system(3, 60)
		exact := shared(c, m)
		rounded := krylov.Func(func(dst, x []float64) {
			exact.Apply(dst, x)
			for i, v := range dst {
				dst[i] = float64(float32(v))
			}
		})
		x := make([]float64, len(b))
		if result := k.new().Solve(c, x, shared(c, a), rounded, b, krylov.Settings{Tolerance: 1e-13}); !result.Converged() {
			t.Errorf("%+v", result)
		}
	})
}

func TestEndsThatAreNotConvergence(t *testing.T) {
	eachMethodAlone(t, func(t *testing.T, c *dist.Comm, k method) {
		dense, _, b := k.system(4, 20)
		a, x := shared(c, dense), make([]float64, len(b))
		poisoned := krylov.Func(func(dst, _ []float64) { dst[0] = math.NaN() })
		for _, test := range []struct {
			a, m     krylov.Operator
			settings krylov.Settings
			want     krylov.Status
		}{
			{a, nil, krylov.Settings{MaxIterations: 3}, krylov.IterationLimit},
			{a, nil, krylov.Settings{Tolerance: 1e-19}, krylov.Stalled},
			{poisoned, nil, krylov.Settings{}, krylov.Breakdown},
			{a, poisoned, krylov.Settings{}, krylov.Breakdown},
		} {
			if result := k.new().Solve(c, x, test.a, test.m, b, test.settings); result.Status != test.want {
				t.Errorf("got %+v, want %s", result, test.want)
			}
		}
	})
}

func TestSingularSystemsAndZeroRightHandSide(t *testing.T) {
	eachMethodAlone(t, func(t *testing.T, c *dist.Comm, k method) {
		a, x := shared(c, mat.NewDiagDense(4, []float64{1, 2, 3, 0})), []float64{1, 1, 1, 1}
		if result := k.new().Solve(c, x, a, nil, make([]float64, 4), krylov.Settings{Guess: true}); !result.Converged() || floats.Norm(x, 2) != 0 {
			t.Errorf("zero right-hand side: %+v, x = %v", result, x)
		}
		if result := k.new().Solve(c, x, a, nil, []float64{1, 1, 1, 0}, krylov.Settings{}); !result.Converged() {
			t.Errorf("consistent: %+v", result)
		}
		if result := k.new().Solve(c, x, a, nil, []float64{1, 1, 1, 1}, krylov.Settings{}); result.Converged() {
			t.Errorf("inconsistent: %+v", result)
		}
	})
}

func TestSolversAllocateNothing(t *testing.T) {
	eachMethodAlone(t, func(t *testing.T, c *dist.Comm, k method) {
		denseA, denseM, b := k.system(5, 20)
		solver, a, m, x := k.new(), shared(c, denseA), shared(c, denseM), make([]float64, len(b))
		if n := testing.AllocsPerRun(3, func() { solver.Solve(c, x, a, m, b, krylov.Settings{}) }); n != 0 {
			t.Errorf("%g allocations", n)
		}
	})
}

func TestCGReportsNegativeCurvature(t *testing.T) {
	dense, b := withSpectrum(6, spread(12, 10, true)), noise(7, 12)
	disttest.Each(t, func(t *testing.T, c *dist.Comm) {
		var cg krylov.CG
		a, x, ap := shared(c, dense), mine(c, b), mine(c, b)
		result := cg.Solve(c, x, a, nil, mine(c, b), krylov.Settings{})
		p, curvature := cg.Direction()
		a.Apply(ap, p)
		if result.Status != krylov.NegativeCurvature || curvature >= 0 || vec.Dot(c, p, ap) != curvature {
			t.Errorf("%+v, curvature %g", result, curvature)
		}
	})
}

func TestQMRStepsPastBreakdowns(t *testing.T) {
	saddle := mat.NewDense(3, 3, []float64{2, 0, 1, 0, 1, 1, 1, 1, 0})
	swap := mat.NewDense(3, 3, []float64{0, 0, 1, 0, 1, 0, 1, 0, 0})
	disttest.On(t, 1, func(t *testing.T, c *dist.Comm) {
		for name, m := range map[string]krylov.Operator{"qᵀAq = 0": nil, "rᵀMr = 0": shared(c, swap)} {
			for _, tiny := range []float64{0, 1e-17, 1e-9} {
				result := new(krylov.QMR).Solve(c, make([]float64, 3), shared(c, saddle), m, []float64{tiny, 0, 1}, krylov.Settings{})
				if !result.Converged() || result.Iterations > 5 {
					t.Errorf("%s, perturbed by %g: %+v", name, tiny, result)
				}
			}
		}
	})
}

// Among so many systems some come close to a breakdown, which magnifies the noise.
func TestQMRSurvivesANoisyIndefinitePreconditioner(t *testing.T) {
	const n = 300
	c, spectrum, calls := dist.Self(), spread(n, 30, false), int64(0)
	sign := func(i int) float64 { return float64(1 - 2*(i%2)) }
	a := krylov.Func(func(dst, x []float64) {
		for i, v := range x {
			dst[i] = sign(i) * spectrum[i] * v
		}
	})
	iterations := func(b []float64, level float64) int {
		m := krylov.Func(func(dst, x []float64) {
			for i, v := range x {
				calls++
				dst[i] = sign(i) * v * (1 + level*vec.Noise(1, calls))
			}
		})
		result := new(krylov.QMR).Solve(c, make([]float64, n), a, m, b, krylov.Settings{MaxIterations: 1000})
		if !result.Converged() {
			t.Errorf("noise %g: %+v", level, result)
		}
		return result.Iterations
	}
	for seed := range uint64(200) {
		if clean, noisy := iterations(noise(seed, n), 0), iterations(noise(seed, n), 1e-5); noisy > 3*clean { // one late restart may double the count
			t.Errorf("seed %d: %d iterations with noise and %d without", seed, noisy, clean)
		}
	}
}

func TestFlexibleGMRESTakesAnInnerSolve(t *testing.T) {
	dense, b := withSpectrum(8, spread(50, 1000, false)), noise(9, 50)
	disttest.On(t, 2, func(t *testing.T, c *dist.Comm) {
		var inner krylov.CG
		a := shared(c, dense)
		m := krylov.Func(func(dst, x []float64) {
			inner.Solve(c, dst, a, nil, x, krylov.Settings{Tolerance: 0.1, Unverified: true})
		})
		outer := krylov.GMRES{Flexible: true}
		if result := outer.Solve(c, mine(c, b), a, m, mine(c, b), krylov.Settings{}); !result.Converged() || result.Iterations > 8 {
			t.Errorf("%+v", result)
		}
	})
}

// A compact basis has five digits, so it gets to twelve only by restarting from true residuals.
func TestCompactGMRESMatchesDenseSolve(t *testing.T) {
	a, m, b := method{indefinite: true, indefiniteM: true, unsymmetric: true}.system(1, 30)
	want := denseSolve(a, b)
	disttest.Each(t, func(t *testing.T, c *dist.Comm) {
		solver, x := &krylov.GMRES{Compact: true}, mine(c, noise(9, len(b)))
		for _, tolerance := range []float64{1e-3, 1e-12} {
			result := solver.Solve(c, x, shared(c, a), shared(c, m), mine(c, b), krylov.Settings{Tolerance: tolerance})
			if residual := trueResidual(c, shared(c, a), x, mine(c, b)); !result.Converged() || residual > tolerance {
				t.Errorf("%+v, with a true residual of %g", result, residual)
			}
		}
		if !floats.EqualApprox(x, mine(c, want), 1e-9) {
			t.Error("the solution is not the dense one")
		}
	})
}
