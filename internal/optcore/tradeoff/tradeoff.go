// Package tradeoff solves a problem for several prices ρ of its control, each from the solution
// before: for a list of them, or until measurements are fitted just as well as their noise allows.
package tradeoff

import (
	"fmt"
	"maps"
	"slices"

	"github.com/lnks-solver/lnks/opt"
)

// Point is the optimum for one price.
type Point struct {
	Rho, Objective float64
	// Cost is the objective without the control's part, and Misfit the root mean square of what the measurements miss.
	Cost, Misfit, ControlNorm float64
	Measured, Iterations      float64 // the number of measured values, and that of the Krylov method
}

func (p *Point) numbers() []*float64 {
	return []*float64{&p.Rho, &p.Objective, &p.Cost, &p.Misfit, &p.ControlNorm, &p.Measured, &p.Iterations}
}

// Schedule returns the price that follows some points, or zero if the last is to stand.
type Schedule func(points []Point) (rho float64)

// List is the schedule of given prices.
func List(prices []float64) Schedule {
	return func(points []Point) float64 {
		if len(points) >= len(prices) {
			return 0
		}
		return prices[len(points)]
	}
}

// Problem is one whose price can change. Its functions are collective.
type Problem struct {
	Minimize func(rho float64, s opt.Settings) (opt.Result, error)
	// Measure leaves out the price and the iterations.
	Measure func(it opt.Iterate) Point
}

// Follow solves for a schedule's prices until it ends or a solve fails, and returns the last result, with the
// counts of all. Each iterate remembers the points before it, so a checkpoint resumes in the right place. Collective.
func Follow(p Problem, schedule Schedule, s opt.Settings) (result opt.Result, points []Point, err error) {
	if s.Resume != nil {
		points = recall(s.Resume.Memory, schedule)
	}
	for rho := schedule(points); rho > 0; rho = schedule(points) {
		solve := leg{before: slices.Clone(points)}
		if s.Resume != nil {
			solve.earlier = s.Resume.Counts
		}
		result, err = p.Minimize(rho, solve.settings(s))
		result.Iterate = solve.complete(result.Iterate)
		if err != nil || result.Status != opt.Converged {
			result.Message = fmt.Sprintf("at rho = %g, %s", rho, result.Message)
			break
		}
		point := p.Measure(result.Iterate)
		point.Rho, point.Iterations = rho, float64(result.Counts.KrylovIterations)
		for _, before := range points {
			point.Iterations -= before.Iterations
		}
		points, s.Resume = append(points, point), new(result.Iterate)
	}
	return result, points, err
}

// leg is one of the solves. Its optimiser counts from zero, so that the limit of iterations holds for each.
type leg struct {
	before  []Point
	earlier opt.Counts
}

func (l leg) settings(all opt.Settings) opt.Settings {
	own := all
	if all.Resume != nil {
		own.Resume = new(*all.Resume)
		own.Resume.Counts = opt.Counts{}
	}
	if all.Monitor != nil {
		own.Monitor = func(at opt.Progress) {
			at.Counts = l.total(at.Counts)
			all.Monitor(at)
		}
	}
	if all.Checkpoint != nil {
		own.Checkpoint = func(it *opt.Iterate) error { return all.Checkpoint(new(l.complete(*it))) }
	}
	return own
}

func (l leg) total(c opt.Counts) opt.Counts {
	e := l.earlier
	return opt.Counts{
		Iterations: e.Iterations + c.Iterations, KrylovIterations: e.KrylovIterations + c.KrylovIterations, StateSolves: e.StateSolves + c.StateSolves,
		LinearisedSolves: e.LinearisedSolves + c.LinearisedSolves, AdjointSolves: e.AdjointSolves + c.AdjointSolves,
	}
}

const countKey = "tradeoff-points"

func key(point, number int) string { return fmt.Sprintf("tradeoff-%d-%d", point, number) }

// complete gives an iterate the counts and the points of the solves before.
func (l leg) complete(it opt.Iterate) opt.Iterate {
	memory := map[string]float64{}
	maps.Copy(memory, it.Memory)
	memory[countKey] = float64(len(l.before))
	for i := range l.before {
		for k, number := range l.before[i].numbers() {
			memory[key(i, k)] = *number
		}
	}
	it.Counts, it.Memory = l.total(it.Counts), memory
	return it
}

// recall returns the remembered points as far as they are the schedule's, which may have changed, and leaves it one to solve.
func recall(memory map[string]float64, schedule Schedule) (points []Point) {
	for i := 0; float64(i) < memory[countKey]; i++ {
		var point Point
		for k, number := range point.numbers() {
			*number = memory[key(i, k)]
		}
		if point.Rho != schedule(points) || schedule(append(points, point)) == 0 {
			break
		}
		points = append(points, point)
	}
	return points
}
