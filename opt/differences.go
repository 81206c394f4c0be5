package opt

import (
	"math"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/vec"
)

// centralStep is the cube root of the machine precision, which balances the
// truncation and rounding errors of a central difference.
const centralStep = 6e-6

// differenceStep returns the step for a variable of this size at x. Two such
// steps fit between x and the farther bound.
func differenceStep(x, size, lower, upper float64) float64 {
	const resolved = 1e-13 // of x, so that rounding leaves the step a few digits
	width := upper - lower
	return min(max(centralStep*min(size, width), resolved*math.Abs(x)), width/4)
}

// differences multiplies by the Hessian of a problem that has only first
// derivatives. Its vectors hold the state and then the design.
type differences struct {
	full                     *Full
	states                   int
	x, direction, shifted    []float64
	ahead, behind, workspace []float64
}

func newDifferences(f *Full) *differences {
	n := f.local.States + f.local.Designs
	return &differences{full: f, states: f.local.States, x: make([]float64, n)}
}

func (d *differences) remember(state, design []float64) {
	copy(d.x, state)
	copy(d.x[d.states:], design)
}

func (d *differences) hessian(hu, hd, du, dd []float64, w Weights) {
	if d.direction == nil {
		allocate(len(d.x), &d.direction, &d.shifted, &d.ahead, &d.behind, &d.workspace)
	}
	clear(d.direction)
	copy(d.direction, du)
	copy(d.direction[d.states:], dd)
	largest := 0.0
	for i, v := range d.direction {
		lower, upper := d.limits(i)
		if lower == upper {
			d.direction[i] = 0 // a fixed variable leaves no room
		} else if v != 0 {
			largest = max(largest, math.Abs(v)/differenceStep(d.x[i], 1+math.Abs(d.x[i]), lower, upper))
		}
	}
	largest = d.full.comm.Reduce(dist.Max, largest)
	if largest == 0 {
		clear(hu)
		clear(hd)
		return
	}
	scale := 1 / d.straddle(1/largest, w)
	if d.full.Problem.MoveTo(d.x[:d.states], d.x[d.states:]) != nil {
		scale = math.NaN()
	}
	vec.Sum(hu, scale, d.ahead, -scale, d.behind)
	vec.Sum(hd, scale, d.ahead[d.states:], -scale, d.behind[d.states:])
}

// limits returns the bounds of an entry.
func (d *differences) limits(i int) (lower, upper float64) {
	if j := i - d.states; j >= 0 && d.full.HasBounds() {
		return d.full.lower[j], d.full.upper[j]
	}
	return math.Inf(-1), math.Inf(1)
}

// straddle sets the gradients ahead and behind, and returns the multiple of the
// direction that lies between them, or NaN. If the problem is not defined on one
// side, both points move to the other.
func (d *differences) straddle(step float64, w Weights) float64 {
	for _, step := range [2]float64{step, step / 1000} {
		for _, centre := range [3]float64{0, step, -step} {
			if d.gradientAt(d.ahead, centre, step, w) && d.gradientAt(d.behind, centre, -step, w) {
				return 2 * step
			}
		}
	}
	return math.NaN()
}

// gradientAt sets g to the Lagrangian's gradient a step from a centre on the
// direction's line, and reports whether it is defined. Each entry of the centre
// keeps a step away from its bounds, so that neither end lies beyond them.
func (d *differences) gradientAt(g []float64, centre, step float64, w Weights) bool {
	for i, v := range d.direction {
		lower, upper := d.limits(i)
		room := math.Abs(step * v)
		middle := min(max(centre*v, lower-d.x[i]+room), upper-d.x[i]-room)
		d.shifted[i] = min(max(d.x[i]+(middle+step*v), lower), upper)
	}
	if d.full.Problem.MoveTo(d.shifted[:d.states], d.shifted[d.states:]) != nil {
		return false
	}
	d.full.lagrangianGradient(g, d.workspace, w)
	return allFinite(d.full.comm, g)
}

// lagrangianGradient sets g = ∇(σ·f + λᵀR + μᵀc), the state's part first.
func (f *Full) lagrangianGradient(g, workspace []float64, w Weights) {
	n := f.local.States
	clear(g)
	if w.Objective != 0 {
		f.Gradient(g[:n], g[n:])
		vec.Scale(g, w.Objective, g)
	}
	if w.Adjoint != nil && f.global.States > 0 {
		f.JacobianT(workspace[:n], workspace[n:], w.Adjoint)
		vec.Axpy(g, 1, workspace)
	}
	if w.Multipliers != nil && f.hasConstraints() {
		f.ConstraintJacobianT(workspace[:n], workspace[n:], w.Multipliers)
		vec.Axpy(g, 1, workspace)
	}
}

// allocate gives each vector n entries.
func allocate(n int, vectors ...*[]float64) {
	for _, v := range vectors {
		*v = make([]float64, n)
	}
}
