package main

import (
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/lnks-solver/lnks/internal/testkit/mpitest"
	"github.com/lnks-solver/lnks/internal/testkit/testenv"
)

// buildOutside builds the example as a user would: in a module of its own, which
// can import nothing internal.
func buildOutside(t *testing.T) string {
	dir := t.TempDir()
	read := func(path string) string {
		data, err := os.ReadFile(path)
		if err != nil {
			t.Fatal(err)
		}
		return string(data)
	}
	for name, text := range map[string]string{
		"main.go": read("main.go"),
		"go.sum":  read(filepath.Join(testenv.Root(), "go.sum")),
		"go.mod": fmt.Sprintf("module example.org/heat\n\ngo 1.26.0\n\nrequire %[1]s v0.0.0\n\nreplace %[1]s => %q\n",
			"github.com/lnks-solver/lnks", testenv.Root()),
	} {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	build := exec.CommandContext(t.Context(), "go", "build", "-mod=mod", "-o", "heat", ".")
	build.Dir, build.Env = dir, append(os.Environ(), "GOPROXY=off", "GOWORK=off")
	if output, err := build.CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, output)
	}
	return filepath.Join(dir, "heat")
}

type outcome struct {
	objective  float64
	iterations int
}

func solve(t *testing.T, program string, n, ranks int) map[string]outcome {
	output, err := exec.CommandContext(t.Context(), program, "-n", fmt.Sprint(n), "-ranks", fmt.Sprint(ranks)).CombinedOutput()
	outcomes := map[string]outcome{}
	for line := range strings.Lines(string(output)) {
		var method string
		var o outcome
		if _, err := fmt.Sscanf(line, "%s converged: objective %g, %d iterations", &method, &o.objective, &o.iterations); err == nil {
			outcomes[method] = o
		}
	}
	if err != nil || len(outcomes) != 3 {
		t.Fatalf("-n %d -ranks %d: %v\n%s", n, ranks, err, output)
	}
	return outcomes
}

func TestAsASeparateModule(t *testing.T) {
	program := buildOutside(t)
	// From SciPy's L-BFGS-B, with the source eliminated by the PDE.
	const optimum = 0.03619932
	for _, ranks := range []int{1, 2, 3, 7} {
		for method, o := range solve(t, program, 12, ranks) {
			if math.Abs(o.objective-optimum) > 2e-8 {
				t.Errorf("%s on %d ranks reached %.8f, want %.8f", method, ranks, o.objective, optimum)
			}
		}
	}
	solve(t, program, 5, 7) // some ranks own nothing
	mpitest.Each(t, func(t *testing.T, l mpitest.Launcher) {
		ended := mpitest.Run(t, l.Command(t, 2, program, "-n", "12"))
		if strings.Count(ended.Stdout, fmt.Sprintf("converged: objective %.8f", optimum)) != 3 {
			t.Errorf("under MPI: %+v", ended)
		}
	})

	coarse, fine := solve(t, program, 16, 1), solve(t, program, 48, 1)
	for method, o := range coarse {
		if fine[method].iterations > o.iterations+1+o.iterations/10 {
			t.Errorf("%s took %d iterations, and on a finer mesh %d", method, o.iterations, fine[method].iterations)
		}
	}
}
