package project

import (
	"os/exec"
	"slices"
	"strings"
	"testing"

	"github.com/lnks-solver/lnks/internal/testkit/testenv"
)

const module = "github.com/lnks-solver/lnks/"

// floors lists the folders from the lowest floor up. Test support stands above
// the whole product, which therefore cannot import it.
var floors = [][]string{
	{"internal/input"},
	{"internal/transport"},
	{"dist"},
	{"vec", "internal/machine"},
	{"internal/kernels", "internal/formats"},
	{"krylov", "sparse", "precond"},
	discretisation,
	{"opt", "quasi", "checkpoint"},
	{"internal/optcore"},
	optimisers,
	{"stokes", "models"},
	{"scaling", "jobs"},
	{"internal/app"},
	{"cmd", "examples"},
	{"internal/testkit"},
	{"experiments", "bench"},
}

var (
	discretisation = []string{"mesh", "fem", "internal/discrete"}
	optimisers     = []string{"lnks", "flecs", "mad", "homotopy", "auglag", "auto"}
)

// folder returns the folder of floors that holds one of the module's packages.
func folder(pkg string) (name string, ours bool) {
	path, ours := strings.CutPrefix(pkg, module)
	parts := strings.Split(path, "/")
	if parts[0] == "internal" && len(parts) > 1 {
		return "internal/" + parts[1], ours
	}
	return parts[0], ours
}

func floor(name string) int {
	return slices.IndexFunc(floors, func(names []string) bool { return slices.Contains(names, name) })
}

// mayImport also keeps the optimisers and their contracts free of any discretisation.
func mayImport(from, to string) bool {
	knowsNoPDE := floor(from) > floor("fem") && floor(from) <= floor("lnks")
	if knowsNoPDE && slices.Contains(discretisation, to) {
		return false
	}
	return floor(to) <= floor(from)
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
		from, _ := folder(packages[0])
		if floor(from) < 0 {
			t.Errorf("%s is on no floor", packages[0])
			continue
		}
		for _, imported := range packages[1:] {
			to, ours := folder(imported)
			if !ours {
				continue
			}
			edges++
			if !mayImport(from, to) {
				t.Errorf("%s depends on %s", packages[0], imported)
			}
		}
	}
	if edges == 0 {
		t.Errorf("found no import of %s", module)
	}
}
