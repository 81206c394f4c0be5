package project

import (
	"encoding/csv"
	"encoding/json"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/lnks-solver/lnks/internal/testkit/mpitest"
)

// stored holds case files, and a folder for each release with the unfinished
// runs that its commands wrote. make.sh there adds one.
const stored = "testdata/stored"

// severalMinima lists the runs whose end depends on the optimiser's path.
var severalMinima = []string{"plate", "nonconvex"}

type storedResult struct {
	Converged, Restarted bool
	Objective            float64
	States               int64
}

func TestReleasedRunsResume(t *testing.T) {
	lists, err := filepath.Glob(filepath.Join(stored, "*", "runs.txt"))
	if err != nil || len(lists) == 0 {
		t.Fatalf("no release in %s (%v)", stored, err)
	}
	bin := commands(t)
	for _, list := range lists {
		for line := range strings.Lines(read(t, list)) {
			words := strings.Fields(line)
			folder := filepath.Join(filepath.Dir(list), words[0])
			t.Run(strings.TrimPrefix(folder, stored+"/"), func(t *testing.T) {
				checkResumes(t, folder, filepath.Join(bin, words[2]), words[3:])
			})
		}
	}
}

func checkResumes(t *testing.T, folder, program string, args []string) {
	out := t.TempDir()
	must(t, os.CopyFS(out, os.DirFS(folder)))
	cmd := exec.CommandContext(t.Context(), program, append(args, "--restart", "--ranks=3", "--quiet", "--out", out)...)
	cmd.Dir = stored
	cmd.Env = append(os.Environ(), "GOMAXPROCS=1") // idle ranks then sleep
	outcome := mpitest.Run(t, cmd)
	if outcome.Status != 0 {
		t.Fatalf("%v: %+v", cmd, outcome)
	}

	stopped := decode[storedResult](t, folder, "result.json")
	finished := decode[storedResult](t, folder, "finished.json")
	resumed := decode[storedResult](t, out, "result.json")
	if !resumed.Converged || !resumed.Restarted || resumed.States != finished.States {
		t.Errorf("got %+v, and the release %+v", resumed, finished)
	}
	// Ten times the commands' default tolerance.
	tolerance := 1e-5 * max(math.Abs(stopped.Objective), math.Abs(finished.Objective))
	// A wrong order or unit of the unknowns would only delay convergence, but shows here.
	if first := firstNewObjective(t, folder, out); !(math.Abs(first-stopped.Objective) <= tolerance) {
		t.Errorf("the run stopped at the objective %.10g, and went on from %.10g", stopped.Objective, first)
	}
	unique := !slices.Contains(severalMinima, filepath.Base(folder))
	if unique && !(math.Abs(resumed.Objective-finished.Objective) <= tolerance) {
		t.Errorf("the optimum is %.10g, and was %.10g", resumed.Objective, finished.Objective)
	}

	released := decode[map[string]any](t, folder, "finished.json")
	checkKeys(t, "result", released, decode[map[string]any](t, out, "result.json"))
}

func decode[T any](t *testing.T, folder, file string) (value T) {
	t.Helper()
	must(t, json.Unmarshal([]byte(read(t, filepath.Join(folder, file))), &value))
	return value
}

// firstNewObjective returns the first objective that a restart added to a history.
func firstNewObjective(t *testing.T, before, after string) float64 {
	t.Helper()
	old, now := read(t, filepath.Join(before, "history.csv")), read(t, filepath.Join(after, "history.csv"))
	rows, err := csv.NewReader(strings.NewReader(now)).ReadAll()
	must(t, err)
	if !strings.HasPrefix(now, old) {
		t.Fatalf("the history has changed:\n%s", now)
	}
	column := slices.Index(rows[0], "objective")
	for _, row := range rows[strings.Count(old, "\n"):] {
		if row[column] != "" {
			objective, err := strconv.ParseFloat(row[column], 64)
			must(t, err)
			return objective
		}
	}
	t.Fatalf("the history has no new objective:\n%s", now)
	return 0
}

// checkKeys demands every key of a released JSON value, at any depth, with its type.
func checkKeys(t *testing.T, path string, released, current any) {
	t.Helper()
	if reflect.TypeOf(released) != reflect.TypeOf(current) {
		t.Errorf("%s was %v, and is %v", path, released, current)
		return
	}
	switch released := released.(type) {
	case map[string]any:
		for key, value := range released {
			checkKeys(t, path+"."+key, value, current.(map[string]any)[key])
		}
	case []any:
		list := current.([]any)
		if len(released) > 0 && len(list) == 0 {
			t.Errorf("%s is empty", path)
		} else if len(released) > 0 {
			checkKeys(t, path+"[0]", released[0], list[0])
		}
	}
}
