package dist

import (
	"errors"
	"fmt"
	"os"
	"runtime"
	"strings"
	"sync/atomic"
	"time"

	"github.com/ebitengine/purego"

	"github.com/lnks-solver/lnks/internal/input"
	"github.com/lnks-solver/lnks/internal/transport/offheap"
)

var mpiStarted atomic.Bool

// finalizeTime is how long a job whose work is all done waits for MPI_Finalize.
var finalizeTime = 30 * time.Second

// runMPI gives MPI a thread of its own, so that it can return even if MPI_Finalize does not.
func runMPI(cfg Config, l *launcher, body func(*Comm) error) int {
	if mpiStarted.Swap(true) {
		return l.refuse(cfg, errors.New("dist: MPI can be started only once in a process"))
	}
	ended, finalized := make(chan int), make(chan struct{})
	go func() {
		defer close(finalized)
		runtime.LockOSThread() // MPI_THREAD_FUNNELED
		defer runtime.UnlockOSThread()
		unbound := threadCores()
		r, err := startMPI(l, cfg)
		if err != nil {
			ended <- l.refuse(cfg, err)
			return
		}
		guard(newComm(r.rank, r.size, r), func(c *Comm) error {
			r.settle(c, cfg, unbound)
			return body(c)
		}, func(err error) {
			ended <- r.end(err)
			r.call(r.finalize)
			runtime.KeepAlive(r)
		})
	}()
	status := <-ended
	select {
	case <-finalized:
	case <-time.After(finalizeTime):
		if l.rank == 0 {
			fmt.Fprintf(os.Stderr, "note: the job is complete, but MPI_Finalize has not returned in %v: ending without it\n", finalizeTime)
		}
	}
	return status
}

func startMPI(l *launcher, cfg Config) (*mpiRank, error) {
	lib, err := l.load(cfg.Library)
	if err != nil {
		return nil, err
	}
	handlers, numbers := saveSignalHandlers(), new([3]int32)
	lib.call(lib.initThread, 0, 0, lib.funneled, address(&numbers[0]))
	handlers.restore()
	lib.call(lib.commRank, lib.world, address(&numbers[1]))
	lib.call(lib.commSize, lib.world, address(&numbers[2]))
	r := &mpiRank{
		library: lib, rank: int(numbers[1]), size: int(numbers[2]),
		largestMessage: 1 << 30, timeout: cfg.Timeout, scratch: offheap.New(0),
	}
	if r.size == 1 && l.several() {
		lib.call(lib.finalize)
		return nil, l.mismatch(lib)
	}
	r.onError = cfg.OnError
	r.prepareEnd()
	return r, nil
}

// settle has the ranks agree on what they must all do alike. A launcher may
// pass the environment to some hosts only.
func (r *mpiRank) settle(c *Comm, cfg Config, unbound coreSet) {
	r.fixedOrder = c.Any(cfg.FixedOrder)
	name, _ := os.Hostname() // without it, all ranks count as neighbours
	host := hash(name)
	extremes := []int64{host, -host}
	c.AllreduceInts(Max, extremes)
	r.severalHosts = extremes[0] != -extremes[1]
	r.shareCores(c, name, unbound)
	c.ResetProfile()
}

// load loads the named library, or else the one that goes with the launcher.
func (l *launcher) load(file string) (*library, error) {
	files := []string{file}
	if file == "" {
		if l.family == nil {
			return nil, input.Errorf("srun started %d tasks with no way to find each other: "+
				"use srun --mpi=pmix for Open MPI, --mpi=pmi2 for MPICH or --mpi=cray_shasta on a Cray, "+
				"or set %s=%s to run them as separate jobs", l.size, LibraryVariable, noLibrary)
		}
		files = l.family.find(libraryFolders())
	}
	lib, err := loadFirst(files, purego.RTLD_GLOBAL) // Open MPI's plugins need its symbols
	if err != nil {
		return nil, input.Errorf("started by %s, but its MPI library does not load (%v): "+
			"load the site's MPI module, or set %s to the library's path", l.name, err, LibraryVariable)
	}
	return lib, nil
}

func (l *launcher) mismatch(lib *library) error {
	other := "the launcher's own library"
	if l.family != nil && l.family != lib.family {
		other += ", such as " + l.family.files[0]
	}
	launchers := lib.family.launchers
	if strings.Contains(lib.String(), "Intel") {
		launchers += " and I_MPI_PMI_LIBRARY set to SLURM's libpmi2.so"
	}
	return input.Errorf("%v does not match the launcher, %s, so each process would run alone: "+
		"start it with %s, or set %s to %s", lib, l.name, launchers, LibraryVariable, other)
}
