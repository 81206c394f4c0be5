package nlp

import (
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/expr-lang/expr/ast"
	"github.com/expr-lang/expr/parser"
	"gonum.org/v1/gonum/num/hyperdual"
)

// number carries a value, its derivatives along two directions, and the mixed second one.
type number = hyperdual.Number

// formula is a function of x1, x2, … that can be differentiated twice.
type formula func(x []number) number

// elementary returns a function's value and its first two derivatives.
type elementary func(t float64) (value, first, second float64)

var elementaries = map[string]elementary{
	"sin":  func(t float64) (_, _, _ float64) { return math.Sin(t), math.Cos(t), -math.Sin(t) },
	"cos":  func(t float64) (_, _, _ float64) { return math.Cos(t), -math.Sin(t), -math.Cos(t) },
	"exp":  func(t float64) (_, _, _ float64) { return math.Exp(t), math.Exp(t), math.Exp(t) },
	"log":  func(t float64) (_, _, _ float64) { return math.Log(t), 1 / t, -1 / (t * t) },
	"sqrt": power(0.5),
}

func power(p float64) elementary {
	// term is c·t^q, which vanishes with c even where t^q is infinite.
	term := func(c, t, q float64) float64 {
		if c == 0 {
			return 0
		}
		return c * math.Pow(t, q)
	}
	return func(t float64) (_, _, _ float64) {
		return math.Pow(t, p), term(p, t, p-1), term(p*(p-1), t, p-2)
	}
}

// of composes by the chain rule.
func (f elementary) of(inner formula) formula {
	return func(x []number) number {
		a := inner(x)
		value, first, second := f(a.Real)
		return number{
			Real: value, E1mag: first * a.E1mag, E2mag: first * a.E2mag,
			E1E2mag: first*a.E1E2mag + second*a.E1mag*a.E2mag,
		}
	}
}

func constant(value float64) formula { return func([]number) number { return number{Real: value} } }

func combine(op func(a, b number) number, left, right formula) formula {
	return func(x []number) number { return op(left(x), right(x)) }
}

// parseFormula reads a formula in n variables.
func parseFormula(text string, n int) (formula, error) {
	tree, err := parser.Parse(text)
	if err != nil {
		return nil, err
	}
	return compile(tree.Node, n)
}

func compile(node ast.Node, n int) (formula, error) {
	switch node := node.(type) {
	case *ast.IntegerNode:
		return constant(float64(node.Value)), nil
	case *ast.FloatNode:
		return constant(node.Value), nil
	case *ast.IdentifierNode:
		if node.Value == "pi" {
			return constant(math.Pi), nil
		}
		digits, isVariable := strings.CutPrefix(node.Value, "x")
		if i, err := strconv.Atoi(digits); isVariable && err == nil && 1 <= i && i <= n {
			return func(x []number) number { return x[i-1] }, nil
		}
	case *ast.UnaryNode:
		return compileBinary(&ast.BinaryNode{Operator: node.Operator, Left: &ast.IntegerNode{}, Right: node.Node}, n)
	case *ast.BinaryNode:
		return compileBinary(node, n)
	case *ast.CallNode:
		if f, known := elementaries[node.Callee.String()]; known && len(node.Arguments) == 1 {
			argument, err := compile(node.Arguments[0], n)
			return f.of(argument), err
		}
	}
	return nil, fmt.Errorf("cannot differentiate %q", node.String())
}

func compileBinary(node *ast.BinaryNode, n int) (formula, error) {
	left, err := compile(node.Left, n)
	if err != nil {
		return nil, err
	}
	right, err := compile(node.Right, n)
	if err != nil {
		return nil, err
	}
	switch node.Operator {
	case "+":
		return combine(hyperdual.Add, left, right), nil
	case "-":
		return combine(hyperdual.Sub, left, right), nil
	case "*":
		return combine(hyperdual.Mul, left, right), nil
	case "/":
		return combine(hyperdual.Mul, left, power(-1).of(right)), nil
	case "^":
		if exponent, err := compile(node.Right, 0); err == nil {
			return power(exponent(nil).Real).of(left), nil
		}
		return elementaries["exp"].of(combine(hyperdual.Mul, right, elementaries["log"].of(left))), nil
	}
	return nil, fmt.Errorf("cannot differentiate the operator %q", node.Operator)
}
