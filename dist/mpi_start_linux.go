package dist

import (
	"errors"
	"fmt"
	"hash/fnv"
	"os"
	"runtime"
	"sync/atomic"

	"github.com/ebitengine/purego"
	"golang.org/x/sys/unix"

	"github.com/lnks-solver/lnks/internal/input"
)

var mpiStarted atomic.Bool

func runMPI(cfg Config, l *launcher, body func(*Comm) error) (status int) {
	if mpiStarted.Swap(true) {
		return l.refuse(cfg, errors.New("dist: MPI can be started only once in a process"))
	}
	runtime.LockOSThread() // MPI_THREAD_FUNNELED
	defer runtime.UnlockOSThread()
	r, err := startMPI(l, cfg.Library)
	if err != nil {
		return l.refuse(cfg, err)
	}
	guard(newComm(r.rank, r.size, r), body, func(err error) { status = r.end(err, cfg.OnError) })
	return status
}

func startMPI(l *launcher, file string) (*mpiRank, error) {
	lib, err := l.load(file)
	if err != nil {
		return nil, err
	}
	// Open MPI ends the process with its own message if it is started through PMI.
	if lib.family == openMPI && l.family == mpich {
		return nil, l.mismatch(lib)
	}
	const funneled = 1
	handlers, numbers := saveSignalHandlers(), new([3]int32)
	lib.call(lib.initThread, 0, 0, funneled, address(&numbers[0]))
	handlers.restore()
	lib.call(lib.commRank, lib.world, address(&numbers[1]))
	lib.call(lib.commSize, lib.world, address(&numbers[2]))
	r := &mpiRank{library: lib, rank: int(numbers[1]), size: int(numbers[2]), largestMessage: 1 << 30}
	if r.rank != l.rank || (l.size != 0 && r.size != l.size) {
		lib.call(lib.finalize)
		return nil, l.mismatch(lib)
	}
	r.shareCores()
	r.listen()
	return r, nil
}

// load loads the named library, or else the one that goes with the launcher.
func (l *launcher) load(file string) (*library, error) {
	files := []string{file}
	if file == "" {
		if l.family == nil {
			return nil, input.Errorf("srun started %d tasks with no way to find each other: "+
				"use srun --mpi=pmix for Open MPI or --mpi=pmi2 for MPICH, or set %s=%s to run them as separate jobs",
				l.size, LibraryVariable, noLibrary)
		}
		files = l.family.files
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
	return input.Errorf("%v does not match the launcher, %s, so each process would run alone: "+
		"start it with %s, or set %s to %s", lib, l.name, lib.family.launchers, LibraryVariable, other)
}

// shareCores divides the cores among the ranks that may run on the same ones.
// Otherwise each Go runtime would collect garbage on all of them.
func (r *mpiRank) shareCores() {
	host, _ := os.Hostname() // without these, all ranks count as neighbours
	var cores unix.CPUSet
	_ = unix.SchedGetaffinity(0, &cores)
	place := fnv.New64a()
	fmt.Fprint(place, host, cores)

	places := make([]uint64, r.size)
	places[r.rank] = place.Sum64()
	r.call(r.allgather, r.inPlace, 0, r.int64Type, addressOf(places), 1, r.int64Type, r.world)
	sharers := 0
	for _, p := range places {
		if p == places[r.rank] {
			sharers++
		}
	}
	if sharers <= runtime.NumCPU() {
		r.spins = 10_000
	}
	if os.Getenv("GOMAXPROCS") == "" {
		runtime.GOMAXPROCS(max(1, runtime.GOMAXPROCS(0)/sharers))
	}
}
