package krylov

import (
	"math"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/vec"
)

// MINRES is the minimal residual method of Paige and Saunders (1975). Choose it
// when A is symmetric and the preconditioner M is symmetric positive definite.
// It minimises the residual in the norm of M, and carries the residual itself
// to stop in the Euclidean norm. It stores seven vectors.
type MINRES struct {
	system
	r       []float64
	v, vOld []float64 // Lanczos vectors, each times its β
	z, t    []float64 // M·v; and A·z, then the next z
	w, wOld []float64 // search directions
}

// Solve implements [Solver].
func (k *MINRES) Solve(c *dist.Comm, x []float64, a, m Operator, b []float64, s Settings) Result {
	k.system = newSystem(c, x, a, m, b, s)
	reserve(len(b), &k.r, &k.v, &k.vOld, &k.z, &k.t, &k.w, &k.wOld)
	return k.solve(k)
}

// Update implements [Solver]. x is always current.
func (*MINRES) Update() {}

func (k *MINRES) residual() []float64 { return k.r }

func (k *MINRES) cycle() Status {
	clear(k.vOld)
	clear(k.w)
	clear(k.wOld)
	copy(k.v, k.r)
	precondition(k.m, k.z, k.v)
	beta := math.Sqrt(vec.Dot(k.comm, k.v, k.z))
	if !(beta > 0) {
		return Breakdown
	}
	var (
		betaOld, phi   = beta, beta
		last           = rotation{cos: -1}
		delta, epsilon float64 // the next column of the triangular factor, before the last rotation
		size           float64 // estimates the norm of the tridiagonal matrix
		watch          = plateau{start: k.norm, level: k.norm}
	)
	for n := 1; ; n++ {
		alpha, betaNew := k.lanczos(beta, betaOld)
		if !finite(betaNew) {
			return Breakdown
		}
		above, diagonal := last.reflect(delta, alpha)
		farAbove := epsilon
		epsilon, delta = last.reflect(0, betaNew)
		var gamma float64
		last, gamma = newRotation(diagonal, betaNew)
		if size = max(size, math.Hypot(alpha, betaNew)); gamma <= 1e-14*size {
			return restart // A is singular on the Krylov space
		}
		norm := k.advance(1/(beta*gamma), above/gamma, farAbove/gamma, last.cos*phi, last.sin*last.sin, last.cos*phi/gamma)
		phi *= last.sin
		k.z, k.t = k.t, k.z
		betaOld, beta = beta, betaNew
		if status, end := k.step(norm); end || beta == 0 || watch.stuck(n, norm, 20) {
			return status
		}
	}
}

// lanczos makes the next v, and M·v in t.
func (k *MINRES) lanczos(beta, betaOld float64) (alpha, betaNew float64) {
	k.a.Apply(k.t, k.z)
	alpha = vec.Dot(k.comm, k.z, k.t) / (beta * beta)
	threeTerm(k.vOld, 1/beta, k.t, -alpha/beta, k.v, -beta/betaOld)
	k.comm.AddFlops(5 * len(k.v))
	k.v, k.vOld = k.vOld, k.v
	precondition(k.m, k.t, k.v)
	return alpha, math.Sqrt(vec.Dot(k.comm, k.v, k.t))
}

// threeTerm sets old = a·x + b·y + c·old.
func threeTerm(old []float64, a float64, x []float64, b float64, y []float64, c float64) {
	x, y = x[:len(old)], y[:len(old)]
	for i := range old {
		old[i] = a*x[i] + b*y[i] + c*old[i]
	}
}

// advance sets w = fromZ·z − fromW·w − fromOld·wOld, x += length·w and
// r = keep·r − fromV·v, and returns ‖r‖.
func (k *MINRES) advance(fromZ, fromW, fromOld, length, keep, fromV float64) float64 {
	r := k.r
	x, z, v, w, old := k.x[:len(r)], k.z[:len(r)], k.v[:len(r)], k.w[:len(r)], k.wOld[:len(r)]
	sum := 0.0
	for i := range r {
		direction := fromZ*z[i] - fromW*w[i] - fromOld*old[i]
		old[i] = direction
		x[i] += length * direction
		residual := keep*r[i] - fromV*v[i]
		r[i] = residual
		sum += residual * residual
	}
	k.w, k.wOld = old, w
	k.comm.AddFlops(12 * len(r))
	return math.Sqrt(k.comm.Reduce(dist.Sum, sum))
}

// rotation is a plane rotation, or the reflection with the same first row.
type rotation struct{ cos, sin float64 }

// newRotation returns the rotation that takes (a, b) to (length, 0).
func newRotation(a, b float64) (g rotation, length float64) {
	if length = math.Hypot(a, b); length == 0 {
		return rotation{cos: 1}, 0
	}
	return rotation{a / length, b / length}, length
}

func (g rotation) rotate(a, b float64) (float64, float64) {
	return g.cos*a + g.sin*b, g.cos*b - g.sin*a
}

func (g rotation) reflect(a, b float64) (float64, float64) {
	return g.cos*a + g.sin*b, g.sin*a - g.cos*b
}
