package mad

import (
	"math"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/internal/optcore/driver"
	"github.com/lnks-solver/lnks/vec"
)

// multisecant is Algorithm 1 for the scaled equations
//
//	P·(x − clip(x − α·P⁻¹·g))/α = 0,   Π(μ + ρ·D·c) − μ = 0,
//
// in the norm given by P⁻¹ and D⁻¹. They are piecewise linear in a sample. The
// secants are kept as changes of the samples and passed through the piece that
// holds now, so that none of them straddles a kink.
type multisecant struct {
	*solver
	nested *driver.Nested // or nil
	beta   float64
	record float64 // the least optimality and feasibility at which a run has ended

	origin            sample
	rest, image       []float64 // r, and then r − R·γ; and what the preconditioner makes of it
	active            []bool    // the constraints that Π leaves alone
	columns, weighted window    // R, and the norm's matrix times R
	fit               leastSquares
	sums              [2]float64
}

// An old secant that nearly repeats newer ones adds mostly its nonlinearity, but
// on a badly scaled problem they all do nearly repeat. So each failure switches
// between two demands on their independence.
const strict, lenient = 1e-2, 1e-4

// heldWeight weighs, in the least-squares problem, the rows of variables that a
// bound holds. They are put back on it anyway, and at full weight they would bar
// every secant from before they arrived.
const heldWeight = 0.1

func newMultisecant(s *solver, nested *driver.Nested) *multisecant {
	columns := window{length: s.n + s.m, limit: s.settings.Secants}
	a := &multisecant{
		solver: s, nested: nested, origin: s.newSample(), active: make([]bool, s.m), columns: columns, weighted: columns,
		fit: leastSquares{comm: s.comm, independence: strict},
	}
	allocate(s.n+s.m, &a.rest, &a.image)
	return a
}

// run iterates while the residual keeps halving, ends at the best point, and
// reports whether it halved at all. No step is judged by the objective's value
// alone, which may be noisy.
func (a *multisecant) run() (progress bool, err error) {
	a.chooseAlpha()
	a.beta = a.settings.Beta
	a.origin.set(a.here)
	a.saved.set(a.here)
	size := a.r.Full().Global()
	patience := min(max(a.settings.Secants, 10), 3+size.Designs+size.Constraints())
	first := a.norm(a.here)
	least, mark, reached := first, first, math.Inf(1)
	for idle := 0; idle < patience && a.try(); idle++ {
		norm := a.norm(a.trial)
		if !(norm <= 10*least) {
			break
		}
		climbed := a.climbed()
		if climbed && norm < first/10 { // it is heading for a saddle point or a maximum
			mark = first
			break
		}
		if err := a.advance(); err != nil {
			return false, err
		}
		if a.chooseBeta(); !climbed && norm < least {
			least = norm
			a.saved.set(a.here)
			reached = math.Max(a.call.Measure(a.here.g))
		}
		if least < mark/2 {
			mark, idle = least, -1
		}
	}
	// Winning back only what the descent gave up would go round in circles.
	if progress = mark < first && reached < a.record/2; progress {
		a.record = reached
	} else {
		a.saved.set(a.origin)
		if a.fit.independence == strict {
			a.fit.independence = lenient
		} else {
			a.fit.independence = strict
		}
	}
	a.retreat(a.saved)
	return progress, nil
}

// chooseAlpha takes the inverse of the curvature that the descent last met. The
// plain iteration, without secants, is stable only if α·ρ is small too.
func (a *multisecant) chooseAlpha() {
	switch a.alpha = a.safe.length; {
	case a.settings.Alpha > 0:
		a.alpha = a.settings.Alpha
	case a.nested != nil:
		if length := a.cauchyLength(); length > 0 && !math.IsInf(length, 0) {
			a.alpha = length
		}
	case a.constrained():
		a.alpha = min(a.alpha, 1/a.rho)
	}
}

// cauchyLength returns the best step along the gradient that the nested
// preconditioner projects, or 0.
func (a *multisecant) cauchyLength() float64 {
	copy(a.rest, a.here.g)
	clear(a.rest[a.n:])
	if a.nested.Apply(a.image, a.rest, nestedTolerance) != nil {
		return 0
	}
	p, scratch := a.image[:a.n], a.step
	vec.Sum(scratch.mu, 1, a.here.mu, -1, a.image[a.n:])
	if a.r.Gradient(scratch.g, 1, scratch.mu) != nil || a.r.Hessian(scratch.z, p) != nil {
		return 0
	}
	return math.Abs(vec.Dot(a.comm, p, scratch.g) / vec.Dot(a.comm, p, scratch.z))
}

// chooseBeta reflects a negative curvature along the last step, and otherwise
// lets β fade. Since Δg ≈ W·Δx + Jᵀ·Δμ and Δc ≈ J·Δx, the secant holds ΔxᵀWΔx. A
// penalty discounts the directions that leave the active constraints.
func (a *multisecant) chooseBeta() {
	if a.settings.Beta > 0 {
		return
	}
	const length, curvature = 0, 1
	d := a.view(a.changes.columns[0])
	a.sums = [2]float64{}
	for i, dx := range d.x {
		a.sums[length] += dx * d.px[i]
		a.sums[curvature] += dx * d.g[i]
	}
	for i, dc := range d.c {
		if a.sums[curvature] -= dc * d.mu[i]; a.active[i] {
			a.sums[curvature] += 10 * a.rho * a.rows[i] * dc * dc
		}
	}
	if a.comm.Allreduce(dist.Sum, a.sums[:]); a.sums[length] > 0 {
		a.beta = max(a.beta/4, -2*a.sums[curvature]/a.sums[length])
	}
}

// climbed reports whether the augmented Lagrangian at the trial is above that at
// the origin, both by its values and by the trapezoidal rule on its gradients.
func (a *multisecant) climbed() bool {
	from, to := a.origin, a.trial
	before := a.merit(from, to.mu)
	rise := a.merit(to, to.mu) - before
	correction := 0.0
	for i := range to.x {
		correction += (from.g[i] + to.g[i]) / 2 * (to.x[i] - from.x[i])
	}
	for i := range to.c {
		correction -= (from.mu[i] + to.mu[i]) / 2 * (to.c[i] - from.c[i])
	}
	correction = a.comm.Reduce(dist.Sum, correction) - (to.f - from.f)
	return min(rise, rise+correction) > 1e-12*math.Abs(before)
}

// norm sets r at a sample, notes which piece holds, and returns ‖r‖.
func (a *multisecant) norm(p sample) float64 {
	sum := 0.0
	for i, mu := range p.mu {
		next := a.shifted(i, mu, p.c[i])
		a.active[i] = i < a.equalities || next < 0
		if a.rest[a.n+i] = -mu; a.active[i] {
			a.rest[a.n+i] = a.rho * a.rows[i] * p.c[i]
		}
		sum += a.rest[a.n+i] * a.rest[a.n+i] / a.rows[i]
	}
	return math.Hypot(a.stationarity(a.rest, p), math.Sqrt(a.comm.Reduce(dist.Sum, sum)))
}

// column sets the regularised change of the residual for a change of the sample.
func (a *multisecant) column(r, weighted []float64, d sample) {
	vec.Sum(r[:a.n], 1, d.g, a.beta, d.px)
	vec.Sum(weighted[:a.n], 1, d.z, a.beta, d.x)
	for i := range a.lower {
		if a.held[i] {
			r[i], weighted[i] = heldWeight*d.px[i]/a.alpha, heldWeight*d.x[i]/a.alpha
		}
	}
	for i, active := range a.active {
		if r[a.n+i] = -d.mu[i]; active {
			r[a.n+i] = a.rho * a.rows[i] * d.c[i]
		}
		weighted[a.n+i] = r[a.n+i] / a.rows[i]
	}
}

// propose sets the step: to the best combination of the samples, and from there
// along the preconditioned residual.
func (a *multisecant) propose() error {
	a.norm(a.here)
	for i := range a.lower {
		if a.held[i] {
			a.rest[i] *= heldWeight
		}
	}
	a.columns.resize(len(a.changes.columns))
	a.weighted.resize(len(a.changes.columns))
	for j, change := range a.changes.columns {
		a.column(a.columns.columns[j], a.weighted.columns[j], a.view(change))
	}
	gamma := a.fit.solve(a.rest, a.columns.columns, a.weighted.columns)
	step := a.step
	clear(step.all)
	vec.Combine(step.all, -1, gamma, a.changes.columns)
	if a.nested != nil {
		return a.addNestedStep()
	}
	for i := range step.x {
		step.x[i] -= a.alpha * (a.here.z[i] + step.z[i] + a.beta*step.x[i])
		step.px[i] -= a.alpha * (a.here.g[i] + step.g[i] + a.beta*step.px[i])
	}
	for i, lower := range a.lower {
		if a.held[i] {
			step.x[i] = -a.alpha * a.here.z[i]
		}
		step.x[i] = min(max(step.x[i], lower-a.here.x[i]), a.upper[i]-a.here.x[i])
	}
	return nil
}

// addNestedStep solves with [G/α Jᵀ; J 0], so that α scales only the Hessian.
func (a *multisecant) addNestedStep() error {
	vec.Scale(a.rest[:a.n], a.alpha, a.rest[:a.n])
	vec.Sum(a.rest[a.n:], 1, a.here.c, 1, a.step.c)
	if err := a.nested.Apply(a.image, a.rest, nestedTolerance); err != nil {
		return err
	}
	vec.Axpy(a.step.x, -1, a.image[:a.n])
	vec.Axpy(a.step.mu, -1/a.alpha, a.image[a.n:])
	return nil
}

// try completes a trial sample, shortening the step until the problem is defined there.
func (a *multisecant) try() bool {
	if a.propose() != nil {
		return false
	}
	t := a.reach()
	for range 10 {
		if a.visit(t) == nil {
			// The multipliers move last, so that they can answer the new constraints.
			p := a.trial
			if vec.Sum(p.mu, 1, a.here.mu, t, a.step.mu); a.nested == nil {
				for i, c := range p.c {
					p.mu[i] = a.shifted(i, p.mu[i], c)
				}
			}
			if a.differentiate(p) == nil {
				return true
			}
		}
		t /= 4
	}
	return false
}
