package auglag

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/internal/optcore/linesearch"
	"github.com/lnks-solver/lnks/internal/optcore/work"
)

// subproblem is the model of Φ at a point, with the slacks at their best:
//
//	q(p) = gᵀp + ½pᵀWp + Σ [ψᵢ(cᵢ + Jᵢp) − ψᵢ(cᵢ) − ψᵢ′(cᵢ)·Jᵢp],  lower ≤ p ≤ upper.
//
// It is quadratic on each face, where the variables at their bounds and the
// constraints with zero slack are fixed sets.
type subproblem struct {
	comm    *dist.Comm
	model   model
	penalty *penalty
	scales  *scales
	// cancelled reports that the step so far must do. Collective.
	cancelled func() bool

	g, c         []float64 // c is empty if the model has no Jacobian
	lower, upper []float64
	ball         float64 // bounds the scaled Euclidean norm of p, if finite
	radius       float64 // of the trust region, whether box or ball

	at, trial *modelPoint
	face      face
	direction []float64
	effort
	products int // of the last solve
	err      error
	cauchy   float64 // the length of TRON's last Cauchy step
	sums     [3]float64
	weigh    func(w, jp []float64)
}

// effort says how hard a subproblem is solved.
type effort struct {
	budget     int     // of products
	worthwhile float64 // the gain of one face, over the gain so far, that is worth another
}

// The usual effort, and that for a dense Jacobian, whose model is good and takes no solves. Both were fitted on the plate.
var thrifty, thorough = effort{200, 1e-2}, effort{1000, 1e-3}

// modelPoint is a step with J·p, ∇q and q there.
type modelPoint struct {
	p, jp, gradient []float64
	value           float64
}

func newSubproblem(c *dist.Comm, m model, p *penalty, scales *scales, n int) *subproblem {
	q := &subproblem{comm: c, model: m, penalty: p, scales: scales, effort: thrifty, at: &modelPoint{}, trial: &modelPoint{}, cauchy: 1}
	f := &q.face
	f.free = make([]bool, n)
	work.Allocate(n, &q.lower, &q.upper, &q.direction, &q.at.p, &q.at.gradient, &q.trial.p, &q.trial.gradient,
		&f.d, &f.hd, &f.residual, &f.preconditioned, &f.conjugate, &f.hv)
	work.Allocate(m.rows(), &q.at.jp, &q.trial.jp, &f.weights, &f.jd, &f.jv)
	q.weigh = func(w, jp []float64) {
		for i, delta := range jp {
			w[i], _ = p.bend(i, q.c[i], delta)
		}
	}
	return q
}

// begin starts from p = 0. The caller sets the bounds and the ball.
func (q *subproblem) begin(g, c []float64) {
	q.g, q.c, q.products, q.err = g, c[:len(q.at.jp)], 0, nil
	clear(q.at.p)
	clear(q.at.jp)
	copy(q.at.gradient, g)
	q.at.value = 0
}

// spend counts a product, and reports whether it succeeded.
func (q *subproblem) spend(err error) bool {
	q.products++
	if err != nil {
		q.err = err
	}
	return q.err == nil
}

func (q *subproblem) exhausted() bool { return q.err != nil || q.products >= q.budget || q.cancelled() }

// try makes the projection of p + α·d the trial point, and evaluates the model
// there. It returns the change of q, and that which the gradient at p predicts.
func (q *subproblem) try(alpha float64, d []float64) (change, slope float64) {
	t := q.trial
	for i, p := range q.at.p {
		t.p[i] = min(max(p+alpha*d[i], q.lower[i]), q.upper[i])
		slope += q.at.gradient[i] * (t.p[i] - p)
	}
	if q.err != nil || !q.spend(q.model.gradient(t.gradient, t.jp, t.p, q.weigh)) {
		return linesearch.Refused, 0
	}
	value := floats.Dot(t.p, q.g) + floats.Dot(t.p, t.gradient)/2
	for i, delta := range t.jp {
		w, bend := q.penalty.bend(i, q.c[i], delta)
		value += bend - w*delta/2
	}
	floats.Add(t.gradient, q.g)
	q.sums[0], q.sums[1] = value, slope
	q.comm.Allreduce(dist.Sum, q.sums[:2])
	t.value = q.sums[0]
	return t.value - q.at.value, q.sums[1]
}

func (q *subproblem) takeTrial() { q.at, q.trial = q.trial, q.at }

// search backtracks from α along the projection of d. It moves to the first
// point with a sufficient decrease, and reports whether there was one.
func (q *subproblem) search(alpha float64, d []float64) bool {
	const shortest = 1e-6
	found := linesearch.Backtrack(alpha, shortest*alpha, func(alpha float64) (float64, float64) { return q.try(alpha, d) }) > 0
	if found {
		q.takeTrial()
	}
	return found
}

// held reports whether the gradient presses variable i against a bound.
func (q *subproblem) held(i int) bool {
	p, g := q.at.p[i], q.at.gradient[i]
	return p <= q.lower[i] && g >= 0 || p >= q.upper[i] && g <= 0
}

func (q *subproblem) inside(i int) bool { return q.lower[i] < q.at.p[i] && q.at.p[i] < q.upper[i] }

// gradientNorms returns the scaled norms of ∇q in the variables between their
// bounds, and in those at a bound that it would move.
func (q *subproblem) gradientNorms() (free, chopped float64) {
	for i, g := range q.at.gradient {
		if square := g * g / q.scales.diagonal[i]; q.inside(i) {
			free += square
		} else if !q.held(i) {
			chopped += square
		}
	}
	q.sums[0], q.sums[1] = free, chopped
	q.comm.Allreduce(dist.Sum, q.sums[:2])
	return math.Sqrt(q.sums[0]), math.Sqrt(q.sums[1])
}

// steepest returns the scaled direction of steepest descent within the bounds.
func (q *subproblem) steepest() []float64 {
	for i, g := range q.at.gradient {
		q.direction[i] = 0
		if !q.held(i) {
			q.direction[i] = -g / q.scales.diagonal[i]
		}
	}
	return q.direction
}

// reach returns the length along d from p at which the last variable meets a bound.
func (q *subproblem) reach(d []float64) float64 {
	last := 0.0
	for i, di := range d {
		if di != 0 {
			last = max(last, (q.lower[i]-q.at.p[i])/di, (q.upper[i]-q.at.p[i])/di)
		}
	}
	return q.comm.Reduce(dist.Max, last)
}

// toBall returns the length along d from p + offset to the surface of the ball.
func (q *subproblem) toBall(offset, d []float64) float64 {
	var pp, pd, dd float64
	for i, size := range q.scales.size {
		p, di := (q.at.p[i]+offset[i])/size, d[i]/size
		pp, pd, dd = pp+p*p, pd+p*di, dd+di*di
	}
	q.sums = [3]float64{pp, pd, dd}
	q.comm.Allreduce(dist.Sum, q.sums[:3])
	return linesearch.ToSphere(q.sums[2], q.sums[1], q.sums[0], q.ball)
}
