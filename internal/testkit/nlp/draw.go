package nlp

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/num/hyperdual"

	"github.com/lnks-solver/lnks/vec"
)

// Decades says by how many powers of ten, either way, [Case.Draw] may change
// each unit, and by how many the start may move beyond its own size.
type Decades struct{ Objective, Constraints, Variables, Start float64 }

// origin is the case that another was drawn from, and the factors between them.
type origin struct {
	Case
	functions []float64 // new value over old: the objective, then the constraints
	variables []float64 // the same
}

// Draw returns the same problem in random units and from a random start. It
// keeps the old start if the problem is not defined at the new one.
func (cs Case) Draw(seed uint64, d Decades) Case {
	draws := int64(0)
	noise := func() float64 {
		draws++
		return vec.Noise(seed, draws)
	}
	o := &origin{Case: cs, functions: []float64{math.Pow(10, d.Objective*noise())}}
	for range cs.formulas[1:] {
		o.functions = append(o.functions, math.Pow(10, d.Constraints*noise()))
	}
	start, distance := slices.Clone(cs.Start), math.Pow(10, d.Start*math.Abs(noise()))-1
	for j, x := range start {
		o.variables = append(o.variables, math.Pow(10, d.Variables*noise()))
		start[j] = min(max(x+distance*(1+math.Abs(x))*noise(), cs.Lower[j]), cs.Upper[j])
	}
	if !cs.definedAt(start) {
		start = cs.Start
	}
	convert := func(x []float64) []float64 { return floats.MulTo(make([]float64, len(x)), x, o.variables) }
	drawn := cs
	drawn.Name = fmt.Sprintf("%s/%d", cs.Name, seed)
	drawn.Start, drawn.Lower, drawn.Upper = convert(start), convert(cs.Lower), convert(cs.Upper)
	drawn.Optimum *= o.functions[0]
	drawn.origin, drawn.formulas = o, nil
	for i, f := range cs.formulas {
		drawn.formulas = append(drawn.formulas, func(x []number) number {
			old := make([]number, len(x))
			for j := range x {
				old[j] = hyperdual.Scale(1/o.variables[j], x[j])
			}
			return hyperdual.Scale(o.functions[i], f(old))
		})
	}
	return drawn
}

// definedAt reports whether the values and the first derivatives are far from overflow.
func (cs Case) definedAt(x []float64) bool {
	const large = 1e100
	d := cs.derivatives(x, make([]float64, len(cs.formulas)-1))
	return floats.Norm(slices.Concat([]float64{d.objective}, d.gradient, d.constraints, d.jacobian), 1) < large
}
