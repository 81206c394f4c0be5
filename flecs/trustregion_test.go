package flecs

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"pgregory.net/rapid"

	_ "github.com/lnks-solver/lnks/internal/testkit/seeded"
)

// leastValue returns the minimum over the ball of Σ gᵢyᵢ + ½λᵢyᵢ², as the maximum
// of the concave dual function, which has no hard case.
func leastValue(eigenvalues, g []float64, radius float64) float64 {
	dual := func(shift float64) float64 {
		value := -shift * radius * radius / 2
		for i, eigenvalue := range eigenvalues {
			if g[i] != 0 {
				value -= g[i] * g[i] / (2 * (eigenvalue + shift))
			}
		}
		return value
	}
	low := max(0, -floats.Min(eigenvalues))
	high := low + floats.Norm(g, 2)/radius + 1
	for range 200 {
		if a, b := (2*low+high)/3, (low+2*high)/3; dual(a) < dual(b) {
			low = a
		} else {
			high = b
		}
	}
	return dual(high)
}

// Small integers make repeated eigenvalues, singular matrices and the hard case common.
func TestMoreSorensenFindsTheGlobalMinimum(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		n := rapid.IntRange(1, 6).Draw(t, "n")
		draw := func(name string, limit int) []float64 {
			number := rapid.Map(rapid.IntRange(-limit, limit), func(i int) float64 { return float64(i) })
			return rapid.SliceOfN(number, n, n).Draw(t, name)
		}
		eigenvalues, along, normal := draw("eigenvalues", 3), draw("gradient", 1), draw("mirror", 3)
		radius := math.Pow(3, float64(rapid.IntRange(-3, 3).Draw(t, "radius")))

		mirror := mat.NewDense(n, n, nil)
		mirror.Apply(func(i, j int, _ float64) float64 {
			return -2 * normal[i] * normal[j] / max(floats.Dot(normal, normal), 1)
		}, mirror)
		for i := range n {
			mirror.Set(i, i, mirror.At(i, i)+1)
		}
		var h mat.Dense
		h.Product(mirror, mat.NewDiagDense(n, eigenvalues), mirror)
		m := model{hessian: mat.NewSymDense(n, h.RawMatrix().Data), gradient: make([]float64, n)}
		multiply(m.gradient, mirror, along)

		y := make([]float64, n)
		bounded := moreSorensen(y, m.hessian, m.gradient, radius, 1e-14)
		length := floats.Norm(y, 2)
		if length > radius*(1+1e-12) || bounded && length < radius*(1-1e-12) {
			t.Errorf("the step has the length %g for the radius %g; bounded is %v", length, radius, bounded)
		}
		if got, want := m.value(y), leastValue(eigenvalues, along, radius); math.Abs(got-want) > 1e-8*(1+math.Abs(want)) {
			t.Errorf("the model is %.12g, and its minimum %.12g", got, want)
		}
	})
}

func TestMoreSorensenHardCase(t *testing.T) {
	y := make([]float64, 2)
	moreSorensen(y, mat.NewSymDense(2, []float64{-1, 0, 0, 1}), []float64{0, 2}, 2, 0)
	if y[0] = math.Abs(y[0]); !floats.EqualApprox(y, []float64{math.Sqrt(3), -1}, 1e-6) {
		t.Errorf("got %v, want (±√3, −1)", y)
	}
}

// An eigenvalue solver would lose the lower block beside the penalty.
func TestMoreSorensenWithAHugePenalty(t *testing.T) {
	const penalty = 1e18
	y := make([]float64, 3)
	moreSorensen(y, mat.NewSymDense(3, []float64{penalty, 1, 1, 1, 2, 1, 1, 1, 2}), []float64{-penalty, 2, -1}, 10, 0)
	if !floats.EqualApprox(y, []float64{1, -2, 1}, 1e-12) {
		t.Errorf("got %v, want (1, −2, 1)", y)
	}
}

func TestFilterDropsDominatedPairs(t *testing.T) {
	f := filter{margin: 0.01}
	for _, p := range []pair{{3, 1}, {1, 3}, {2, 0.5}} {
		f.add(p)
	}
	if len(f.pairs) != 2 {
		t.Errorf("the filter holds %v", f.pairs)
	}
	for trial, want := range map[pair]bool{{1.5, 2}: true, {9, 0.4}: true, {2.5, 0.499}: false, {1.5, 3}: false} {
		if f.accepts(trial) != want {
			t.Errorf("accepts(%v) is not %v", trial, want)
		}
	}
}
