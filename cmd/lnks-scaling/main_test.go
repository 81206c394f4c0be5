package main

import (
	"encoding/csv"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/lnks-solver/lnks/internal/testkit/mpitest"
	"github.com/lnks-solver/lnks/internal/testkit/testenv"
)

// With this variable the test binary is the command.
const commandVariable = "LNKS_TEST_COMMAND"

func TestMain(m *testing.M) {
	if os.Getenv(commandVariable) != "" {
		main()
	}
	os.Exit(m.Run())
}

func expect(t *testing.T, cmd *exec.Cmd, status int, want string) string {
	t.Helper()
	cmd.Env = append(cmd.Environ(), commandVariable+"=1")
	got := mpitest.Run(t, cmd)
	if got.Status != status || !strings.Contains(got.Stdout+got.Stderr, want) {
		t.Fatalf("%v: got %+v, want status %d and %q", cmd.Args[1:], got, status, want)
	}
	return got.Stdout
}

func command(t *testing.T, args ...string) *exec.Cmd {
	return exec.CommandContext(t.Context(), os.Args[0], args...)
}

// column returns a column of a study's CSV, for the default series' first rows.
func column(t *testing.T, path, name string, rows int) (values []float64) {
	t.Helper()
	text, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	all, err := csv.NewReader(strings.NewReader(string(text))).ReadAll()
	if err != nil {
		t.Fatal(err)
	}
	for _, row := range all {
		if row[0] == "default" && len(values) < rows {
			value, err := strconv.ParseFloat(row[slices.Index(all[0], name)], 64)
			if err != nil {
				t.Fatalf("%s in %v: %v", name, row, err)
			}
			values = append(values, value)
		}
	}
	return values
}

func TestStudiesOfTheRealSolver(t *testing.T) {
	solver, dir := testenv.Build(t, "./cmd/lnks-stokes"), t.TempDir()
	study := func(out string, more ...string) *exec.Cmd {
		return command(t, append([]string{"run", "fixed-size", "--out", out, "--solver", solver,
			"--ranks", "2,3", "--states", "5000", "--series", "default"}, more...)...)
	}
	expect(t, study(dir), 0, "5 converged, 0 over budget, 0 failed, 0 to do")
	table := filepath.Join(dir, "fixed-size.csv")
	objectives := column(t, table, "objective", 2)
	if math.Abs(objectives[1]/objectives[0]-1) > 1e-5 || column(t, table, "model_seconds", 4)[3] <= 0 {
		t.Errorf("objectives %v, or no projection", objectives)
	}

	t.Run("Navier-Stokes", func(t *testing.T) {
		expect(t, study(dir, "--reynolds", "5", "--max-ranks", "2"), 0, " 0 failed")
		if got := column(t, filepath.Join(dir, "fixed-size-re5.csv"), "outer_iterations", 1); got[0] < 2 {
			t.Errorf("%v Newton steps", got)
		}
	})
	t.Run("budgets", func(t *testing.T) {
		expect(t, study(t.TempDir(), "--max-ranks", "1", "--max-iterations", "3"), 0, "0 converged, 2 over budget")
		expect(t, study(t.TempDir(), "--max-ranks", "1", "--time-limit", "1ns"), 0, "0 converged, 2 over budget")
	})
	mpitest.Each(t, func(t *testing.T, l mpitest.Launcher) {
		out := t.TempDir()
		cmd := study(out, "--max-ranks", "2", "--launcher", "mpirun", "--launch-command", strings.Join(l.Words(t), " "))
		cmd.Env = mpitest.Environment()
		expect(t, cmd, 0, "4 converged")
		for _, name := range []string{"objective", "mean_flops", "messages", "reductions"} {
			if got, want := column(t, filepath.Join(out, "fixed-size.csv"), name, 1), column(t, table, name, 1); got[0] != want[0] {
				t.Errorf("%s is %v under MPI and %v without", name, got, want)
			}
		}
	})
}

func TestNetworkIsMeasuredForTheModel(t *testing.T) {
	if runtime.NumCPU() < 2 {
		t.Skip("needs two cores")
	}
	dir := t.TempDir()
	if err := os.CopyFS(dir, os.DirFS("../../scaling/testdata/v1")); err != nil {
		t.Fatal(err)
	}
	printed := expect(t, mpitest.OpenMPI.Command(t, 2, os.Args[0], "network", "--out", dir), 0, "measured a latency")
	expect(t, command(t, "report", dir), 0, "report.html")
	text, err := os.ReadFile(filepath.Join(dir, "report.md"))
	if network := strings.TrimSpace(strings.TrimPrefix(printed, "measured")); err != nil || !strings.Contains(string(text), network) {
		t.Errorf("the report does not use %s (%v)", network, err)
	}
}

func TestBadInput(t *testing.T) {
	dir := t.TempDir()
	for args, want := range map[string]string{
		"run cylnder":                         `did you mean "cylinder"`,
		"run absent.toml":                     "no such file",
		"run cylinder --series lnks-2":        `unknown series "lnks-2"`,
		"run cylinder --ranks 2,4":            "5 sizes for 2 rank counts",
		"run cylinder --launcher mpi":         `did you mean "mpirun"`,
		"run cylinder --solver /absent":       "the solver",
		"run cylinder --time-limit soon":      "time_limit",
		"run cylinder --launch-command ./odd": "the launcher",
	} {
		expect(t, command(t, append(strings.Fields(args), "--out", dir)...), 2, want)
	}
	expect(t, command(t, "report", dir), 2, "holds no study")
	expect(t, command(t, "show", "paper"), 2, "unknown study")
}
