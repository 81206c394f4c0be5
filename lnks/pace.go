package lnks

// pace judges the Newton systems of a nonlinear problem by those before. One that is nearly
// singular has a long plateau, and far from a solution the step beyond that is of no use.
type pace struct {
	longest int // the most iterations that one took

	// Of the present one: its iterations, and its relative residual when that last halved.
	iterations, halvedAt int
	level                float64
	// abandoned says that it was stopped before it gave a useful step.
	abandoned bool
}

// usefulReduction of its residual makes a step worth taking.
const usefulReduction = 0.2

func (p *pace) begin() { *p = pace{longest: p.longest, level: 1} }

// count takes in an iteration, and reports whether the solve has stagnated. Near a solution the step beyond a plateau is worth a longer wait.
func (p *pace) count(residual float64, near bool) (stagnant bool) {
	const leastPatience, nearFactor = 100, 3
	p.iterations++
	if residual < p.level/2 {
		p.level, p.halvedAt = residual, p.iterations
	}
	patience := max(leastPatience, p.longest)
	if near {
		patience *= nearFactor
	}
	return p.iterations-p.halvedAt > patience
}

// hopeless reports whether it has gone on for long without halving its residual.
func (p *pace) hopeless() bool {
	const least, most, factor = 200, 500, 4
	return p.halvedAt == 0 && p.iterations >= min(max(factor*p.longest, least), most)
}

// givesUp takes in the relative residual of an iteration, and reports whether to stop there.
func (s *solver) givesUp(residual float64) bool {
	const near = 0.01 // of the first ‖∇L‖
	p := &s.pace
	stagnant := p.count(residual, s.at.norm < near*s.reference) && !s.quadratic && s.settings.Step == FullSpace && s.settings.KKT != Unpreconditioned
	switch {
	case stagnant && residual <= usefulReduction:
		return true
	case stagnant && (s.hasConvexFallback() || s.stage.firmness == 0 && s.bends()):
		p.abandoned = true
	case s.stage.impatient && p.hopeless():
		p.abandoned = true
		s.stage.trouble += tolerableTrouble
	}
	return p.abandoned
}
