package auglag

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/internal/input"
	"github.com/lnks-solver/lnks/internal/machine/memory"
	"github.com/lnks-solver/lnks/internal/optcore/scaling"
	"github.com/lnks-solver/lnks/opt"
	"github.com/lnks-solver/lnks/quasi"
	"github.com/lnks-solver/lnks/vec"
)

// secantModel is a model that learns from the steps.
type secantModel interface {
	model
	// prepare is called before each step. Fresh means that the penalties have jumped.
	prepare(fresh bool) error
	// learn is called at the end of each step.
	learn(*secantPair) error
}

// secantPair is a step, and the changes that it made.
type secantPair struct {
	step, constraints, multipliers []float64
	// The change of ∇Φ has two parts: lagrangian ≈ W·step at the old multipliers,
	// and penalty ≈ JᵀρJ·step, which is exactly Jᵀ times the change of the multipliers.
	lagrangian, penalty []float64
}

// structured is the model [Structured], and the part W of the other two.
type structured struct {
	r          *opt.Reduced
	penalty    *penalty
	scales     *scales
	lagrangian *quasi.Hessian
	w, term    []float64
	sums       [2]float64
}

func newStructured(r *opt.Reduced, s Settings, p *penalty, scales *scales) *structured {
	n, formula := r.Sizes(), quasi.BFGS
	if s.Secant == LSR1 {
		formula = quasi.SR1
	}
	return &structured{
		r: r, penalty: p, scales: scales,
		lagrangian: quasi.NewHessian(r.Comm(), formula, n.Designs, s.Memory),
		w:          make([]float64, n.Constraints()), term: make([]float64, n.Designs),
	}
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

func (m *structured) prepare(bool) error { return nil }

// learn updates W, and starts it from the multiple of a diagonal that is as large
// as W along the step. It may change the pair's lagrangian.
func (m *structured) learn(pair *secantPair) error {
	s, y := pair.step, pair.lagrangian
	m.lagrangian.Damp(s, y)
	m.lagrangian.Update(s, y)
	m.sums = [2]float64{}
	for i, size := range m.scales.size {
		m.term[i] = 1 / (size * size)
		if m.scales.own {
			m.term[i] = m.scales.diagonal[i]
		}
		if s[i] != 0 { // the gradient of a variable that a bound holds does not matter
			m.sums[0] += s[i] * s[i] * m.term[i]
			m.sums[1] += y[i] * y[i] / m.term[i]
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
	gram     *quasi.Hessian // JᵀρJ
	diagonal []float64      // its start
	steps    int
}

func (m *split) rows() int { return 0 }

func (m *split) gradient(hv, _, v []float64, _ func(w, jv []float64)) error {
	return m.hessian(hv, nil, v, nil)
}

func (m *split) hessian(hv, _, v, _ []float64) error {
	m.gram.Apply(hv, v)
	m.addLagrangian(hv, v)
	return nil
}

// prepare keeps the estimate of the diagonal up to date, at one solve in five steps.
func (m *split) prepare(fresh bool) error {
	const period, share = 5, 0.1
	var err error
	m.steps++
	if fresh {
		m.gram.Reset()
		for k := 1; k <= scaling.Samples && err == nil; k++ {
			err = m.scales.probePenalty(m.diagonal, m.penalty, 1/float64(k))
		}
	} else if m.steps%period == 0 {
		err = m.scales.probePenalty(m.diagonal, m.penalty, share)
	}
	m.gram.SetStart(1.5, m.diagonal) // too low a start costs far more steps than too high
	return err
}

func (m *split) learn(pair *secantPair) error {
	m.gram.Damp(pair.step, pair.penalty)
	m.gram.Update(pair.step, pair.penalty)
	return m.structured.learn(pair)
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
func (m *broyden) prepare(bool) error {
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
	if err := m.prepare(false); err != nil {
		return err
	}
	floats.MulTo(m.term, pair.penalty, m.units)
	m.jacobian.Correct(pair.multipliers, m.term)
	wasActive := func(i int) bool { return pair.multipliers[i] != 0 }
	if err := m.jacobian.Update(m.adjoint, m.relative(m.term, pair.step), pair.constraints, wasActive); err != nil {
		return err
	}
	return m.structured.learn(pair)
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
