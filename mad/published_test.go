package mad

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"pgregory.net/rapid"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/internal/testkit/disttest"
	"github.com/lnks-solver/lnks/internal/testkit/nlp"
	_ "github.com/lnks-solver/lnks/internal/testkit/seeded"
	"github.com/lnks-solver/lnks/opt"
	"github.com/lnks-solver/lnks/vec"
)

// denseFit is the truncated SVD solution by LAPACK's algorithm.
func denseFit(columns [][]float64, r []float64) []float64 {
	var svd mat.SVD
	svd.Factorize(mat.NewDense(len(columns), len(r), slices.Concat(columns...)).T(), mat.SVDThin)
	var gamma mat.VecDense
	svd.SolveVecTo(&gamma, mat.NewVecDense(len(r), r), svd.Rank(truncation))
	return gamma.RawVector().Data
}

// withSingularValues returns random columns of length n that have them.
func withSingularValues(n int, values []float64, seed uint64) [][]float64 {
	q := len(values)
	random := mat.NewDense(n, q, nil)
	random.Apply(func(i, j int, _ float64) float64 { return vec.Noise(seed, int64(i*q+j)) }, random)
	var svd mat.SVD
	var u, v, a mat.Dense
	svd.Factorize(random, mat.SVDThin)
	svd.UTo(&u)
	svd.VTo(&v)
	a.Product(&v, mat.NewDiagDense(q, values), u.T())
	return slices.Collect(slices.Chunk(a.RawMatrix().Data, n))
}

func fitError(c *dist.Comm, columns [][]float64, seed uint64) float64 {
	r := make([]float64, len(columns[0]))
	vec.NewLayout(dist.Self(), len(r)).FillNoise(r, seed)
	want := denseFit(columns, r)
	first, end := disttest.Share(c, len(r))
	var mine [][]float64
	for _, column := range columns {
		mine = append(mine, column[first:end])
	}
	fit := leastSquares{comm: c}
	return floats.Distance(fit.solve(r[first:end], mine, mine), want, 2) / floats.Norm(want, 2)
}

func TestLeastSquaresIsTheTruncatedSVD(t *testing.T) {
	disttest.Each(t, func(t *testing.T, c *dist.Comm) {
		for _, values := range [][]float64{{3}, {1, 0.5, 1e-3, 1e-5}, {1, 1e-2, 1e-8, 0}} {
			if miss := fitError(c, withSingularValues(20, values, 1), 2); !(miss < 1e-8) {
				t.Errorf("with the singular values %v, γ is wrong by %g", values, miss)
			}
		}
	})
	rapid.Check(t, func(t *rapid.T) {
		values := []float64{1}
		for _, exponent := range rapid.SliceOfN(rapid.OneOf(rapid.Float64Range(-5, 0), rapid.Float64Range(-16, -7)), 0, 11).Draw(t, "exponents") {
			values = append(values, math.Pow(10, exponent))
		}
		seed := rapid.Uint64().Draw(t, "seed")
		if miss := fitError(dist.Self(), withSingularValues(30, values, seed), seed+1); !(miss < 1e-4) {
			t.Errorf("γ is wrong by %g", miss)
		}
	})
}

func TestOlderDependentColumnsAreIgnored(t *testing.T) {
	columns := [][]float64{{1e-9, 0, 0}, {1, 1e-3, 0}, {0, 0, 0}, {0, 0, 1e9}}
	fit := leastSquares{comm: dist.Self(), independence: 1e-2}
	r := []float64{1, 1, 1}
	if gamma := fit.solve(r, columns, columns); !floats.EqualApprox(gamma, []float64{1e9, 0, 0, 1e-9}, 1e-12) || !floats.EqualApprox(r, []float64{0, 1, 0}, 1e-12) {
		t.Errorf("γ = %v leaves %v", gamma, r)
	}
}

// denseAlgorithm1 follows the paper's text and signs, for a problem without bounds.
func denseAlgorithm1(cs nlp.Case, s Settings) []float64 {
	f, n, m := cs.Functions(), len(cs.Start), cs.Equalities+cs.Inequalities
	residual := func(y []float64) []float64 {
		r, jacobian := make([]float64, n+m), make([]float64, n*m)
		f.Gradient(r[:n], y[:n])
		f.Constraints(r[n:], y[:n])
		f.Jacobian(jacobian, y[:n])
		for i, mu := range y[n:] {
			floats.AddScaled(r[:n], -mu, jacobian[i*n:][:n])
			if c := r[n+i]; i < cs.Equalities {
				r[n+i] = -c
			} else {
				r[n+i] = (math.Abs(c-mu) - c - mu) / 2
			}
		}
		return r
	}
	y := append(slices.Clone(cs.Start), make([]float64, m)...)
	var ys, rs [][]float64
	for range s.MaxIterations {
		r := residual(y)
		step := floats.ScaleTo(make([]float64, n+m), -s.Alpha, r)
		if len(rs) > 0 {
			for j, gamma := range denseFit(rs, r) {
				floats.AddScaled(step, -gamma, ys[j])
				floats.AddScaled(step, s.Alpha*gamma, rs[j])
			}
		}
		floats.Scale(min(1, s.MaxStep/floats.Norm(step[:n], 2)), step)
		floats.Add(y, step)
		change := residual(y)
		floats.Sub(change, r)
		floats.AddScaled(change[:n], s.Beta, step[:n])
		old := max(0, len(ys)+1-s.Secants)
		ys, rs = append(ys[old:], step), append(rs[old:], change)
	}
	return y[:n]
}

func TestPublishedIsAlgorithm1(t *testing.T) {
	s := Settings{Settings: opt.Settings{MaxIterations: 8}, Published: true, Secants: 3, Alpha: 0.1, Beta: 0.5, MaxStep: 0.5}
	disttest.Each(t, func(t *testing.T, c *dist.Comm) {
		for _, name := range []string{"hs14", "hs43", "hs79"} {
			cs := nlp.Named(name)
			result, err := Minimize(t.Context(), cs.On(c), s)
			if err != nil {
				t.Fatal(err)
			}
			if got, want := dist.Allgather(c, result.Design), denseAlgorithm1(cs, s); !floats.EqualApprox(got, want, 1e-8) {
				t.Errorf("%s: got %v, want %v", name, got, want)
			}
		}
	})
}

func TestPublishedTakesBounds(t *testing.T) {
	disttest.Each(t, func(t *testing.T, c *dist.Comm) {
		cs := nlp.Named("hs76")
		p, err := cs.Guarded(func(x []float64) { t.Errorf("it was evaluated at %v", x) }).On(c)
		if err != nil {
			t.Fatal(err)
		}
		result, err := Minimize(t.Context(), p, Settings{Published: true, Alpha: 0.1, Secants: 10, MaxStep: 1})
		if err != nil || !cs.Solved(result) {
			t.Errorf("%s at %g: %v", result.Status, result.Objective, err)
		}
	})
}
