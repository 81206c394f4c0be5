package formula

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/expr-lang/expr/ast"

	"github.com/lnks-solver/lnks/internal/input"
)

var variables = map[string]function{
	"x": func(p place) float64 { return p.x },
	"y": func(p place) float64 { return p.y },
	"z": func(p place) float64 { return p.z },
}

// normals are the components of a surface's normal, unless a constant has that name.
var normals = map[string]function{
	"nx": func(p place) float64 { return p.nx },
	"ny": func(p place) float64 { return p.ny },
	"nz": func(p place) float64 { return p.nz },
}

// mathematical is the value of names that a constant may take over.
var mathematical = map[string]float64{"pi": math.Pi, "e": math.E, "inf": math.Inf(1)}

// builtin is a function of one argument or of two.
type builtin struct {
	one func(float64) float64
	two func(a, b float64) float64
}

var functions = map[string]builtin{
	"sin": {one: math.Sin}, "cos": {one: math.Cos}, "tan": {one: math.Tan},
	"asin": {one: math.Asin}, "acos": {one: math.Acos}, "atan": {one: math.Atan},
	"sinh": {one: math.Sinh}, "cosh": {one: math.Cosh}, "tanh": {one: math.Tanh},
	"exp": {one: math.Exp}, "log": {one: math.Log}, "ln": {one: math.Log}, "log10": {one: math.Log10},
	"sqrt": {one: math.Sqrt}, "cbrt": {one: math.Cbrt}, "erf": {one: math.Erf},
	"abs": {one: math.Abs}, "sign": {one: sign}, "floor": {one: math.Floor}, "ceil": {one: math.Ceil},
	"atan2": {two: math.Atan2}, "hypot": {two: math.Hypot}, "pow": {two: power}, "mod": {two: math.Mod},
	"min": {two: math.Min}, "max": {two: math.Max},
}

var (
	and = comparison(func(a, b float64) bool { return a != 0 && b != 0 })
	or  = comparison(func(a, b float64) bool { return a != 0 || b != 0 })
)

var operators = map[string]func(a, b float64) float64{
	"+": func(a, b float64) float64 { return a + b },
	"-": func(a, b float64) float64 { return a - b },
	"*": func(a, b float64) float64 { return a * b },
	"/": func(a, b float64) float64 { return a / b },
	"^": power, "**": power,
	"<":  comparison(func(a, b float64) bool { return a < b }),
	"<=": comparison(func(a, b float64) bool { return a <= b }),
	">":  comparison(func(a, b float64) bool { return a > b }),
	">=": comparison(func(a, b float64) bool { return a >= b }),
	"&&": and, "and": and, "||": or, "or": or,
}

// comparison gives 1 or 0, but does not hide a NaN.
func comparison(holds func(a, b float64) bool) func(a, b float64) float64 {
	return func(a, b float64) float64 {
		switch {
		case math.IsNaN(a) || math.IsNaN(b):
			return math.NaN()
		case holds(a, b):
			return 1
		}
		return 0
	}
}

func power(base, exponent float64) float64 {
	if exponent == 2 { // the common case, for which math.Pow is slow
		return base * base
	}
	return math.Pow(base, exponent)
}

func sign(v float64) float64 {
	if v == 0 || math.IsNaN(v) {
		return v
	}
	return math.Copysign(1, v)
}

type compiler struct {
	constants  map[string]float64
	nodes      int
	usesNormal bool
}

func (c *compiler) compile(node ast.Node) (Formula, error) {
	if c.nodes++; c.nodes > maxNodes {
		return Formula{}, fmt.Errorf("it has more than %d operations", maxNodes)
	}
	switch n := node.(type) {
	case *ast.IntegerNode:
		return Number(float64(n.Value)), nil
	case *ast.FloatNode:
		return Number(n.Value), nil
	case *ast.IdentifierNode:
		return c.name(n.Value)
	case *ast.UnaryNode:
		if factor, ok := map[string]float64{"+": 1, "-": -1}[n.Operator]; ok {
			return c.apply(builtin{one: func(v float64) float64 { return factor * v }}, n.Node)
		}
		return Formula{}, fmt.Errorf("formulas have no operator %s", n.Operator)
	case *ast.BinaryNode:
		if operator, ok := operators[n.Operator]; ok {
			return c.apply(builtin{two: operator}, n.Left, n.Right)
		}
		return Formula{}, fmt.Errorf("formulas have no operator %s", n.Operator)
	case *ast.BuiltinNode:
		return c.call(n.Name, n.Arguments)
	case *ast.CallNode:
		if callee, ok := n.Callee.(*ast.IdentifierNode); ok {
			return c.call(callee.Value, n.Arguments)
		}
	case *ast.ConditionalNode:
		return c.choice(n)
	}
	return Formula{}, errors.New("it may hold only numbers, names, operators, functions and round brackets")
}

func (c *compiler) name(name string) (Formula, error) {
	if variable, ok := variables[name]; ok {
		return Formula{at: variable}, nil
	}
	for _, known := range []map[string]float64{c.constants, mathematical} {
		if value, ok := known[name]; ok {
			return Number(value), nil
		}
	}
	if component, ok := normals[name]; ok {
		c.usesNormal = true
		return Formula{at: component}, nil
	}
	valid := slices.Concat(sortedKeys(variables), sortedKeys(c.constants), sortedKeys(mathematical))
	return Formula{}, fmt.Errorf("unknown name %q: %s", name, input.Suggest(name, valid))
}

func (c *compiler) call(name string, arguments []ast.Node) (Formula, error) {
	f, ok := functions[name]
	switch {
	case !ok:
		return Formula{}, fmt.Errorf("unknown function %q: %s", name, input.Suggest(name, sortedKeys(functions)))
	case f.one != nil && len(arguments) != 1:
		return Formula{}, fmt.Errorf("%s takes one argument, not %d", name, len(arguments))
	case f.two != nil && len(arguments) != 2:
		return Formula{}, fmt.Errorf("%s takes two arguments, not %d", name, len(arguments))
	}
	return c.apply(f, arguments...)
}

func (c *compiler) apply(f builtin, operands ...ast.Node) (Formula, error) {
	return c.combine(operands, func(of []function) function {
		if a, one := of[0], f.one; one != nil {
			return func(p place) float64 { return one(a(p)) }
		}
		a, b, two := of[0], of[1], f.two
		return func(p place) float64 { return two(a(p), b(p)) }
	})
}

// choice evaluates only the branch that is taken, so the other may be undefined there.
func (c *compiler) choice(n *ast.ConditionalNode) (Formula, error) {
	return c.combine([]ast.Node{n.Cond, n.Exp1, n.Exp2}, func(of []function) function {
		return func(p place) float64 {
			switch condition := of[0](p); {
			case math.IsNaN(condition):
				return condition
			case condition != 0:
				return of[1](p)
			}
			return of[2](p)
		}
	})
}

// combine compiles operands and joins them, to a number if they are all constant.
func (c *compiler) combine(operands []ast.Node, join func([]function) function) (Formula, error) {
	compiled, constant := make([]function, len(operands)), true
	for i, operand := range operands {
		f, err := c.compile(operand)
		if err != nil {
			return Formula{}, err
		}
		compiled[i], constant = f.at, constant && f.constant
	}
	if constant {
		return Number(join(compiled)(place{})), nil
	}
	return Formula{at: join(compiled)}, nil
}

func sortedKeys[V any](m map[string]V) []string { return slices.Sorted(maps.Keys(m)) }
