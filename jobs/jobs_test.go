// Package jobs_test runs solve.sbatch with a stand-in for scontrol. make slurm-test runs all scripts on a real SLURM.
package jobs_test

import (
	"encoding/json"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/lnks-solver/lnks/internal/testkit/mpitest"
	"github.com/lnks-solver/lnks/internal/testkit/testenv"
)

func TestScriptsParse(t *testing.T) {
	bash := testenv.Program(t, "bash")
	for _, pattern := range []string{"*.s[hb]*", "submit", "local/*"} {
		scripts, _ := filepath.Glob(pattern)
		if len(scripts) == 0 {
			t.Errorf("no script matches %s", pattern)
		}
		for _, script := range scripts {
			if output, err := exec.CommandContext(t.Context(), bash, "-n", script).CombinedOutput(); err != nil {
				t.Errorf("%s", output)
			}
		}
	}
}

func TestSolveRequeuesAndResumes(t *testing.T) {
	mpirun, root := strings.Join(mpitest.OpenMPI.Words(t), " "), testenv.Root()
	bin, out := filepath.Dir(testenv.Build(t, "./cmd/lnks-stokes")), t.TempDir()
	if err := os.WriteFile(filepath.Join(bin, "scontrol"), []byte("#!/bin/sh\necho scontrol \"$@\"\n"), 0o755); err != nil {
		t.Fatal(err)
	}
	job := func(restarts string, flags ...string) *exec.Cmd {
		args := append([]string{"solve.sbatch", out, root + "/examples/cases/duct.toml", "--overwrite"}, flags...)
		cmd := exec.CommandContext(t.Context(), "bash", args...)
		cmd.Env = append(mpitest.Environment(), "SLURM_SUBMIT_DIR="+root, "SLURM_JOB_ID=7", "SLURM_NTASKS=2", "SLURM_RESTART_COUNT="+restarts,
			"LNKS_BIN="+bin, "LNKS_LAUNCHER=mpirun", "LNKS_MPIRUN="+mpirun, "LNKS_PIN=no")
		return cmd
	}

	// Without a preconditioner the solve lasts until the signal comes.
	first := job("0", "--method=lnk", "--max-iterations=200000")
	var log strings.Builder
	first.Stdout, first.Stderr = &log, &log
	if err := first.Start(); err != nil {
		t.Fatal(err)
	}
	for range 6000 {
		if _, err := os.Stat(filepath.Join(out, "history.csv")); err == nil {
			break
		}
		time.Sleep(10 * time.Millisecond)
	}
	if err := first.Process.Signal(syscall.SIGUSR1); err != nil {
		t.Fatal(err)
	}
	if err := first.Wait(); first.ProcessState.ExitCode() != 3 || !strings.Contains(log.String(), "scontrol requeue 7") {
		t.Fatalf("%v, and no requeue:\n%s", err, &log)
	}

	second := mpitest.Run(t, job("1", "--json", "--rtol=1e-10"))
	var result struct {
		Restarted bool
		Objective float64
	}
	const objective = 12.0765721393 // by DOLFINx and a direct solver
	err := json.Unmarshal([]byte(second.Stdout), &result)
	if err != nil || second.Status != 0 || !result.Restarted || math.Abs(result.Objective/objective-1) > 1e-6 {
		t.Errorf("the second start gave %+v (%v)", second, err)
	}
}
