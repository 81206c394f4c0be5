package main

import (
	"encoding/json"
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/lnks-solver/lnks/internal/app/cli"
	"github.com/lnks-solver/lnks/internal/testkit/mpitest"
	"github.com/lnks-solver/lnks/internal/testkit/testenv"
)

// asCommand in the environment makes the test binary the command.
const asCommand = "LNKS_STOKES_TEST_AS_COMMAND"

func TestMain(m *testing.M) {
	if os.Getenv(asCommand) != "" {
		main()
	}
	os.Exit(m.Run())
}

// launch is a way to start the command.
type launch struct {
	mpi   *mpitest.Launcher
	ranks int
}

func local(ranks int) launch   { return launch{nil, ranks} }
func openMPI(ranks int) launch { return launch{&mpitest.OpenMPI, ranks} }
func mpich(ranks int) launch   { return launch{&mpitest.MPICH, ranks} }

func (l launch) String() string {
	if l.mpi == nil {
		return fmt.Sprint("local-", l.ranks)
	}
	return fmt.Sprint(l.mpi.Name, "-", l.ranks)
}

func (l launch) command(t *testing.T, args ...string) *exec.Cmd {
	t.Helper()
	self, err := os.Executable()
	must(t, err)
	cmd := exec.CommandContext(t.Context(), self, append([]string{"--ranks", fmt.Sprint(l.ranks)}, args...)...)
	if l.mpi != nil {
		cmd = l.mpi.Command(t, l.ranks, self, args...)
	}
	// With one thread idle ranks sleep, and leave the cores to other tests.
	cmd.Env = append(cmd.Environ(), asCommand+"=1", "GOMAXPROCS=1")
	return cmd
}

// result holds the keys that the tests look at.
type result struct {
	cli.Outcome
	Error, Method, Equations string
	States, Controls         int64
	Objective, Residual      float64
	Uncontrolled             float64 `json:"objective_uncontrolled"`
	ControlNorm              float64 `json:"control_norm"`
	Iterations               int
	Outer                    int `json:"outer_iterations"`
	Boundaries               []struct {
		Name  string
		Flux  float64
		Force [3]float64
	}
	text, log string
}

// run runs the command with --json, and checks its exit status and that it prints exactly one object.
func (l launch) run(t *testing.T, status int, args ...string) result {
	t.Helper()
	return decode(t, status, mpitest.Run(t, l.command(t, append(args, "--json")...)))
}

func decode(t *testing.T, status int, outcome mpitest.Outcome) result {
	t.Helper()
	r := result{text: outcome.Stdout, log: outcome.Stderr}
	if err := json.Unmarshal([]byte(r.text), &r); err != nil || outcome.Status != status {
		t.Fatalf("exit status %d, want %d (%v)\n%s%s", outcome.Status, status, err, r.log, r.text)
	}
	return r
}

func example(name string) string { return filepath.Join(testenv.Root(), "examples", "cases", name) }

// reference is a row of reference.tsv, which an independent code computed.
type reference struct {
	states, controls                     int64
	objective, controlNorm, uncontrolled float64
}

func referenceOf(t *testing.T, name string) (r reference) {
	t.Helper()
	_, row, _ := strings.Cut(read(t, example("reference.tsv")), "\n"+name+"\t")
	_, err := fmt.Sscan(row, &r.states, &r.controls, &r.objective, &r.controlNorm, &r.uncontrolled)
	must(t, err)
	return r
}

func (r result) matches(t *testing.T, name string) {
	t.Helper()
	want := referenceOf(t, name)
	if !r.Converged || r.States != want.states || r.Controls != want.controls {
		t.Errorf("want convergence with %d states and %d controls: %s", want.states, want.controls, r.text)
	}
	near(t, "the objective", r.Objective, want.objective, 1e-6)
	near(t, "the control norm", r.ControlNorm, want.controlNorm, 1e-6)
}

func near(t *testing.T, what string, got, want, relative float64) {
	t.Helper()
	if !(math.Abs(got-want) <= relative*math.Abs(want)) {
		t.Errorf("%s is %.12g, want %.12g", what, got, want)
	}
}

// edited returns the path of an example case in which each old text has become the new one after it.
func edited(t *testing.T, name string, oldNew ...string) string {
	t.Helper()
	text := strings.Replace(read(t, example(name)), `mesh = "`, `mesh = "`+example("")+"/", 1)
	for i := 0; i < len(oldNew); i += 2 {
		if !strings.Contains(text, oldNew[i]) {
			t.Fatalf("%s has no %q", name, oldNew[i])
		}
		text = strings.Replace(text, oldNew[i], oldNew[i+1], 1)
	}
	return write(t, "edited.toml", text)
}

func write(t *testing.T, name, text string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	must(t, os.WriteFile(path, []byte(text), 0o666))
	return path
}

func read(t *testing.T, path ...string) string {
	t.Helper()
	data, err := os.ReadFile(filepath.Join(path...))
	must(t, err)
	return string(data)
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
