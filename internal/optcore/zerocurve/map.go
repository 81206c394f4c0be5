// Package zerocurve is the method of Meng, Dener and Hicken as they published it,
// with their symbols and their numbers for equations. It follows the zeros of
//
//	H(q, μ) = (1 − μ)·R(q) + μ·(x − x₀, s − s₀, −λ),  q = (x, s, λ),  (9)
//	R(q)    = (∇f + Aᵀλ, −S·λ_g, h, g − s),                            (8)
//
// from μ = 1 to 0. A is the Jacobian of the equalities h = 0 and the inequalities
// g ≥ 0, which include the bounds. Their multipliers are λ = (λ_h, λ_g), and
// S = diag(s) holds the slacks. Methods are collective unless they say otherwise.
package zerocurve

import (
	"math"
	"slices"

	"github.com/lnks-solver/lnks/internal/optcore/work"
	"github.com/lnks-solver/lnks/opt"
	"github.com/lnks-solver/lnks/vec"
)

// leastSlack is the least entry of s₀. The curve keeps the sign of s₀, so an
// inequality that the start violates cannot have its own value there.
const leastSlack = 1

// bound is the inequality sign·(x[index] − limit) ≥ 0.
type bound struct {
	index       int
	sign, limit float64
}

// Map is H at one point.
type Map struct {
	// Q is the point, R is R(q), and Mu is μ.
	Q, R []float64
	Mu   float64

	problem *opt.Reduced
	// λ has a row for each of the problem's equalities, its inequalities and its bounds, in that order.
	equalities, constraints int
	bounds                  []bound
	blocks                  vec.Blocks
	q0                      []float64
	gradient                []float64 // of the Lagrangian without the bounds, at the problem's point
	inside, beyond          []float64 // x = inside + beyond, with the first within the bounds
	err                     error     // of the first product that failed
}

// newMap returns the map at q₀ and μ = 1, for the problem's current design. R is not yet set.
func newMap(problem *opt.Reduced) *Map {
	n := problem.Sizes()
	m := &Map{Mu: 1, problem: problem, equalities: n.Equalities, constraints: n.Constraints()}
	lower, upper := problem.Full().Limits()
	for j := range lower {
		for _, b := range []bound{{j, 1, lower[j]}, {j, -1, upper[j]}} {
			if work.Finite(b.limit) {
				m.bounds = append(m.bounds, b)
			}
		}
	}
	m.blocks = vec.Blocks{n.Designs, n.Inequalities + len(m.bounds), m.constraints + len(m.bounds)}
	work.Allocate(n.Designs, &m.gradient, &m.inside, &m.beyond)
	work.Allocate(m.blocks.Len(), &m.q0, &m.R)
	x0, s0, _ := m.split(m.q0)
	copy(x0, problem.Design())
	copy(s0, problem.Constraints()[n.Equalities:])
	for k, b := range m.bounds {
		s0[n.Inequalities+k] = b.sign * (x0[b.index] - b.limit)
	}
	for i, g := range s0 {
		s0[i] = max(g, leastSlack)
	}
	m.Q = slices.Clone(m.q0)
	return m
}

// split returns the blocks of a vector like q. Not collective.
func (m *Map) split(q []float64) (x, s, lambda []float64) {
	return m.blocks.Part(q, 0), m.blocks.Part(q, 1), m.blocks.Part(q, 2)
}

// evaluate sets R, and leaves the problem at a trial point.
//
// The curve violates active bounds by O(μ), and the problem may not be evaluated
// there. So it is continued from the nearest point within them by the quadratic
// model of its Lagrangian, which changes nothing for a quadratic program.
func (m *Map) evaluate() error {
	x, s, lambda := m.split(m.Q)
	rx, rs, rLambda := m.split(m.R)
	copy(m.inside, x)
	m.problem.Full().Clip(m.inside)
	if err := m.problem.MoveTo(m.inside); err != nil {
		return err
	}
	if err := m.problem.Gradient(m.gradient, 1, lambda[:m.constraints]); err != nil {
		return err
	}
	clear(m.R)
	vec.Sum(m.beyond, 1, x, -1, m.inside)
	if vec.NormInf(m.problem.Comm(), m.beyond) > 0 {
		if err := m.problem.KKT(rx, rLambda[:m.constraints], m.beyond, nil); err != nil {
			return err
		}
	}
	vec.Axpy(rx, 1, m.gradient)
	m.addBoundsT(rx, lambda)
	vec.Axpy(rLambda[:m.constraints], 1, m.problem.Constraints())
	for k, b := range m.bounds {
		rLambda[m.constraints+k] = b.sign * (x[b.index] - b.limit)
	}
	for i, lambdaG := range lambda[m.equalities:] {
		rs[i] = -s[i] * lambdaG
		rLambda[m.equalities+i] -= s[i]
	}
	return nil
}

// combine sets dst = a·r + b·(v_x, v_s, −v_λ), where r may be dst. Not collective.
func (m *Map) combine(dst []float64, a float64, r []float64, b float64, v []float64) {
	primal := m.blocks[0] + m.blocks[1]
	vec.Sum(dst[:primal], a, r[:primal], b, v[:primal])
	vec.Sum(dst[primal:], a, r[primal:], -b, v[primal:])
}

// Value sets h = H(q, μ). Not collective.
func (m *Map) Value(h []float64) {
	vec.Sum(h, 1, m.Q, -1, m.q0)
	m.combine(h, 1-m.Mu, m.R, m.Mu, h)
}

// Slope sets dst = ∂H/∂μ. Not collective.
func (m *Map) Slope(dst []float64) {
	vec.Sum(dst, 1, m.Q, -1, m.q0)
	m.combine(dst, -1, m.R, 1, dst)
}

// Apply sets dst = ∂H/∂q·v, for two PDE solves. That is (16) without its scaling of the slacks' column:
//
//	          ⎡ W   0    Aᵀ ⎤       ⎡ I       ⎤
//	(1 − μ) · ⎢ 0  −Λ_g  −S ⎥ + μ · ⎢    I    ⎥,  W = ∇²(f + λ_hᵀh + λ_gᵀg).
//	          ⎣ A  −I    0  ⎦       ⎣      −I ⎦
func (m *Map) Apply(dst, v []float64) {
	_, s, lambda := m.split(m.Q)
	vx, vs, vLambda := m.split(v)
	dx, ds, dLambda := m.split(dst)
	m.record(dx, m.problem.KKT(dx, dLambda[:m.constraints], vx, vLambda[:m.constraints]))
	m.addBoundsT(dx, vLambda)
	m.setBounds(dLambda, vx)
	for i := range s {
		row := m.equalities + i
		ds[i] = -lambda[row]*vs[i] - s[i]*vLambda[row]
		dLambda[row] -= vs[i]
	}
	m.combine(dst, 1-m.Mu, dst, m.Mu, v)
}

// record keeps the error of a product, and spoils its result so that a Krylov method stops. Not collective.
func (m *Map) record(result []float64, err error) {
	if err == nil {
		return
	}
	if m.err == nil {
		m.err = err
	}
	for i := range result {
		result[i] = math.NaN()
	}
}

// setBounds sets the bounds' rows of A·v. Not collective.
func (m *Map) setBounds(rows, v []float64) {
	for k, b := range m.bounds {
		rows[m.constraints+k] = b.sign * v[b.index]
	}
}

// addBoundsT adds the bounds' part of Aᵀ·rows to dst. Not collective.
func (m *Map) addBoundsT(dst, rows []float64) {
	for k, b := range m.bounds {
		dst[b.index] += b.sign * rows[m.constraints+k]
	}
}

// clipSigns sets the negative slacks and the positive λ_g to zero, and reports whether there were any.
func (m *Map) clipSigns() bool {
	_, s, lambda := m.split(m.Q)
	lambdaG, wrong := lambda[m.equalities:], false
	for i := range s {
		wrong = wrong || s[i] < 0 || lambdaG[i] > 0
		s[i], lambdaG[i] = max(s[i], 0), min(lambdaG[i], 0)
	}
	return m.problem.Comm().Any(wrong)
}
