package flecs

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/lnks-solver/lnks/vec"
)

// verdict is the judgement of a trial point.
type verdict struct {
	accepted bool
	// curved marks a refused point that gained as promised but for the constraints' curvature.
	curved bool
	// agreement is the actual over the predicted gain, in the measure that the step aims at.
	agreement float64
	// bend is the error of the linearised constraints, over the step's length.
	bend float64
}

// The limits of a verdict's measures.
const (
	leastAgreement = 0.01 // to accept a step
	goodAgreement  = 0.5  // to widen the trust region
	maxBend        = 0.5
)

// forecast is what the subproblem expects of a step.
type forecast struct {
	from pair
	// decrease is that of the objective, −∇fᵀp − ½pᵀWp, and violation is ‖c + Ap‖.
	decrease, violation float64
	// coupling is λᵀ(c + Ap).
	coupling float64
	length   float64
	// first marks the first step that an iteration tries.
	first bool
}

// search shrinks the radius until the filter accepts a step, and leaves that
// trial point current.
func (o *sqo) search() (step Step, found bool, err error) {
	const maxTrials = 11
	from := o.here()
	for trial := range maxTrials {
		o.problem.Revert()
		if step, err = o.steps.step(o.p, o.ap, o.radius); err != nil {
			return step, false, err
		}
		expected := o.forecast(from, step)
		expected.first = trial == 0
		v, err := o.tryWithCorrections(expected)
		if err != nil {
			return step, false, err
		}
		if v.accepted {
			o.adapt(step, expected, v)
			return step, true, nil
		}
		if step.Length == 0 {
			break
		}
		if !o.settings.Published {
			o.radius = min(o.radius, step.Length)
		}
		o.radius /= 4
	}
	return step, false, nil
}

func (o *sqo) forecast(from pair, step Step) forecast {
	s := o.problem
	s.unweigh(o.ap, o.ap)
	floats.AddTo(o.c, s.Constraints(), o.ap)
	var dots [2]float64
	vec.Dots(s.Comm(), dots[:], vec.Pair{o.run.Multipliers, o.ap}, vec.Pair{o.run.Multipliers, o.c})
	return forecast{
		from: from, decrease: dots[0] - step.Model, violation: s.distance(o.c), coupling: dots[1], length: step.Length,
	}
}

// try moves by o.p from the accepted point, and reports also whether the problem is defined there.
func (o *sqo) try(expected forecast) (v verdict, defined bool) {
	floats.AddTo(o.trial, o.problem.Design(), o.p)
	if o.problem.MoveTo(o.trial) != nil {
		return verdict{}, false
	}
	return o.judge(expected), true
}

// tryWithCorrections mends a refused step by second-order corrections: one for an
// iteration's first step, and a few whenever only curvature is in the way.
func (o *sqo) tryWithCorrections(expected forecast) (verdict, error) {
	const maxCorrections = 3
	v, defined := o.try(expected)
	for k := 0; k < maxCorrections && defined && !v.accepted && (v.curved || expected.first && k == 0); k++ {
		if !o.settings.Published && o.here().violation <= 2*expected.violation {
			break
		}
		o.problem.weigh(o.c, o.problem.Constraints())
		o.problem.Revert()
		if err := o.steps.correct(o.correction, o.c, expected.length); err != nil {
			return verdict{}, err
		}
		floats.Add(o.p, o.correction)
		v, defined = o.try(expected)
	}
	return v, nil
}

// judge rates the current point, and updates the filter if it accepts it.
//
// The rules are those of trust-region filter methods: the point must pass the
// filter and gain part of what was promised, and a start that is left for the
// sake of feasibility enters the filter. The objective's gain is measured without
// the constraints' curvature, λᵀ(c(x + p) − c − Ap), which W holds too.
func (o *sqo) judge(e forecast) verdict {
	to := o.here()
	if o.settings.Published {
		o.filter.add(e.from)
		return verdict{accepted: o.filter.accepts(to), agreement: 1}
	}
	gain := e.from.objective - to.objective
	if e.first && max(math.Abs(e.decrease), -gain) <= o.run.Noise() && to.violation <= e.from.violation+1e-14*o.length {
		return verdict{accepted: true, agreement: 1} // the values cannot tell the points apart
	}
	v := verdict{bend: (to.violation - e.violation) / e.length}
	if e.decrease > 0 {
		curvature := vec.Dot(o.problem.Comm(), o.run.Multipliers, o.problem.Constraints()) - e.coupling
		v.agreement = (gain - curvature) / e.decrease
	}
	strays := to.violation > o.ceiling || to.violation > e.from.violation && v.bend > maxBend
	if strays || !o.filter.accepts(to) || !o.filter.beats(to, e.from) {
		v.curved = v.agreement >= goodAgreement && v.bend <= maxBend
		return v
	}
	v.accepted = v.agreement >= leastAgreement
	mended := e.from.violation - e.violation
	forFeasibility := mended > 0 && (e.decrease <= 0 || mended > 0.1*e.length)
	if forFeasibility {
		v.agreement = (e.from.violation - to.violation) / mended
		v.accepted = v.accepted || v.agreement >= leastAgreement
	}
	if v.accepted && (forFeasibility || gain <= 0) {
		o.filter.add(e.from)
	}
	return v
}

// adapt sets the radius after an accepted step, and notes whether it was too short to mend the constraints.
func (o *sqo) adapt(step Step, e forecast, v verdict) {
	grows := e.first && step.Bounded && v.agreement >= goodAgreement && v.bend < maxBend
	if grows {
		o.radius *= 2
		if max(math.Abs(v.agreement-1), v.bend) < 0.01 && !o.settings.Published {
			o.radius *= 4 // the model is all but exact
		}
		o.limitRadius()
	}
	switch {
	case o.settings.Published || e.violation <= max(0.7*e.from.violation, 0.1*e.length):
		o.shortSteps = 0
	case !grows:
		o.shortSteps++
	}
}
