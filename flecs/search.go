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
}

// forecast is what the subproblem expects of a step.
type forecast struct {
	from pair
	// decrease is that of the objective, −∇fᵀp − ½pᵀWp, and violation is ‖c + Ap‖.
	decrease, violation float64
	// coupling is λᵀ(c + Ap).
	coupling float64
	length   float64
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
		v, err := o.tryWithCorrections(expected, trial == 0)
		if err != nil {
			return step, false, err
		}
		if v.accepted {
			o.adapt(step, expected, v, trial == 0)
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
func (o *sqo) tryWithCorrections(expected forecast, first bool) (verdict, error) {
	const maxCorrections = 3
	v, defined := o.try(expected)
	for k := 0; k < maxCorrections && defined && !v.accepted && (v.curved || first && k == 0); k++ {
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
// The rules are those of trust-region filter methods. A step that promises to
// lower the objective must do so, and any other must beat its starting point,
// which then enters the filter. The objective's gain is measured without the
// constraints' curvature, λᵀ(c(x + p) − c − Ap), which W holds too.
func (o *sqo) judge(e forecast) verdict {
	to := o.here()
	if o.settings.Published {
		o.filter.add(e.from)
		return verdict{accepted: o.filter.accepts(to), agreement: 1}
	}
	curvature := vec.Dot(o.problem.Comm(), o.run.Multipliers, o.problem.Constraints()) - e.coupling
	gain := e.from.objective - to.objective
	// Where the objective cannot tell the points apart, trust the model.
	noise := max(1e-14, o.problem.StateTolerance*min(1, float64(o.problem.Full().Global().States))) * math.Abs(e.from.objective)
	if max(math.Abs(e.decrease), -gain) <= noise && to.violation <= max(e.from.violation, 1e-14*o.length) {
		return verdict{accepted: true, agreement: 1}
	}
	if to.violation > o.ceiling || !o.filter.accepts(to) || !o.filter.beats(to, e.from) {
		return verdict{curved: e.decrease > 0 && gain-curvature >= e.decrease/2 && to.violation < e.length/2}
	}
	if mended := e.from.violation - e.violation; e.decrease <= 0 || mended > 0.1*e.length {
		agreement := (e.from.violation - to.violation) / mended
		if !(mended > 0 && agreement > 0.01) && (e.decrease <= 0 || gain-curvature < 0.01*e.decrease) {
			return verdict{}
		}
		o.filter.add(e.from)
		return verdict{accepted: true, agreement: agreement}
	}
	agreement := (gain - curvature) / e.decrease
	if agreement >= 0.01 && gain <= 0 {
		o.filter.add(e.from)
	}
	return verdict{accepted: agreement >= 0.01, agreement: agreement}
}

// adapt sets the radius after an accepted step, and notes whether the method crawls.
func (o *sqo) adapt(step Step, e forecast, v verdict, first bool) {
	// bend is the error of the linearised constraints, over the step's length.
	bend := (o.here().violation - e.violation) / e.length
	grows := first && step.Bounded && (o.settings.Published || v.agreement >= 0.5 && bend < 0.5)
	switch {
	case !grows:
	case math.Abs(v.agreement-1) < 0.01 && bend < 0.01 && !o.settings.Published:
		o.radius *= 8
	default:
		o.radius *= 2
	}
	o.limitRadius()
	switch {
	case o.settings.Published || e.violation <= max(0.7*e.from.violation, 0.1*e.length):
		o.crawling = 0
	case !grows:
		o.crawling++
	}
}
