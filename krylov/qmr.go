package krylov

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/vec"
)

// QMR is the symmetric quasi-minimal residual method of Freund and Nachtigal
// (1994). Choose it when A and the preconditioner are symmetric and both may be
// indefinite. It stores five vectors; an iteration makes four passes over them
// and two reductions.
//
// The method runs the conjugate gradient recurrence, whose residuals r jump
// about, and returns a running mean of its iterates with weights 1/‖r‖². The
// same mean s of the residuals is b − A·x, so the stopping test needs no product.
type QMR struct {
	system
	r, s []float64
	q, d []float64 // the search direction, and the last change of x
	t    []float64 // A·q, then M·r
	sums [4]float64
}

// Solve implements [Solver].
func (k *QMR) Solve(c *dist.Comm, x []float64, a, m Operator, b []float64, s Settings) Result {
	k.system = newSystem(c, x, a, m, b, s)
	reserve(len(b), &k.r, &k.s, &k.q, &k.d, &k.t)
	return k.solve(k, k.r)
}

// Update implements [Solver]. x is always current.
func (*QMR) Update() {}

func (k *QMR) cycle() Status {
	clear(k.s)
	clear(k.d)
	precondition(k.m, k.q, k.r)
	var (
		rho    = vec.Dot(k.comm, k.r, k.q)
		rr     = k.norm * k.norm // ‖r‖²
		tau    = rr              // the squared quasi-residual
		weight = 1.0             // of the newest iterate in the mean
		theta  = 0.0             // ‖r‖² over the previous tau
		watch  = plateau{start: k.norm, level: k.norm}
	)
	for n := 1; ; n++ {
		k.a.Apply(k.t, k.q)
		sigma, tt := k.curvature()
		if !finite(tt) {
			return Breakdown
		}
		alpha := rho / sigma
		if brokeDown(math.Abs(alpha)*math.Sqrt(tt/rr), n) {
			return k.sidestep(rr, tt)
		}

		// Far from the target the norms wait for rᵀM·r, and share its reduction.
		// Near it they go first, to save the last application of M.
		k.advanceResiduals(alpha, weight)
		patient := n > 2 && k.norm > 10*k.target
		if patient {
			k.preconditionResidual()
		}
		k.comm.Allreduce(dist.Sum, k.sums[:])
		rr = k.sums[0]
		carry := theta
		theta = rr / tau
		weight = 1 / (1 + theta)
		tau = rr * weight
		rest := theta * weight // 1 − weight
		norm := math.Sqrt(max(0, weight*weight*rr+2*weight*rest*k.sums[1]+rest*rest*k.sums[2]))
		next := k.sums[3]
		if !patient && norm > k.target {
			k.preconditionResidual()
			next = k.comm.Reduce(dist.Sum, k.sums[3])
		}
		if !finite(norm) {
			return Breakdown
		}

		k.advanceIterate(weight*carry, weight*alpha, next/rho)
		rho = next
		if status, end := k.step(norm); end || watch.stuck(n, norm) {
			return status
		}
	}
}

// brokeDown judges the n-th step of a cycle by its change of r, relative to r.
// A tiny one means rᵀM·r ≈ 0 and a huge one qᵀA·q ≈ 0; either costs that many
// digits. The first step is judged strictly, as a restart then loses nothing.
func brokeDown(change float64, n int) bool {
	limit := 1e11
	if n == 1 {
		limit = 1e6
	}
	return !(change > 1/limit && change < limit)
}

// sidestep leaves a breakdown by a step along q, so that the next cycle starts
// from another residual. The step minimises the residual, unless that would
// hardly move. Saddle-point systems with a zero block in b start like this.
func (k *QMR) sidestep(rr, tt float64) Status {
	if tt > 0 {
		const least = 0.1
		cosine := vec.Dot(k.comm, k.r, k.t) / math.Sqrt(rr) / math.Sqrt(tt)
		length := math.Copysign(max(math.Abs(cosine), least), cosine) * k.norm / math.Sqrt(tt)
		vec.Axpy(k.x, length, k.q)
		k.comm.AddFlops(2 * len(k.x))
	}
	status, _ := k.step(k.norm)
	return status
}

// curvature returns qᵀt and tᵀt.
func (k *QMR) curvature() (qt, tt float64) {
	q := k.q
	t := k.t[:len(q)]
	for i, v := range t {
		qt += q[i] * v
		tt += v * v
	}
	k.comm.AddFlops(4 * len(q))
	k.sums[0], k.sums[1] = qt, tt
	k.comm.Allreduce(dist.Sum, k.sums[:2])
	return k.sums[0], k.sums[1]
}

// advanceResiduals takes the old r into the mean s and then sets r −= α·t. Thus
// s lags by one iteration, which saves a pass; the local sums rᵀr, sᵀr and sᵀs
// give the norm that it will have.
func (k *QMR) advanceResiduals(alpha, weight float64) {
	r := k.r
	s, t := k.s[:len(r)], k.t[:len(r)]
	var rr, sr, ss float64
	for i, old := range r {
		mean := s[i] + weight*(old-s[i])
		v := old - alpha*t[i]
		r[i], s[i] = v, mean
		rr += v * v
		sr += mean * v
		ss += mean * mean
	}
	k.comm.AddFlops(11 * len(r))
	k.sums = [4]float64{rr, sr, ss}
}

// preconditionResidual sets t = M·r, and the last local sum to rᵀt.
func (k *QMR) preconditionResidual() {
	precondition(k.m, k.t, k.r)
	k.sums[3] = floats.Dot(k.r, k.t)
	k.comm.AddFlops(2 * len(k.r))
}

// advanceIterate sets d = carry·d + length·q, x += d and q = t + β·q.
func (k *QMR) advanceIterate(carry, length, beta float64) {
	q := k.q
	x, d, t := k.x[:len(q)], k.d[:len(q)], k.t[:len(q)]
	for i, v := range q {
		change := carry*d[i] + length*v
		d[i] = change
		x[i] += change
		q[i] = t[i] + beta*v
	}
	k.comm.AddFlops(6 * len(q))
}

// plateau notices a cycle that converged well and then stopped doing so. Short
// recurrences do that once the residual is down to the precision of the
// preconditioner, and a restart cures it.
type plateau struct {
	start, level float64 // the norm at the start, and when it last halved
	since        int     // the iteration at which it did
}

func (p *plateau) stuck(n int, norm float64) bool {
	if norm <= p.level/2 {
		p.level, p.since = norm, n
	}
	return p.level < 1e-4*p.start && n-p.since > max(20, p.since/3)
}
