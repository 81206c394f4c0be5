package krylov

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/lapack"
	"gonum.org/v1/gonum/lapack/gonum"
	"gonum.org/v1/gonum/mat"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/vec"
)

// Lanczos reduces a symmetric A to a small tridiagonal matrix T, whose outer
// eigenvalues approach those of M·A from inside. M is an optional symmetric
// positive definite preconditioner. The zero value works and stores four vectors.
type Lanczos struct {
	// KeepBasis keeps the vectors V and Z = M·V, and holds ZᵀV = I to rounding.
	// Then T = ZᵀA·Z, and V·T·Vᵀ is a low-rank approximation of A.
	KeepBasis bool

	comm            *dist.Comm
	a, m            Operator
	beta, size      float64 // the next subdiagonal entry, and an estimate of ‖T‖
	v, z            pool
	length          int
	diagonal, below []float64
	weights         []float64
}

// Extremes estimates the least and greatest eigenvalue of M·A from inside, by
// Lanczos steps from a start vector, which should be noisy. m may be nil. Collective.
func Extremes(c *dist.Comm, a, m Operator, start []float64, steps int) (least, greatest float64) {
	var l Lanczos
	l.Run(c, a, m, start, steps)
	return l.Extremes()
}

// Run takes at most the given number of steps from a start vector, and returns
// how many it took: fewer if the Krylov space ends. m may be nil. Collective.
func (l *Lanczos) Run(c *dist.Comm, a, m Operator, start []float64, steps int) int {
	l.Start(c, a, m, start)
	for len(l.diagonal) < steps && l.beta > 0 {
		l.Step()
	}
	return len(l.diagonal)
}

// Start prepares for single steps, and returns the start vector's length in the
// norm of M. That is zero if no step can follow. Collective.
func (l *Lanczos) Start(c *dist.Comm, a, m Operator, start []float64) float64 {
	l.comm, l.a, l.m, l.length, l.size = c, a, m, len(start), 0
	l.diagonal, l.below = l.diagonal[:0], l.below[:0]
	first, _ := l.vectors(0)
	copy(first, start)
	return l.normalise(0)
}

// Step adds a row to T, and returns the entry β that would lie below it:
// A·Z = V·T + β·v·eₖᵀ. That is zero if no step can follow, because the Krylov
// space has ended or a product was not finite. Collective.
func (l *Lanczos) Step() float64 {
	if l.beta == 0 {
		return 0
	}
	j := len(l.diagonal)
	v, z := l.vectors(j)
	w, _ := l.vectors(j + 1)
	l.a.Apply(w, z)
	alpha := vec.Dot(l.comm, z, w)
	if !finite(alpha) {
		l.beta = 0
		return 0
	}
	l.diagonal = append(l.diagonal, alpha)
	l.size = max(l.size, math.Abs(alpha))
	if j == 0 {
		vec.Axpy(w, -alpha, v)
	} else {
		l.below = append(l.below, l.beta)
		l.size = max(l.size, l.beta)
		previous, _ := l.vectors(j - 1)
		threeTerm(w, -alpha, v, -l.beta, previous, 1)
	}
	l.comm.AddFlops(4 * len(w))
	if l.KeepBasis {
		l.reorthogonalise(w)
	}
	return l.normalise(j + 1)
}

// vectors returns the places of vector j and of its product with M.
func (l *Lanczos) vectors(j int) (v, z []float64) {
	jv, jz := j, j
	if !l.KeepBasis {
		jv, jz = j%3, 0
	}
	if v = l.v.at(jv, l.length); l.m == nil {
		return v, v
	}
	return v, l.z.at(jz, l.length)
}

// normalise scales vector j to length 1 in the norm of M, and returns the length that it had.
func (l *Lanczos) normalise(j int) float64 {
	v, z := l.vectors(j)
	if l.m != nil {
		l.m.Apply(z, v)
	}
	norm := math.Sqrt(vec.Dot(l.comm, v, z))
	if l.beta = norm; !(norm > 1e-12*l.size) || !finite(norm) {
		l.beta = 0
		return 0
	}
	vec.Scale(v, 1/norm, v)
	if l.m != nil {
		vec.Scale(z, 1/norm, z)
	}
	l.comm.AddFlops(2 * len(v))
	return norm
}

func (l *Lanczos) reorthogonalise(w []float64) {
	v, z := l.Basis()
	l.weights = slices.Grow(l.weights[:0], len(v))[:len(v)]
	vec.Project(l.comm, l.weights, z, w)
	vec.Combine(w, -1, l.weights, v)
	l.comm.AddFlops(2 * len(w) * len(v))
}

// Basis returns the kept vectors V and Z, which are the same without a
// preconditioner. The next run overwrites them.
func (l *Lanczos) Basis() (v, z [][]float64) {
	if !l.KeepBasis {
		return nil, nil
	}
	if v = l.v[:len(l.diagonal)]; l.m == nil {
		return v, v
	}
	return v, l.z[:len(v)]
}

// Tridiagonal returns the diagonal and the subdiagonal of T. The next run overwrites them.
func (l *Lanczos) Tridiagonal() (diagonal, below []float64) { return l.diagonal, l.below }

// Ritz returns the eigenvalues of T in rising order, and its eigenvectors as
// columns. Both are nil if no step was taken.
func (l *Lanczos) Ritz() (values []float64, vectors *mat.Dense) {
	n := len(l.diagonal)
	if n == 0 {
		return nil, nil
	}
	values, vectors = slices.Clone(l.diagonal), mat.NewDense(n, n, nil)
	gonum.Implementation{}.Dsteqr(lapack.EVTridiag, n, values, slices.Clone(l.below),
		vectors.RawMatrix().Data, n, make([]float64, 2*n))
	return values, vectors
}

// Extremes returns the least and greatest eigenvalue of T, or zeros if no step was taken.
func (l *Lanczos) Extremes() (least, greatest float64) {
	if len(l.diagonal) == 0 {
		return 0, 0
	}
	values := slices.Clone(l.diagonal)
	gonum.Implementation{}.Dsterf(len(values), values, slices.Clone(l.below))
	return values[0], values[len(values)-1]
}
