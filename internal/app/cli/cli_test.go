package cli

import (
	"context"
	"encoding/json"
	"errors"
	"io"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/internal/input"
	"github.com/lnks-solver/lnks/internal/optcore/driver"
	"github.com/lnks-solver/lnks/opt"
)

type countFlags struct {
	To     int    `arg:"" optional:"" default:"5"`
	Wait   int    `default:"-1" help:"Wait here for the time limit."`
	Ending string `enum:"converged,stalled,error,panic" default:"converged"`
	Flags  `embed:""`
}

type countResult struct {
	Outcome
	From int    `json:"from"`
	Bad  Number `json:"bad"`
}

// count is a command whose optimiser counts its iterations.
func (f *countFlags) count(job *Job) (Result, error) {
	if err := job.OpenOutput("*.vtu"); err != nil {
		return nil, err
	}
	job.StartClock()
	if job.Comm.Rank() == 1 && f.Ending == "error" {
		return nil, errors.New("one rank failed")
	}
	if f.Ending == "panic" {
		panic("all ranks failed")
	}
	p, _ := opt.Functions{Start: []float64{0}, Objective: func([]float64) float64 { return 0 }}.On(job.Comm)
	s, err := job.Settings(p, uint64(f.To), "counting")
	if err != nil {
		return nil, err
	}
	it := s.Resume
	if it == nil {
		it = &opt.Iterate{}
	}
	from, run, status := it.Counts.Iterations, driver.Begin(job.Context, job.Comm, s, 99), opt.Status("")
	for status == "" && it.Counts.Iterations < f.To {
		if it.Counts.Iterations++; it.Counts.Iterations == f.Wait {
			<-job.Context.Done()
		}
		job.Comm.AddFlops(10 * (1 + job.Comm.Rank()))
		status = run.Step(opt.Progress{Counts: it.Counts}, func() *opt.Iterate { return it })
	}
	if status == "" {
		status = opt.Status(f.Ending)
	}
	outcome, err := job.Finish(opt.Result{Iterate: *it, Status: status})
	if err != nil {
		return nil, err
	}
	result := countResult{outcome, from, Number(math.Inf(1))}
	return result, job.WriteResult(result)
}

// expect runs the command, checks its exit status and that it says something, and returns its standard output.
func expect(t *testing.T, args string, status int, says string) string {
	t.Helper()
	var f countFlags
	var stdout, stderr strings.Builder
	app := App{Name: "count", Epilogue: "Examples: none", Flags: &f, Stdout: &stdout, Stderr: &stderr}
	got := Main(app, strings.Fields(args), &f.Flags, f.count)
	if got != status || !strings.Contains(stdout.String()+stderr.String(), says) || strings.Count(stderr.String(), "count: ") > 1 {
		t.Errorf("%s: status %d, want %d and %q, once, in\n%s%s", args, got, status, says, &stdout, &stderr)
	}
	if strings.Contains(args, "--json") && !json.Valid([]byte(stdout.String())) {
		t.Errorf("%s: not one JSON object: %s", args, &stdout)
	}
	return stdout.String()
}

func TestStatusesAndMessages(t *testing.T) {
	for _, c := range []struct {
		args   string
		status int
		says   string
	}{
		{"--ranks 3 4", 0, "3 local ranks"},
		{"4 --ranks=1", 0, "1 local rank,"},
		{"--ending stalled", 1, "stalled"},
		{"--ranks 3 --ending error", 1, "one rank failed"},
		{"--ranks 3 --ending panic", 1, "all ranks failed"},
		{"--wait 2 --time-limit 20ms", 1, "without --out there is no checkpoint"},
		{"--help --nonsense=", 2, "unknown flag"},
		{"--help", 0, "Examples: none"},
		{"--version", 0, "kernel"},
		{"--rnaks 2", 2, `did you mean \"--ranks\"`},
		{"--timelimitation 2s", 2, `did you mean \"--time-limit\"`},
		{"--ending stall", 2, `did you mean \"stalled\"`},
		{"--ranks 0", 2, "from 1 to"},
		{"--ranks -2", 2, "from 1 to"},
		{"--ranks two", 2, "--ranks"},
		{"--time-limit 90", 2, "--time-limit"},
		{"--time-limit -1s", 2, "negative"},
		{"--mpi-timeout -1s", 2, "negative"},
		{"--reductions fixd", 2, `did you mean \"fixed\"`},
		{"--restart", 2, "needs --out"},
		{"--restart --overwrite --out x", 2, "one of them"},
		{"1 2", 2, "unexpected argument 2"},
	} {
		expect(t, c.args, c.status, strings.ReplaceAll(c.says, `\`, ""))
		expect(t, "--json "+c.args, c.status, "")
	}
}

func TestProfileAndNonFiniteNumbers(t *testing.T) {
	var r countResult
	if err := json.Unmarshal([]byte(expect(t, "--json --profile --ranks 3", 0, `"bad":null`)), &r); err != nil {
		t.Fatal(err)
	}
	if !math.IsNaN(float64(r.Bad)) || len(r.Profile) != 3 || r.Profile[2].Phases[0].Flops != 150 || r.PeakBytes < 1<<20 {
		t.Errorf("got %+v", r)
	}
	all := r.Profile.totals()[1]
	if all.flops != 300 || all.mostFlops != 150 {
		t.Errorf("the totals are %+v", all)
	}
	expect(t, "--profile --ranks 3", 0, "1.50")
}

func TestOutputFolder(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "new", "[folder]")
	out := " --out " + dir
	expect(t, "--restart"+out, 2, "there is no checkpoint")
	expect(t, "--wait 3 --time-limit 300ms --ranks 2 --json"+out, 3, "stopped by the time limit")
	expect(t, out, 2, "holds the results of an earlier run")
	expect(t, "6 --restart"+out, 2, "another problem")
	expect(t, "--restart --ranks 3 --json"+out, 0, `"from":3`)
	rows := readHistory(filepath.Join(dir, HistoryFile), opt.Counts{Iterations: 99})
	if len(rows) != 5 || rows[4].Iterations != 5 || rows[3].Elapsed < rows[2].Elapsed {
		t.Errorf("the history across a restart is %+v", rows)
	}

	write := func(name string) {
		if err := os.WriteFile(filepath.Join(dir, name), nil, 0o666); err != nil {
			t.Fatal(err)
		}
	}
	write("old.vtu")
	write("notes.txt")
	expect(t, "--overwrite --json"+out, 0, `"from":0`)
	_, old := os.Stat(filepath.Join(dir, "old.vtu"))
	if _, notes := os.Stat(filepath.Join(dir, "notes.txt")); old == nil || notes != nil {
		t.Error("--overwrite must remove the command's own files, and only those")
	}
	expect(t, out+"/notes.txt/below", 2, "cannot be written")

	_ = os.Remove(filepath.Join(dir, CheckpointFile))
	expect(t, "--restart"+out, 2, "there is no checkpoint")
	_ = os.Remove(filepath.Join(dir, ResultFile))
	expect(t, "--restart"+out, 0, "ended before its first checkpoint")
}

func TestFolderInUse(t *testing.T) {
	first := &Job{Comm: dist.Self(), flags: &Flags{Out: t.TempDir()}, log: io.Discard}
	if err := first.OpenOutput(); err != nil {
		t.Fatal(err)
	}
	expect(t, "--out "+first.flags.Out, 2, "still running")
	first.close()
	expect(t, "--out "+first.flags.Out, 0, "converged")
}

func TestProgressIsThrottled(t *testing.T) {
	for _, width := range []int{0, 40} {
		var text strings.Builder
		p := progress{w: &text, width: width}
		for i := range 100_000 {
			p.show(opt.Progress{Inner: true, Optimality: 1e-3, Elapsed: time.Duration(i) * time.Millisecond})
		}
		lines, redraws := strings.Count(text.String(), "\n"), strings.Count(text.String(), eraseLine)
		if width == 0 && (lines < 20 || lines > 60 || redraws > 0) || width > 0 && (lines != 1 || redraws != 999) {
			t.Errorf("100 s at width %d take %d lines and %d redraws", width, lines, redraws)
		}
	}
}

func TestMemoryRefusal(t *testing.T) {
	if err := CheckMemory(dist.Self(), "a mouse", 1e6); err != nil {
		t.Error(err)
	}
	if err := CheckMemory(dist.Self(), "a whale", 1<<50); !input.IsBad(err) || !strings.Contains(err.Error(), "a whale needs about 1 PiB") {
		t.Error(err)
	}
}

func TestSubcommands(t *testing.T) {
	for args, want := range map[string]int{"report": 0, "reprot": 2, "": 2, "--version": 0} {
		var flags struct {
			Report struct{} `cmd:""`
		}
		var stderr strings.Builder
		app := App{Name: "study", Flags: &flags, Stdout: io.Discard, Stderr: &stderr}
		got := MainSerial(app, strings.Fields(args), func(_ context.Context, command string) (Result, error) {
			if command != "report" {
				t.Error("the command is", command)
			}
			return nil, nil
		})
		if got != want || args == "reprot" && !strings.Contains(stderr.String(), `did you mean "report"`) {
			t.Errorf("%q: status %d, %s", args, got, &stderr)
		}
	}
}
