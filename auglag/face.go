package auglag

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/vec"
)

// face is the state of preconditioned conjugate gradients for a step d from p in
// the free variables, with the Hessian H = W + Jᵀ·diag(weights)·J.
type face struct {
	free    []bool
	weights []float64

	d, hd, jd                []float64
	residual, preconditioned []float64
	conjugate, hv, jv        []float64
	rz                       float64 // the residual's product with its preconditioned form
	decrease, bestDecrease   float64 // of the face's quadratic: by all steps, and by the best
}

// ending says why conjugate gradients stopped.
type ending int

const (
	solved   ending = iota // or out of products
	slowed                 // a step gained little beside the best one
	bounded                // by the trust region
	leftFace               // so far from the face that half of the decrease is lost
)

// enterFace starts conjugate gradients on the face that holds p.
func (q *subproblem) enterFace() {
	f := &q.face
	for i := range f.free {
		f.free[i] = q.inside(i)
	}
	q.penalty.curvatures(f.weights, q.c, q.at.jp)
	f.clearStep()
	clear(f.conjugate)
	f.rz, f.decrease, f.bestDecrease = math.Inf(1), 0, 0
	q.nextDirection()
}

func (f *face) clearStep() {
	clear(f.d)
	clear(f.hd)
	clear(f.jd)
}

// nextDirection renews the conjugate direction, and returns the residual's scaled norm.
func (q *subproblem) nextDirection() float64 {
	f, square := &q.face, 0.0
	for i, free := range f.free {
		f.residual[i] = 0
		if free {
			r := -q.at.gradient[i] - f.hd[i]
			f.residual[i] = r
			square += r * r / q.scales.diagonal[i]
		}
	}
	q.scales.precondition(f.preconditioned, f.residual, f.free)
	q.sums[0], q.sums[1] = floats.Dot(f.residual, f.preconditioned), square
	q.comm.Allreduce(dist.Sum, q.sums[:2])
	vec.Sum(f.conjugate, 1, f.preconditioned, q.sums[0]/f.rz, f.conjugate)
	f.rz = q.sums[0]
	return math.Sqrt(q.sums[1])
}

// descend goes on with conjugate gradients until the residual is at most target,
// or a step gains at most the fraction slow of the best one. They may overrun the
// budget, since a restart would lose what they have learnt of a hard face.
func (q *subproblem) descend(target, slow float64) ending {
	f := &q.face
	for f.rz > 0 && q.spend(q.model.hessian(f.hv, f.jv, f.conjugate, f.weights)) {
		curvature := vec.Dot(q.comm, f.conjugate, f.hv)
		length, limit := f.rz/curvature, q.toTrustRegion()
		interior := curvature > 0 && length < limit
		if !interior {
			length = limit
		}
		loss, _ := q.offFace(length)
		decrease := length * (f.rz - length*curvature/2)
		f.decrease += decrease
		leaves := loss > f.decrease/2
		if leaves {
			length = q.lineMinimum(length, curvature)
		}
		vec.Axpy(f.d, length, f.conjugate)
		vec.Axpy(f.hd, length, f.hv)
		vec.Axpy(f.jd, length, f.jv)
		if leaves {
			return leftFace
		}
		if !interior {
			return bounded
		}
		f.bestDecrease = max(f.bestDecrease, decrease)
		if q.nextDirection() <= target || q.products >= 10*q.budget || q.cancelled() {
			break
		}
		if decrease <= slow*f.bestDecrease {
			return slowed
		}
	}
	return solved
}

// toTrustRegion returns how far d may go along the conjugate direction. In a box
// that is until it is as long as the box is wide, since a projection will follow.
func (q *subproblem) toTrustRegion() float64 {
	f := &q.face
	if !math.IsInf(q.ball, 1) {
		return q.toBall(f.d, f.conjugate)
	}
	length := math.Inf(1)
	wide := 2 * q.radius
	for i, v := range f.conjugate {
		if v != 0 {
			length = min(length, (math.Copysign(wide*q.scales.size[i], v)-f.d[i])/v)
		}
	}
	return q.comm.Reduce(dist.Min, length)
}

// advance moves p along the projection of d. It reports whether q fell, and
// whether the whole step stayed on the face, which then needs no product.
func (q *subproblem) advance() (moved, onFace bool) {
	f, at := &q.face, q.at
	var changes float64 // of the face
	for i, d := range f.d {
		if p := at.p[i] + d; d != 0 && (p <= q.lower[i] || p >= q.upper[i]) {
			changes++
		}
	}
	for i, w := range f.weights {
		if q.penalty.active(i, q.c[i]+at.jp[i]+f.jd[i]) != (w != 0) {
			changes++
		}
	}
	q.sums = [3]float64{floats.Dot(at.gradient, f.d), floats.Dot(f.hd, f.d), changes}
	q.comm.Allreduce(dist.Sum, q.sums[:3])
	slope, curvature, changes := q.sums[0], q.sums[1], q.sums[2]
	switch {
	case !(slope+curvature/2 < 0) || q.err != nil:
		return false, false
	case changes > 0:
		return q.search(1, f.d), false
	}
	floats.Add(at.p, f.d)
	floats.Add(at.jp, f.jd)
	floats.Add(at.gradient, f.hd)
	at.value += slope + curvature/2
	f.clearStep()
	return true, true
}

// offFace estimates, without a product, how much the model at the projection of
// p + d + α·conjugate exceeds the face's quadratic, and the derivative of that by α.
// The part of the constraints is exact, and that of the bounds is by the diagonal.
func (q *subproblem) offFace(alpha float64) (loss, slope float64) {
	f := &q.face
	for i, jv := range f.jv {
		c, delta := q.c[i]+q.at.jp[i], f.jd[i]+alpha*jv
		if w := f.weights[i]; q.penalty.active(i, c+delta) != (w != 0) {
			change, value := q.penalty.bend(i, c, delta)
			loss, slope = loss+value-w*delta*delta/2, slope+(change-w*delta)*jv
		}
	}
	for i, v := range f.conjugate {
		if p := q.at.p[i] + f.d[i] + alpha*v; p < q.lower[i] || p > q.upper[i] {
			excess := p - min(max(p, q.lower[i]), q.upper[i])
			force := q.scales.diagonal[i] * excess
			loss, slope = loss+force*excess/2, slope+force*v
		}
	}
	q.sums[0], q.sums[1] = loss, slope
	q.comm.Allreduce(dist.Sum, q.sums[:2])
	return q.sums[0], q.sums[1]
}

// lineMinimum returns the length, below high, that minimises the estimate of the
// model along the conjugate direction.
func (q *subproblem) lineMinimum(high, curvature float64) float64 {
	rises := func(alpha float64) bool {
		_, slope := q.offFace(alpha)
		return slope+alpha*curvature >= q.face.rz
	}
	if rises(0) {
		return 0
	}
	for low, k := 0.0, 0; k < 60 && high-low > 0.05*high; k++ {
		if middle := (low + high) / 2; rises(middle) {
			high = middle
		} else {
			low = middle
		}
	}
	return high // past the kink, if the minimum lies just behind one
}
