package mpitest

import (
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/lnks-solver/lnks/internal/testkit/testenv"
)

// Interface is the binary interface that a stand-in shows.
type Interface string

// The interfaces.
const (
	MPICHInterface    Interface = "MPICH"
	OpenMPIInterface  Interface = "OPEN_MPI"
	StandardInterface Interface = "STANDARD_ABI"
)

// StandIn builds the library of testdata/standin.c at a path, which it returns.
// It runs under the launcher [MPICH], and fails a job that gives it Go's memory.
func StandIn(t testing.TB, shows Interface, path string) string {
	t.Helper()
	MPICH.Words(t) // skips unless it is installed
	if err := os.MkdirAll(filepath.Dir(path), 0o777); err != nil {
		t.Fatal(err)
	}
	source := filepath.Join(testenv.Root(), "internal", "testkit", "mpitest", "testdata", "standin.c")
	build := exec.CommandContext(t.Context(), testenv.Program(t, "gcc"),
		"-shared", "-fPIC", "-Wall", "-D"+string(shows), "-o", path, source, "-l:libmpich.so.12")
	if output, err := build.CombinedOutput(); err != nil {
		t.Fatalf("%v: %v\n%s", build, err, output)
	}
	return path
}
