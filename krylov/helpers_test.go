package krylov_test

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/internal/testkit/disttest"
	"github.com/lnks-solver/lnks/krylov"
)

// shared applies a dense matrix to vectors that are partitioned by disttest.Share.
func shared(c *dist.Comm, a mat.Matrix) krylov.Operator {
	dense := mat.DenseCopyOf(a)
	n, _ := a.Dims()
	first, end := disttest.Share(c, n)
	whole := make([]float64, n)
	return krylov.Func(func(dst, x []float64) {
		clear(whole)
		copy(whole[first:end], x)
		c.Allreduce(dist.Sum, whole)
		for i := range dst {
			dst[i] = floats.Dot(dense.RawRowView(first+i), whole)
		}
	})
}

func mine(c *dist.Comm, whole []float64) []float64 {
	first, end := disttest.Share(c, len(whole))
	return append([]float64{}, whole[first:end]...)
}

func noise(seed uint64, n int) []float64 {
	random := rand.New(rand.NewPCG(seed, 1))
	v := make([]float64, n)
	for i := range v {
		v[i] = random.NormFloat64()
	}
	return v
}

// withSpectrum returns a symmetric matrix with these eigenvalues and random eigenvectors.
func withSpectrum(seed uint64, values []float64) *mat.Dense {
	n := len(values)
	var qr mat.QR
	var q, a mat.Dense
	qr.Factorize(mat.NewDense(n, n, noise(seed, n*n)))
	qr.QTo(&q)
	a.Product(&q, mat.NewDiagDense(n, values), q.T())
	return &a
}

// spread returns n values from 1 to top, of which every third is negative if indefinite.
func spread(n int, top float64, indefinite bool) []float64 {
	values := make([]float64, n)
	for i := range values {
		if values[i] = math.Pow(top, float64(i)/float64(max(n-1, 1))); indefinite && i%3 == 1 {
			values[i] *= -1
		}
	}
	return values
}

func denseSolve(a mat.Matrix, b []float64) []float64 {
	var x mat.VecDense
	if err := x.SolveVec(a, mat.NewVecDense(len(b), b)); err != nil {
		panic(err)
	}
	return x.RawVector().Data
}

// A method comes with the hardest kind of system that it takes.
type method struct {
	name                                 string
	new                                  func() krylov.Solver
	indefinite, indefiniteM, unsymmetric bool
}

var methods = []method{
	{name: "CG", new: func() krylov.Solver { return new(krylov.CG) }},
	{name: "MINRES", new: func() krylov.Solver { return new(krylov.MINRES) }, indefinite: true},
	{name: "QMR", new: func() krylov.Solver { return new(krylov.QMR) }, indefinite: true, indefiniteM: true},
	{"GMRES", func() krylov.Solver { return new(krylov.GMRES) }, true, true, true},
	{"FGMRES", func() krylov.Solver { return &krylov.GMRES{Flexible: true} }, true, true, true},
	{name: "GMRES(7)", new: func() krylov.Solver { return &krylov.GMRES{Restart: 7} }, unsymmetric: true},
}

func (k method) system(seed uint64, n int) (a, m *mat.Dense, b []float64) {
	a = withSpectrum(seed, spread(n, 30, k.indefinite))
	if k.unsymmetric {
		for i := range n - 1 {
			a.Set(i, i+1, a.At(i, i+1)+0.5)
		}
	}
	return a, withSpectrum(seed+1, spread(n, 3, k.indefiniteM)), noise(seed+2, n)
}
