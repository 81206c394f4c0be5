package flecs

import (
	"cmp"
	"context"
	"math"

	"github.com/lnks-solver/lnks/internal/optcore/driver"
	"github.com/lnks-solver/lnks/internal/optcore/work"
	"github.com/lnks-solver/lnks/opt"
	"github.com/lnks-solver/lnks/vec"
)

// steps is what Algorithms 4 and 5 do not share. Constraints are scaled.
type steps interface {
	// build sets up the subproblem at the accepted point.
	build(g, c []float64, limits Limits) error
	// step sets p and A·p for a radius.
	step(p, ap []float64, radius float64) (Step, error)
	// correct sets the second-order correction.
	correct(p, c []float64, radius float64) error
	// advance updates the multipliers and the gradient at a newly accepted point.
	advance(taken Step) error
}

// The names in a checkpoint's memory.
const (
	radiusKey   = "flecs-radius"
	residualKey = "flecs-first-residual"
)

// sqo is the outer iteration.
type sqo struct {
	run      *driver.Reduction
	settings Settings
	problem  *scaled
	steps    steps
	// estimator gives least-squares multipliers.
	estimator *augmented

	filter  filter
	ceiling float64 // on the violation
	radius  float64
	length  float64 // of a long step, in the trust region's norm
	// progress is the KKT residual over its first value.
	progress float64
	// caution is at most 1, and multiplies the tolerances of the subproblems.
	caution float64
	// stagnant counts the iterations since the residual last halved, to least.
	stagnant int
	least    float64
	// failures counts the iterations in a row that found no step.
	failures int
	// shortSteps counts the steps in a row that were too short to mend the constraints.
	shortSteps int

	g, p, correction, trial []float64
	c, ap, d                []float64
}

func minimize(ctx context.Context, p opt.Problem, s Settings, name string, newSteps func(*sqo) steps) (opt.Result, error) {
	run, err := driver.BeginReduced(ctx, p, s.Settings, name, driver.Equalities, 500)
	if err != nil {
		return opt.Result{}, err
	}
	attempt := func() (opt.Status, error) {
		o := &sqo{run: run, settings: s, problem: newScaled(run), caution: 1, least: math.Inf(1)}
		work.Allocate(p.Sizes().Designs, &o.g, &o.p, &o.correction, &o.trial)
		work.Allocate(p.Sizes().Equalities, &o.c, &o.ap, &o.d)
		system := o.problem.system()
		o.estimator, o.steps = newAugmented(&system), newSteps(o)
		return o.iterate()
	}
	if s.Published {
		return run.Conclude(attempt())
	}
	return run.Solve(attempt)
}

func (o *sqo) iterate() (opt.Status, error) {
	if err := o.start(); err != nil {
		return "", err
	}
	for {
		o.run.Memory[radiusKey] = o.radius
		if status := o.run.Check(o.g); status != "" {
			return status, nil
		}
		// Far from feasibility the steps zigzag, since the subproblem does not see the violation's own curvature.
		if o.failures > maxFailures || o.shortSteps >= maxShortSteps && o.run.Feasibility() > o.run.Tolerance {
			return opt.Stalled, nil
		}
		if err := o.iteration(); err != nil {
			return "", err
		}
	}
}

func (o *sqo) start() error {
	if err := o.gradient(); err != nil {
		return err
	}
	if err := o.rescale(true); err != nil {
		return err
	}
	if !o.settings.Published {
		o.filter.margin = 1e-4
	}
	o.radius = o.length
	if o.problem.Full().IsQuadratic() {
		o.radius *= 1e6 // the model is exact
	}
	o.radius = cmp.Or(o.run.Memory[radiusKey], max(o.settings.Radius, 0), o.radius)
	o.limitRadius()
	return nil
}

func (o *sqo) limitRadius() {
	if o.settings.MaxRadius > 0 {
		o.radius = min(o.radius, o.settings.MaxRadius)
	}
}

func (o *sqo) gradient() error { return o.problem.Gradient(o.g, 1, o.run.Multipliers) }

// rescale chooses the scales. A filter does not outlive those of its violations.
func (o *sqo) rescale(force bool) error {
	if o.settings.Published {
		o.length = o.problem.extent() / o.problem.stretch(o.g)
		return nil
	}
	newUnits := o.problem.chooseUnits()
	stretch := o.problem.stretch(o.g)
	o.length = o.problem.extent() / stretch
	if newUnits {
		o.radius, force = o.length/4, true
		o.limitRadius()
		delete(o.run.Memory, curvatureKey)
	}
	changed, err := o.problem.chooseRows(stretch, force)
	if changed {
		o.filter.pairs = o.filter.pairs[:0]
		o.ceiling = max(1.5*o.here().violation, 2*o.length/math.Sqrt(o.run.Stiffness()))
	}
	return err
}

// here returns the measures of the current point.
func (o *sqo) here() pair {
	return pair{o.problem.Objective(), o.problem.distance(o.problem.Constraints())}
}

func (o *sqo) iteration() error {
	counts := o.problem.Counts()
	counts.Iterations++
	if counts.Iterations%5 == 0 {
		if err := o.rescale(false); err != nil {
			return err
		}
	}
	if err := o.steps.build(o.g, o.problem.Constraints(), o.limits()); err != nil {
		return err
	}
	step, found, err := o.search()
	switch {
	case err != nil:
		return err
	case !found:
		return o.regroup()
	}
	o.problem.Accept()
	o.failures = 0
	return o.steps.advance(step)
}

// limits returns the forcing term of an inexact Newton method, but never asks
// for much more than convergence needs. The products' solves follow it.
func (o *sqo) limits() Limits {
	residual := math.Hypot(o.run.Measure(o.g))
	if o.settings.Published {
		residual = math.Hypot(o.problem.dualNorm(o.g), o.here().violation)
	}
	if o.run.Memory[residualKey] <= 0 {
		o.run.Memory[residualKey] = residual
	}
	o.watch(residual)
	o.progress = min(1, residual/o.run.Memory[residualKey])
	forcing := cmp.Or(max(o.settings.Forcing, 0), 0.1)
	limits := Limits{Tolerance: max(1e-3, forcing*o.progress), MaxIterations: o.settings.Subspace}
	if !o.settings.Published {
		enough := min(forcing, 0.5*o.run.Tolerance/residual)
		limits.Tolerance = max(limits.Tolerance, enough)
		if o.problem.Full().IsQuadratic() {
			limits.Tolerance = enough
		}
		limits.Tolerance, limits.Floor = max(o.caution*limits.Tolerance, 1e-12), 0.1
	}
	o.problem.ProductTolerance = max(o.run.SolveTolerance, min(1e-3*limits.Tolerance, 1e-6))
	limits.Continue = o.inside(residual)
	return limits
}

// watch tightens the subproblems while the residual stagnates, and relaxes them when it falls.
func (o *sqo) watch(residual float64) {
	const period, factor, tightest = 4, 10, 1e-12
	o.stagnant++
	if residual < o.least/2 {
		o.least, o.stagnant, o.caution = residual, 0, min(1, factor*o.caution)
	} else if o.stagnant%period == 0 {
		o.caution = max(o.caution/factor, tightest)
	}
}

// inside returns what follows a product: it reports progress, and cuts the
// subproblem short when the context ends, so that its work still gives a step.
func (o *sqo) inside(residual float64) func(float64) bool {
	return func(relative float64) bool {
		if o.run.Monitor != nil {
			o.run.Monitor(opt.Progress{Counts: *o.problem.Counts(), Inner: true, Optimality: relative * residual})
		}
		return !o.run.Cancelled()
	}
}

// The method stalls after so many fruitless iterations in a row, or short steps.
const maxFailures, maxShortSteps = 3, 3

// regroup follows an iteration that found no step. It renews the scales, the
// radius and the multipliers, empties the filter, and tightens the subproblems.
func (o *sqo) regroup() error {
	const tighter, leastRadius = 1e-3, 1e-3
	o.problem.Revert()
	o.failures++
	if o.settings.Published {
		return nil
	}
	o.caution *= tighter
	if err := o.rescale(true); err != nil {
		return err
	}
	if o.failures < maxFailures {
		o.radius = max(o.radius, leastRadius*o.length)
		o.limitRadius()
	}
	return o.estimateMultipliers(o.multiplierForcing())
}

// multiplierForcing returns the tolerance for least-squares multipliers. Without
// a preconditioner it is small, because the augmented system's residual shows an
// error in them only times the Jacobian's least singular value.
func (o *sqo) multiplierForcing() float64 {
	switch {
	case o.settings.Published:
		return 1
	case o.problem.nested != nil:
		return 0.5 * o.caution
	}
	return 1e-3 * o.caution
}

// estimateMultipliers moves the multipliers to minimise the gradient of the
// Lagrangian, which must be current and is updated.
func (o *sqo) estimateMultipliers(tolerance float64) error {
	if o.problem.Full().Global().Equalities == 0 {
		return nil
	}
	o.problem.factor = 1
	limits := Limits{Tolerance: max(tolerance, 1e-12), MaxIterations: o.settings.Subspace}.withDefaults()
	if err := o.estimator.solveFor(nil, nil, o.d, o.g, nil, limits); err != nil {
		return err
	}
	o.problem.Counts().KrylovIterations += o.estimator.size
	vec.Axpy(o.run.Multipliers, 1, o.problem.weigh(o.d, o.d))
	return o.gradient()
}
