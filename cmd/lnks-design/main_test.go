package main

import (
	"encoding/csv"
	"encoding/json"
	"math"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/lnks-solver/lnks/internal/app/cli"
	"github.com/lnks-solver/lnks/internal/app/methods"
	"github.com/lnks-solver/lnks/internal/testkit/mpitest"
)

// asCommand makes the test binary act as lnks-design, for a launcher to start.
const asCommand = "LNKS_TEST_AS_COMMAND"

func TestMain(m *testing.M) {
	if os.Getenv(asCommand) != "" {
		main()
	}
	os.Exit(m.Run())
}

// call runs the command line, on one rank unless it says otherwise, and expects an exit status.
func call(t *testing.T, status int, line string, more ...string) (stdout, stderr string) {
	t.Helper()
	var out, log strings.Builder
	args := append(strings.Fields("--ranks 1 "+line), more...)
	if got := run(args, &out, &log); got != status {
		t.Fatalf("%v: the exit status is %d, want %d\n%s%s", args, got, status, &out, &log)
	}
	return out.String(), log.String()
}

func decode(t *testing.T, text string) (r result) {
	t.Helper()
	if err := json.Unmarshal([]byte(text), &r); err != nil {
		t.Fatalf("%v in %q", err, text)
	}
	return r
}

func solved(t *testing.T, status int, line string, more ...string) result {
	t.Helper()
	stdout, _ := call(t, status, "--json "+line, more...)
	return decode(t, stdout)
}

func read(t *testing.T, path ...string) string {
	t.Helper()
	text, err := os.ReadFile(filepath.Join(path...))
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

func readDesign(t *testing.T, folder string) (design []float64) {
	t.Helper()
	rows, err := csv.NewReader(strings.NewReader(read(t, folder, designFile))).ReadAll()
	if err != nil {
		t.Fatal(err)
	}
	for _, row := range rows[1:] {
		value, err := strconv.ParseFloat(row[1], 64)
		if err != nil {
			t.Fatal(err)
		}
		design = append(design, value)
	}
	return design
}

func TestDefaultRunHasTheFixedKeysAndWritesNothing(t *testing.T) {
	t.Chdir(t.TempDir())
	stdout, stderr := call(t, cli.ExitConverged, "nozzle --json")
	var keys map[string]json.RawMessage
	if err := json.Unmarshal([]byte(stdout), &keys); err != nil {
		t.Fatal(err)
	}
	for key := range strings.FieldsSeq("converged status objective optimality feasibility iterations " +
		"linear_solves variables constraints ranks transport seconds") {
		if keys[key] == nil {
			t.Errorf("the key %s is missing", key)
		}
	}
	if r := decode(t, stdout); !r.Converged || r.Variables != 142 || r.Constraints != 122 || r.Objective > 1e-9 || r.LinearSolves == 0 {
		t.Errorf("got %s", stdout)
	}
	if !strings.Contains(stderr, "optimality") {
		t.Errorf("no progress in %q", stderr)
	}
	if files, _ := os.ReadDir("."); len(files) > 0 {
		t.Errorf("it wrote %v", files)
	}
}

func TestEveryModelWritesItsOutputAndAgreesOnRanks(t *testing.T) {
	for _, m := range models {
		t.Run(m.name, func(t *testing.T) {
			one, three := t.TempDir(), t.TempDir()
			r := solved(t, cli.ExitConverged, m.name+" --size 18 --out", one)
			summary, _ := call(t, cli.ExitConverged, m.name+" --size 18 --ranks 3 --out", three)
			design := readDesign(t, one)
			if miss := floats.Distance(design, readDesign(t, three), math.Inf(1)); len(design) != r.Variables || miss > 1e-3 {
				t.Errorf("%d variables of %d were written, and differ by %g on 3 ranks", len(design), r.Variables, miss)
			}
			if stored := decode(t, read(t, one, cli.ResultFile)); stored.Objective != r.Objective {
				t.Errorf("the stored result is %+v, and the printed one %+v", stored, r)
			}
			if page := read(t, one, cli.ReportFile); strings.Count(page, "<figure") < 3 || !strings.Contains(page, r.problem()) {
				t.Errorf("the report lacks its figures or its facts")
			}
			if strings.Count(read(t, one, cli.HistoryFile), "\n") < 3 || !strings.Contains(summary, "3 local ranks") {
				t.Errorf("the history is empty, or the summary is wrong:\n%s", summary)
			}
		})
	}
}

func TestMethodsAgree(t *testing.T) {
	for line, names := range map[string][]string{
		"nozzle --size 14": methods.Names(0),
		"sheet --size 18":  {"mad", "homotopy", "homotopy --no-preconditioner", "auglag-split", "auglag-broyden"},
	} {
		want := float64(solved(t, cli.ExitConverged, line).Objective)
		for _, name := range names {
			if got := float64(solved(t, cli.ExitConverged, line+" --method "+name).Objective); math.Abs(got-want) > 1e-4*max(want, 1e-4) {
				t.Errorf("%s by %s has the objective %g, want %g", line, name, got, want)
			}
		}
	}
}

func TestAutoNamesTheMethodThatItChose(t *testing.T) {
	for line, want := range map[string]string{"nozzle --size 14": "flecs", "sheet --size 18": "homotopy", "qp --size 10": "auglag"} {
		if got := solved(t, cli.ExitConverged, line+" --method auto").Method; got != want {
			t.Errorf("%s was solved by %s, want %s", line, got, want)
		}
	}
}

func TestBadInput(t *testing.T) {
	for line, want := range map[string]string{
		"":                            "<model>",
		"nozle":                       `did you mean "nozzle"`,
		"nozzle --method flex":        `did you mean "flecs"`,
		"nozzle --sise 20":            `did you mean "--size"`,
		"nozzle --size 0":             "--size 0",
		"nozzle --size 5":             "give 14 to",
		"qp --size 2000000000":        "2000000000",
		"nozzle --tolerance -1":       "--tolerance",
		"nozzle --max-iterations 0":   "--max-iterations",
		"nozzle --no-preconditioner":  "homotopy",
		"nozzle --restart":            "--out",
		"plate --method flecs":        "use auglag",
		"sheet --method composite":    "use auglag",
		"plate --ranks 3 --size -400": "--size -400",
	} {
		if stdout, stderr := call(t, cli.ExitBadInput, line); stdout != "" || !strings.Contains(stderr, want) || strings.Count(stderr, "\n") != 1 {
			t.Errorf("%q printed %q and %q, want one line with %q", line, stdout, stderr, want)
		}
	}
}

func TestRefusalKeepsEarlierResults(t *testing.T) {
	out := t.TempDir()
	call(t, cli.ExitConverged, "nozzle --size 14 --out", out)
	before := read(t, out, cli.ResultFile)
	for _, line := range []string{"nozzle --size 14", "plate --method flecs --overwrite", "nozzle --size 15 --restart"} {
		if call(t, cli.ExitBadInput, line+" --out", out); read(t, out, cli.ResultFile) != before {
			t.Errorf("%q changed the result", line)
		}
	}
}

func TestStopAndRestartOnOtherRanks(t *testing.T) {
	out := t.TempDir()
	if r := solved(t, cli.ExitStopped, "nozzle --size 30 --time-limit 1ns --out", out); r.Converged {
		t.Errorf("got %+v", r)
	}
	limited := solved(t, cli.ExitFailed, "nozzle --size 30 --max-iterations 2 --restart --ranks 2 --out", out)
	if !strings.Contains(read(t, out, cli.ReportFile), "not a solution") {
		t.Error("the report does not warn")
	}
	last, whole := solved(t, cli.ExitConverged, "nozzle --size 30 --restart --ranks 3 --out", out), solved(t, 0, "nozzle --size 30")
	if limited.Iterations != 2 || !last.Restarted || last.Iterations <= 2 || last.Iterations > whole.Iterations+1 {
		t.Errorf("it took %d and then %d iterations, and %d in one run", limited.Iterations, last.Iterations, whole.Iterations)
	}
}

// The folder was written by the first release, with --max-iterations 2.
func TestOutputOfVersion1StillOpens(t *testing.T) {
	out := t.TempDir()
	if err := os.CopyFS(out, os.DirFS("testdata/v1")); err != nil {
		t.Fatal(err)
	}
	if r := decode(t, read(t, out, cli.ResultFile)); r.Version != 1 || r.Iterations != 2 || r.Variables != 14 {
		t.Errorf("got %+v", r)
	}
	if r := solved(t, cli.ExitConverged, "nozzle --size 14 --restart --out", out); !r.Restarted {
		t.Errorf("got %+v", r)
	}
}

func TestUnderMPI(t *testing.T) {
	local, launched := t.TempDir(), t.TempDir()
	call(t, cli.ExitConverged, "nozzle --out", local)
	cmd := mpitest.OpenMPI.Command(t, 3, os.Args[0], "nozzle", "--json", "--out", launched)
	cmd.Env = append(cmd.Environ(), asCommand+"=1")
	outcome := mpitest.Run(t, cmd)
	if r := decode(t, outcome.Stdout); outcome.Status != 0 || r.Transport != "mpi" || r.Ranks != 3 {
		t.Fatalf("got %+v", outcome)
	}
	if miss := floats.Distance(readDesign(t, local), readDesign(t, launched), math.Inf(1)); miss > 1e-5 {
		t.Errorf("the designs on 1 rank and on 3 MPI ranks differ by %g", miss)
	}
}
