package scaling

import (
	"context"
	"encoding/json"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/opt"
)

// With this variable the test binary is a solver whose figures follow simple
// laws. It notes each call in the file that the variable names.
const callsVariable = "LNKS_TEST_CALLS"

func TestMain(m *testing.M) {
	if os.Getenv(callsVariable) == "" {
		os.Exit(m.Run())
	}
	flags := map[string]string{}
	for _, arg := range os.Args[1:] {
		name, value, _ := strings.Cut(arg, "=")
		flags[name] = value
	}
	calls, _ := os.ReadFile(os.Getenv(callsVariable))
	if os.WriteFile(os.Getenv(callsVariable), append(calls, '.'), 0o666) != nil {
		os.Exit(1)
	}
	r := lawfulResult(flags)
	switch {
	case flags["--method"] == "crash":
		os.Exit(9)
	case flags["--method"] == "hang" && len(calls) == 1:
		time.Sleep(time.Minute)
	case flags["--method"] == "wrong":
		r = result{Status: "bad-input", Error: "no such method"}
	case flags["--max-iterations"] != "":
		r.Converged, r.Status = false, opt.IterationLimit
	case flags["--time-limit"] != "":
		r.Converged, r.Status, r.Message = false, opt.Interrupted, "stopped by the time limit"
	}
	text, _ := json.Marshal(r)
	fmt.Printf("a launcher's remark\n%s\n", text)
}

// lawfulResult takes 10·√p iterations (a forward solve 10·p), each of 100 flops
// a state and 2 reductions. One rank does 1 Gflop/s, and p ranks 1/√p of that each.
func lawfulResult(flags map[string]string) result {
	ranks, _ := strconv.Atoi(flags["--ranks"])
	states, _ := strconv.ParseInt(flags["--states"], 10, 64)
	root := math.Sqrt(float64(ranks))
	r := result{Converged: true, Status: opt.Converged, Ranks: ranks, States: states, Iterations: int(10 * root), Oversubscribed: ranks > 4}
	if flags["--method"] == "forward" {
		r.Iterations = 10 * ranks
	}
	flops := 100 * int64(r.Iterations) * states / int64(ranks)
	r.Seconds = float64(flops) / 1e9 * root
	r.Profile = slices.Repeat([]rankProfile{{[]dist.Counts{{Phase: "solve", Seconds: r.Seconds, Flops: flops, Reductions: 2 * int64(r.Iterations)}}}}, ranks)
	return r
}

// lawfulRunner returns a runner of that solver, and a count of its calls.
func lawfulRunner(t *testing.T) (r Runner, calls func() int) {
	t.Helper()
	path := filepath.Join(t.TempDir(), "calls")
	t.Setenv(callsVariable, path)
	return Runner{Dir: t.TempDir(), Solver: os.Args[0]}, func() int {
		text, _ := os.ReadFile(path)
		return len(text)
	}
}

func mustRun(ctx context.Context, t *testing.T, r Runner, s Study, want Tally) {
	t.Helper()
	if got, err := r.Run(ctx, s); err != nil || got != want {
		t.Fatalf("got %+v, %v; want %+v", got, err, want)
	}
}

func checkReport(t *testing.T, dir string, network Network, file string, wants ...string) {
	t.Helper()
	if _, err := WriteReport(dir, network); err != nil {
		t.Fatal(err)
	}
	text, err := os.ReadFile(filepath.Join(dir, file))
	if err != nil {
		t.Fatal(err)
	}
	for _, want := range wants {
		if !strings.Contains(string(text), want) {
			t.Errorf("%s lacks %q:\n%.6000s", file, want, text)
		}
	}
}

func TestEfficienciesAndModel(t *testing.T) {
	r, _ := lawfulRunner(t)
	s := mustParse(t, smallStudy+"forward = 'mg'\nmodel = true\npaper.eta_a = [1, 0.9]\n[paper]\nranks = [4, 16]")
	mustRun(t.Context(), t, r, s, Tally{Converged: 7})
	checkReport(t, r.Dir, Network{Latency: 1e-4}, "report.md",
		"| 16 | 250† | 250† | 0.50† | 0.50 (0.90) | 0.25 | 0.25† | 0.06† |",
		// 40 iterations of 2 Mflop, and 80 reductions of 4 stages.
		"| 16 | 320,000 | counted | 80 | 0 | 0 | 32 | 112 |",
		// 640 iterations, and 1280 reductions of 12 stages.
		"| 4,096 | 81,920,000 | extrapolated | 1,280 | 0 | 0 | 1,536 | 2,816 |",
		"| 1 | 40,000 | 0.0400 | 0.0400 | 1.00 |", oversubscribedNote)
	checkReport(t, r.Dir, Network{}, "small.csv", "a,16,converged,local,true,320000,0,0,40,0,160,80000000,", "a,4096,extrapolated,")
	checkReport(t, r.Dir, Network{}, "small-phases.csv", "a,16,true,15,solve,0.32,80000000,0,0,0,80,0\n")
}

func TestFixedSizeEfficiencyCountsTheRanks(t *testing.T) {
	r, _ := lawfulRunner(t)
	s := mustParse(t, strings.Replace(smallStudy, ", 320000", "", 1)+"model = true")
	mustRun(t.Context(), t, r, s, Tally{Converged: 5})
	checkReport(t, r.Dir, Network{}, "report.md", "| 16 | 250† | 250† | 0.50† | 0.50 | – | 0.25† | 0.25† |", "| 4,096 | 80,000 | extrapolated |")
}

func TestFailuresAndBudgetsAreRecorded(t *testing.T) {
	r, calls := lawfulRunner(t)
	r.MaxRanks = 4
	text := smallStudy
	for name, setting := range map[string]string{"crash": "", "wrong": "", "long": "max_iterations = 20", "<b>slow|": "time_limit = '1s'"} {
		text += fmt.Sprintf("[[series]]\nname = %q\nmethod = %[1]q\n%s\n", name, setting)
	}
	s, want := mustParse(t, text), Tally{Converged: 1, OverBudget: 2, Failed: 2}
	mustRun(t.Context(), t, r, s, want)
	checkReport(t, r.Dir, Network{}, "report.md", "| long | >20 | not run |", "| crash | 4 | failed: no result (exit status 9)",
		"| wrong | 4 | failed: no such method |", `| \<b>slow\| | 4 | over budget: the time limit of 1s |`)
	checkReport(t, r.Dir, Network{}, "report.html", "<svg", "&lt;b&gt;slow|")
	if mustRun(t.Context(), t, r, s, want); calls() != 5 {
		t.Errorf("%d calls for 5 runs", calls())
	}
	r.Retry = true
	if mustRun(t.Context(), t, r, s, want); calls() != 9 {
		t.Errorf("%d calls for 5 runs and 4 retries", calls())
	}
}

func TestAnInterruptedStudyGoesOn(t *testing.T) {
	r, calls := lawfulRunner(t)
	s := mustParse(t, smallStudy+"method = 'hang'")
	ctx, interrupt := context.WithCancel(t.Context())
	go func() {
		for calls() < 2 && ctx.Err() == nil {
			time.Sleep(5 * time.Millisecond)
		}
		interrupt()
	}()
	mustRun(ctx, t, r, s, Tally{Converged: 1, ToDo: 1})
	if mustRun(t.Context(), t, r, s, Tally{Converged: 2}); calls() != 3 {
		t.Errorf("%d calls: the first run was not kept", calls())
	}
}

func TestSbatchCommandSurvivesTheShell(t *testing.T) {
	r := Runner{Launcher: Sbatch, Command: []string{"sbatch", "-A", "x"}, Solver: "/my bin/s"}
	got := r.commandLine(run{8, []string{"it's.toml"}, Budget{TimeLimit: "1h"}}, "n", "5%.out", "log")
	want := []string{"sbatch", "-A", "x", "--wait", "--no-requeue", "--ntasks=8", "--job-name=n", "--output=5%%.out", "--error=log",
		`--wrap=exec ${LNKS_LAUNCH:-srun --kill-on-bad-exit} '/my bin/s' 'it'\''s.toml' '--json' '--profile' '--time-limit=1h'`, "--time=65"}
	if !slices.Equal(got, want) {
		t.Errorf("got %q\nwant %q", got, want)
	}
}
