// Package mpitest starts programs under real MPI launchers, on loopback only.
package mpitest

import (
	"context"
	"errors"
	"os"
	"os/exec"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/lnks-solver/lnks/internal/testkit/testenv"
)

// Launcher is one MPI implementation's way to start a job.
type Launcher struct {
	Name     string
	programs []string // its names on various systems
	identity string   // in the output of --version
	flags    []string
	env      []string
}

// The launchers. MPICH is slow with more ranks than cores.
var (
	OpenMPI = Launcher{
		Name: "openmpi", programs: []string{"mpirun.openmpi", "mpirun"}, identity: "open-mpi.org",
		flags: []string{"--oversubscribe", "--bind-to", "none"},
		env: []string{
			"OMPI_ALLOW_RUN_AS_ROOT=1", "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1", "OMPI_MCA_mpi_yield_when_idle=1",
			"OMPI_MCA_oob_tcp_if_include=lo", "OMPI_MCA_btl=self,vader", "OMPI_MCA_pml=ob1", "OMPI_MCA_osc=sm,pt2pt",
		},
	}
	MPICH = Launcher{
		Name: "mpich", programs: []string{"mpiexec.mpich", "mpiexec.hydra"}, identity: "HYDRA",
		flags: []string{"-iface", "lo", "-hosts", "127.0.0.1", "-launcher", "fork"},
		env:   []string{"UCX_TLS=self,sm", "UCX_NET_DEVICES=lo"},
	}
)

// Each runs body under each launcher, as subtests.
func Each(t *testing.T, body func(t *testing.T, l Launcher)) {
	t.Helper()
	for _, l := range []Launcher{OpenMPI, MPICH} {
		t.Run(l.Name, func(t *testing.T) { body(t, l) })
	}
}

// Words returns the launcher's program and flags. If it is not installed, the
// test ends as by [testenv.Missing].
func (l Launcher) Words(t testing.TB) []string {
	t.Helper()
	for _, name := range l.programs {
		version, err := exec.CommandContext(t.Context(), name, "--version").CombinedOutput()
		if err == nil && strings.Contains(string(version), l.identity) {
			return append([]string{name}, l.flags...)
		}
	}
	testenv.Missing(t, "%s is not installed", l.programs[0])
	return nil
}

// Environment returns this process's environment, with the settings that keep
// both libraries on loopback: a test may load one under the other's launcher.
func Environment() []string { return slices.Concat(os.Environ(), OpenMPI.env, MPICH.env) }

// Command returns the command that runs a program on some ranks. The job is
// ended with the test, or after five minutes.
func (l Launcher) Command(t testing.TB, ranks int, program string, args ...string) *exec.Cmd {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), 5*time.Minute)
	t.Cleanup(cancel)
	words := slices.Concat(l.Words(t), []string{"-np", strconv.Itoa(ranks), program}, args)
	cmd := exec.CommandContext(ctx, words[0], words[1:]...)
	cmd.Env = Environment()
	cmd.Cancel = func() error { return cmd.Process.Signal(syscall.SIGTERM) } // lets it end its ranks
	cmd.WaitDelay = 10 * time.Second
	return cmd
}

// Outcome is what a finished job left.
type Outcome struct {
	Stdout, Stderr string
	Status         int
}

// Run runs a command to its end.
func Run(t testing.TB, cmd *exec.Cmd) Outcome {
	t.Helper()
	var stdout, stderr strings.Builder
	cmd.Stdout, cmd.Stderr = &stdout, &stderr
	var exit *exec.ExitError
	if err := cmd.Run(); err != nil && !errors.As(err, &exit) {
		t.Fatalf("%v: %v\n%s", cmd, err, &stderr)
	}
	return Outcome{stdout.String(), stderr.String(), cmd.ProcessState.ExitCode()}
}
