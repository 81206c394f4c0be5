// Package examples tests the numbered examples as a user would build them.
package examples

import (
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"github.com/lnks-solver/lnks/internal/testkit/mpitest"
	"github.com/lnks-solver/lnks/internal/testkit/testenv"
)

var rankCounts = []int{1, 2, 3, 7}

func TestExamples(t *testing.T) {
	tests := map[string]func(*testing.T, example){
		"01-small": testSmall, "02-heat": testHeat, "03-poisson": testPoisson,
		"04-control": testControl, "05-constraints": testConstraints,
	}
	folders, err := filepath.Glob("[0-9][0-9]-*")
	if err != nil || len(folders) != len(tests) {
		t.Fatalf("%d tests for the examples %v (%v)", len(tests), folders, err)
	}
	bin := buildOutside(t, folders)
	for _, name := range folders {
		t.Run(name, func(t *testing.T) { tests[name](t, example(filepath.Join(bin, name))) })
	}
}

// buildOutside builds the examples in a module of their own, which can import
// nothing internal, and returns the folder of the programs.
func buildOutside(t *testing.T, folders []string) string {
	const library = "github.com/lnks-solver/lnks"
	dir, bin := t.TempDir(), t.TempDir()
	for _, folder := range folders {
		must(t, os.CopyFS(filepath.Join(dir, folder), os.DirFS(folder)))
	}
	sums, err := os.ReadFile(filepath.Join(testenv.Root(), "go.sum"))
	must(t, err)
	must(t, os.WriteFile(filepath.Join(dir, "go.sum"), sums, 0o666))
	module := fmt.Sprintf("module example.org/mine\ngo 1.26.0\nrequire %[1]s v0.0.0\nreplace %[1]s => %q\n", library, testenv.Root())
	must(t, os.WriteFile(filepath.Join(dir, "go.mod"), []byte(module), 0o666))
	build := exec.CommandContext(t.Context(), "go", "build", "-mod=mod", "-ldflags=-s", "-o", bin, "./...")
	build.Dir, build.Env = dir, append(os.Environ(), "GOWORK=off")
	output, err := build.CombinedOutput()
	if err != nil {
		t.Fatalf("%v\n%s", err, output)
	}
	return bin
}

// example is the path of a program.
type example string

// figures is a line "converged: NAME NUMBER, NAME NUMBER", by name.
type figures map[string]float64

var namedNumber = regexp.MustCompile(`[:,] ([a-zA-Z ]+) ([-+.e\d]+)`)

// run returns the lines that the example prints on some in-process ranks.
func (e example) run(t *testing.T, ranks int, flags string) []figures {
	t.Helper()
	cmd := exec.CommandContext(t.Context(), string(e), append(strings.Fields(flags), "-ranks", strconv.Itoa(ranks))...)
	cmd.Env = append(os.Environ(), "GOMAXPROCS=1") // idle ranks then sleep
	return parse(t, cmd)
}

func parse(t *testing.T, cmd *exec.Cmd) (lines []figures) {
	t.Helper()
	outcome := mpitest.Run(t, cmd)
	for line := range strings.Lines(outcome.Stdout) {
		if !strings.Contains(line, "converged:") {
			t.Fatalf("%v: %s", cmd, line)
		}
		found := figures{}
		for _, match := range namedNumber.FindAllStringSubmatch(line, -1) {
			number, err := strconv.ParseFloat(match[2], 64)
			must(t, err)
			found[match[1]] = number
		}
		lines = append(lines, found)
	}
	if outcome.Status != 0 || len(lines) == 0 {
		t.Fatalf("%v: %+v", cmd, outcome)
	}
	return lines
}

// expect demands a figure within a distance.
func (f figures) expect(t *testing.T, name string, want, within float64) {
	t.Helper()
	got, printed := f[name]
	if !printed || !(math.Abs(got-want) <= within) {
		t.Errorf("got %v, want %s %.9g within %g", f, name, want, within)
	}
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func testSmall(t *testing.T, e example) {
	const lastDigit = 1e-4
	for _, ranks := range rankCounts {
		for _, point := range [][2]float64{{2, 1}, {0.3, -4}, {0.1, 0.2}} {
			shrink := max(1, math.Hypot(point[0], point[1]))
			got := e.run(t, ranks, fmt.Sprintf("-a %g -b %g", point[0], point[1]))[0]
			got.expect(t, "x", point[0]/shrink, lastDigit)
			got.expect(t, "y", point[1]/shrink, lastDigit)
			got.expect(t, "multiplier", 1-shrink, lastDigit)
		}
	}
}

func testHeat(t *testing.T, e example) {
	// From SciPy's L-BFGS-B, with the source eliminated by the PDE.
	const optimum, methods = 0.03619932, 3
	check := func(t *testing.T, lines []figures) {
		t.Helper()
		if len(lines) != methods {
			t.Fatalf("got %v, want %d methods", lines, methods)
		}
		for _, line := range lines {
			line.expect(t, "objective", optimum, 2e-8)
		}
	}
	for _, ranks := range rankCounts {
		check(t, e.run(t, ranks, "-n 12"))
	}
	e.run(t, 7, "-n 5") // some ranks own nothing
	mpitest.Each(t, func(t *testing.T, l mpitest.Launcher) { check(t, parse(t, l.Command(t, 2, string(e), "-n", "12"))) })

	fine := e.run(t, 1, "-n 48")
	for method, coarse := range e.run(t, 1, "-n 16") {
		if !(coarse["iterations"] > 0 && fine[method]["iterations"] <= 1+1.1*coarse["iterations"]) {
			t.Errorf("got %v, and on a finer mesh %v", coarse, fine[method])
		}
	}
}

// checkSecondOrder demands that a figure tend to its exact value as h², in
// iterations that hardly grow, and be the same on any number of ranks.
func checkSecondOrder(t *testing.T, e example, name string, exact float64) {
	const lastDigit = 1.5e-6
	coarse, fine := e.run(t, 1, "-n 12")[0], e.run(t, 1, "-n 24")[0]
	order := math.Log2((coarse[name] - exact) / (fine[name] - exact))
	if !(math.Abs(order-2) <= 0.25 && fine["iterations"] <= coarse["iterations"]+3) {
		t.Errorf("from %v to %v the order is %.2f", coarse, fine, order)
	}
	tiny := e.run(t, 1, "-n 2")[0] // one unknown
	for _, ranks := range rankCounts[1:] {
		e.run(t, ranks, "-n 12")[0].expect(t, name, coarse[name], lastDigit)
		e.run(t, ranks, "-n 2")[0].expect(t, name, tiny[name], lastDigit)
	}
}

func testPoisson(t *testing.T, e example) { checkSecondOrder(t, e, "error", 0) }

func testControl(t *testing.T, e example) {
	const eigenvalue = 3 * math.Pi * math.Pi
	const damping = rho * eigenvalue * eigenvalue
	checkSecondOrder(t, e, "objective", damping/(16+16*damping))
}

func testConstraints(t *testing.T, e example) {
	const n, power, ceiling = 6, 9.0, 0.33
	want := denseHeater(t, n, power, ceiling)
	if want["at full power"] == 0 || want["at the ceiling"] == 0 {
		t.Fatalf("both limits should bind: %v", want)
	}
	for _, ranks := range rankCounts {
		for _, method := range []string{"auglag", "homotopy"} {
			got := e.run(t, ranks, fmt.Sprintf("-n %d -power %g -ceiling %g -method %s", n, power, ceiling, method))[0]
			for name, value := range want {
				got.expect(t, name, value, 1e-6)
			}
		}
	}
	// All ranks but one own nothing.
	e.run(t, 7, "-n 2")[0].expect(t, "objective", denseHeater(t, 2, power, ceiling)["objective"], 1e-6)
}
