package dist

import (
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/lnks-solver/lnks/internal/testkit/mpitest"
)

// describeJob prints what a rank has found at its start.
func describeJob(c *Comm) error {
	widest := 0
	threads, err := os.ReadDir("/proc/self/task")
	for _, thread := range threads {
		id, _ := strconv.Atoi(thread.Name())
		var cores coreSet
		_ = unix.SchedGetaffinity(id, &cores) // it may have ended
		widest = max(widest, cores.Count())
	}
	fmt.Printf("%s of %d on %s; %d threads on %d cores, oversubscribed %v\n", c.Transport(), c.Size(),
		c.transport.(*mpiRank).file, runtime.GOMAXPROCS(0), widest, c.Oversubscribed())
	return err
}

func sendFromTheHeap(c *Comm) error {
	swap(c.transport.(*mpiRank), 1-c.Rank(), make([]int64, 100), make([]int64, 100))
	return nil
}

func standIn(t *testing.T, shows mpitest.Interface) string {
	t.Helper()
	return LibraryVariable + "=" + mpitest.StandIn(t, shows, filepath.Join(t.TempDir(), "libstandin.so"))
}

func expectFromBoth(t *testing.T, got mpitest.Outcome, want string) {
	t.Helper()
	if got.Status != 0 || strings.Count(got.Stdout, want) != 2 {
		t.Errorf("got %+v\nwant from both ranks %q", got, want)
	}
}

// Open MPI's interface under MPICH's launcher is a build for PMI-2.
func TestEveryInterfaceWorksWithoutGoMemory(t *testing.T) {
	for _, shows := range []mpitest.Interface{mpitest.MPICHInterface, mpitest.OpenMPIInterface, mpitest.StandardInterface} {
		t.Run(string(shows), func(t *testing.T) {
			got := launch(t, mpitest.MPICH, 2, "checks", standIn(t, shows))
			expectFromBoth(t, got, "mpi of 2: 0 allocations")
			if atoiAfter(got.Stderr, "stand-in: ") == 0 {
				t.Errorf("no sum went through MPI's allreduce: %s", got.Stderr)
			}
		})
	}
}

func TestTheStandInNoticesGoMemory(t *testing.T) {
	got := launch(t, mpitest.MPICH, 2, "heap buffer", standIn(t, mpitest.MPICHInterface))
	if got.Status == 0 || !strings.Contains(got.Stderr, "a transfer uses Go's memory") {
		t.Errorf("got %+v", got)
	}
}

func TestOneRankFixesTheOrderForAll(t *testing.T) {
	cmd := mpitest.MPICH.Command(t, 1, os.Args[0], ":", "-np", "1", "env", fixedOrderVariable+"=yes", os.Args[0])
	cmd.Env = append(cmd.Env, jobVariable+"=checks", standIn(t, mpitest.MPICHInterface))
	got := mpitest.Run(t, cmd)
	expectFromBoth(t, got, "mpi of 2: 0 allocations")
	if !strings.Contains(got.Stderr, "stand-in: 0 sums") {
		t.Errorf("sums went through MPI's allreduce: %s", got.Stderr)
	}
}

func TestALauncherThatTellsNoSize(t *testing.T) {
	run := func(library string) mpitest.Outcome {
		cmd := mpitest.MPICH.Command(t, 2, os.Args[0])
		cmd.Args = slices.Insert(cmd.Args, 1, "-pmi-port")
		cmd.Env = append(cmd.Env, jobVariable+"=describe", LibraryVariable+"="+library)
		return mpitest.Run(t, cmd)
	}
	expectFromBoth(t, run(""), "mpi of 2 ")
	mpitest.OpenMPI.Words(t) // skips unless it is installed
	if got := run("libmpi.so.40"); got.Status == 0 || strings.Contains(got.Stdout, "mpi of") {
		t.Errorf("two jobs of one rank ran: %+v", got)
	}
}

func TestAModulesLibraryBeatsTheSystems(t *testing.T) {
	for _, module := range []struct {
		file           string
		shows          mpitest.Interface
		setsLoaderPath bool
	}{
		{"lib/libmpi.so.12", mpitest.MPICHInterface, true},
		{"lib/libmpi.so.12", mpitest.MPICHInterface, false},
		{"lib64/libmpi_cray.so.12", mpitest.MPICHInterface, true},
		{"lib/libmpi_abi.so.1", mpitest.StandardInterface, false},
	} {
		prefix := t.TempDir()
		path := mpitest.StandIn(t, module.shows, filepath.Join(prefix, module.file))
		setting := "LD_LIBRARY_PATH=" + filepath.Dir(path)
		if !module.setsLoaderPath {
			setting = "PATH=" + filepath.Join(prefix, "bin") + ":" + os.Getenv("PATH")
			writeFile(t, filepath.Join(prefix, "bin", "mpicc"))
		}
		expectFromBoth(t, launch(t, mpitest.MPICH, 2, "describe", setting), "mpi of 2 on "+path+";")
	}
}

func TestFindKeepsToTheLaunchersFamily(t *testing.T) {
	folder := t.TempDir()
	writeFile(t, filepath.Join(folder, "libmpi.so.12"))
	writeFile(t, filepath.Join(folder, "libmpi_abi.so.1"))
	if got := mpich.find([]string{folder}); !slices.Equal(got, []string{filepath.Join(folder, "libmpi.so.12")}) {
		t.Errorf("MPICH's launcher gets %v", got)
	}
	if got := openMPI.find([]string{folder}); got[0] != "libmpi.so.40" {
		t.Errorf("Open MPI's launcher gets %v", got)
	}
}

func writeFile(t *testing.T, path string) {
	t.Helper()
	if err := os.MkdirAll(filepath.Dir(path), 0o777); err != nil {
		t.Fatal(err)
	}
	if err := os.WriteFile(path, nil, 0o777); err != nil {
		t.Fatal(err)
	}
}

func TestBindingInsideInit(t *testing.T) {
	got := launch(t, mpitest.MPICH, 2, "describe", standIn(t, mpitest.MPICHInterface), "STANDIN_BINDS=yes")
	expectFromBoth(t, got, fmt.Sprint("1 threads on 1 cores, oversubscribed ", runtime.NumCPU() < 2))
}

func TestRunReturnsThoughFinalizeHangs(t *testing.T) {
	got := launch(t, mpitest.MPICH, 2, "describe", standIn(t, mpitest.MPICHInterface), "STANDIN_FINALIZE_HANGS=yes")
	expectFromBoth(t, got, "returned 0")
	if strings.Count(got.Stderr, "MPI_Finalize has not returned") != 1 {
		t.Errorf("want one note, got %s", got.Stderr)
	}
}
