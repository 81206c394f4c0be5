package project

import (
	"encoding/json"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"testing"

	"github.com/lnks-solver/lnks/internal/testkit/mpitest"
	"github.com/lnks-solver/lnks/internal/testkit/testenv"
)

func run(t *testing.T, dir string, words ...string) {
	t.Helper()
	cmd := exec.CommandContext(t.Context(), testenv.Program(t, words[0]), words[1:]...)
	cmd.Dir = dir
	if output, err := cmd.CombinedOutput(); err != nil {
		t.Fatalf("%v: %v\n%s", words, err, output)
	}
}

// checkInstalled solves the duct case in an empty folder, without MPI and with each kind.
func checkInstalled(t *testing.T, bin, examples string) {
	t.Helper()
	for _, name := range []string{"lnks-stokes", "lnks-design", "lnks-scaling"} {
		run(t, t.TempDir(), filepath.Join(bin, name), "--version")
	}
	program := filepath.Join(bin, "lnks-stokes")
	args := []string{filepath.Join(examples, "cases", "duct.toml"), "--rtol", "1e-10", "--json"}
	check := func(t *testing.T, cmd *exec.Cmd, transport string) {
		const objective = 12.0765721393 // by DOLFINx and a direct solver
		cmd.Dir = t.TempDir()
		outcome := mpitest.Run(t, cmd)
		var got struct {
			Objective float64
			Transport string
			Ranks     int
		}
		err := json.Unmarshal([]byte(outcome.Stdout), &got)
		if err != nil || outcome.Status != 0 || got.Transport != transport || got.Ranks != 2 || math.Abs(got.Objective/objective-1) > 1e-6 {
			t.Errorf("got %+v (%v), want the objective %v on 2 %s ranks", outcome, err, objective, transport)
		}
	}
	check(t, exec.CommandContext(t.Context(), program, append(args, "--ranks", "2")...), "local")
	mpitest.Each(t, func(t *testing.T, l mpitest.Launcher) { check(t, l.Command(t, 2, program, args...), "mpi") })
}

func TestArchiveRunsOutsideTheCheckout(t *testing.T) {
	if runtime.GOOS != "linux" {
		t.Skip("the archives are for Linux")
	}
	dir := t.TempDir()
	// Without -trimpath the build cache serves.
	run(t, testenv.Root(), "make", "dist", "ARCHES="+runtime.GOARCH, "VERSION=test", "RELEASE_FLAGS=-ldflags=-s", "DIST="+dir)
	name := "lnks-test-linux-" + runtime.GOARCH
	run(t, dir, "tar", "-xzf", name+".tar.gz")
	top := filepath.Join(dir, name)
	for _, file := range []string{"LICENSE", "docs/how-to/install.md", "jobs/solve.sbatch"} {
		if _, err := os.Stat(filepath.Join(top, file)); err != nil {
			t.Error(err)
		}
	}
	checkInstalled(t, filepath.Join(top, "bin"), filepath.Join(top, "examples"))
}

// This tests the last commit, and so finds a file that was left out of it.
func TestInstallFromAClone(t *testing.T) {
	if _, err := os.Stat(filepath.Join(testenv.Root(), ".git")); err != nil {
		testenv.Missing(t, "this copy is not a git checkout")
	}
	dir := t.TempDir()
	clone, bin := filepath.Join(dir, "clone"), filepath.Join(dir, "bin")
	run(t, dir, "git", "clone", "--depth=1", "file://"+testenv.Root(), clone)
	t.Setenv("GOBIN", bin)
	run(t, clone, "go", "install", "-ldflags=-s", "./cmd/...")
	run(t, dir, "mv", filepath.Join(clone, "examples"), dir)
	if err := os.RemoveAll(clone); err != nil {
		t.Fatal(err)
	}
	checkInstalled(t, bin, filepath.Join(dir, "examples"))
}
