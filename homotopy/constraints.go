package homotopy

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/internal/optcore/work"
)

// keep is the least part of a bound's slack, or of a multiplier, that a step leaves.
const keep = 0.005

// constraintRows is the part of the map that belongs to c. With y = −μ for an
// equality and y = θ − μ for an inequality, and all in scaled units, its rows are
//
//	c − s + ε·(y − y₀) = 0,   s·y = θ  (s = 0 for an equality).
//
// They say that s minimises the row's share of the merit function,
// (c − s)²/2ε − y₀·(c − s) + θ·(c − log s).
type constraintRows struct {
	*tracker
	equalities int
	rows       []row
	// Eliminating s and y from the Newton system leaves y⁺ = estimate − weight·J·Δx.
	weight, estimate []float64
}

type row struct {
	value, slack, gap float64 // c, s, and c − s without its cancellation
	dual, anchor      float64 // y and y₀
}

// newConstraintRows anchors the rows at the run's multipliers, and takes those for y.
func newConstraintRows(t *tracker) *constraintRows {
	n := t.problem.Sizes()
	c := &constraintRows{tracker: t, equalities: n.Equalities, rows: make([]row, n.Constraints())}
	work.Allocate(n.Constraints(), &c.weight, &c.estimate)
	c.reanchor()
	for i, value := range c.problem.Constraints() {
		c.rows[i] = c.settle(i, value)
		c.rows[i].dual = c.rows[i].anchor
	}
	return c
}

// barrier returns s·y on the curve, in the problem's units.
func (t *tracker) barrier() float64 { return t.theta * t.scales.objective }

// softness returns ε in the problem's units.
func (c *constraintRows) softness(i int) float64 {
	unit := c.scales.rows[i]
	return c.epsilon * unit * unit / c.scales.objective
}

// shift returns y + μ.
func (c *constraintRows) shift(i int) float64 {
	if i < c.equalities {
		return 0
	}
	return c.barrier() / c.scales.rows[i]
}

// reanchor sets y₀ from the run's multipliers, those of the wrong sign being zero.
func (c *constraintRows) reanchor() {
	for i := range c.rows {
		mu := c.run.Multipliers[i]
		if i >= c.equalities {
			mu = min(mu, 0)
		}
		c.rows[i].anchor = c.shift(i) - mu
	}
}

// settle returns row i with this value of c and the best slack for it, which is
// positive. So no step is cut short to keep a slack's sign.
func (c *constraintRows) settle(i int, value float64) row {
	r := c.rows[i]
	r.value, r.gap = value, value
	if i < c.equalities {
		return r
	}
	epsilon := c.softness(i)
	half, product := (value-epsilon*r.anchor)/2, epsilon*c.barrier()
	if root := math.Hypot(half, math.Sqrt(product)); half > 0 {
		r.slack = half + root
	} else {
		r.slack = product / (root - half)
	}
	r.gap = epsilon*r.anchor - product/r.slack
	return r
}

// condense sets weight and estimate.
func (c *constraintRows) condense() {
	for i, r := range c.rows {
		epsilon := c.softness(i)
		give, pull := epsilon, epsilon*r.anchor-r.gap
		if i >= c.equalities {
			give, pull = give+r.slack/r.dual, pull+c.barrier()/r.dual
		}
		c.weight[i], c.estimate[i] = 1/give, pull/give
	}
}

// weigh sets w = D·jv, for the diagonal D of the weights.
func (c *constraintRows) weigh(w, jv []float64) { floats.MulTo(w, c.weight, jv) }

// meritChange returns this rank's share of the change up to the problem's current point.
func (c *constraintRows) meritChange() float64 {
	sum := 0.0
	for i, value := range c.problem.Constraints() {
		from, to := c.rows[i], c.settle(i, value)
		sum += (to.gap - from.gap) * ((to.gap+from.gap)/(2*c.softness(i)) - from.anchor)
		if i >= c.equalities {
			sum += c.shift(i)*(to.value-from.value) - c.barrier()*math.Log(to.slack/from.slack)
		}
	}
	return sum
}

// gap returns the largest scaled |c − s|, as far as ε times a multiplier's change
// since the anchor explains it. Rounding errors do not count.
func (c *constraintRows) gap() float64 {
	worst := 0.0
	for i, r := range c.rows {
		if gap := min(math.Abs(r.gap), c.softness(i)*math.Abs(r.dual-r.anchor)); gap > 1e-12*c.scales.rows[i] {
			worst = max(worst, gap/c.run.RowScale(i))
		}
	}
	return c.comm.Reduce(dist.Max, worst)
}

// advance moves to the problem's current point, after a step with J·Δx = product.
func (c *constraintRows) advance(product []float64, length float64) {
	for i, value := range c.problem.Constraints() {
		r := c.settle(i, value)
		dual := r.dual + length*(c.estimate[i]-c.weight[i]*product[i]-r.dual)
		if i >= c.equalities {
			dual = max(dual, min(keep*r.dual, c.barrier()/r.slack))
		}
		r.dual = dual
		c.rows[i] = r
	}
}

// publish sets the run's multipliers, those of the wrong sign to zero.
func (c *constraintRows) publish() {
	for i, r := range c.rows {
		mu := c.shift(i) - r.dual
		if i >= c.equalities {
			mu = min(mu, 0)
		}
		c.run.Multipliers[i] = mu
	}
}
