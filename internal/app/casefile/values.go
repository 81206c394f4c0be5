package casefile

import (
	"errors"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/pelletier/go-toml/v2/unstable"

	"github.com/lnks-solver/lnks/internal/formats/formula"
	"github.com/lnks-solver/lnks/internal/input"
)

// reader takes typed values from nodes. It keeps the first fault, and after
// that its results mean nothing.
type reader struct {
	constants map[string]float64
	onSurface bool    // formulas may use the normal
	lists     []*node // the vectors and points, whose length must suit the mesh
	err       error
}

func (r *reader) fail(n *node, format string, args ...any) {
	if r.err == nil {
		r.err = n.errorf(format, args...)
	}
}

// fold gives the spelling by which keys and words are compared.
func fold(word string) string {
	return strings.NewReplacer("-", "_", " ", "_").Replace(strings.ToLower(strings.TrimSpace(word)))
}

// entries returns the children of a table.
func (r *reader) entries(n *node) []*node {
	if n == nil {
		return nil
	}
	if n.kind != unstable.Table {
		r.fail(n, "%s must be a table: a line [%s] with its keys below", n.path, n.path)
		return nil
	}
	return n.children
}

// table returns the children of a table by their keys, which must be among the valid ones.
func (r *reader) table(n *node, valid ...string) map[string]*node {
	byKey := map[string]*node{}
	for _, child := range r.entries(n) {
		key := fold(child.key)
		switch {
		case n.path != "" && slices.Contains(topKeys, key) && !slices.Contains(valid, key):
			r.fail(child, "unknown key %q in [%s]: it belongs at the top of the file, before any [table]", child.key, n.path)
		case n.path != "" && !slices.Contains(valid, key):
			r.fail(child, "unknown key %q in [%s]: %s", child.key, n.path, input.Suggest(key, valid))
		case !slices.Contains(valid, key):
			r.fail(child, "unknown key %q: %s", child.key, input.Suggest(key, valid))
		case byKey[key] != nil && key == "boundary" && child.kind == unstable.Table:
			child.children = append(byKey[key].children, child.children...) // [Boundary.a] and [boundary.b]
		case byKey[key] != nil:
			r.fail(child, "%s is already given on line %d", child.path, byKey[key].line)
		}
		byKey[key] = child
	}
	return byKey
}

// need returns a child that must be there. In its place it returns a blank.
func (r *reader) need(parent *node, children map[string]*node, key, example string) *node {
	if children[key] != nil {
		return children[key]
	}
	where := "the file"
	if parent.path != "" {
		where = "[" + parent.path + "]"
	}
	r.fail(parent, "%s needs the key %s, as in %s = %s", where, key, key, example)
	return &node{}
}

func (r *reader) text(n *node) string {
	if n.kind != unstable.String {
		r.fail(n, "%s must be a text in quotes", n.path)
	}
	return n.text
}

// word returns the valid word that n spells.
func word[W ~string](r *reader, n *node, valid ...W) W {
	text := r.text(n)
	var spellings []string
	for _, w := range valid {
		if fold(text) == fold(string(w)) {
			return w
		}
		spellings = append(spellings, string(w))
	}
	r.fail(n, "unknown value %q for %s: %s", text, n.path, input.Suggest(text, spellings))
	return ""
}

// formula reads a number, or a formula in quotes.
func (r *reader) formula(n *node) formula.Formula {
	digits := strings.ReplaceAll(n.text, "_", "")
	switch n.kind { // the decoder has checked the numbers
	case unstable.Integer:
		value, _ := strconv.ParseInt(digits, 0, 64)
		return formula.Number(float64(value))
	case unstable.Float:
		if strings.HasSuffix(digits, "nan") {
			return formula.Number(math.NaN())
		}
		value, _ := strconv.ParseFloat(digits, 64)
		return formula.Number(value)
	case unstable.String:
		f, err := formula.Parse(n.text, r.constants)
		if err == nil && f.UsesNormal() && !r.onSurface {
			err = errors.New("only a boundary's formulas have the normal nx, ny, nz")
		}
		if err == nil {
			return f
		}
		r.fail(n, "cannot read the formula %.60q in %s: %v", n.text, n.path, err)
	default:
		r.fail(n, "%s must be a number, or a formula in quotes", n.path)
	}
	return formula.Number(0)
}

// number reads a finite number, or a formula without x, y and z.
func (r *reader) number(n *node) float64 {
	value, constant := r.formula(n).Constant()
	if !constant {
		r.fail(n, "%s must be one number, and cannot depend on x, y, z or the normal", n.path)
	} else if math.IsNaN(value) || math.IsInf(value, 0) {
		r.fail(n, "%s = %s is not finite", n.path, n.text)
	}
	return value
}

// positive reads a positive number, or returns the default if there is no node.
func (r *reader) positive(n *node, otherwise float64) float64 {
	if n == nil {
		return otherwise
	}
	value := r.number(n)
	if value <= 0 {
		r.fail(n, "%s = %s: it must be positive", n.name(), n.text)
	}
	return value
}

// notNegative reads such a number, or returns zero if there is no node.
func (r *reader) notNegative(n *node) float64 {
	if n == nil {
		return 0
	}
	value := r.number(n)
	if value < 0 {
		r.fail(n, "%s = %s: it must not be negative", n.name(), n.text)
	}
	return value
}

// numbers reads a list of them, or returns nil if there is no node.
func (r *reader) numbers(n *node) (values []float64) {
	if n == nil {
		return nil
	}
	if n.kind != unstable.Array {
		r.fail(n, "%s must be a list of numbers", n.path)
	}
	for _, entry := range n.children {
		values = append(values, r.number(entry))
	}
	return values
}

// groups reads one name or number of the mesh's groups, or a list of them. It returns nil if there is no node.
func (r *reader) groups(n *node, what, ifEmpty string) []*node {
	if n == nil {
		return nil
	}
	names := n.children
	if n.kind != unstable.Array {
		names = []*node{n}
	}
	if len(names) == 0 {
		r.fail(n, "%s is empty: %s", n.path, ifEmpty)
	}
	for _, name := range names {
		if name.kind != unstable.String && name.kind != unstable.Integer {
			r.fail(name, "%s must list names or numbers of %s", name.path, what)
		}
	}
	return names
}

// vector is three formulas. If the file gives two, the third is zero, or no bound.
type vector struct {
	nodes    [3]*node
	formulas [3]formula.Formula
	// unbounded is the infinity that a bound may be, or 0.
	unbounded float64
}

func (v *vector) allows(value float64) bool {
	return value == v.unbounded || !math.IsNaN(value) && !math.IsInf(value, 0)
}

func (v *vector) usesNormal() bool {
	return v != nil && slices.ContainsFunc(v.formulas[:], formula.Formula.UsesNormal)
}

// vector reads a list of formulas, or returns nil if there is no node.
func (r *reader) vector(n *node) *vector { return r.components(r.list(n), 0) }

// bound is like vector, but one formula may stand for all three, and any may be this infinity.
func (r *reader) bound(n *node, sign int) *vector {
	if n != nil && n.kind != unstable.Array {
		return r.components(n.thrice(), math.Inf(sign))
	}
	return r.components(r.list(n), math.Inf(sign))
}

// scalar reads one formula as all three components, or returns nil if there is no node.
func (r *reader) scalar(n *node) *vector {
	if n == nil {
		return nil
	}
	if n.kind == unstable.Array {
		r.fail(n, "%s must be one number or formula, not a list", n.path)
	}
	return r.components(n.thrice(), 0)
}

// list returns a node that has two or three entries, and otherwise nil.
func (r *reader) list(n *node) *node {
	if n == nil {
		return nil
	}
	if !n.isVector() {
		r.fail(n, `%s must be a list of three components, as in ["1-y^2", 0, 0], or of two for a plane mesh`, n.path)
		return nil
	}
	r.lists = append(r.lists, n)
	return n
}

func (n *node) isVector() bool {
	return n.kind == unstable.Array && (len(n.children) == 2 || len(n.children) == 3)
}

func (n *node) thrice() *node {
	return &node{path: n.path, line: n.line, kind: unstable.Array, children: []*node{n, n, n}}
}

func (r *reader) components(n *node, unbounded float64) *vector {
	if n == nil {
		return nil
	}
	v := &vector{nodes: [3]*node{2: n}, formulas: [3]formula.Formula{2: formula.Number(unbounded)}, unbounded: unbounded}
	for i, component := range n.children {
		v.nodes[i], v.formulas[i] = component, r.formula(component)
		if value, constant := v.formulas[i].Constant(); constant && !v.allows(value) {
			r.fail(component, "the formula %.60q in %s is not finite", component.text, n.path)
		}
	}
	return v
}
