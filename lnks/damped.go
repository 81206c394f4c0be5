package lnks

import (
	"math"

	"github.com/lnks-solver/lnks/opt"
	"github.com/lnks-solver/lnks/vec"
)

// damper takes the steps of an [opt.Dampable] problem, by the method of Levenberg and Marquardt.
//
// Where a design is cheap, a Newton step fits it to the errors of the linearised PDE, and a line search would
// shorten the useful part of the step with the wild. A price μ on the step drops the wild part first.
// A trial point is taken back near the PDE's solution, where the Lagrangian is close to the reduced
// objective and can judge it without a penalty.
type damper struct {
	*solver
	damp     func(mu float64)
	system   balancedSolver
	restorer restorer

	mu     float64
	relief float64 // divides μ after a good step
	// convexSteps counts those to come that leave out the PDE's curvature. It doubles with each setback.
	convexSteps, setbacks int
	// Of these only the norms are used: the last point, and the stage's nearest to a solution.
	last, nearest point
}

// These were fitted to cylinders and a bent vessel, with 30 to 2,000 measured points and Reynolds
// numbers from 30 to 200. A factor of three in one moves the total of their times by up to a third.
const (
	firstDamping, leastRaised, mostDamping = 0.1, 1e-4, 1e3
	leastRelief, mostRelief                = 2, 4
	// μ is raised by this after a step that is of no use.
	failureFactor = 8
	// A full step that reduces the least ‖∇L‖ by this needs no other test.
	clearGain = 0.3
	// While a step gains this share of the objective, the adjoint is too rough for the PDE's curvature to help.
	largeGain = 0.02
	// The shares of the model's gain that make a step acceptable, fair and good.
	acceptable, fair, good = 0.01, 0.25, 0.7
	shortestDamped         = 0.25
)

// newDamper returns nil unless the problem is dampable, and the method is the default.
func newDamper(s *solver) *damper {
	problem, given := s.full.Problem.(opt.Dampable)
	system, inFullSpace := s.newton.(balancedSolver)
	if !given || !inFullSpace || s.quadratic || !s.settings.isDefault() || s.given != nil {
		return nil
	}
	damp := problem.DesignDamping()
	if damp == nil {
		return nil
	}
	return &damper{solver: s, damp: damp, system: system, restorer: newRestorer(s), relief: mostRelief}
}

// begin takes the first point of a stage near the PDE's solution, and reports whether it could.
func (d *damper) begin() bool {
	const corrections = 6
	d.mu = firstDamping * min(d.at.norm/d.reference, 1)
	state, _, _ := d.split(d.at.z)
	restored := d.continuation.t == 0 || d.restorer.restore(d.at, vec.Norm(d.comm, state), corrections)
	d.convexSteps, d.nearest = 1, *d.at
	return restored
}

// advance tries steps until one is accepted: first without the PDE's curvature, and then with ever more damping.
func (d *damper) advance() (moved bool, status opt.Status) {
	const mostDoublings = 3
	for d.mu < mostDamping && !d.stage.isTroubled() {
		m, descends, status := d.solveDamped()
		switch {
		case status != "":
			return false, status
		case descends && d.try(m):
			return true, ""
		case !descends && d.convexSteps == 0:
			d.convexSteps = 2 << min(d.setbacks, mostDoublings)
			d.setbacks++
		default:
			d.raise(failureFactor)
		}
	}
	d.mu = firstDamping
	return false, ""
}

func (d *damper) raise(factor float64) { d.mu, d.relief = factor*max(d.mu, leastRaised), leastRelief }

// lower follows a good step, which multiplied ‖∇L‖ by some reduction. Keeping pace with that makes the end superlinear.
func (d *damper) lower(reduction float64) {
	d.mu, d.relief = d.mu*min(1/d.relief, reduction), mostRelief
}

// model is the change of the reduced objective along the step, to second order.
type model struct{ slope, curvature float64 }

func (m model) change(length float64) float64 { return length * (m.slope + length*m.curvature/2) }

// solveDamped sets the step, and reports whether that leads to a minimum of its model.
func (d *damper) solveDamped() (m model, descends bool, status opt.Status) {
	d.damp(d.mu)
	d.stage.convex = d.convexSteps > 0
	defer func() {
		d.damp(0)
		d.stage.convex = false
	}()
	d.design.prepare()
	d.system.rebalance()
	forcing := loosestForcing
	if !d.stage.convex {
		forcing = superlinearForcing(d.at.norm / d.balance.norm(&d.last))
	}
	result, status := d.solveKKT(d.forcedTarget(forcing), false)
	product := d.stepProduct()
	var dots [3]float64
	vec.Dots(d.comm, dots[:], vec.Pair{d.primal(d.at.residual), d.primal(d.step)}, vec.Pair{d.duals(d.step), d.duals(product)}, vec.Pair{d.step, product})
	coupling := dots[1]
	m = model{slope: coupling - dots[0], curvature: dots[2] - 2*coupling}
	return m, m.slope < 0 && m.curvature > 0 && result.Residual < d.at.norm, status
}

// try moves along the step if it can, and fits μ to how well the model held. Any length takes the whole step of the duals.
func (d *damper) try(m model) (moved bool) {
	defer d.comm.Enter("line search").Leave()
	const corrections, rounding = 3, 1e-10
	trial := d.spareTrial()
	du, _, _ := d.split(d.step)
	size := vec.Norm(d.comm, du)
	start := d.at.lagrangian - vec.Dot(d.comm, d.duals(d.step), d.duals(d.at.residual))
	lost := -m.change(1) < rounding*math.Abs(d.at.objective)
	for length := 1.0; length >= shortestDamped; length /= 2 {
		vec.Sum(trial.z, 1, d.at.z, length, d.step)
		vec.Axpy(d.duals(trial.z), 1-length, d.duals(d.step))
		if !d.moveTo(trial) {
			continue
		}
		if reduction := d.balance.norm(trial) / d.balance.norm(&d.nearest); length == 1 && (reduction < clearGain || lost && reduction < 1) {
			d.lower(reduction)
		} else if !d.restorer.restore(trial, length*size, corrections) || !d.judge((trial.lagrangian-start)/m.change(length), length) {
			continue
		}
		d.accept(length, -m.change(length))
		return true
	}
	d.moveTo(d.at)
	return false
}

// judge takes in the share of the model's gain that a step has made, and reports whether that will do.
func (d *damper) judge(share, length float64) bool {
	switch {
	case !(share > acceptable):
		return false
	case length < 1 || share < fair:
		d.raise(leastRelief / length)
	case share > good:
		d.lower(1)
	}
	return true
}

// accept makes the trial point, which is current, the accepted one.
func (d *damper) accept(length, gain float64) {
	d.noteLength(length)
	d.last = *d.at
	d.at, d.trial = d.trial, d.at
	if d.balance.norm(d.at) < d.balance.norm(&d.nearest) {
		d.nearest = *d.at
	}
	d.convexSteps = max(d.convexSteps-1, 0)
	if gain > largeGain*math.Abs(d.at.objective) {
		d.convexSteps = max(d.convexSteps, 1)
	}
}

// hasConvexFallback reports whether a step that fails will be tried again without the PDE's curvature.
func (s *solver) hasConvexFallback() bool { return s.damper != nil && !s.stage.convex }
