package driver

import (
	"math"
	"slices"

	"github.com/lnks-solver/lnks/opt"
)

// Attempt runs a method from the accepted point, Multipliers and Memory, as it
// would from a checkpoint, until it has a status.
type Attempt func() (opt.Status, error)

const (
	maxAttempts, maxFruitless = 40, 3 // in all, and in a row that gain nothing
	// The iterations that the first attempt may take to halve its residual.
	leastPatience, patiencePerUnknown = 100, 10
	// roundingLevel is the residual below which only rounding errors can stand in a method's way.
	roundingLevel = 1e-9
)

// Solve makes attempts until the run ends, and concludes it. A method that
// converges to a saddle begins again below it. One that stalls begins again with
// accurate solves, from a feasible point, and with nothing that it had learnt: its
// scales, penalties and multipliers may be those of a point far away.
func (s *Reduction) Solve(attempt Attempt) (opt.Result, error) {
	size := s.Reduced.Full().Global()
	s.watch.patience = leastPatience + patiencePerUnknown*(size.Designs+size.Constraints())
	attainable := max(s.Tolerance, roundingLevel)
	best := ending{objective: math.Inf(1), residual: math.Inf(1)}
	for fruitless := 0; ; {
		s.Attempts++
		s.watch.least, s.watch.since = math.Inf(1), s.Reduced.Counts().Iterations
		status, err := attempt()
		if err != nil || status != opt.Converged && status != opt.Stalled || s.Cancelled() {
			return s.Conclude(status, err)
		}
		optimality, feasibility := s.verify(true)
		residual := max(optimality, feasibility)
		fruitless++
		if feasibility <= attainable && s.improve(&best, residual) {
			fruitless = 0
		} else {
			s.setbacks++
		}
		spent := s.Reduced.Counts().Iterations >= s.MaxIterations
		again := s.Attempts < maxAttempts && fruitless <= maxFruitless && !spent
		switch {
		case residual <= s.Tolerance && (spent || !s.SeekSaddles || !s.leaveSaddle()):
			again = false
		case residual <= s.Tolerance: // it was a saddle, which is no answer even if no attempt is left
			best.design = nil
		case status == opt.Converged: // by the measures of loose solves
		case s.unbounded(divergentAtRest) || residual <= roundingLevel:
			again = false
		case feasibility > attainable && s.restore():
			status, again = opt.Infeasible, false
		case again:
			clear(s.Multipliers)
		case best.design != nil && s.accept(best.design):
			copy(s.Multipliers, best.multipliers)
		}
		if !again {
			return s.Conclude(status, nil)
		}
		s.fitted.settled = false
		clear(s.Memory)
	}
}

// Stiffness returns the factor for a method's first penalty. It grows with each
// attempt that has ended away from the constraints, or no better than an earlier one. Not collective.
func (s *Reduction) Stiffness() float64 {
	const growth, most = 100, 1e6
	return min(math.Pow(growth, float64(s.setbacks)), most)
}

// ending is the best feasible point at which an attempt has ended.
type ending struct {
	design, multipliers []float64
	objective, residual float64
}

// improve keeps the accepted point if it is clearly better, and reports whether it is.
func (s *Reduction) improve(best *ending, residual float64) bool {
	f, margin := s.Reduced.Objective(), max(s.Tolerance, roundingLevel)*s.Gauge.Level
	better := f < best.objective-margin || f <= best.objective+margin && residual < best.residual/2
	if better {
		*best = ending{slices.Clone(s.Reduced.Design()), slices.Clone(s.Multipliers), f, residual}
	}
	return better
}

// watch ends an attempt whose residual has not halved for a long time.
type watch struct {
	least           float64
	since, patience int // the iteration at which it last did, and the wait; 0 is for ever
}

// expired records a residual, and reports whether the wait is over. The next is longer.
func (w *watch) expired(iteration int, residual float64) bool {
	if residual < w.least/2 {
		w.least, w.since = residual, iteration
	}
	over := w.patience > 0 && iteration-w.since > w.patience
	if over {
		w.patience += w.patience / 2
	}
	return over
}
