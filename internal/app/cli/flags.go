package cli

import (
	"math"
	"time"

	"github.com/lnks-solver/lnks/internal/input"
)

// maxLocalRanks bounds --ranks: the layouts of goroutine ranks together cost its square.
const maxLocalRanks = 4096

// noLibrary is the value of --mpi-library that turns MPI off.
const noLibrary = "none"

// Flags are the flags of a command that runs an optimiser. Embed them with `embed:""`.
type Flags struct {
	Ranks      *int          `group:"Ranks" placeholder:"N" help:"In-process ranks when no MPI launcher started the program (default: the cores)."`
	MPILibrary string        `group:"Ranks" name:"mpi-library" placeholder:"FILE" help:"The MPI library to load under a launcher (default: the one that matches it)."`
	Reductions string        `group:"Ranks" enum:"mpi,fixed" default:"mpi" placeholder:"HOW" help:"Sum over MPI ranks by the library's allreduce (mpi, the default), or in a fixed order that gives the same bits with every library and without one (fixed)."`
	MPITimeout time.Duration `group:"Ranks" name:"mpi-timeout" default:"30m" placeholder:"D" help:"End the job once a rank has waited this long for others, as when a host is lost (default: ${default}; 0 for never)."`

	Out       string `group:"Output" placeholder:"DIR" help:"Write results, report and checkpoints here; without it nothing is written."`
	Overwrite bool   `group:"Output" help:"Replace the results of an earlier run in --out."`
	JSON      bool   `group:"Output" name:"json" help:"Print exactly one JSON object on standard output."`
	Profile   bool   `group:"Output" help:"Add time, flops, messages and reductions, by phase and rank."`
	Quiet     bool   `group:"Output" help:"Print no progress."`

	TimeLimit       time.Duration `group:"Checkpoints" placeholder:"D" help:"Stop with a checkpoint after this long (90s, 2h), as SIGTERM, SIGINT and SIGUSR1 do."`
	CheckpointEvery time.Duration `group:"Checkpoints" placeholder:"D" default:"5m" help:"Time between checkpoints in --out (default: ${default}; 0 for none)."`
	Restart         bool          `group:"Checkpoints" help:"Go on from the checkpoint in --out, on any number of ranks."`
}

// AfterApply is called by kong, and refuses flags that make no sense.
func (f *Flags) AfterApply() error {
	switch {
	case f.Ranks != nil && (*f.Ranks < 1 || *f.Ranks > maxLocalRanks):
		return input.Errorf("--ranks %d: it must be from 1 to %d", *f.Ranks, maxLocalRanks)
	case f.MPITimeout < 0:
		return input.Errorf("--mpi-timeout %v: it must not be negative", f.MPITimeout)
	case f.TimeLimit < 0:
		return input.Errorf("--time-limit %v: it must not be negative", f.TimeLimit)
	case f.CheckpointEvery < 0:
		return input.Errorf("--checkpoint-every %v: it must not be negative", f.CheckpointEvery)
	case f.Restart && f.Out == "":
		return input.Errorf("--restart needs --out, the folder that holds the checkpoint")
	case f.Restart && f.Overwrite:
		return input.Errorf("--restart goes on from the earlier run and --overwrite discards it: give one of them")
	}
	return nil
}

// ranks returns the number of local ranks, or 0 for the default.
func (f *Flags) ranks() int {
	if f.Ranks == nil {
		return 0
	}
	return *f.Ranks
}

// CheckTolerance refuses a relative tolerance that is not between 0 and 1.
func CheckTolerance(flag string, value float64) error {
	if math.IsNaN(value) || value <= 0 || value >= 1 {
		return input.Errorf("%s %g: it must be above 0 and below 1, such as 1e-6", flag, value)
	}
	return nil
}
