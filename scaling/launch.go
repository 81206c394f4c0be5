package scaling

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"time"
)

// Launcher is a way to start the ranks of a run.
type Launcher string

// The launchers.
const (
	Local  Launcher = "local"  // goroutine ranks
	Mpirun Launcher = "mpirun" // or any mpiexec
	Srun   Launcher = "srun"   // steps in the current SLURM allocation
	Sbatch Launcher = "sbatch" // one SLURM job for each run
)

// overtime is how long a run may go on after its time limit, which it notices
// only between iterations, before it is ended.
const overtime = 5 * time.Minute

var errOvertime = errors.New("it did not stop at its time limit, and was ended")

// launch makes a run, and leaves its standard output and error in two files.
func (r Runner) launch(ctx context.Context, job run, output, log string) error {
	limit := job.Budget.timeLimit()
	if limit > 0 && r.Launcher != Sbatch { // time in the queue does not count
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeoutCause(ctx, limit+overtime, errOvertime)
		defer cancel()
	}
	stdout, err := os.Create(output)
	if err != nil {
		return err
	}
	stderr, err := os.Create(log)
	if err != nil {
		return errors.Join(err, stdout.Close())
	}
	name := fmt.Sprintf("lnks-%s-%d", job.key(), os.Getpid())
	words := r.commandLine(job, name, output, log)
	cmd := exec.CommandContext(ctx, words[0], words[1:]...)
	cmd.Stdout, cmd.Stderr, cmd.WaitDelay = stdout, stderr, 20*time.Second
	cmd.Cancel = func() error { return cmd.Process.Signal(syscall.SIGTERM) }
	if r.Launcher == Sbatch {
		cmd.Stdout = nil // the job's number
	}
	err = cmd.Run()
	if r.Launcher == Sbatch && err != nil && interrupted(ctx) {
		err = exec.CommandContext(context.WithoutCancel(ctx), "scancel", "--name="+name).Run()
	}
	return errors.Join(context.Cause(ctx), err, stdout.Close(), stderr.Close())
}

func (r Runner) commandLine(job run, name, output, log string) []string {
	solver := slices.Concat([]string{r.Solver}, job.Args, []string{"--json", "--profile"})
	solver = appendFlag(solver, "--max-iterations=", job.Budget.MaxIterations)
	solver = appendFlag(solver, "--time-limit=", job.Budget.TimeLimit)
	ranks := strconv.Itoa(job.Ranks)
	switch r.Launcher {
	case Local:
		return slices.Concat(r.Command, solver, []string{"--ranks=" + ranks})
	case Sbatch:
		options := []string{"--wait", "--no-requeue", "--ntasks=" + ranks, "--job-name=" + name,
			"--output=" + slurmPath(output), "--error=" + slurmPath(log), "--wrap=exec " + siteLaunch + " " + shellWords(solver)}
		if limit := job.Budget.timeLimit(); limit > 0 {
			options = append(options, fmt.Sprintf("--time=%d", (limit+overtime)/time.Minute))
		}
		return slices.Concat(r.Command, options)
	case Srun:
		return slices.Concat(r.Command, packing(r.Command, job.Ranks), []string{"-n", ranks}, solver)
	}
	return slices.Concat(r.Command, []string{"-n", ranks}, solver)
}

// slurmPath keeps SLURM from expanding a % in a path.
func slurmPath(path string) string { return strings.ReplaceAll(path, "%", "%%") }

func shellWords(words []string) string {
	quoted := make([]string, len(words))
	for i, word := range words {
		quoted[i] = "'" + strings.ReplaceAll(word, "'", `'\''`) + "'"
	}
	return strings.Join(quoted, " ")
}

// interrupted reports whether ctx has ended. It waits a moment, because a Ctrl-C
// goes to the launcher too, and may end that first.
func interrupted(ctx context.Context) bool {
	select {
	case <-ctx.Done():
		return true
	case <-time.After(100 * time.Millisecond):
		return false
	}
}
