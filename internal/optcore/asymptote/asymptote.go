// Package asymptote takes steps on very many densities in [0, 1] that share one budget, by a
// method of moving asymptotes (Svanberg, 1987).
//
// It minimises f + ½Σ Wᵢrᵢ², while a linear cost keeps within what there is to spare. Both f and the
// few rᵢ are taken to be linear in each 1/(x − L), for an asymptote L below the density. At first
// L = −shift, and the step is then that of optimality criteria. An asymptote comes
// closer where its density swings to and fro, and recedes where it keeps on.
package asymptote

import (
	"cmp"
	"math"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/internal/optcore/work"
)

// Model is the problem at a point. Its slices hold this rank's variables.
type Model struct {
	Gradient []float64 // of f
	Spare    float64
	Slopes   []float64 // of the spare, which are not positive
	Squares  []Square
}

// Square is a term ½·Weight·Value².
type Square struct {
	Weight, Value float64
	Gradient      []float64
}

// Stepper remembers the steps so far.
type Stepper struct {
	comm  *dist.Comm
	shift float64
	// reach multiplies each density's distance from −shift to give that from its asymptote.
	reach, last []float64
	// The multipliers of the budget and of the squares.
	price  float64
	forces []float64

	*Model
	x         []float64
	proximity float64 // a slight curvature, in units of the price
}

// These are Svanberg's factors. The limits were fitted to bends, bodies and manifolds.
const (
	closer, farther          = 0.7, 1.2
	leastReach, longestReach = 1e-5, 4
	longestMove              = 0.3
)

// New returns the stepper for so many local densities.
func New(c *dist.Comm, n int, shift float64) *Stepper {
	return &Stepper{comm: c, shift: shift, reach: work.Filled(n, 1), last: make([]float64, n)}
}

// Plan solves the model at x. It returns a bound on what the first model, with L = −shift,
// could gain, which is zero just at a stationary point. Collective.
func (s *Stepper) Plan(x []float64, m *Model) (gap float64) {
	const slight = 1e-3
	s.Model, s.x = m, x
	if len(s.forces) != len(m.Squares) {
		s.forces = make([]float64, len(m.Squares))
	}
	s.proximity = slight * s.size(m.Gradient) / s.size(m.Slopes)
	for i, square := range m.Squares {
		s.proximity += slight * math.Abs(s.forces[i]) * s.size(square.Gradient) / s.size(m.Slopes)
	}
	s.proximity = cmp.Or(s.proximity, slight)
	s.maximiseDual()
	gap = -s.evaluate(true).value
	for _, square := range m.Squares {
		gap += square.Weight * square.Value * square.Value / 2
	}
	// Beyond the budget, what it costs to return there is no gain.
	return math.Abs(gap + s.price*max(-m.Spare, 0))
}

// size returns Σ|vᵢ|·(xᵢ + shift).
func (s *Stepper) size(v []float64) (sum float64) {
	for i, x := range s.x {
		sum += math.Abs(v[i]) * (x + s.shift)
	}
	return s.comm.Reduce(dist.Sum, sum)
}

// Take makes the planned step, in the x that Plan saw.
func (s *Stepper) Take() {
	for i := range s.x {
		step := s.move(i, s.reach[i]).step
		switch turn := step * s.last[i]; {
		case turn < 0:
			s.reach[i] = max(closer*s.reach[i], leastReach)
		case turn > 0:
			s.reach[i] = min(farther*s.reach[i], longestReach)
		}
		s.x[i], s.last[i] = min(max(s.x[i]+step, 0), 1), step
	}
}

// Shorten brings all asymptotes closer, by a factor.
func (s *Stepper) Shorten(factor float64) {
	for i := range s.reach {
		s.reach[i] = max(factor*s.reach[i], leastReach)
	}
}

// Price returns what the planned step takes a unit of the budget to be worth.
func (s *Stepper) Price() float64 { return s.price }

// Slope returns the derivative, along the planned step, of the objective less the worth of the spare. Collective.
func (s *Stepper) Slope() (slope float64) {
	for i, reach := range s.reach {
		gradient := s.Gradient[i] - s.price*s.Slopes[i]
		for _, square := range s.Squares {
			gradient += square.Weight * square.Value * square.Gradient[i]
		}
		slope += gradient * s.move(i, reach).step
	}
	return s.comm.Reduce(dist.Sum, slope)
}

// move is one density's answer to the multipliers.
type move struct {
	step, change float64 // of x, and of what is linear in 1/(x − L) with unit slope
	value        float64 // of its part of the Lagrangian
	// compliance is one over the curvature of that, or zero at a limit; and slope is that of change.
	compliance, slope float64
}

func (s *Stepper) move(i int, reach float64) (m move) {
	const nearest, farthest = 0.1, 5 // distances from the asymptote, relative to the present one
	x, cost := s.x[i], max(-s.Slopes[i], 0)
	gradient, proximity := s.Gradient[i], s.proximity*cost
	for j := range s.Squares {
		gradient += s.forces[j] * s.Squares[j].Gradient[i]
	}
	distance := reach * (x + s.shift)
	down, up := max(-x, (nearest-1)*distance, -longestMove), min(1-x, (farthest-1)*distance, longestMove)
	benefit, price := proximity-gradient, proximity+s.price*cost
	m.step = down
	if benefit > 0 {
		m.step = min(max(distance*(math.Sqrt(benefit/price)-1), down), up)
	}
	ratio := distance / (distance + m.step)
	m.change, m.slope = m.step*ratio, ratio*ratio
	m.value = (price * m.step) - benefit*m.change
	if down < m.step && m.step < up {
		m.compliance = (distance + m.step) / (2 * price)
	}
	return m
}
