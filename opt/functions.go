package opt

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/internal/input"
	"github.com/lnks-solver/lnks/vec"
)

// Functions states a small nonlinear program by plain functions of the whole
// vector x. Only Start and Objective are required: missing derivatives are
// differenced. A function returns NaN where it is not defined, and must not
// keep or change x. None is called outside the bounds.
type Functions struct {
	// Start is the initial guess. Its length is the number of variables.
	Start []float64
	// Lower and Upper are bounds. Either may be nil, and entries may be infinite.
	Lower, Upper []float64

	// Objective returns f(x).
	Objective func(x []float64) float64
	// Gradient sets g = ∇f(x).
	Gradient func(g, x []float64)

	// The numbers of constraints c = 0 and c ≥ 0.
	NumEqualities, NumInequalities int
	// Constraints sets c(x), the equalities first.
	Constraints func(c, x []float64)
	// Jacobian sets jacobian[i*len(x)+j] = ∂cᵢ/∂xⱼ. It arrives zeroed.
	Jacobian func(jacobian, x []float64)

	// Hessian sets hv = ∇²(σ·f + μᵀc)·v.
	Hessian func(hv, x, v []float64, sigma float64, mu []float64)
}

// On returns the problem on a communicator. Variables, equalities and
// inequalities are each spread evenly over the ranks, in order, and every rank
// calls the functions with all of x. [dist.Allgather] joins a result's Design.
func (f Functions) On(c *dist.Comm) (Problem, error) {
	if err := f.validate(); err != nil {
		return nil, err
	}
	n, m := len(f.Start), f.NumEqualities+f.NumInequalities
	p := &program{
		f: f, comm: c,
		variables: share(c, 0, n),
		rows:      share(c, 0, f.NumEqualities),
		jacobian:  make([]float64, m*n),
		lower:     filled(n, math.Inf(-1)), upper: filled(n, math.Inf(1)),
	}
	copy(p.lower, f.Lower)
	copy(p.upper, f.Upper)
	p.equalities = len(p.rows)
	p.rows = append(p.rows, share(c, f.NumEqualities, m)...)
	allocate(n, &p.x, &p.gradient, &p.v, &p.product)
	allocate(m, &p.c, &p.mu)
	allocate(1+m, &p.here, &p.near, &p.far)
	if f.Hessian != nil {
		return secondOrderProgram{p}, nil
	}
	return p, nil
}

func (f Functions) validate() error {
	n, m := len(f.Start), f.NumEqualities+f.NumInequalities
	switch {
	case n == 0:
		return input.Errorf("opt.Functions: Start is empty; its length is the number of variables")
	case f.Objective == nil:
		return input.Errorf("opt.Functions: Objective is missing")
	case f.Lower != nil && len(f.Lower) != n:
		return input.Errorf("opt.Functions: Lower has %d entries and Start has %d", len(f.Lower), n)
	case f.Upper != nil && len(f.Upper) != n:
		return input.Errorf("opt.Functions: Upper has %d entries and Start has %d", len(f.Upper), n)
	case f.NumEqualities < 0 || f.NumInequalities < 0:
		return input.Errorf("opt.Functions: NumEqualities and NumInequalities must not be negative")
	case m > 0 && f.Constraints == nil:
		return input.Errorf("opt.Functions: %d constraints are declared, but Constraints is missing", m)
	case m == 0 && f.Constraints != nil:
		return input.Errorf("opt.Functions: Constraints is given, but NumEqualities and NumInequalities are both 0")
	}
	return nil
}

// share returns this rank's part of the indices [first, end).
func share(c *dist.Comm, first, end int) []int {
	l := vec.EvenLayout(c, int64(end-first))
	mine := make([]int, l.Local())
	for i := range mine {
		mine[i] = first + int(l.First()) + i
	}
	return mine
}

// program is the [Problem] of some [Functions]. Its vectors are whole.
type program struct {
	Stateless
	f               Functions
	comm            *dist.Comm
	variables, rows []int // those of this rank
	equalities      int

	lower, upper          []float64
	x, gradient, jacobian []float64
	differentiated        bool // gradient and jacobian belong to x
	c, mu, v, product     []float64
	here, near, far       []float64 // (f, c) at the points of a difference
}

func (p *program) Comm() *dist.Comm { return p.comm }

func (p *program) Sizes() Sizes {
	return Sizes{Designs: len(p.variables), Equalities: p.equalities, Inequalities: len(p.rows) - p.equalities}
}

// pick copies this rank's entries out of a whole vector.
func pick(local, whole []float64, mine []int) {
	for i := range local {
		local[i] = whole[mine[i]]
	}
}

// join makes the whole vector of the ranks' parts. A nil part is zero.
func (p *program) join(whole, local []float64, mine []int) {
	clear(whole)
	for i, v := range local {
		whole[mine[i]] = v
	}
	p.comm.Allreduce(dist.Sum, whole)
}

func (p *program) Start(_, design []float64) { pick(design, p.f.Start, p.variables) }

func (p *program) Bounds(lower, upper []float64) {
	pick(lower, p.lower, p.variables)
	pick(upper, p.upper, p.variables)
}

func (p *program) Keys() (states, designs, constraints []int64) {
	for _, j := range p.variables {
		designs = append(designs, int64(j))
	}
	for _, i := range p.rows {
		constraints = append(constraints, int64(i))
	}
	return nil, designs, constraints
}

func (p *program) MoveTo(_, design []float64) error {
	p.join(p.x, design, p.variables)
	p.differentiated = false
	return nil
}

func (p *program) Objective() float64 { return p.f.Objective(p.x) }

func (p *program) Gradient(_, gd []float64) {
	p.differentiate()
	pick(gd, p.gradient, p.variables)
}

func (p *program) Constraints(c []float64) {
	if p.f.Constraints != nil {
		p.f.Constraints(p.c, p.x)
		pick(c, p.c, p.rows)
	}
}

func (p *program) row(i int) []float64 { return p.jacobian[i*len(p.x):][:len(p.x)] }

func (p *program) ConstraintJacobian(dc, _, dd []float64) {
	p.differentiate()
	p.join(p.v, dd, p.variables)
	for k := range dc {
		dc[k] = floats.Dot(p.row(p.rows[k]), p.v)
	}
}

func (p *program) ConstraintJacobianT(_, gd, w []float64) {
	p.differentiate()
	p.join(p.mu, w, p.rows)
	clear(p.product)
	for i, weight := range p.mu {
		vec.Axpy(p.product, weight, p.row(i))
	}
	pick(gd, p.product, p.variables)
}

func (p *program) differentiate() {
	if p.differentiated {
		return
	}
	p.differentiated = true
	if p.f.Gradient != nil {
		clear(p.gradient)
		p.f.Gradient(p.gradient, p.x)
	}
	if p.f.Jacobian != nil {
		clear(p.jacobian)
		p.f.Jacobian(p.jacobian, p.x)
	}
	if p.f.Gradient != nil && !p.differencesConstraints() {
		return
	}
	for j := range p.x {
		slopes := p.slopes(j)
		if p.f.Gradient == nil {
			p.gradient[j] = slopes[0]
		}
		if p.differencesConstraints() {
			for i, slope := range slopes[1:] {
				p.row(i)[j] = slope
			}
		}
	}
}

func (p *program) differencesConstraints() bool { return p.f.Jacobian == nil && len(p.c) > 0 }

// slopes returns ∂(f, c)/∂xⱼ to second order: by a central difference, or a
// one-sided one at a bound or the edge of the functions' domain. Those of a fixed variable are 0.
func (p *program) slopes(j int) []float64 {
	const leastSize, growth = 0.1, 100
	x, size := p.x[j], leastSize
	if start := p.f.Start[j]; start != 0 {
		size = min(size, growth*math.Abs(start)) // a tiny start tells of a tiny scale
	}
	h := differenceStep(x, max(math.Abs(x), size), p.lower[j], p.upper[j])
	h = (x + h) - x // as it is rounded
	if h == 0 {
		clear(p.near)
		return p.near
	}
	if p.sample(p.near, j, h) && p.sample(p.far, j, -h) {
		floats.Sub(p.near, p.far)
		floats.Scale(0.5/h, p.near)
		return p.near
	}
	for _, h := range [2]float64{h, -h} {
		if p.sample(p.near, j, h) && p.sample(p.far, j, 2*h) && p.sample(p.here, j, 0) {
			for i, here := range p.here {
				p.near[i] = (4*(p.near[i]-here) - (p.far[i] - here)) / (2 * h)
			}
			return p.near
		}
	}
	return unset(len(p.near))
}

// sample sets values to those of (f, c) that lack derivatives, a step along xⱼ.
// It reports whether that is within the bounds, and they are defined there.
func (p *program) sample(values []float64, j int, step float64) bool {
	saved := p.x[j]
	if saved+step < p.lower[j] || saved+step > p.upper[j] {
		return false
	}
	p.x[j] += step
	clear(values)
	if p.f.Gradient == nil {
		values[0] = p.f.Objective(p.x)
	}
	if p.differencesConstraints() {
		p.f.Constraints(values[1:], p.x)
	}
	p.x[j] = saved
	return !math.IsNaN(floats.Sum(values) * 0)
}

type secondOrderProgram struct{ *program }

func (p secondOrderProgram) Hessian(_, hd, _, dd []float64, w Weights) {
	p.join(p.v, dd, p.variables)
	p.join(p.mu, w.Multipliers, p.rows)
	clear(p.product)
	p.f.Hessian(p.product, p.x, p.v, w.Objective, p.mu)
	pick(hd, p.product, p.variables)
}
