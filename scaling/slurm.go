package scaling

import (
	"context"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync/atomic"
	"time"
)

// queuedAtOnce is the number of jobs that [Sbatch] keeps in the queue.
const queuedAtOnce = 32

// siteLaunch starts the ranks of a job of [Sbatch]. jobs/submit sets the variable from the site's settings.
const siteLaunch = "${LNKS_LAUNCH:-srun --kill-on-bad-exit}"

// program returns the launcher's default command.
func (l Launcher) program() string {
	if l != Sbatch {
		return string(l)
	}
	self, _ := os.Executable() // without it, sbatch serves
	submit, err := exec.LookPath(filepath.Join(filepath.Dir(self), "..", "jobs", "submit"))
	if err != nil {
		return string(l)
	}
	return submit
}

var nodesOption = regexp.MustCompile(`^(-N|--nodes)`)

// packing returns the options that keep a step on as few of the job's nodes as
// hold it. Spread over all, its ranks would have more memory bandwidth each than
// those of a large run.
func packing(command []string, ranks int) []string {
	if slices.ContainsFunc(command, nodesOption.MatchString) {
		return nil
	}
	nodes := 0
	for group := range strings.SplitSeq(os.Getenv("SLURM_TASKS_PER_NODE"), ",") { // such as 64(x3),32
		first, rest, _ := strings.Cut(group, "(x")
		tasks, _ := strconv.Atoi(first)
		repeats, _ := strconv.Atoi(strings.TrimSuffix(rest, ")"))
		for range max(repeats, 1) {
			nodes++
			ranks -= tasks
			if ranks <= 0 {
				return []string{"--nodes=" + strconv.Itoa(nodes)}
			}
		}
	}
	return nil
}

var (
	// submitLimit matches the reasons that SLURM gives when a user has too many jobs in the queue.
	submitLimit = regexp.MustCompile(`(Max|Grp)Submit`)
	// anyLimit matches a refusal that may also be for the job's size or time.
	anyLimit = regexp.MustCompile(`job submit limit`)
	// resubmitTime is the wait before a refused job is submitted again.
	resubmitTime = 30 * time.Second
)

// queue counts a study's calls of sbatch.
type queue struct {
	open     atomic.Int32 // that have not returned
	finished atomic.Int32 // whose job has run
	noteFull func()
}

// launchWhenAccepted is [Runner.launch], which it repeats while the queue is full.
func (r Runner) launchWhenAccepted(ctx context.Context, job run, output, log string, q *queue) error {
	for {
		finished := q.finished.Load()
		q.open.Add(1)
		err := r.launch(ctx, job, output, log)
		text, _ := os.ReadFile(log)
		refused := r.Launcher == Sbatch && err != nil && (submitLimit.Match(text) || anyLimit.Match(text))
		if !refused {
			q.finished.Add(1)
		}
		othersQueued := q.open.Add(-1) > 0 || q.finished.Load() != finished
		if !refused || !submitLimit.Match(text) && !othersQueued {
			return err
		}
		q.noteFull()
		select {
		case <-ctx.Done():
			return context.Cause(ctx)
		case <-time.After(resubmitTime):
		}
	}
}
