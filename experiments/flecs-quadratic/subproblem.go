package main

import (
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/flecs"
)

// subproblem is stated in the eigenvectors E of its Hessian, where W is diagonal
// and A = [R 0]. All three solvers are invariant under that rotation.
type subproblem struct {
	eigenvalues, g, c []float64
	r                 *mat.Dense
}

// generator follows section 5.1 of the paper.
type generator struct {
	*rand.Rand
	centred bool
}

func (s generator) entries(n int) []float64 {
	x := make([]float64, n)
	for i := range x {
		if x[i] = s.Float64(); s.centred {
			x[i] = 2*x[i] - 1
		}
	}
	return x
}

func (s generator) direction(n int, length float64) []float64 {
	x := s.entries(n)
	floats.Scale(length/floats.Norm(x, 2), x)
	return x
}

// spectrum has the condition number 1e4. Its last n − m values belong to the null space of A.
func (s generator) spectrum(n, m int, convex bool) []float64 {
	const least = 1e-4
	values := make([]float64, n)
	for i := range values {
		values[i] = s.Float64()
	}
	low, high, forced := floats.Min(values), floats.Max(values), m+s.IntN(n-m)
	for i, v := range values {
		values[i] = least + (1-least)*(v-low)/(high-low)
		if i < m && s.IntN(2) == 0 || i >= m && !convex && (i == forced || s.IntN(2) == 0) {
			values[i] = -values[i]
		}
	}
	return values
}

func (s generator) subproblem(convex bool) *subproblem {
	n := 10 + s.IntN(91)
	m := 1 + s.IntN(n-1)
	q := &subproblem{
		eigenvalues: s.spectrum(n, m, convex), r: mat.NewDense(m, m, s.entries(m*m)),
		g: make([]float64, n), c: make([]float64, m),
	}
	var qr mat.QR
	var e mat.Dense
	qr.Factorize(mat.NewDense(n, n, s.entries(n*n)))
	qr.QTo(&e)
	vector(q.g).MulVec(e.T(), vector(s.direction(n, 1)))
	floats.Mul(q.g, q.eigenvalues)
	vector(q.c).MulVec(q.r, vector(s.direction(m, -s.Float64()/2)))
	return q
}

func vector(x []float64) *mat.VecDense { return mat.NewVecDense(len(x), x) }

func (q *subproblem) jacobian(dst, x []float64) error {
	vector(dst).MulVec(q.r, vector(x[:len(q.c)]))
	return nil
}

func (q *subproblem) transposed(dst, w []float64) error {
	clear(dst)
	vector(dst[:len(w)]).MulVec(q.r.T(), vector(w))
	return nil
}

func (q *subproblem) system() flecs.System {
	return flecs.System{
		Comm: dist.Self(), Primal: len(q.g), Dual: len(q.c), Jacobian: q.jacobian, JacobianT: q.transposed,
		KKT: func(hv, jv, v, w []float64) error {
			_ = q.transposed(hv, w)
			for i, eigenvalue := range q.eigenvalues {
				hv[i] += eigenvalue * v[i]
			}
			return q.jacobian(jv, v)
		},
	}
}

// measures returns gᵀp + ½pᵀWp and ‖Ap + c‖.
func (q *subproblem) measures(p []float64) (objective, violation float64) {
	for i, x := range p {
		objective += x * (q.g[i] + q.eigenvalues[i]*x/2)
	}
	residual := make([]float64, len(q.c))
	_ = q.jacobian(residual, p)
	floats.Add(residual, q.c)
	return objective, floats.Norm(residual, 2)
}
