package main

import (
	"bufio"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/lnks-solver/lnks/internal/app/cli"
	"github.com/lnks-solver/lnks/internal/testkit/mpitest"
)

// duct returns the arguments that solve the duct to the accuracy of its reference.
func duct(out string, more ...string) []string {
	return append([]string{example("duct.toml"), "--rtol=1e-10", "--out", out}, more...)
}

// endless is a method that needs far more iterations than any test waits for.
var endless = []string{"--method=lnk", "--stokes-pc=none", "--json"}

// running is a job that has begun to iterate.
type running struct {
	cmd    *exec.Cmd
	stdout strings.Builder
	log    *bufio.Reader
}

func (l launch) start(t *testing.T, args ...string) *running {
	t.Helper()
	r := &running{cmd: l.command(t, args...)}
	r.cmd.Stdout = &r.stdout
	log, err := r.cmd.StderrPipe()
	must(t, err)
	must(t, r.cmd.Start())
	r.log = bufio.NewReader(log)
	for seen := ""; !strings.Contains(seen, "krylov"); {
		line, err := r.log.ReadString('\n')
		if seen += line; err != nil {
			t.Fatalf("no progress: %v\n%s", err, seen)
		}
	}
	return r
}

func (r *running) wait() mpitest.Outcome {
	log, _ := io.ReadAll(r.log)
	_ = r.cmd.Wait() // the status is what matters
	return mpitest.Outcome{Stdout: r.stdout.String(), Stderr: string(log), Status: r.cmd.ProcessState.ExitCode()}
}

// ranks returns the processes that Open MPI's launcher has started.
func (r *running) ranks(t *testing.T) (pids []int) {
	t.Helper()
	lists, _ := filepath.Glob(fmt.Sprintf("/proc/%d/task/*/children", r.cmd.Process.Pid))
	for _, list := range lists {
		for word := range strings.FieldsSeq(read(t, list)) {
			pid, err := strconv.Atoi(word)
			must(t, err)
			pids = append(pids, pid)
		}
	}
	if len(pids) == 0 {
		t.Fatal("the launcher has no children")
	}
	slices.Sort(pids)
	return pids
}

func exists(path ...string) bool {
	_, err := os.Stat(filepath.Join(path...))
	return err == nil
}

// writing reports whether the folder has an unfinished checkpoint.
func writing(out string) bool {
	partial, _ := filepath.Glob(filepath.Join(out, cli.CheckpointFile+".*.partial"))
	return len(partial) > 0
}

func TestRestartOnOtherRanksAndTransports(t *testing.T) {
	const stride = 7 // four of them stop short of convergence
	out, residual, iterations := t.TempDir(), 1.0, 0
	for i, l := range []launch{local(7), openMPI(3), local(1), mpich(2)} {
		args := duct(out, "--max-iterations", fmt.Sprint(iterations+stride))
		if i > 0 {
			args = append(args, "--restart")
		}
		r := l.run(t, 1, args...)
		if r.Status != "iteration-limit" || r.Restarted != (i > 0) || r.Iterations < iterations+stride || r.Residual >= residual {
			t.Fatalf("%v does not go on from %d iterations and a residual of %g: %s", l, iterations, residual, r.text)
		}
		residual, iterations = r.Residual, r.Iterations
	}
	done := local(2).run(t, 0, duct(out, "--restart")...)
	done.matches(t, "duct.toml")
	if again := local(3).run(t, 0, duct(out, "--restart", "--rtol=1e-9")...); again.Iterations != done.Iterations {
		t.Errorf("a finished run took %d more iterations", again.Iterations-done.Iterations)
	}
	if pieces, _ := filepath.Glob(filepath.Join(out, "*.vtu")); len(pieces) != 3 {
		t.Errorf("want the pieces of the last 3 ranks, got %v", pieces)
	}
}

func TestSignalsStopWithACheckpoint(t *testing.T) {
	for _, signal := range []syscall.Signal{syscall.SIGTERM, syscall.SIGINT, syscall.SIGUSR1} {
		out := t.TempDir()
		job := local(2).start(t, duct(out, endless...)...)
		must(t, job.cmd.Process.Signal(signal))
		if r := decode(t, 3, job.wait()); r.Status != "interrupted" || !exists(r.Checkpoint) || !exists(out, cli.ResultFile) {
			t.Errorf("%v gives %s", signal, r.text)
		}
	}
	job := local(2).start(t, append(endless, example("duct.toml"))...)
	must(t, job.cmd.Process.Signal(syscall.SIGTERM))
	decode(t, 1, job.wait()) // there is no checkpoint
}

func TestSignalsUnderMPI(t *testing.T) {
	out := t.TempDir()
	job := openMPI(3).start(t, duct(out, endless...)...)
	must(t, syscall.Kill(job.ranks(t)[2], syscall.SIGTERM)) // one rank is enough
	decode(t, 3, job.wait())
	for _, l := range []launch{openMPI(2), mpich(2)} {
		job = l.start(t, duct(out, append(endless, "--restart")...)...)
		must(t, job.cmd.Process.Signal(syscall.SIGUSR1)) // which launchers pass on
		outcome, want := job.wait(), 3
		if l.mpi == &mpitest.MPICH && outcome.Status == 0 {
			want = 0 // once it has passed on a signal, this launcher often drops the ranks' status
		}
		if r := decode(t, want, outcome); r.Status != "interrupted" || !exists(r.Checkpoint) {
			t.Errorf("%v gives %s", l, r.text)
		}
	}
	local(1).run(t, 0, duct(out, "--restart")...).matches(t, "duct.toml")
}

func TestTimeLimit(t *testing.T) {
	out := t.TempDir()
	local(3).run(t, 3, duct(out, "--time-limit=1ns")...) // before the first iteration
	local(2).run(t, 3, duct(out, append(endless, "--restart", "--time-limit=500ms")...)...)
	local(1).run(t, 0, duct(out, "--restart")...).matches(t, "duct.toml")
}

func TestKilledRank(t *testing.T) {
	const patience = time.Minute // for what takes a second or two
	random := rand.New(rand.NewPCG(1, 2))
	for _, duringWrite := range []bool{false, false, true} {
		out := t.TempDir()
		job := openMPI(3).start(t, duct(out, append(endless, "--checkpoint-every=1ms")...)...)
		ranks := job.ranks(t)
		time.Sleep(time.Duration(random.IntN(300)) * time.Millisecond)
		victim := ranks[random.IntN(len(ranks))]
		if duringWrite {
			// Only rank 0 can complete a write, so it is held still while we look.
			victim = ranks[0]
			for deadline := time.Now().Add(patience); ; time.Sleep(time.Millisecond) {
				must(t, syscall.Kill(victim, syscall.SIGSTOP))
				time.Sleep(20 * time.Millisecond)
				if writing(out) && exists(out, cli.CheckpointFile) {
					break
				}
				if must(t, syscall.Kill(victim, syscall.SIGCONT)); time.Now().After(deadline) {
					t.Fatal("no write was seen")
				}
			}
		}
		must(t, syscall.Kill(victim, syscall.SIGKILL))
		killed := time.Now()
		if got := job.wait(); got.Status == 0 || time.Since(killed) > patience {
			t.Fatalf("%v after the kill: %+v", time.Since(killed), got)
		}
		r := local(2).run(t, 0, duct(out, "--restart")...)
		if r.matches(t, "duct.toml"); duringWrite && !r.Restarted {
			t.Error("the checkpoint before the broken one is lost")
		}
	}
}

func TestFullDisk(t *testing.T) {
	out := t.TempDir()
	local(2).run(t, 1, duct(out, "--max-iterations=30")...)
	whole := read(t, out, cli.CheckpointFile)
	// Under this limit a file takes no more than 100 blocks: the first rank's write is cut short, and the others' fail.
	cmd := local(3).command(t, duct(out, "--restart", "--checkpoint-every=1ns", "--json")...)
	cmd.Path, cmd.Args = "/bin/sh", append([]string{"sh", "-c", `ulimit -f 100; exec "$@"`, "sh"}, cmd.Args...)
	if r := decode(t, 1, mpitest.Run(t, cmd)); !strings.Contains(r.Error, "cannot write the checkpoint") {
		t.Error(r.text)
	}
	if read(t, out, cli.CheckpointFile) != whole || writing(out) {
		t.Error("the failed write has left a trace")
	}
	local(1).run(t, 0, duct(out, "--restart")...).matches(t, "duct.toml")
}

func TestForeignAndDamagedCheckpoints(t *testing.T) {
	out := t.TempDir()
	local(2).run(t, 3, duct(out, "--time-limit=1ns")...)
	path := filepath.Join(out, cli.CheckpointFile)
	refused := func(why string, args ...string) {
		t.Helper()
		if r := local(3).run(t, 2, append(args, "--restart", "--out", out)...); !strings.Contains(r.Error, path) || !strings.Contains(r.Error, why) {
			t.Errorf("%v: %s", args, r.Error)
		}
	}
	refused("another problem", example("pipe.toml"))
	refused("another problem", example("duct.toml"), "--method=forward")
	for _, change := range [][]string{
		{"rho = 1.0", "rho = 1.5"}, {"viscosity = 1.0", "viscosity = 2.0"}, {"16*y", "17*y"},
		{"viscosity", "equations = 'navier-stokes'\nviscosity"},
	} {
		refused("another problem", edited(t, "duct.toml", change...))
	}
	// The same problem in other words is not another problem.
	local(1).run(t, 3, edited(t, "duct.toml", "rho = 1.0", "RHO = '2/2'"), "--restart", "--time-limit=1ns", "--out", out)

	data, err := os.ReadFile(path)
	must(t, err)
	data[len(data)/2]++
	must(t, os.WriteFile(path, data, 0o666))
	refused("is damaged", example("duct.toml"))
}

// The fixture is the optimum that the first release stored. It pins the format,
// the fingerprint, the built-in mesh, and the order and units of the unknowns.
func TestStoredCheckpointStillResumes(t *testing.T) {
	out := t.TempDir()
	must(t, os.WriteFile(filepath.Join(out, "checkpoint.lnks"), []byte(read(t, "testdata/checkpoint-version1.lnks")), 0o666))
	args := []string{"--problem=poiseuille", "--states=600"}
	want := local(1).run(t, 0, append(args, "--rtol=1e-10")...)
	got := local(3).run(t, 0, append(args, "--out", out, "--restart")...)
	near(t, "the objective", got.Objective, want.Objective, 1e-7)
	if stored := 53; got.Iterations != stored {
		t.Errorf("%d iterations in all, but the optimum was stored after %d", got.Iterations, stored)
	}
}
