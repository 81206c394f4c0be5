package krylov

import (
	"math"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/vec"
)

// QMR is the symmetric quasi-minimal residual method of Freund and Nachtigal
// (1994). Choose it when A and the preconditioner are symmetric and both may be
// indefinite. It stores six vectors; an iteration makes four passes over them
// and two reductions.
//
// The method runs the conjugate gradient recurrence, whose residuals r jump
// about, and returns a running mean of its iterates with weights 1/‖r‖². The
// same mean s of the residuals is b − A·x, so the stopping test needs no product.
//
// A near-breakdown magnifies the rounding errors of a single-precision M until
// the plain recurrence jams. So β has the flexible form of Polak and Ribière, and
// its difference from the plain one shows when a restart is due.
type QMR struct {
	system
	r, old    []float64 // the last two residuals of the recurrence
	s         []float64
	q, d      []float64 // the search direction, and the last change of x
	t         []float64 // A·q, then M·r
	sums      [5]float64
	patience  int     // the least length of a plateau that ends a cycle
	tolerable float64 // the largest relative defect that does not
}

// Solve implements [Solver].
func (k *QMR) Solve(c *dist.Comm, x []float64, a, m Operator, b []float64, s Settings) Result {
	k.system = newSystem(c, x, a, m, b, s)
	reserve(len(b), &k.r, &k.old, &k.s, &k.q, &k.d, &k.t)
	k.patience, k.tolerable = 25, 0.02
	return k.solve(k)
}

// Update implements [Solver]. x is always current.
func (*QMR) Update() {}

func (k *QMR) residual() []float64 { return k.r }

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
		if !patient && norm > k.target {
			k.preconditionResidual()
			k.comm.Allreduce(dist.Sum, k.sums[3:])
		}
		if !finite(norm) {
			return Breakdown
		}

		next, defect := k.sums[3], k.sums[4] // the defect is zero for an exactly symmetric M
		k.advanceIterate(weight*carry, weight*alpha, (next-defect)/rho)
		rho = next
		if status, end := k.step(norm); end || k.spoilt(&watch, n, math.Abs(defect/next)) {
			return status
		}
	}
}

// spoilt reports whether the errors of M call for a restart: at once after a large
// relative defect, and after a small one if a plateau follows. Restarts have
// their price, so each makes the next of its kind harder to come by.
func (k *QMR) spoilt(watch *plateau, n int, defect float64) bool {
	watch.suspect = watch.suspect || defect > 1e-3
	if watch.stuck(n, k.norm, k.patience) {
		k.patience *= 2
		return true
	}
	if defect > k.tolerable {
		k.tolerable *= 2
		return true
	}
	return false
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
	k.sums[0], k.sums[1] = twoDots(k.t, k.q, k.t)
	k.comm.AddFlops(4 * len(k.t))
	k.comm.Allreduce(dist.Sum, k.sums[:2])
	return k.sums[0], k.sums[1]
}

// advanceResiduals takes the old r into the mean s and then sets r −= α·t. Thus
// s lags by one iteration, which saves a pass; the local sums rᵀr, sᵀr and sᵀs
// give the norm that it will have.
func (k *QMR) advanceResiduals(alpha, weight float64) {
	r := k.r
	s, t := k.s[:len(r)], k.t[:len(r)]
	k.r, k.old, k.t = k.t, k.r, k.old
	var rr, sr, ss float64
	for i, old := range r {
		mean := s[i] + weight*(old-s[i])
		v := old - alpha*t[i]
		t[i], s[i] = v, mean
		rr += v * v
		sr += mean * v
		ss += mean * mean
	}
	k.comm.AddFlops(11 * len(r))
	k.sums = [5]float64{rr, sr, ss}
}

// preconditionResidual sets t = M·r, and the last two local sums to its products with r and the old r.
func (k *QMR) preconditionResidual() {
	precondition(k.m, k.t, k.r)
	k.sums[3], k.sums[4] = twoDots(k.t, k.r, k.old)
	k.comm.AddFlops(4 * len(k.r))
}

// twoDots returns this rank's shares of xᵀa and xᵀb.
func twoDots(x, a, b []float64) (xa, xb float64) {
	a, b = a[:len(x)], b[:len(x)]
	for i, v := range x {
		xa += v * a[i]
		xb += v * b[i]
	}
	return xa, xb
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

// plateau notices a cycle that has stopped converging, after it went far or its
// recurrence came under suspicion. Short recurrences do that at the precision of
// the preconditioner, and a restart cures it.
type plateau struct {
	start, level float64 // the norm at the start, and when it last halved
	since        int     // the iteration at which it did
	suspect      bool
}

func (p *plateau) stuck(n int, norm float64, patience int) bool {
	if norm <= p.level/2 {
		p.level, p.since = norm, n
	}
	return (p.suspect || p.level < 1e-4*p.start) && n-p.since > max(patience, p.since/3)
}
