package cli

import (
	"context"
	"fmt"
	"io"
	"time"

	"github.com/lnks-solver/lnks/checkpoint"
	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/opt"
)

// Job is one rank's view of a command that runs an optimiser. The calls come in this order:
//
//	OpenOutput, StartClock, Settings, the optimiser, Finish, WriteResult
//
// All are collective. Without --out none of them touches a file.
type Job struct {
	Comm *dist.Comm
	// Context ends on SIGTERM, SIGINT or SIGUSR1, or at the time limit.
	Context context.Context
	// ObjectiveUnit, if not 0, multiplies the objective in the progress and the history.
	ObjectiveUnit float64

	flags    *Flags
	log      io.Writer
	outputs  []string // patterns of the files that the command writes
	lock     *folderLock
	resume   bool // the output folder has a checkpoint to go on from
	save     func(*opt.Iterate) error
	start    time.Time
	inFiles  time.Duration // since start
	progress progress
	history  history
}

// Logf prints a line of progress from rank 0. Not collective.
func (j *Job) Logf(format string, args ...any) {
	if !j.flags.Quiet {
		j.Warnf(format, args...)
	}
}

// Warnf is [Job.Logf] for what must be seen even with --quiet.
func (j *Job) Warnf(format string, args ...any) {
	if j.Comm.Rank() == 0 {
		j.progress.clear()
		fmt.Fprintf(j.log, format+"\n", args...)
	}
}

// OnRoot runs do on rank 0 and returns its error on every rank.
func (j *Job) OnRoot(do func() error) error {
	var err error
	if j.Comm.Rank() == 0 {
		err = do()
	}
	return j.Comm.Agree(err)
}

// StartClock begins what `seconds` and the profile measure.
func (j *Job) StartClock() {
	if j.flags.Ranks != nil && *j.flags.Ranks != j.Comm.Size() {
		j.Warnf("--ranks is ignored: the launcher started %d", j.Comm.Size())
	}
	if j.flags.MPILibrary != "" && j.flags.MPILibrary != noLibrary && j.Comm.Transport() != "mpi" {
		j.Warnf("--mpi-library is ignored: no launcher started several processes")
	}
	j.Comm.Barrier()
	j.Comm.ResetProfile()
	j.start, j.inFiles = time.Now(), 0
}

// offClock runs file input or output, which `seconds` leaves out.
func (j *Job) offClock(do func() error) error {
	start := time.Now()
	defer func() { j.inFiles += time.Since(start) }()
	return do()
}

func (j *Job) elapsed() time.Duration { return time.Since(j.start) - j.inFiles }

// Settings returns settings with the monitor, the checkpoints and the iterate to
// restart from. The fingerprint and the description are those of a [checkpoint.File].
// Call it when all input has been accepted: it is here that --overwrite takes effect.
func (j *Job) Settings(p opt.Problem, fingerprint uint64, description string) (opt.Settings, error) {
	var s opt.Settings
	if j.Comm.Rank() == 0 {
		s.Monitor = j.monitor
		if !j.flags.Quiet {
			j.progress = newProgress(j.log)
		}
	}
	if j.flags.Out == "" {
		return s, nil
	}
	file := checkpoint.File{Path: j.Path(CheckpointFile), Fingerprint: fingerprint, Description: description}
	s.Checkpoint, s.CheckpointEvery = j.Saver(p, fingerprint, description), j.flags.CheckpointEvery
	err := j.offClock(func() (err error) {
		if j.resume {
			if s.Resume, err = file.Load(p); err != nil {
				return err
			}
			j.Logf("going on from %s, after %d outer and %d Krylov iterations",
				file.Path, s.Resume.Counts.Iterations, s.Resume.Counts.KrylovIterations)
		}
		return j.OnRoot(func() error { return j.beginOutput(s.Resume) })
	})
	return s, err
}

// Saver makes the job's checkpoints those of another problem, and returns the function that writes them, or nil without --out.
func (j *Job) Saver(p opt.Problem, fingerprint uint64, description string) func(*opt.Iterate) error {
	if j.Writing() {
		file := checkpoint.File{Path: j.Path(CheckpointFile), Fingerprint: fingerprint, Description: description}
		j.save = func(it *opt.Iterate) error {
			return j.offClock(func() error {
				j.history.flush()
				return file.Save(p, it)
			})
		}
	}
	return j.save
}

func (j *Job) monitor(p opt.Progress) {
	if j.ObjectiveUnit != 0 {
		p.Objective *= j.ObjectiveUnit
	}
	p.Elapsed = j.elapsed()
	j.history.add(p)
	j.progress.show(p)
}

// History returns, on rank 0 and with --out, all that the monitor has seen, also
// before a restart. Not collective.
func (j *Job) History() []opt.Progress { return j.history.rows }

// Finish stops the clock and, with --out, saves the last iterate.
func (j *Job) Finish(result opt.Result) (Outcome, error) {
	c := j.Comm
	counts := c.Profile()
	j.progress.clear()
	o := Outcome{
		Version:   ResultVersion,
		Converged: result.Status == opt.Converged,
		Status:    result.Status,
		Message:   result.Message,
		Ranks:     c.Size(),
		Transport: c.Transport(),
		Seconds:   c.Reduce(dist.Max, j.elapsed().Seconds()),
		PeakBytes: PeakBytes(c),
		Restarted: j.resume,

		Oversubscribed: c.Oversubscribed(),
	}
	if j.flags.Profile {
		o.Profile = gatherProfile(c, counts)
	}
	if j.save != nil {
		o.Checkpoint = j.Path(CheckpointFile)
	}
	if result.Status == opt.Interrupted { // the optimiser has saved its iterate
		o.Message = j.interruption()
		return o, nil
	}
	if j.save == nil {
		return o, nil
	}
	return o, j.save(&result.Iterate)
}

func (j *Job) interruption() string {
	cause := "a signal or the time limit" // on another rank
	if err := context.Cause(j.Context); err != nil {
		cause = err.Error()
	}
	if j.save == nil {
		return "stopped by " + cause + "; without --out there is no checkpoint"
	}
	return "stopped by " + cause + "; add --restart to go on from " + j.Path(CheckpointFile)
}

func (j *Job) close() {
	j.progress.clear()
	_ = j.history.close() // WriteResult has reported it, unless the job failed before
	if j.lock != nil {
		j.lock.release()
	}
}
