package casefile

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/pelletier/go-toml/v2"
	"github.com/pelletier/go-toml/v2/unstable"

	"github.com/lnks-solver/lnks/internal/formats/text"
)

// node is a TOML value that knows its line.
type node struct {
	key      string
	path     string // the keys that lead here, joined by dots
	line     int
	kind     unstable.Kind // Table for all tables
	text     string        // of a scalar
	children []*node
}

// lineError is a fault at a line of the file, or in the whole of it if that is 0.
type lineError struct {
	line int
	text string
}

func (e lineError) Error() string { return e.text }

func (n *node) errorf(format string, args ...any) error {
	return lineError{n.line, fmt.Sprintf(format, args...)}
}

// name returns the last key on the way to it.
func (n *node) name() string { return fold(n.path[strings.LastIndexByte(n.path, '.')+1:]) }

// child returns the child with exactly this key, which it adds as a table if there is none.
func (n *node) child(key string, line int) *node {
	// Most often it is the last.
	for _, child := range slices.Backward(n.children) {
		if child.key == key {
			return child
		}
	}
	path := strings.TrimPrefix(n.path+"."+key, ".")
	n.children = append(n.children, &node{key: key, path: path, line: line, kind: unstable.Table})
	return n.children[len(n.children)-1]
}

// parseTree reads TOML. The library's decoder finds the faults, and its parser gives the lines.
func parseTree(source string) (*node, error) {
	if err := toml.Unmarshal([]byte(source), &map[string]any{}); err != nil {
		return nil, explainSyntax(source, err)
	}
	var b treeBuilder
	for i := range len(source) {
		if source[i] == '\n' {
			b.lineEnds = append(b.lineEnds, i)
		}
	}
	var parser unstable.Parser
	parser.Reset([]byte(source))
	root := &node{kind: unstable.Table}
	table := root
	for b.err == nil && parser.NextExpression() {
		switch expression := parser.Expression(); expression.Kind {
		case unstable.KeyValue:
			b.fill(b.descend(table, expression), expression.Value())
		case unstable.ArrayTable:
			list := b.descend(root, expression)
			if fold(list.path) != "objective.term" {
				return nil, list.errorf("write [%s], with single brackets", list.path)
			}
			key := expression.Key()
			key.Next()
			table = &node{path: list.path, line: b.line(key.Node()), kind: unstable.Table}
			list.kind, list.children = unstable.Array, append(list.children, table)
		default:
			table = b.descend(root, expression)
		}
	}
	return root, errors.Join(b.err, parser.Error())
}

type treeBuilder struct {
	lineEnds []int
	err      error
}

func (b *treeBuilder) line(of *unstable.Node) int {
	before, _ := slices.BinarySearch(b.lineEnds, int(of.Raw.Offset))
	return before + 1
}

// descend follows a dotted key.
func (b *treeBuilder) descend(n *node, keyed *unstable.Node) *node {
	const longest = 1024
	for key := keyed.Key(); key.Next() && b.err == nil; {
		n = n.child(string(key.Node().Data), b.line(key.Node()))
		if b.checkText(n, n.key); len(n.path) > longest {
			b.err = n.errorf("a key is too long")
		}
	}
	return n
}

func (b *treeBuilder) fill(n *node, value *unstable.Node) {
	switch value.Kind {
	case unstable.InlineTable:
		for pair := value.Children(); pair.Next(); {
			b.fill(b.descend(n, pair.Node()), pair.Node().Value())
		}
	case unstable.Array:
		n.kind = unstable.Array
		for item := value.Children(); item.Next(); {
			child := &node{path: n.path, line: max(n.line, b.line(item.Node())), kind: unstable.Table}
			b.fill(child, item.Node())
			n.children = append(n.children, child)
		}
	default:
		n.kind, n.text = value.Kind, string(value.Data)
		b.checkText(n, n.text)
	}
}

func (b *treeBuilder) checkText(n *node, content string) {
	if strings.Contains(content, text.Unreadable) && b.err == nil {
		b.err = n.errorf("%q is in an unknown encoding: save the file as UTF-8", content)
	}
}

// slips are the usual reasons for a line that is not TOML.
var slips = []struct {
	pattern *regexp.Regexp
	cure    string
}{
	{regexp.MustCompile(text.Unreadable), "save the file as UTF-8"},
	{regexp.MustCompile(`[“”„‘’]`), `use straight quotes (")`},
	{regexp.MustCompile(`[\x{a0}\x{202f}\x{200b}\x{feff}]`), "the line holds a no-break or invisible space"},
	{regexp.MustCompile(`−`), "use - for the minus sign"},
	{regexp.MustCompile(`"[^"]*\\`), `write paths with /`},
	{regexp.MustCompile(`=\s*-?\d+,\d`), "decimals take a point"},
	{regexp.MustCompile(`[=,\[]\s*-?(\.\d|\d+\.(\D|$))`), "a number needs digits on both sides of its point"},
	{regexp.MustCompile(`^\[[^"\]]*(\w \w|[^\x00-\x7f])`), `a name with spaces or accents needs quotes, as in [boundary."side wall"]`},
	{regexp.MustCompile(`=\s*\[?[^"']*[a-df-zA-DF-Z*/^][^"']*$`), "words and formulas need quotes"},
}

func explainSyntax(source string, err error) error {
	at, ok := errors.AsType[*toml.DecodeError](err)
	reason := strings.TrimPrefix(err.Error(), "toml: ")
	if !ok {
		return errors.New(reason)
	}
	number, _ := at.Position()
	lines := strings.Split(source, "\n")
	line := strings.TrimSpace(lines[min(max(number, 1), len(lines))-1])
	code, _, _ := strings.Cut(line, "#")
	for _, slip := range slips {
		if slip.pattern.MatchString(code) {
			reason += "; " + slip.cure
			break
		}
	}
	return lineError{number, fmt.Sprintf("%.80q is not valid TOML: %s", line, reason)}
}
