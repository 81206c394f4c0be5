package dist

import (
	"cmp"
	"fmt"
	"os"
	"runtime"
	"runtime/debug"
	"time"

	"github.com/lnks-solver/lnks/internal/input"
)

// LibraryVariable is the environment variable that stands in for an empty [Config.Library].
const LibraryVariable = "LNKS_MPI_LIBRARY"

// noLibrary is the library name that turns MPI off.
const noLibrary = "none"

// Config selects the ranks of a job. The zero value works.
type Config struct {
	// Ranks is the number of goroutine ranks when no launcher started the
	// process. The default is the number of cores. The only task of an srun
	// runs goroutine ranks too, by default one.
	Ranks int
	// Library is the file name or path of the MPI library to load under a
	// launcher. The default is the value of [LibraryVariable], and then the
	// library that goes with the launcher. With "none" the launcher is ignored,
	// and each process is a job of its own.
	Library string
	// FixedOrder makes an MPI job add in the order of goroutine ranks, so that it
	// gives the same bits as they do, with every library. By default sums go
	// through MPI's allreduce, and so through a network's hardware.
	FixedOrder bool
	// Timeout, if positive, ends an MPI job with an error once a rank has waited
	// that long in one communication, as it does when a host is lost.
	Timeout time.Duration
	// OnError reports the job's error and returns the exit status that it
	// deserves. It is called once in the whole job, on one process; only
	// ranks that cannot reach each other may each call it. The default
	// prints the error, and returns 2 for bad input and 1 otherwise.
	OnError func(error) int
}

// Run runs body on every rank of the job and returns the exit status for this
// process, which is the same on all. The ranks are MPI processes if a launcher
// started this one, and goroutines otherwise.
//
// An error or a panic on one rank ends the others at their next communication.
// Under MPI a process may call Run once, and must do its output in body or
// OnError: the launcher may end it as soon as another has exited, and Run does
// not return if it has to abort ranks in mid-communication.
func Run(cfg Config, body func(*Comm) error) int {
	if cfg.OnError == nil {
		cfg.OnError = printError
	}
	cfg.Library = cmp.Or(cfg.Library, os.Getenv(LibraryVariable))
	if l := findLauncher(thisProcess()); l != nil && cfg.Library != noLibrary {
		if !l.lone {
			return runMPI(cfg, l, body)
		}
		cfg.Ranks = cmp.Or(cfg.Ranks, 1)
	}
	if err := Local(cmp.Or(cfg.Ranks, runtime.GOMAXPROCS(0)), body); err != nil {
		return cfg.OnError(err)
	}
	return 0
}

func printError(err error) int {
	fmt.Fprintln(os.Stderr, err)
	if input.IsBad(err) {
		return 2
	}
	return 1
}

// abandoned is the panic that unwinds a rank after another has failed.
type abandoned struct{}

// guard runs body, and then finish with what ended it: nil, its error or its panic.
func guard(c *Comm, body func(*Comm) error, finish func(error)) {
	err := fmt.Errorf("rank %d stopped without returning", c.rank) // runtime.Goexit
	defer func() {
		if cause := recover(); cause == (abandoned{}) {
			err = nil
		} else if cause != nil {
			err = fmt.Errorf("panic on rank %d: %v\n%s", c.rank, cause, debug.Stack())
		}
		finish(err)
	}()
	err = body(c)
}
