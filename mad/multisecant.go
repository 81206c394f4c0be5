package mad

import (
	"cmp"
	"math"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/internal/optcore/driver"
	"github.com/lnks-solver/lnks/internal/optcore/linesearch"
	"github.com/lnks-solver/lnks/internal/optcore/work"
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
	record float64        // the least optimality and feasibility at which a run has ended

	origin            sample
	rest, image       []float64 // r, and then r − R·γ; and what the preconditioner makes of it
	active            []bool    // the constraints that Π leaves alone
	columns, weighted work.List // R, and the norm's matrix times R
	fit               leastSquares
}

// independence is the least that is asked of an old secant. One that nearly repeats newer ones adds mostly its nonlinearity.
const independence = 1e-2

// heldWeight weighs, in the least-squares problem, the rows of variables that a
// bound holds. They are put back on it anyway, and at full weight they would bar
// every secant from before they arrived.
const heldWeight = 0.1

func newMultisecant(s *solver, nested *driver.Nested) *multisecant {
	a := &multisecant{
		solver: s, nested: nested, record: math.Inf(1), origin: s.newSample(), active: make([]bool, s.m),
		fit: leastSquares{comm: s.comm, independence: independence},
	}
	work.Allocate(s.n+s.m, &a.rest, &a.image)
	return a
}

// run iterates while the residual keeps halving, ends at the best point, and
// reports whether it halved at all. No step is judged by the objective's value
// alone, which may be noisy.
func (a *multisecant) run() (progress bool, err error) {
	a.chooseAlpha()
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
		if !climbed && norm < least {
			least = norm
			a.saved.set(a.here)
			reached = a.call.Residual(a.here.g)
		}
		if least < mark/2 {
			mark, idle = least, -1
		}
	}
	// Winning back only what the descent gave up would go round in circles.
	progress = mark < first && reached < a.record/2
	if progress {
		a.record = reached
	} else {
		a.saved.set(a.origin)
	}
	a.retreat(a.saved)
	return progress, nil
}

// chooseAlpha takes the inverse of the curvature that the descent last met. The
// plain iteration, without secants, is stable only if α·ρ is small too.
func (a *multisecant) chooseAlpha() {
	a.alpha = a.safe.length
	if a.call.Constrained() && a.nested == nil {
		a.alpha = min(a.alpha, 1/a.rho)
	}
	a.alpha = cmp.Or(a.settings.Alpha, a.alpha)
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
		a.rest[a.n+i] = -mu
		if a.active[i] {
			a.rest[a.n+i] = a.rho * a.rows[i] * p.c[i]
		}
		sum += a.rest[a.n+i] * a.rest[a.n+i] / a.rows[i]
	}
	return math.Hypot(a.stationarity(a.rest, p), math.Sqrt(a.comm.Reduce(dist.Sum, sum)))
}

// column sets the regularised change of the residual for a change of the sample.
func (a *multisecant) column(r, weighted []float64, d sample) {
	vec.Sum(r[:a.n], 1, d.g, a.settings.Beta, d.px)
	vec.Sum(weighted[:a.n], 1, d.z, a.settings.Beta, d.x)
	for i := range a.lower {
		if a.held[i] {
			r[i], weighted[i] = heldWeight*d.px[i]/a.alpha, heldWeight*d.x[i]/a.alpha
		}
	}
	for i, active := range a.active {
		r[a.n+i] = -d.mu[i]
		if active {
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
	a.columns, a.weighted = a.columns[:0], a.weighted[:0]
	for _, change := range a.changes {
		a.column(a.columns.Next(a.n+a.m), a.weighted.Next(a.n+a.m), a.view(change))
	}
	gamma := a.fit.solve(a.rest, a.columns, a.weighted)
	step := a.step
	clear(step.all)
	vec.Combine(step.all, -1, gamma, a.changes)
	if a.nested != nil {
		return a.addNestedStep()
	}
	for i := range step.x {
		step.x[i] -= a.alpha * (a.here.z[i] + step.z[i] + a.settings.Beta*step.x[i])
		step.px[i] -= a.alpha * (a.here.g[i] + step.g[i] + a.settings.Beta*step.px[i])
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
	const shortest = 1e-6
	first := a.reach()
	return linesearch.Backtrack(first, shortest*first, func(t float64) (float64, float64) {
		if a.visit(t) != nil {
			return linesearch.Refused, 0
		}
		// The multipliers move last, so that they can answer the new constraints.
		p := a.trial
		vec.Sum(p.mu, 1, a.here.mu, t, a.step.mu)
		for i := 0; i < a.m && a.nested == nil; i++ {
			p.mu[i] = a.shifted(i, p.mu[i], p.c[i])
		}
		if a.differentiate(p) != nil {
			return linesearch.Refused, 0
		}
		return linesearch.Accepted, 0
	}) > 0
}
