package lnks

import (
	"math"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/krylov"
)

// activeSet holds, for each design variable, the bound that keeps it: −1, 1, or 0 for
// none. It is nil without bounds or inequalities.
type activeSet []int8

// mask clears the active entries of a design.
func (a activeSet) mask(design []float64) {
	for i, side := range a {
		if side != 0 {
			design[i] = 0
		}
	}
}

// pressed returns the bound that a variable lies on, if a force pushes it against that.
func (s *space) pressed(i int, x, force float64) int8 {
	const rounding = 1e-14
	lower, upper := s.full.Limits()
	switch near := rounding * math.Abs(x); {
	case lower == nil:
	case x <= lower[i]+near && force <= 0:
		return -1
	case x >= upper[i]-near && force >= 0:
		return 1
	}
	return 0
}

// projected returns a design's residual without the entries that its bounds take up.
// The result is the spare design.
func (s *space) projected(design, residual []float64) []float64 {
	for i, force := range residual {
		s.spare[i] = force
		if s.pressed(i, design[i], force) != 0 {
			s.spare[i] = 0
		}
	}
	return s.spare
}

// isIdle reports whether a point meets constraint i as an inequality, and without a multiplier.
func (s *space) isIdle(p *point, i int) bool {
	return i >= s.full.Sizes().Equalities && s.multipliersOf(p.z)[i] == 0 && s.multipliersOf(p.residual)[i] <= 0
}

// violations returns what a point's constraints miss, until the next call.
func (s *space) violations(p *point) []float64 {
	for i, miss := range s.multipliersOf(p.residual) {
		s.misses[i] = miss
		if s.isIdle(p, i) {
			s.misses[i] = 0
		}
	}
	return s.misses
}

// activate makes active the bounds that hold the accepted point, and idle the inequalities that do not.
func (s *solver) activate() {
	for i := range s.active {
		s.active[i] = s.pressed(i, s.designOf(s.at.z)[i], s.designOf(s.at.residual)[i])
	}
	for i := range s.idle {
		s.idle[i] = 0
		if s.isIdle(s.at, i) {
			s.idle[i] = 1
		}
	}
}

// boundedSolver finds the Newton step within the bounds, by the primal-dual active set
// method, which is a semismooth Newton method (Hintermüller, Ito and Kunisch, 2002). Each
// round solves roughly with the active variables at their bounds, from the last step.
// Then variables beyond a bound become active, and those that pull away from theirs free.
// The multiplier of an inequality is such a variable, with the bound zero.
type boundedSolver struct {
	*fullSpaceSolver
	left   []float64 // the residual that the step leaves
	joined []bool    // the variables that became active in this round
}

const (
	// roundReduction is what a round asks of its residual while the active set changes: the edge of a
	// contact moves half of its way each time, which undoes any more. One that changed nothing may only
	// have been too rough to show it, so the next asks for settledReduction, as does the first.
	roundReduction, settledReduction = 0.2, 0.01
	// After so many rounds without a new low of the residual, no bound is released
	// until the step keeps all. That ends the cycles of the plain method.
	patientRounds = 3
	mostRounds    = 100
)

func newBoundedSolver(f *fullSpaceSolver) *boundedSolver {
	f.rhs = f.blocks.New()
	f.matrix = func(dst, x []float64) {
		f.kkt(dst, x)
		f.active.mask(f.designOf(dst))
		f.idle.mask(f.multipliersOf(dst))
		for i, step := range f.multipliersOf(x) {
			f.multipliersOf(dst)[i] -= f.constraints.own(f.design.border.slack)[i] * step
		}
	}
	return &boundedSolver{f, f.blocks.New(), make([]bool, len(f.active))}
}

func (b *boundedSolver) solve(target float64, refine bool, watch func(float64) bool) (result krylov.Result) {
	norm, settled := b.at.norm, true
	if refine {
		norm, settled = b.exchange(true)
	} else {
		clear(b.step)
		b.activate()
	}
	enough, least, idle, spent := b.enough(target), math.Inf(1), 0, 0
	for range mostRounds {
		copy(b.rhs, b.at.residual)
		b.active.mask(b.designOf(b.rhs))
		b.idle.mask(b.multipliersOf(b.rhs))
		b.design.refresh()
		b.given.follow(b.comm, b.active)
		result = b.fullSpaceSolver.solve(b.roundGoal(norm, target, settled), true, watch)
		spent += result.Iterations
		norm, settled = b.exchange(idle < patientRounds)
		if norm <= enough || !result.Converged() || spent >= b.settings.MaxKrylovIterations {
			break
		}
		idle++
		if norm < least {
			least, idle = norm, 0
		}
		if idle >= patientRounds && b.hasConvexFallback() {
			break // a variable along which W bends down leaves its bound and comes back for ever
		}
	}
	if result.Converged() && norm > enough {
		result.Status = krylov.IterationLimit
	}
	result.Iterations, result.Residual = spent, norm
	return result
}

// enough returns the residual that an exchange may leave of a step. Any step but the last may miss its
// target somewhat, since the next will move the edge of a contact again.
func (b *boundedSolver) enough(target float64) float64 {
	const slack = 4
	if isLast := b.quadratic || target <= b.balance.unit*b.stage.target; isLast {
		return target
	}
	return max(target, min(slack*target, usefulReduction*b.at.norm))
}

// roundGoal returns the residual at which a round ends. One that would stop just short of the target goes all the way.
// Clipping can leave more residual than there was before the step. A share of that would hide the
// signs of the bounds' forces, and the active set would swing, so the goal is a useful step at least.
func (b *boundedSolver) roundGoal(norm, target float64, settled bool) float64 {
	const justShort = 10
	switch {
	case !settled:
		return max(target, min(roundReduction*norm, usefulReduction*b.at.norm))
	case settledReduction*norm < justShort*target:
		return target
	}
	return settledReduction * norm
}

// exchange updates the active set, and takes the step back to the bounds. It returns the
// norm of what is left to solve, and whether no variable changed sides. Unless told to, it
// releases none while any is beyond its bound.
func (b *boundedSolver) exchange(release bool) (norm float64, settled bool) {
	design, step := b.designOf(b.at.z), b.designOf(b.step)
	lower, upper := b.full.Limits()
	const beyond, released = 0, 1
	changes := make([]int64, 2)
	clear(b.joined)
	b.measure()
	for i, p := range step[:len(lower)] {
		side := b.active[i]
		switch {
		case side == 0 && design[i]+p < lower[i]:
			b.active[i], step[i] = -1, lower[i]-design[i]
		case side == 0 && design[i]+p > upper[i]:
			b.active[i], step[i] = 1, upper[i]-design[i]
		default:
			continue
		}
		b.joined[i] = true
		changes[beyond]++
	}
	changes[beyond] += b.exchangeInequalities()
	release = release || !b.comm.Any(changes[beyond] > 0)
	for i, force := range b.designOf(b.left) {
		if release && !b.joined[i] && float64(b.active[i])*force < 0 && lower[i] < upper[i] {
			b.active[i] = 0
			changes[released]++
		}
	}
	b.comm.AllreduceInts(dist.Sum, changes)
	if changes[beyond] > 0 {
		b.measure()
	}
	forces := b.designOf(b.left)
	for i, force := range forces[:len(lower)] {
		if float64(b.active[i])*force > 0 || lower[i] == upper[i] {
			forces[i] = 0
		}
	}
	for i, side := range b.idle {
		if misses := b.multipliersOf(b.left); side != 0 {
			misses[i] = max(misses[i], 0)
		}
	}
	return b.weighedNorm(b.left), changes[beyond]+changes[released] == 0
}

// exchangeInequalities idles those whose multipliers change sign, and enforces those that the step violates. It counts them.
func (b *boundedSolver) exchangeInequalities() (changes int64) {
	multipliers, step, misses := b.multipliersOf(b.at.z), b.multipliersOf(b.step), b.multipliersOf(b.left)
	for i := b.full.Sizes().Equalities; i < len(step); i++ {
		switch {
		case b.idle[i] == 0 && multipliers[i]+step[i] > 0:
			b.idle[i], step[i] = 1, -multipliers[i]
		case b.idle[i] != 0 && misses[i] > 0:
			b.idle[i] = 0
		default:
			continue
		}
		changes++
	}
	return changes
}

func (b *boundedSolver) measure() {
	b.kkt(b.left, b.step)
	b.subtractFrom(b.left, b.at.residual)
}
