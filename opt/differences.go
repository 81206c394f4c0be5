package opt

import (
	"math"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/vec"
)

// centralStep is the cube root of the machine precision, which balances the
// truncation and rounding errors of a central difference.
const centralStep = 6e-6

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
		largest = max(largest, math.Abs(v)/(1+math.Abs(d.x[i])))
	}
	if largest = d.full.comm.Reduce(dist.Max, largest); largest == 0 {
		clear(hu)
		clear(hd)
		return
	}
	scale := 1 / d.straddle(centralStep/largest, w)
	if d.full.Problem.MoveTo(d.x[:d.states], d.x[d.states:]) != nil {
		scale = math.NaN()
	}
	vec.Sum(hu, scale, d.ahead, -scale, d.behind)
	vec.Sum(hd, scale, d.ahead[d.states:], -scale, d.behind[d.states:])
}

// straddle sets the gradients ahead and behind, and returns the multiple of the
// direction that lies between them, or NaN. A side on which the problem is not
// defined is replaced by the point itself.
func (d *differences) straddle(step float64, w Weights) float64 {
	for _, step := range [2]float64{step, step / 1000} {
		switch ahead, behind := d.gradientAt(d.ahead, step, w), d.gradientAt(d.behind, -step, w); {
		case ahead && behind:
			return 2 * step
		case ahead && d.gradientAt(d.behind, 0, w), behind && d.gradientAt(d.ahead, 0, w):
			return step
		}
	}
	if d.full.HasBounds() && d.gradientWithin(d.ahead, step, w) && d.gradientWithin(d.behind, -step, w) {
		return step
	}
	return math.NaN()
}

// gradientWithin is gradientAt for a corner of the bounds, where the direction
// leaves them on both sides. Each entry moves on one side only: forwards if the
// bounds allow it, and otherwise backwards.
func (d *differences) gradientWithin(g []float64, step float64, w Weights) bool {
	lower, upper := d.full.Limits()
	for i, v := range d.direction {
		next, j := d.x[i]+math.Abs(step)*v, i-d.states
		forwards := j < 0 || lower[j] <= next && next <= upper[j]
		if d.shifted[i] = d.x[i]; forwards == (step > 0) {
			d.shifted[i] += step * v
		}
	}
	return d.gradientAtShifted(g, w)
}

// gradientAt sets g to the Lagrangian's gradient a step along the direction,
// and reports whether it is defined.
func (d *differences) gradientAt(g []float64, step float64, w Weights) bool {
	vec.Sum(d.shifted, 1, d.x, step, d.direction)
	return d.gradientAtShifted(g, w)
}

func (d *differences) gradientAtShifted(g []float64, w Weights) bool {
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
