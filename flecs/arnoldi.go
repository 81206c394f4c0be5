package flecs

import (
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/internal/optcore/work"
	"github.com/lnks-solver/lnks/vec"
)

var errNotFinite = errors.New("flecs: a product with the KKT matrix is not finite")

// arnoldi is flexible GMRES on a primal-dual system, K·Z = V·H̄. The columns of
// V are orthonormal in the inner product diag(M⁻¹, I), so that with a metric
// Z = diag(M⁻¹, I)·V and M·Zᵖ = Vᵖ is known without M.
type arnoldi struct {
	*System
	dimension int // of the whole system, on all ranks
	// product sets dst = K·z, given also mz = M·zᵖ.
	product func(dst, z, mz []float64) error

	v, z work.List
	size int // the columns of H̄

	// H̄ = Q·R by Givens rotations.
	triangle        work.List // the columns of R
	cosines, sines  []float64
	rotated         []float64 // Qᵀ·βe₁
	dualDirection   []float64 // the dual part of the residual over its whole norm
	weights, second []float64
}

func newArnoldi(s *System, product func(dst, z, mz []float64) error) *arnoldi {
	return &arnoldi{
		System: s, product: product, dualDirection: make([]float64, s.Dual),
		dimension: int(s.Comm.ReduceInt(dist.Sum, int64(s.Primal+s.Dual))),
	}
}

// direction returns column j of Z, and M times its primal part.
func (a *arnoldi) direction(j int) (z, mz []float64) {
	switch {
	case a.Precondition != nil:
		return a.z[j], a.z[j][:a.Primal]
	case a.Riesz != nil:
		return a.z[j], a.v[j][:a.Primal]
	}
	return a.v[j], a.v[j][:a.Primal]
}

// solve builds the subspace for the right-hand side −(g, c), of which either
// part may be nil for zero. It returns the relative residual.
func (a *arnoldi) solve(g, c []float64, limits Limits) (float64, error) {
	beta := a.begin(g, c)
	if beta == 0 {
		return 0, nil
	}
	if !work.Finite(beta) {
		return 0, errNotFinite
	}
	primal0, dual0 := a.shares()
	primalGoal := limits.Tolerance * max(primal0, limits.Floor)
	dualGoal := limits.Tolerance * max(dual0, limits.Floor)
	for {
		exhausted, err := a.extend()
		if err != nil {
			return 0, err
		}
		residual := math.Abs(a.rotated[a.size]) / beta
		primal, dual := a.shares()
		if limits.Continue != nil && !limits.Continue(residual) {
			return residual, nil
		}
		converged := residual*primal <= primalGoal && residual*dual <= dualGoal
		if converged || exhausted || residual < 1e-15 || a.size >= limits.MaxIterations {
			return residual, nil
		}
	}
}

// begin sets v₁ and returns β.
func (a *arnoldi) begin(g, c []float64) float64 {
	a.v, a.z, a.triangle, a.size = a.v[:0], a.z[:0], a.triangle[:0], 0
	first := a.v.Next(a.Primal + a.Dual)
	clear(first)
	vec.Scale(first[:len(g)], -1, g)
	vec.Scale(first[a.Primal:][:len(c)], -1, c)
	beta := a.normalise()
	a.cosines, a.sines, a.rotated = a.cosines[:0], a.sines[:0], append(a.rotated[:0], beta)
	copy(a.dualDirection, first[a.Primal:])
	return beta
}

// normalise scales the last column of V to length one, and returns its former length.
func (a *arnoldi) normalise() float64 {
	v := a.v[len(a.v)-1]
	weighted := v
	if a.hasMetric() {
		weighted = a.z.Next(len(v))
		a.Riesz(weighted[:a.Primal], v[:a.Primal])
		copy(weighted[a.Primal:], v[a.Primal:])
	}
	length := math.Sqrt(max(vec.Dot(a.Comm, v, weighted), 0))
	if length > 0 {
		floats.Scale(1/length, v)
		if a.hasMetric() {
			floats.Scale(1/length, weighted)
		}
	}
	return length
}

// shares returns the norms of the residual's primal and dual parts over that of the whole.
func (a *arnoldi) shares() (primal, dual float64) {
	dual = vec.Norm(a.Comm, a.dualDirection)
	return math.Sqrt(max(1-dual*dual, 0)), dual
}

// extend adds one direction, and reports whether the subspace can grow no further.
func (a *arnoldi) extend() (exhausted bool, err error) {
	j, n := a.size, a.Primal+a.Dual
	if a.Precondition != nil {
		if err := a.Precondition(a.z.Next(n), a.v[j], nestedTolerance); err != nil {
			return false, err
		}
	}
	z, mz := a.direction(j)
	w := a.v.Next(n)
	if err := a.product(w, z, mz); err != nil {
		return false, err
	}
	weighted := a.v
	if a.hasMetric() {
		weighted = a.z
	}
	column := a.triangle.Next(j + 1)
	a.second = resize(a.second, j+1)
	orthogonalise(a.Comm, column, a.second, w, a.v[:j+1], weighted[:j+1])
	below, above := a.normalise(), floats.Norm(column, 2)
	if !work.Finite(below + above) {
		return false, errNotFinite
	}
	a.rotate(column, below)
	vec.Sum(a.dualDirection, -a.sines[j], a.dualDirection, a.cosines[j], w[a.Primal:])
	a.size++
	return below <= 1e-14*above || a.size == a.dimension, nil
}

// orthogonalise takes from w its part in the span of v, by classical
// Gram-Schmidt done twice, and sets h to that part's coordinates.
func orthogonalise(c *dist.Comm, h, scratch, w []float64, v, weighted [][]float64) {
	clear(h)
	for range 2 {
		vec.Project(c, scratch, weighted, w)
		vec.Combine(w, -1, scratch, v)
		floats.Add(h, scratch)
	}
}

// rotate turns a new column of H̄ into one of R.
func (a *arnoldi) rotate(column []float64, below float64) {
	j := len(column) - 1
	for i := range j {
		c, s := a.cosines[i], a.sines[i]
		column[i], column[i+1] = c*column[i]+s*column[i+1], c*column[i+1]-s*column[i]
	}
	c, s := 0.0, 1.0 // a zero column leaves the residual as it is
	if length := math.Hypot(column[j], below); length > 0 {
		c, s, column[j] = column[j]/length, below/length, length
	}
	a.cosines, a.sines = append(a.cosines, c), append(a.sines, s)
	a.rotated = append(a.rotated, -s*a.rotated[j])
	a.rotated[j] *= c
}

// leastSquares returns the y that minimises ‖βe₁ − H̄y‖. A rank-deficient A makes
// K singular, and then it returns the shortest such y.
func (a *arnoldi) leastSquares() []float64 {
	const singular = 1e-11
	n := a.size
	a.weights = resize(a.weights, n)
	clear(a.weights)
	if n == 0 {
		return a.weights
	}
	r := mat.NewTriDense(n, mat.Upper, nil)
	for j, column := range a.triangle {
		for i, value := range column {
			r.SetTri(i, j, value)
		}
	}
	y, rhs := mat.NewVecDense(n, a.weights), mat.NewVecDense(n, a.rotated[:n])
	if mat.Cond(r, 1) < 1/singular && y.SolveVec(r, rhs) == nil {
		return a.weights
	}
	clear(a.weights)
	var svd mat.SVD
	if svd.Factorize(r, mat.SVDThin) && svd.Rank(singular) > 0 {
		svd.SolveVecTo(y, rhs, svd.Rank(singular))
	}
	return a.weights
}

// combine sets p = Zᵖy, mp = M·p and d = Zᵈy. A nil destination is not wanted.
func (a *arnoldi) combine(p, mp, d, y []float64) {
	clear(p)
	clear(mp)
	clear(d)
	for j, weight := range y {
		z, mz := a.direction(j)
		vec.Axpy(p, weight, z[:len(p)])
		vec.Axpy(mp, weight, mz[:len(mp)])
		vec.Axpy(d, weight, z[a.Primal:][:len(d)])
	}
}

// resize returns a slice of length n, in x's storage if it fits.
func resize(x []float64, n int) []float64 { return slices.Grow(x[:0], n)[:n] }
