package dist

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"os/signal"
	"runtime"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/lnks-solver/lnks/internal/input"
	"github.com/lnks-solver/lnks/internal/testkit/mpitest"
)

// The test binary is its own MPI program: this variable names the job that it runs.
const jobVariable = "LNKS_TEST_JOB"

const fixedOrderVariable = "LNKS_TEST_FIXED_ORDER"

var timeouts = map[string]time.Duration{"silent rank": 300 * time.Millisecond}

func TestMain(m *testing.M) {
	name := os.Getenv(jobVariable)
	if name == "" {
		os.Exit(m.Run())
	}
	if os.Getenv("STANDIN_FINALIZE_HANGS") != "" {
		finalizeTime = 500 * time.Millisecond
	}
	status := Run(Config{FixedOrder: os.Getenv(fixedOrderVariable) != "", Timeout: timeouts[name], OnError: func(err error) int {
		fmt.Fprintln(os.Stderr, "reported:", err)
		if input.IsBad(err) {
			return 2
		}
		return 3
	}}, jobs[name])
	fmt.Println("returned", status)
	os.Exit(status)
}

var errPlanted = errors.New("planted")

var jobs = map[string]func(*Comm) error{
	"checks":      runChecks,
	"huge":        sendHuge,
	"describe":    describeJob,
	"heap buffer": sendFromTheHeap,
	"silent rank": lastLeaves(func() error { time.Sleep(time.Hour); return nil }, (*Comm).Barrier),
	"error in an answer": func(c *Comm) error {
		Ask(c, []int{1}, func(int) int { return c.Size() - 1 }, func(asked []int) []int {
			if len(asked) > 0 {
				panic(errPlanted)
			}
			return nil
		})
		return nil
	},
	"all fail": func(c *Comm) error {
		if c.Rank() == 0 { // writes its results, say, while the others have long left
			time.Sleep(300 * time.Millisecond)
			fmt.Println("results written")
		}
		return errPlanted
	},
	"last fails at the end": func(c *Comm) error {
		if c.Barrier(); c.Rank() == c.Size()-1 {
			return input.Errorf("planted")
		}
		return nil
	},
	"error in a reduction":   lastLeaves(func() error { return errPlanted }, (*Comm).Barrier),
	"error in an all-to-all": lastLeaves(func() error { return errPlanted }, func(c *Comm) { Allgather(c, []int{1}) }),
	"error in an exchange": lastLeaves(func() error { return errPlanted }, func(c *Comm) {
		e, _, _ := shift(c, 10)
		e.Start()
		e.Wait()
	}),
	"nil dereference": lastLeaves(func() error { return *nowhere }, func(c *Comm) { Broadcast(c, 0, []int{1}) }),
	"early return":    lastLeaves(func() error { return nil }, (*Comm).Barrier),
}

var nowhere *error

func lastLeaves(leave func() error, others func(*Comm)) func(*Comm) error {
	return func(c *Comm) error {
		if c.Barrier(); c.Rank() == c.Size()-1 {
			return leave()
		}
		others(c)
		return nil
	}
}

func runChecks(c *Comm) error {
	r := c.transport.(*mpiRank)
	for _, r.largestMessage = range []int{1000, r.largestMessage} {
		for _, check := range checks {
			if err := check.run(c); err != nil {
				return fmt.Errorf("%s: %w", check.name, err)
			}
		}
	}
	e, _, _ := shift(c, 100)
	allocations := testing.AllocsPerRun(20, func() {
		e.Start()
		c.Reduce(Sum, 1)
		c.Any(true)
		e.Wait()
	})
	signals := make(chan os.Signal, 1)
	signal.Notify(signals, syscall.SIGUSR1)
	if err := syscall.Kill(os.Getpid(), syscall.SIGUSR1); err != nil {
		return err
	}
	fmt.Printf("%s of %d: %v allocations, %d threads, %v, %s\n",
		c.Transport(), c.Size(), allocations, runtime.GOMAXPROCS(0), <-signals, roundedSum(c))
	return nil
}

func sendHuge(c *Comm) error {
	const length = 1<<31 + 8
	var data []byte
	if c.Rank() == 0 {
		data = make([]byte, length)
		data[1<<30], data[length-1] = 1, 2
	}
	data = Broadcast(c, 0, data)
	if c.Rank() == 0 {
		data = nil
	}
	if parts := Gather(c, 0, data); c.Rank() == 0 {
		fmt.Println(len(parts[1]), parts[1][1<<30], parts[1][length-1])
	}
	return nil
}

func launch(t *testing.T, l mpitest.Launcher, ranks int, job string, env ...string) mpitest.Outcome {
	t.Helper()
	cmd := l.Command(t, ranks, os.Args[0])
	cmd.Env = append(append(cmd.Env, jobVariable+"="+job, "GOMAXPROCS="), env...)
	return mpitest.Run(t, cmd)
}

func TestMPIPassesTheChecks(t *testing.T) {
	for _, job := range []struct {
		launcher mpitest.Launcher
		ranks    int
		fixed    string
	}{
		{mpitest.OpenMPI, 1, ""}, {mpitest.OpenMPI, 3, ""}, {mpitest.OpenMPI, 7, ""}, {mpitest.MPICH, 2, ""},
		{mpitest.OpenMPI, 3, "fixed"}, {mpitest.OpenMPI, 7, "fixed"},
	} {
		t.Run(fmt.Sprint(job.launcher.Name, job.ranks, job.fixed), func(t *testing.T) {
			sums := make([]string, job.ranks)
			if err := Local(job.ranks, func(c *Comm) error { sums[c.Rank()] = roundedSum(c); return nil }); err != nil {
				t.Fatal(err)
			}
			got := launch(t, job.launcher, job.ranks, "checks", fixedOrderVariable+"="+job.fixed)
			if job.fixed == "" && job.ranks > 2 { // the library's order, but the same on all ranks
				_, rest, _ := strings.Cut(got.Stdout, syscall.SIGUSR1.String()+", ")
				sums[0], _, _ = strings.Cut(rest, "\n")
			}
			threads := max(1, runtime.NumCPU()/job.ranks)
			if threads > 1 { // a container's quota may lower it
				threads = min(threads, atoiAfter(got.Stdout, "allocations, "))
			}
			want := fmt.Sprintf("mpi of %d: 0 allocations, %d threads, %v, %s\n", job.ranks, threads, syscall.SIGUSR1, sums[0])
			if got.Status != 0 || strings.Count(got.Stdout, want) != job.ranks {
				t.Errorf("got %+v\nwant from each rank %s", got, want)
			}
		})
	}
}

func atoiAfter(text, mark string) (n int) {
	_, rest, _ := strings.Cut(text, mark)
	_, _ = fmt.Sscan(rest, &n) // 0 fails the comparison
	return n
}

func TestMPIReportsOnceAndEnds(t *testing.T) {
	cases := []struct {
		job, report, output string
		status              int
	}{
		{"all fail", "planted", "results written\n", 3},
		{"last fails at the end", "planted", "returned 2", 2},
		{"error in a reduction", "planted", "", 3},
		{"error in an all-to-all", "planted", "", 3},
		{"error in an exchange", "planted", "", 3},
		{"error in an answer", "panic on rank", "", 3},
		{"silent rank", "rank 0 has waited for other ranks longer than the MPI timeout", "", 3},
		{"nil dereference", "panic on rank", "", 3},
		{"early return", errLeftEarly.Error(), "", 3},
	}
	mpitest.Each(t, func(t *testing.T, l mpitest.Launcher) {
		ranks := map[string]int{"openmpi": 4, "mpich": 2}[l.Name]
		for _, tc := range cases {
			t.Run(tc.job, func(t *testing.T) {
				t.Parallel()
				got := launch(t, l, ranks, tc.job)
				finalised := strings.Contains(got.Stdout, "returned")
				if got.Status != tc.status || !strings.Contains(got.Stdout, tc.output) || finalised != (tc.output != "") ||
					strings.Count(got.Stderr, "reported:") != 1 || !strings.Contains(got.Stderr, "reported: "+tc.report) {
					t.Errorf("got %+v\nwant %+v", got, tc)
				}
			})
		}
	})
}

func TestMPIRefusesTheWrongLibrary(t *testing.T) {
	for _, tc := range []struct {
		launcher      mpitest.Launcher
		library, cure string
	}{
		{mpitest.OpenMPI, "libmpich.so.12", "such as libmpi.so.40"},
		{mpitest.MPICH, "libmpi.so.40", "such as libmpich.so.12"},
		{mpitest.OpenMPI, "libabsent.so", "load the site's MPI module"},
		{mpitest.MPICH, "libc.so.6", "not an MPI-3 library"},
	} {
		t.Run(tc.library, func(t *testing.T) {
			t.Parallel()
			mpitest.OpenMPI.Words(t) // skips unless both are installed
			mpitest.MPICH.Words(t)
			got := launch(t, tc.launcher, 2, "checks", LibraryVariable+"="+tc.library)
			if got.Status != 2 || strings.Count(got.Stderr, tc.cure) != 1 || strings.Contains(got.Stdout, "mpi of") {
				t.Errorf("got %+v\nwant status 2 and, once, %q", got, tc.cure)
			}
		})
	}
}

func TestSrunWithoutPMIIsRefused(t *testing.T) {
	for library, want := range map[string]string{"": "use srun --mpi=pmix", noLibrary: "planted"} {
		cmd := exec.CommandContext(t.Context(), os.Args[0])
		cmd.Env = append(os.Environ(), jobVariable+"=last fails at the end", "SLURM_STEP_NUM_TASKS=4", "SLURM_PROCID=0", LibraryVariable+"="+library)
		if got := mpitest.Run(t, cmd); got.Status != 2 || !strings.Contains(got.Stderr, want) {
			t.Errorf("library %q: got %+v, want %q", library, got, want)
		}
	}
}

func TestMPISendsMoreThanTwoGigabytes(t *testing.T) {
	if os.Getenv("LNKS_TEST_HUGE") == "" {
		t.Skip("needs 5 GB of memory: set LNKS_TEST_HUGE=1")
	}
	mpitest.Each(t, func(t *testing.T, l mpitest.Launcher) {
		if got := launch(t, l, 2, "huge"); !strings.Contains(got.Stdout, "2147483656 1 2\n") {
			t.Errorf("got %+v", got)
		}
	})
}

func TestDescribeMPI(t *testing.T) {
	mpitest.OpenMPI.Words(t) // skips unless both are installed
	mpitest.MPICH.Words(t)
	for library, want := range map[string]string{
		"": "/libmpi.so.40) or MPICH ", "libmpi.so.40": "Open MPI v", "libabsent.so": "none (libabsent.so", noLibrary: "turned off",
	} {
		if got := DescribeMPI(library); !strings.Contains(got, want) || strings.Contains(got, "\n") {
			t.Errorf("DescribeMPI(%q) = %q, want one line with %q", library, got, want)
		}
	}
}
