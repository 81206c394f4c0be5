package scaling

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/lnks-solver/lnks/internal/input"
	"github.com/lnks-solver/lnks/opt"
)

// Runner makes the runs of studies. Only Dir is needed.
type Runner struct {
	// Dir is the folder of the results. Runs that it already holds are not made again.
	Dir string
	// Solver is the path of lnks-stokes. The default is the one beside this
	// program, and then the one on the PATH.
	Solver string
	// Launcher defaults to [Local].
	Launcher Launcher
	// Command is the launcher's program and flags, without the number of ranks.
	// The default is its name; for [Sbatch] it is jobs/submit, which knows the
	// site's settings, if that lies beside this program's folder.
	Command []string

	// Series, if not empty, names the series to run now. MaxRanks, if not 0,
	// leaves the runs on more ranks for later.
	Series   []string
	MaxRanks int
	// Retry repeats the runs that failed or passed their budget.
	Retry bool
	// Log gets a line for each run.
	Log io.Writer
}

// Tally counts the runs that were asked for, with those of earlier calls.
type Tally struct {
	Converged  int `json:"converged"`
	OverBudget int `json:"over_budget"`
	Failed     int `json:"failed"`
	ToDo       int `json:"to_do"` // after an interruption
}

// Run makes the runs that Dir lacks, those on few ranks first. A run that fails
// is recorded and is not an error. If ctx ends, the run in progress is dropped
// and Run returns; a later call goes on from there.
func (r Runner) Run(ctx context.Context, studies ...Study) (Tally, error) {
	jobs, err := r.choose(studies)
	if err != nil {
		return Tally{}, err
	}
	if err := r.complete(); err != nil {
		return Tally{}, err
	}
	f, err := openFolder(r.Dir)
	if err != nil {
		return Tally{}, err
	}
	err = os.MkdirAll(filepath.Join(r.Dir, runsFolder), 0o777)
	for _, s := range studies {
		err = cmp.Or(err, f.saveStudy(s))
	}
	if err != nil {
		return Tally{}, input.Errorf("%s cannot be written: %w", r.Dir, err)
	}
	err = r.makeAll(ctx, f, slices.DeleteFunc(slices.Clone(jobs), func(job run) bool {
		done := f.records[job.key()]
		return done != nil && (done.Outcome == converged || !r.Retry)
	}))
	return f.tally(jobs), err
}

// choose returns the runs that are asked for, each once.
func (r Runner) choose(studies []Study) ([]run, error) {
	var jobs []run
	var names []string
	for _, s := range studies {
		if err := s.check(); err != nil {
			return nil, input.Errorf("study %s: %w", s.Name, err)
		}
		for _, series := range s.Series {
			if !slices.Contains(names, series.Name) {
				names = append(names, series.Name)
			}
			if p := s.plan(series); len(r.Series) == 0 || slices.Contains(r.Series, series.Name) {
				jobs = slices.Concat(jobs, p.model, p.forward, p.main)
			}
		}
	}
	for _, name := range r.Series {
		if !slices.Contains(names, name) {
			return nil, input.Errorf("unknown series %q: %s", name, input.Suggest(name, names))
		}
	}
	seen := map[string]bool{}
	jobs = slices.DeleteFunc(jobs, func(job run) bool {
		again := seen[job.key()]
		seen[job.key()] = true
		return again || r.MaxRanks > 0 && job.Ranks > r.MaxRanks
	})
	slices.SortStableFunc(jobs, func(a, b run) int { return a.Ranks - b.Ranks })
	return jobs, nil
}

// complete fills in the defaults and finds the programs.
func (r *Runner) complete() (err error) {
	r.Launcher = cmp.Or(r.Launcher, Local)
	if !slices.Contains([]Launcher{Local, Mpirun, Srun, Sbatch}, r.Launcher) {
		return input.Errorf("unknown launcher %q", r.Launcher)
	}
	if r.Log == nil {
		r.Log = io.Discard
	}
	if len(r.Command) == 0 && r.Launcher != Local {
		r.Command = []string{r.Launcher.program()}
	}
	if len(r.Command) > 0 {
		if _, err := exec.LookPath(r.Command[0]); err != nil {
			return input.Errorf("the launcher: %w", err)
		}
	}
	if r.Solver == "" {
		self, _ := os.Executable() // without it, the PATH serves
		if r.Solver, err = exec.LookPath(filepath.Join(filepath.Dir(self), "lnks-stokes")); err != nil {
			r.Solver = "lnks-stokes"
		}
	}
	if r.Solver, err = exec.LookPath(r.Solver); err != nil {
		return input.Errorf("the solver: %w", err)
	}
	r.Solver, err = filepath.Abs(r.Solver)
	return err
}

func (r Runner) makeAll(ctx context.Context, f *folder, jobs []run) error {
	slots := make(chan struct{}, 1)
	if r.Launcher == Sbatch {
		slots = make(chan struct{}, queuedAtOnce)
	}
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	var (
		running   sync.WaitGroup
		lock      sync.Mutex
		ended     int
		submitted queue
		firstErr  error
	)
	submitted.noteFull = sync.OnceFunc(func() {
		lock.Lock()
		defer lock.Unlock()
		fmt.Fprintf(r.Log, "SLURM's limit on submitted jobs is reached: trying again every %v\n", resubmitTime)
	})
	for _, job := range jobs {
		if slots <- struct{}{}; ctx.Err() != nil {
			break
		}
		running.Go(func() {
			defer func() { <-slots }()
			rec, err := r.makeOne(ctx, job, &submitted)
			lock.Lock()
			defer lock.Unlock()
			if firstErr = cmp.Or(firstErr, err); rec == nil || err != nil {
				stop()
				return
			}
			f.records[job.key()] = rec
			ended++
			fmt.Fprintf(r.Log, "[%d/%d] %s --ranks=%d: %s\n", ended, len(jobs), strings.Join(job.Args, " "), job.Ranks, rec.describe())
		})
	}
	running.Wait()
	return firstErr
}

// makeOne makes a run and keeps its record. There is none if it was interrupted.
func (r Runner) makeOne(ctx context.Context, job run, submitted *queue) (*record, error) {
	base := filepath.Join(r.Dir, runsFolder, job.key())
	output, log := base+".out", base+".log"
	launchErr := r.launchWhenAccepted(ctx, job, output, log, submitted)
	text, _ := os.ReadFile(output) // without it the run has failed, and launchErr says why
	_ = os.Remove(output)

	rec := &record{Version: formatVersion, run: job, Launcher: r.Launcher, Ended: time.Now().UTC().Truncate(time.Second)}
	for line := range bytes.Lines(text) { // a launcher may add lines of its own
		var found result
		if json.Unmarshal(line, &found) == nil && found.Status != "" {
			rec.Output, rec.result = line, found
		}
	}
	if rec.judge(launchErr, log); rec.Outcome == "" || rec.Outcome != converged && interrupted(ctx) {
		return nil, nil
	}
	return rec, writeJSON(base+".json", rec)
}

// judge sets the outcome, unless a signal stopped the run.
func (rec *record) judge(launchErr error, log string) {
	result := rec.result
	stopped := result.Status == opt.Interrupted
	switch {
	case errors.Is(launchErr, errOvertime):
		rec.Outcome, rec.Message = overBudget, errOvertime.Error()
	case rec.Output == nil:
		rec.Outcome, rec.Message = failed, fmt.Sprintf("no result (%v): see %s", launchErr, filepath.Join(runsFolder, filepath.Base(log)))
	case result.Error != "":
		rec.Outcome, rec.Message = failed, result.Error
	case result.Ranks != rec.Ranks:
		rec.Outcome, rec.Message = failed, fmt.Sprintf("the launcher started %d ranks, not %d", result.Ranks, rec.Ranks)
	case result.Converged:
		rec.Outcome = converged
	case result.Status == opt.IterationLimit:
		rec.Outcome, rec.Message = overBudget, "the iteration limit"
	case stopped && rec.Budget.timeLimit() > 0 && strings.Contains(result.Message, "time limit"):
		rec.Outcome, rec.Message = overBudget, "the time limit of "+rec.Budget.TimeLimit
	case !stopped:
		rec.Outcome, rec.Message = failed, strings.TrimSuffix(string(result.Status)+": "+result.Message, ": ")
	}
}

func (rec *record) describe() string {
	if rec.Outcome == converged {
		return fmt.Sprintf("%d states, %d iterations, %.3g s", rec.result.States, rec.result.Iterations, rec.result.Seconds)
	}
	first, _, _ := strings.Cut(rec.Message, "\n")
	return fmt.Sprintf("%s: %s", rec.Outcome, first)
}

func (f *folder) tally(jobs []run) (t Tally) {
	for _, job := range jobs {
		switch rec := f.records[job.key()]; {
		case rec == nil:
			t.ToDo++
		case rec.Outcome == converged:
			t.Converged++
		case rec.Outcome == overBudget:
			t.OverBudget++
		default:
			t.Failed++
		}
	}
	return t
}
