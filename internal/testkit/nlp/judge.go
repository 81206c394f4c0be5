package nlp

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/lnks-solver/lnks/opt"
)

// derivatives holds what the formulas give at a point. Matrices are dense, by rows.
type derivatives struct {
	objective             float64
	gradient, constraints []float64
	jacobian, hessian     []float64 // the Hessian is the Lagrangian's
}

func (cs Case) derivatives(x, mu []float64) derivatives {
	n, m := len(x), len(mu)
	e := &evaluator{formulas: cs.formulas, x: make([]number, n)}
	d := derivatives{
		objective: e.objective(x), gradient: make([]float64, n), constraints: make([]float64, m),
		jacobian: make([]float64, m*n), hessian: make([]float64, n*n),
	}
	e.gradient(d.gradient, x)
	e.constraints(d.constraints, x)
	e.jacobian(d.jacobian, x)
	for j := range n {
		v := make([]float64, n)
		v[j] = 1
		e.hessian(d.hessian[j*n:][:n], x, v, 1, mu)
	}
	return d
}

// Judge returns an error if the status of a result with whole vectors is false,
// by the formulas alone and for the default tolerance. A drawn case is judged in
// the units of its origin. A status that claims nothing is never false.
func (cs Case) Judge(r opt.Result) error {
	// The errors allowed of an equation, and of a slope relative to f. A method
	// that sees a problem in small units can only test relative to the terms.
	equationError, slopeError := 1e-4, 0.0
	if o := cs.origin; o != nil {
		r.Objective /= o.functions[0]
		r.Design = floats.DivTo(make([]float64, len(r.Design)), r.Design, o.variables)
		r.Multipliers = floats.MulTo(make([]float64, len(r.Multipliers)), r.Multipliers, o.functions[1:])
		floats.Scale(1/o.functions[0], r.Multipliers)
		cs, equationError, slopeError = o.Case, 1e-3, 1e-6
	}
	switch {
	case r.Status == opt.Converged && cs.Status == opt.Infeasible, r.Status == opt.Unbounded && cs.Status != opt.Unbounded,
		r.Status == opt.Infeasible && cs.Status != opt.Infeasible:
		return fmt.Errorf("the status is %s at %.9g, and should be %s", r.Status, r.Design, cs.Status)
	case r.Status != opt.Converged:
		return nil
	}
	d := cs.derivatives(r.Design, r.Multipliers)
	if err := cs.judgeConstraints(r.Design, r.Multipliers, d, equationError); err != nil {
		return err
	}
	return cs.judgeVariables(r.Design, r.Multipliers, d, equationError, slopeError)
}

// pointError is the relative error that the judge allows the point itself.
const pointError = 1e-9

// response returns the change of a linear function when each variable changes by its own size, or by floor.
func response(slopes, x []float64, floor float64) float64 {
	sum := 0.0
	for j, slope := range slopes {
		sum += math.Abs(slope) * max(math.Abs(x[j]), floor)
	}
	return sum
}

func (cs Case) judgeConstraints(x, mu []float64, d derivatives, equationError float64) error {
	n := len(x)
	for i, c := range d.constraints {
		row, violation := d.jacobian[i*n:][:n], math.Abs(c)
		if i >= cs.Equalities {
			violation = -c
		}
		allowed := equationError*min(1, response(row, x, 1)) + pointError*response(row, x, 0)
		if !(violation <= allowed) {
			return fmt.Errorf("constraint %d is %g at %.9g", i+1, c, x)
		}
		wrongSign := i >= cs.Equalities && mu[i]*floats.Norm(row, 2) > equationError*(1+floats.Norm(d.gradient, 2))
		if wrongSign || !(math.Abs(mu[i]*c) <= equationError*(1+math.Abs(d.objective))+pointError*math.Abs(mu[i])*response(row, x, 0)) {
			return fmt.Errorf("constraint %d is %g with the multiplier %g", i+1, c, mu[i])
		}
	}
	return nil
}

func (cs Case) judgeVariables(x, mu []float64, d derivatives, equationError, slopeError float64) error {
	n := len(x)
	for j := range x {
		slope, terms := d.gradient[j], math.Abs(d.gradient[j])
		for i := range mu {
			slope += mu[i] * d.jacobian[i*n+j]
			terms += math.Abs(mu[i] * d.jacobian[i*n+j])
		}
		room := x[j] - cs.Lower[j]
		if slope < 0 {
			room = cs.Upper[j] - x[j]
		}
		if room < 1+equationError*math.Abs(x[j]) && math.Abs(slope)*room <= equationError*(1+math.Abs(d.objective)) || room <= pointError*math.Abs(x[j]) {
			continue
		}
		allowed := equationError*(1+terms) + slopeError*math.Abs(d.objective)/(1+math.Abs(x[j])) + pointError*response(d.hessian[j*n:][:n], x, 0)
		if !(math.Abs(slope) <= allowed) {
			return fmt.Errorf("the Lagrangian has the slope %g in x%d at %.9g", slope, j+1, x)
		}
	}
	return nil
}

// Guarded returns [Case.Functions] with a call of outside wherever one of them is evaluated beyond a bound.
func (cs Case) Guarded(outside func(x []float64)) opt.Functions {
	guarded := cs
	guarded.formulas = nil
	for _, f := range cs.formulas {
		guarded.formulas = append(guarded.formulas, func(x []number) number {
			for j, v := range x {
				if v.Real < cs.Lower[j] || v.Real > cs.Upper[j] {
					outside(realParts(x))
				}
			}
			return f(x)
		})
	}
	return guarded.Functions()
}

func realParts(x []number) []float64 {
	parts := make([]float64, len(x))
	for j, v := range x {
		parts[j] = v.Real
	}
	return parts
}
