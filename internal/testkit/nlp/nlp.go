// Package nlp holds small nonlinear programs with known answers, on which every
// optimiser is tested.
//
// The rows whose names begin with hs are from W. Hock and K. Schittkowski, Test
// Examples for Nonlinear Programming Codes (Springer, 1981), some with another
// start or other units. The other rows are degenerate, badly scaled, partly
// undefined, infeasible or unbounded. verify.py checks further.tsv with SciPy.
package nlp

import (
	_ "embed"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/opt"
)

var (
	//go:embed hock-schittkowski.tsv
	hockSchittkowski string
	//go:embed further.tsv
	further string
	//go:embed awkward.tsv
	awkward string
	//go:embed hard.tsv
	hard string
	//go:embed extreme.tsv
	extreme string
)

// Case is a problem and its answer.
type Case struct {
	Name                     string
	Start, Lower, Upper      []float64
	Equalities, Inequalities int
	// Status is Converged, Infeasible or Unbounded. Optimum goes with the first.
	Status  opt.Status
	Optimum float64

	formulas []formula // the objective, then the constraints
	origin   *origin   // nil unless the case is another in new units
}

// HockSchittkowski returns 29 standard problems.
func HockSchittkowski() []Case { return must(Parse(hockSchittkowski)) }

// Further returns more of them, and awkward problems.
func Further() []Case { return must(Parse(further)) }

// All returns those two tables, which every method is expected to solve.
func All() []Case { return append(HockSchittkowski(), Further()...) }

// Awkward returns problems without inequalities and bounds whose gradients
// vanish, depend on each other or are badly scaled.
func Awkward() []Case { return must(Parse(awkward)) }

// Hard returns problems on which a test of convergence that is relative to the start fails.
func Hard() []Case { return must(Parse(hard)) }

// Extreme returns problems whose starts and units are many decades from the usual.
func Extreme() []Case { return must(Parse(extreme)) }

// Named returns the first case of any table with this name, which must exist.
func Named(name string) Case {
	all := slices.Concat(All(), Awkward(), Hard(), Extreme())
	return all[slices.IndexFunc(all, func(cs Case) bool { return cs.Name == name })]
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// Parse reads a table in the format of the embedded ones.
func Parse(table string) ([]Case, error) {
	var cases []Case
	for i, line := range strings.Split(strings.TrimSpace(table), "\n")[1:] {
		cs, err := parseRow(strings.Split(strings.TrimSpace(line), "\t"))
		if err != nil {
			return nil, fmt.Errorf("line %d: %w", i+2, err)
		}
		cases = append(cases, cs)
	}
	return cases, nil
}

func parseRow(fields []string) (Case, error) {
	if len(fields) != 9 {
		return Case{}, fmt.Errorf("%d columns, not 9", len(fields))
	}
	n, err := strconv.Atoi(fields[1])
	numbers := func(list string, count int) []float64 {
		var values []float64
		for text := range strings.SplitSeq(list, ",") {
			value, parseErr := strconv.ParseFloat(text, 64)
			values, err = append(values, value), errors.Join(err, parseErr)
		}
		if len(values) != count {
			err = errors.Join(err, fmt.Errorf("%q is not %d numbers", list, count))
		}
		return values
	}
	cs := Case{Name: fields[0], Start: numbers(fields[2], n), Lower: numbers(fields[3], n), Upper: numbers(fields[4], n)}
	formulas := func(list string) int {
		texts := strings.FieldsFunc(list, func(r rune) bool { return r == ';' })
		for _, text := range texts {
			f, parseErr := parseFormula(text, n)
			cs.formulas, err = append(cs.formulas, f), errors.Join(err, parseErr)
		}
		return len(texts)
	}
	if formulas(fields[5]) != 1 {
		err = errors.Join(err, errors.New("there must be one objective"))
	}
	cs.Equalities, cs.Inequalities = formulas(fields[6]), formulas(fields[7])
	if cs.Status = opt.Status(fields[8]); cs.Status != opt.Infeasible && cs.Status != opt.Unbounded {
		cs.Status, cs.Optimum = opt.Converged, numbers(fields[8], 1)[0]
	}
	return cs, err
}

// HasBounds reports whether some bound is finite.
func (cs Case) HasBounds() bool {
	return slices.ContainsFunc(slices.Concat(cs.Lower, cs.Upper), func(v float64) bool { return !math.IsInf(v, 0) })
}

// Solved reports whether a result has the right status and, if there is an
// optimum, its objective to 1e-4 (relative, unless the optimum is zero).
func (cs Case) Solved(r opt.Result) bool {
	if r.Status != cs.Status || cs.Status != opt.Converged {
		return r.Status == cs.Status
	}
	if cs.Optimum == 0 {
		unit := 1.0
		if cs.origin != nil {
			unit = cs.origin.functions[0]
		}
		return math.Abs(r.Objective) <= 1e-4*unit
	}
	return math.Abs(r.Objective/cs.Optimum-1) <= 1e-4
}

// On returns the problem, with its variables and constraints spread over the ranks.
func (cs Case) On(c *dist.Comm) opt.Problem { return must(cs.Functions().On(c)) }

// Functions returns the problem with exact first and second derivatives, for one rank's use.
func (cs Case) Functions() opt.Functions {
	e := &evaluator{formulas: cs.formulas, x: make([]number, len(cs.Start))}
	f := opt.Functions{
		Start: cs.Start, Lower: cs.Lower, Upper: cs.Upper,
		NumEqualities: cs.Equalities, NumInequalities: cs.Inequalities,
		Objective: e.objective, Gradient: e.gradient, Hessian: e.hessian,
	}
	if len(cs.formulas) > 1 {
		f.Constraints, f.Jacobian = e.constraints, e.jacobian
	}
	return f
}

type evaluator struct {
	formulas []formula
	x        []number
}

// seed sets the point, and the second direction to v, which may be nil.
func (e *evaluator) seed(x, v []float64) {
	for j := range x {
		if e.x[j] = (number{Real: x[j]}); v != nil {
			e.x[j].E2mag = v[j]
		}
	}
}

// along evaluates a formula with variable j as the first direction.
func (e *evaluator) along(f formula, j int) number {
	e.x[j].E1mag = 1
	value := f(e.x)
	e.x[j].E1mag = 0
	return value
}

func (e *evaluator) objective(x []float64) float64 {
	e.seed(x, nil)
	return e.formulas[0](e.x).Real
}

func (e *evaluator) constraints(c, x []float64) {
	e.seed(x, nil)
	for i, f := range e.formulas[1:] {
		c[i] = f(e.x).Real
	}
}

func (e *evaluator) gradient(g, x []float64) {
	e.seed(x, nil)
	for j := range g {
		g[j] = e.along(e.formulas[0], j).E1mag
	}
}

func (e *evaluator) jacobian(jacobian, x []float64) {
	e.seed(x, nil)
	for k := range jacobian {
		jacobian[k] = e.along(e.formulas[1+k/len(x)], k%len(x)).E1mag
	}
}

func (e *evaluator) hessian(hv, x, v []float64, sigma float64, mu []float64) {
	e.seed(x, v)
	for j := range hv {
		hv[j] = sigma * e.along(e.formulas[0], j).E1E2mag
		for i, weight := range mu {
			if weight != 0 {
				hv[j] += weight * e.along(e.formulas[1+i], j).E1E2mag
			}
		}
	}
}
