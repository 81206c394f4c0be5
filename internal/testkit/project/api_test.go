package project

import (
	"flag"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/lnks-solver/lnks/internal/testkit/testenv"
)

var release = flag.String("release", "", "store the API of the checkout in this folder as the released one")

const releasedAPI = "testdata/api"

func TestReleasedAPI(t *testing.T) {
	if *release != "" {
		must(t, os.RemoveAll(releasedAPI))
		compiledAPI(t, *release).store(t, releasedAPI)
	}
	for _, change := range incompatibleChanges(storedAPI(t, releasedAPI), compiledAPI(t, testenv.Root())) {
		t.Error(change)
	}
}

// A declaration that is mistaken for absent would be unguarded.
func TestStoredAPIHoldsTheLibrary(t *testing.T) {
	stored := storedAPI(t, releasedAPI)
	for path, name := range map[string]string{"opt": "Problem", "stokes": "New", "models/plate": "New", "vec": "Halo"} {
		pkg := stored.public[module+path]
		if pkg == nil || pkg.Scope().Lookup(name) == nil {
			t.Errorf("%s.%s is not in the stored API", path, name)
		}
	}
}

// Each case is a package p, with a package internal/q that it may import as q.
var apiChanges = map[string]struct {
	before, after       string
	hiddenBefore, moved string // internal/q, before and after
	want                string // in the complaint; empty if the change is compatible
}{
	"addition":   {before: "func F() {}", after: "func F() {}; func G() {}"},
	"removal":    {before: "func F() {}", after: "", want: "F: removed"},
	"parameter":  {before: "func F(int) {}", after: "func F(int64) {}", want: "F: changed"},
	"constant":   {before: "const C = 1", after: "const C = 2", want: "C: value changed"},
	"field":      {before: "type T struct{ A, B int }", after: "type T struct{ A int }", want: "T.B: removed"},
	"interface":  {before: "type I interface{ A() }", after: "type I interface{ A(); B() }", want: "I.B: added"},
	"comparable": {before: "type T struct{ A int }", after: "type T struct{ A int; b []int }", want: "comparable"},
	"moved": {
		before: "type T struct{ A int }; func (T) M(T) {}; func F(*T) {}",
		after:  "type T = q.U; func F(*q.U) {}",
		moved:  "type U struct{ A, B int }; func (U) M(U) {}",
	},
	"movedgeneric": {
		before: "type T[E any] struct{ A E }; func F(T[int]) {}",
		after:  "type T[E any] = q.U[E]; func F(T[int]) {}",
		moved:  "type U[E any] struct{ A E }",
	},
	"movednarrowed": {
		before: "type T[E any] struct{ A E }", after: "type T[E comparable] = q.T[E]",
		moved: "type T[E any] struct{ A E }", want: "T: changed",
	},
	"movedfield": {
		before: "type T struct{ A, B int }", after: "type T = q.T",
		moved: "type T struct{ A int }", want: "T.B: removed",
	},
	"movedmethod": {
		before: "type T int; func (T) M() {}", after: "type T = q.T",
		moved: "type T int; func (T) M(int) {}", want: "T.M: changed",
	},
	"exposedrenamed": {
		before: "func F() *q.T { return nil }", hiddenBefore: "type T struct{ A int }; type Private struct{ A int }",
		after: "func F() *q.U { return nil }", moved: "type U struct{ A int }",
	},
	"exposedmethod": {
		before: "func F() *q.T { return nil }", hiddenBefore: "type T struct{}; func (*T) M() {}",
		after: "func F() *q.T { return nil }", moved: "type T struct{}", want: "M: removed",
	},
	"exposedalias": {
		before: "type T = q.T", hiddenBefore: "type T struct{ A int }",
		after: "type T = q.T", moved: "type T struct{ A string }", want: "A: changed",
	},
}

func TestTheGuardTellsBreaksFromAdditions(t *testing.T) {
	const example = "example.org/m"
	before, after := t.TempDir(), t.TempDir()
	add := func(root, name, public, hidden string) {
		if hidden != "" {
			write(t, filepath.Join(root, name, "internal", "q", "q.go"), "package q; "+hidden)
			public = `import "` + example + "/" + name + `/internal/q"; ` + public
		}
		write(t, filepath.Join(root, name, "p.go"), "package p; "+public)
	}
	for name, c := range apiChanges {
		add(before, name, c.before, c.hiddenBefore)
		add(after, name, c.after, c.moved)
	}
	add(before, "dropped", "", "")
	for _, root := range []string{before, after} {
		write(t, filepath.Join(root, "go.mod"), "module "+example+"\ngo 1.26.0\n")
		add(root, "user", `import "`+example+`/moved"; func F(p.T) {}`, "")
	}

	store := t.TempDir()
	compiledAPI(t, before).store(t, store)
	complaints := map[string]string{}
	for _, change := range incompatibleChanges(storedAPI(t, store), compiledAPI(t, after)) {
		name, message, _ := strings.Cut(strings.TrimPrefix(change, example+"/"), ": ")
		complaints[name] += message
	}
	expect := func(name, want string) {
		if got := complaints[name]; !strings.Contains(got, want) || want == "" && got != "" {
			t.Errorf("%s: the guard says %q, want %q", name, got, want)
		}
	}
	for name, c := range apiChanges {
		expect(name, c.want)
	}
	expect("dropped", "removed")
	expect("user", "")
}
