package project

import (
	"os/exec"
	"slices"
	"strings"
	"testing"

	"github.com/lnks-solver/lnks/internal/testenv"
)

const module = "github.com/lnks-solver/lnks/"

// layers lists the top folders from the lowest layer up. Internal packages have
// no layer: what they import counts against whoever imports them.
var layers = [][]string{
	{"dist"},
	{"vec"},
	{"krylov", "sparse", "precond"},
	discretisation,
	{"opt", "quasi", "checkpoint"},
	optimisers,
	{"stokes", "models"},
	{"scaling", "jobs"},
	{"cmd", "examples", "experiments", "bench"},
}

var (
	discretisation = []string{"mesh", "fem"}
	optimisers     = []string{"lnks", "flecs", "mad", "homotopy", "auglag"}
)

// folder returns the top folder of one of the module's public packages.
func folder(pkg string) (top string, public bool) {
	path, ours := strings.CutPrefix(pkg, module)
	top, _, _ = strings.Cut(path, "/")
	return top, ours && top != "internal"
}

func layer(top string) int {
	return slices.IndexFunc(layers, func(l []string) bool { return slices.Contains(l, top) })
}

func TestImportsPointDownwards(t *testing.T) {
	list := exec.CommandContext(t.Context(), "go", "list", "-f", `{{.ImportPath}} {{join .Deps " "}}`, "./...")
	list.Dir = testenv.Root()
	output, err := list.Output()
	if err != nil {
		t.Fatal(err)
	}
	edges := 0
	for line := range strings.Lines(string(output)) {
		packages := strings.Fields(line)
		from, public := folder(packages[0])
		if !public {
			continue
		}
		if layer(from) < 0 {
			t.Errorf("%s is in no layer", packages[0])
			continue
		}
		knowsNoPDE := layer(from) > layer("fem") && layer(from) <= layer("lnks")
		for _, imported := range packages[1:] {
			to, public := folder(imported)
			if !public {
				continue
			}
			edges++
			if layer(to) > layer(from) || knowsNoPDE && slices.Contains(discretisation, to) {
				t.Errorf("%s depends on %s", packages[0], imported)
			}
		}
	}
	if edges == 0 {
		t.Errorf("found no import of %s", module)
	}
}
