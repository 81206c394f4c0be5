// Package formula turns the text of a formula in x, y and z, and the normal nx,
// ny and nz of a surface, into a function.
//
// The expr library parses it. Its tree is then compiled to closures over
// float64, so that 1/2 is 0.5, constant parts are worked out once, and an
// evaluation allocates nothing and shares no state.
package formula

import (
	"errors"
	"fmt"
	"strings"

	"github.com/expr-lang/expr/file"
	"github.com/expr-lang/expr/parser"
)

// The limits of a formula.
const (
	MaxLength = 4096 // bytes
	MaxDepth  = 100  // brackets within brackets
	// maxNodes bounds the compiled tree, in which a < b < c holds b twice.
	maxNodes = 2 * MaxLength
)

// Formula is a function of position. It is safe for concurrent use.
type Formula struct {
	at                   function
	constant, usesNormal bool
}

type place struct{ x, y, z, nx, ny, nz float64 }

type function func(p place) float64

// Number returns the formula that has this value everywhere.
func Number(value float64) Formula {
	return Formula{at: func(place) float64 { return value }, constant: true}
}

// At returns the value at a point, if the formula does not use the normal.
func (f Formula) At(p [3]float64) float64 { return f.On(p, [3]float64{}) }

// On returns the value at a point of a surface.
func (f Formula) On(p, normal [3]float64) float64 {
	return f.at(place{p[0], p[1], p[2], normal[0], normal[1], normal[2]})
}

// Constant returns the value of a formula that depends on neither the point nor the normal.
func (f Formula) Constant() (value float64, ok bool) { return f.at(place{}), f.constant }

// UsesNormal reports whether the formula has nx, ny or nz in it.
func (f Formula) UsesNormal() bool { return f.usesNormal }

// typeset maps the signs of a formula that was copied from a document.
var typeset = strings.NewReplacer("−", "-", "–", "-", "×", "*", "·", "*", "π", "pi", "\u00a0", " ")

// Parse compiles a formula. Letter case does not matter, and the names of the
// constants must be in lower case.
func Parse(text string, constants map[string]float64) (Formula, error) {
	if len(text) > MaxLength {
		return Formula{}, fmt.Errorf("it has %d characters, and the limit is %d", len(text), MaxLength)
	}
	text = strings.ToLower(typeset.Replace(text))
	switch {
	case strings.TrimSpace(text) == "":
		return Formula{}, errors.New("it is empty")
	case bracketDepth(text) > MaxDepth:
		return Formula{}, fmt.Errorf("its brackets are nested more than %d deep", MaxDepth)
	case strings.Contains(text, "//") || strings.Contains(text, "/*"):
		// The parser would take the rest for a comment.
		return Formula{}, errors.New("an operator follows a /")
	}
	tree, err := parser.Parse(text)
	if err != nil {
		return Formula{}, explain(err)
	}
	c := compiler{constants: constants}
	f, err := c.compile(tree.Node)
	f.usesNormal = c.usesNormal
	return f, err
}

func bracketDepth(text string) (deepest int) {
	depth := 0
	for _, r := range text {
		switch r {
		case '(', '[', '{':
			depth++
			deepest = max(deepest, depth)
		case ')', ']', '}':
			depth--
		}
	}
	return deepest
}

// explain puts the parser's error on one line, with the cure for common slips.
func explain(err error) error {
	at, ok := errors.AsType[*file.Error](err)
	if !ok {
		return err
	}
	hint := ""
	switch m := at.Message; {
	case strings.Contains(m, "EOF") || strings.Contains(m, "end of expression"):
		return errors.New("it ends too early: a bracket or an operand is missing")
	case strings.Contains(m, `Operator(",")`):
		hint = "; decimals take a point"
	case strings.Contains(m, "bad number") || strings.Contains(m, "token Identifier") || strings.Contains(m, `Bracket("(")`):
		hint = "; a product needs a *"
	}
	return fmt.Errorf("%s at character %d%s", at.Message, at.From+1, hint)
}

// Reserved reports whether a name, in lower case, cannot be given to a constant.
func Reserved(name string) bool {
	_, err := Parse(name, map[string]float64{name: 0})
	_, isVariable := variables[name]
	_, isFunction := functions[name]
	return err != nil || isVariable || isFunction || name == "pi"
}
