package auglag

import (
	"cmp"
	"errors"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/internal/input"
	"github.com/lnks-solver/lnks/internal/machine/memory"
	"github.com/lnks-solver/lnks/krylov"
	"github.com/lnks-solver/lnks/opt"
	"github.com/lnks-solver/lnks/quasi"
	"github.com/lnks-solver/lnks/vec"
)

// secantPair is a step, and the changes that it made to c, to the multipliers and to ∇Φ.
type secantPair struct{ step, constraints, multipliers, gradient []float64 }

const defaultMemory = 10

// structured is the model [Structured], and the part W of the other two.
type structured struct {
	r           *opt.Reduced
	penalty     *penalty
	scales      *scales
	lagrangian  *quasi.Hessian
	w, term     []float64
	penaltyPart []float64 // of the last change of ∇Φ
	sums        [2]float64
}

func newStructured(r *opt.Reduced, s Settings, p *penalty, scales *scales) *structured {
	n, formula := r.Sizes(), quasi.BFGS
	if s.Secant == LSR1 {
		formula = quasi.SR1
	}
	m := &structured{
		r: r, penalty: p, scales: scales,
		lagrangian: quasi.NewHessian(r.Comm(), formula, n.Designs, cmp.Or(s.Memory, defaultMemory)),
		w:          make([]float64, n.Constraints()), term: make([]float64, n.Designs), penaltyPart: make([]float64, n.Designs),
	}
	m.lagrangian.SetStart(1, m.shape())
	return m
}

// shape returns the diagonal that W starts from, in term.
func (m *structured) shape() []float64 {
	for i, size := range m.scales.size {
		m.term[i] = m.scales.Slope / (size * size)
	}
	if m.scales.Preconditioned {
		copy(m.term, m.scales.diagonal)
	}
	return m.term
}

func (m *structured) rows() int { return len(m.w) }

func (m *structured) gradient(hv, jv, v []float64, weigh func(w, jv []float64)) error {
	if err := m.r.Jacobian(jv, v); err != nil {
		return err
	}
	weigh(m.w, jv)
	if err := m.r.JacobianT(hv, m.w); err != nil {
		return err
	}
	m.addLagrangian(hv, v)
	return nil
}

func (m *structured) hessian(hv, jv, v, weights []float64) error {
	return m.gradient(hv, jv, v, func(w, jv []float64) { floats.MulTo(w, weights, jv) })
}

func (m *structured) addLagrangian(hv, v []float64) {
	m.lagrangian.Apply(m.term, v)
	vec.Axpy(hv, 1, m.term)
}

func (m *structured) prepare() error { return nil }

// learn parts the change of ∇Φ into Jᵀ times that of the multipliers, which is about
// JᵀρJ·step, and the rest, about W·step. Doing so at the new point, not at the old as
// the paper does, saves going back there. It updates W by that rest, which it leaves in
// the pair, and starts W from the multiple of a diagonal that is as large along the step.
func (m *structured) learn(pair *secantPair) error {
	if err := m.r.JacobianT(m.penaltyPart, pair.multipliers); err != nil {
		return err
	}
	s, y := pair.step, pair.gradient
	floats.Sub(y, m.penaltyPart)
	m.lagrangian.Damp(s, y)
	m.lagrangian.Update(s, y)
	m.sums = [2]float64{}
	for i, d := range m.shape() {
		if s[i] != 0 { // the gradient of a variable that a bound holds does not matter
			m.sums[0] += s[i] * s[i] * d
			m.sums[1] += y[i] * y[i] / d
		}
	}
	m.r.Comm().Allreduce(dist.Sum, m.sums[:])
	if scale := math.Sqrt(m.sums[1] / m.sums[0]); scale < math.Inf(1) {
		m.lagrangian.SetStart(max(scale, tiny), m.term)
	}
	return nil
}

// split is the model [Split]. It has no J: its two approximations stand in for W.
type split struct {
	*structured
	gram     *quasi.Hessian // JᵀρJ over the penalty's level, so that it outlives a change of that
	diagonal []float64      // its start
	steps    int
}

// newSplit gives JᵀρJ a long memory, since each active constraint adds one to its
// rank. The inverse that the same steps teach preconditions the subproblem.
func newSplit(base *structured, memory int) *split {
	const longest, bytes, bytesPerPair = 200, 512 << 20, 6 * 8 // the last for each variable
	c, n, all := base.r.Comm(), len(base.term), base.r.Full().Global().Designs
	memory = cmp.Or(memory, max(min(all/4, longest, bytes/(bytesPerPair*all+1)), defaultMemory))
	base.scales.inverse = quasi.NewInverseLBFGS(c, n, memory, krylov.Func(base.scales.invertDiagonal))
	return &split{structured: base, gram: quasi.NewHessian(c, quasi.BFGS, n, memory), diagonal: make([]float64, n)}
}

func (m *split) rows() int { return 0 }

func (m *split) gradient(hv, _, v []float64, _ func(w, jv []float64)) error {
	return m.hessian(hv, nil, v, nil)
}

func (m *split) hessian(hv, _, v, _ []float64) error {
	m.gram.Apply(hv, v)
	floats.Scale(m.penalty.level, hv)
	m.addLagrangian(hv, v)
	return nil
}

// due reports whether to spend a solve on what changes slowly: at first in every step, then once a period.
func (m *split) due(period int) bool { return m.steps <= period || m.steps%period == 0 }

// prepare moves the estimate of the diagonal, E[(Jᵀ√ρ·z)²], towards one more sample.
func (m *split) prepare() error {
	const period, leastShare = 20, 0.1
	const caution = 1.5 // too low a start costs far more steps than too high
	m.steps++
	if !m.due(period) {
		return nil
	}
	m.penalty.curvatures(m.w, m.r.Constraints(), nil)
	for i, rho := range m.w {
		m.w[i] = math.Copysign(math.Sqrt(rho/m.penalty.level), vec.Noise(uint64(m.steps), m.scales.Constraints[i]))
	}
	if err := m.r.JacobianT(m.term, m.w); err != nil {
		return err
	}
	share := max(1/float64(m.steps), leastShare)
	for i, h := range m.term {
		m.diagonal[i] = max(m.diagonal[i]+share*(h*h-m.diagonal[i]), tiny)
	}
	m.gram.SetStart(caution, m.diagonal)
	return nil
}

// learn mostly trusts W, and gives the rest of the change of ∇Φ to JᵀρJ.
func (m *split) learn(pair *secantPair) error {
	const period = 10
	for i, step := range pair.step {
		m.term[i] = pair.gradient[i]
		if step == 0 { // the preconditioner is for the free variables
			m.term[i] = 0
		}
	}
	m.scales.inverse.Update(pair.step, m.term)
	m.lagrangian.Apply(m.term, pair.step)
	floats.SubTo(m.penaltyPart, pair.gradient, m.term)
	if m.due(period) {
		if err := m.structured.learn(pair); err != nil {
			return err
		}
	}
	floats.Scale(1/m.penalty.level, m.penaltyPart)
	m.gram.Damp(pair.step, m.penaltyPart)
	m.gram.Update(pair.step, m.penaltyPart)
	return nil
}

// broyden is the model [Broyden]. It approximates J·diag(units), where a variable
// that its bounds keep from zero is its own unit: derivatives by the logarithm of
// a size change far less than those by the size.
type broyden struct {
	*structured
	jacobian *quasi.AdjointBroyden
	units    []float64
}

// relative returns dst = v/units.
func (m *broyden) relative(dst, v []float64) []float64 { return floats.DivTo(dst, v, m.units) }

func (m *broyden) adjoint(g, w []float64) error {
	err := m.r.JacobianT(g, w)
	floats.Mul(g, m.units)
	return err
}

const densePhase = "dense Jacobian"

func (m *broyden) gradient(hv, jv, v []float64, weigh func(w, jv []float64)) error {
	defer m.r.Comm().Enter(densePhase).Leave()
	m.jacobian.Mul(jv, m.relative(m.term, v))
	weigh(m.w, jv)
	m.jacobian.MulT(hv, m.w)
	m.relative(hv, hv)
	m.addLagrangian(hv, v)
	return nil
}

func (m *broyden) hessian(hv, jv, v, weights []float64) error {
	defer m.r.Comm().Enter(densePhase).Leave()
	m.jacobian.Gram(hv, jv, m.relative(m.term, v), weights)
	m.relative(hv, hv)
	m.addLagrangian(hv, v)
	return nil
}

// prepare renews the units, and computes the row of each constraint that is active for the first time.
func (m *broyden) prepare() error {
	lower, upper := m.r.Full().Limits()
	for i := range lower {
		if lower[i] > 0 || upper[i] < 0 {
			m.units[i] = math.Abs(m.r.Design()[i])
		}
	}
	c := m.r.Constraints()
	return m.jacobian.Fill(m.adjoint, func(i int) bool { return !m.jacobian.Has(i) && m.penalty.active(i, c[i]) })
}

// learn updates A twice. One product with Jᵀ is known from the pair. The other is
// the paper's, with the change of c in place of J·step, which saves a solve.
func (m *broyden) learn(pair *secantPair) error {
	defer m.r.Comm().Enter(densePhase).Leave()
	if err := errors.Join(m.prepare(), m.structured.learn(pair)); err != nil {
		return err
	}
	floats.MulTo(m.term, m.penaltyPart, m.units)
	m.jacobian.Correct(pair.multipliers, m.term)
	wasActive := func(i int) bool { return pair.multipliers[i] != 0 }
	return m.jacobian.Update(m.adjoint, m.relative(m.term, pair.step), pair.constraints, wasActive)
}

// checkBroydenFits refuses a Jacobian that would take more than four fifths of the job's memory. Collective.
func checkBroydenFits(p opt.Problem) error {
	const gib = 1 << 30
	c := p.Comm()
	sizes := []int64{int64(p.Sizes().Constraints()), int64(p.Sizes().Designs)}
	c.AllreduceInts(dist.Sum, sizes)
	if need, have := quasi.BroydenBytes(int(sizes[0]), int(sizes[1]), c.Size()), memory.Job(c); need > 0.8*have {
		return input.Errorf("the Broyden Jacobian of %d constraints and %d variables needs %.1f GiB, too much for this job's %.1f GiB: "+
			"use the split method (auglag-split) or auglag, which store no matrix, or run on more nodes", sizes[0], sizes[1], need/gib, have/gib)
	}
	return nil
}
