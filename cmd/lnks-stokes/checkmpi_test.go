package main

import (
	"encoding/json"
	"path/filepath"
	"strings"
	"testing"

	"github.com/lnks-solver/lnks/internal/app/mpicheck"
	"github.com/lnks-solver/lnks/internal/testkit/mpitest"
)

func TestCheckMPI(t *testing.T) {
	standIn := "--mpi-library=" + mpitest.StandIn(t, mpitest.StandardInterface, filepath.Join(t.TempDir(), "libstandin.so"))
	for _, c := range []struct {
		launch
		args        []string
		fault, says string
		status      int
	}{
		{launch: local(1), says: "MPI is not in use"},
		{launch: openMPI(3), says: "/libmpi.so.40)"},
		{mpich(2), []string{standIn}, "STANDIN_STALE_PAGES", "halos arrive with wrong data", 1},
		{mpich(2), []string{standIn}, "STANDIN_UNEQUAL_SUMS", "add --reductions fixed", 1},
		{mpich(2), []string{standIn, "--reductions=fixed"}, "STANDIN_UNEQUAL_SUMS", "libstandin.so)", 0},
	} {
		cmd := c.command(t, append(c.args, "--check-mpi", "--json")...)
		if c.fault != "" {
			cmd.Env = append(cmd.Env, c.fault+"=yes")
		}
		got := mpitest.Run(t, cmd)
		var r mpicheck.Report
		err := json.Unmarshal([]byte(got.Stdout), &r)
		if err != nil || got.Status != c.status || r.OK != (c.status == 0) || !strings.Contains(got.Stdout, c.says) ||
			len(r.Hosts) != 1 || len(r.Hosts[0].Ranks) != c.ranks || (r.Latency > 0) != (c.ranks > 1) || r.VerifiedBytes < 1<<24 {
			t.Errorf("%v %v %s: want status %d and %q, got %+v (%v)", c.launch, c.args, c.fault, c.status, c.says, got, err)
		}
	}
	local(1).run(t, 2, "--check-mpi", example("duct.toml"))
}

// The stand-in ends a job that gives it Go's memory, here in a solve with all its output.
func TestSolveGivesMPINoGoMemory(t *testing.T) {
	standIn := mpitest.StandIn(t, mpitest.StandardInterface, filepath.Join(t.TempDir(), "libmpi_abi.so.1"))
	r := mpich(2).run(t, 0, example("duct.toml"), "--rtol=1e-9", "--mpi-library", standIn, "--out", t.TempDir())
	r.matches(t, "duct.toml")
	if !strings.Contains(r.log, "sums by MPI_Iallreduce") || strings.Contains(r.log, "stand-in: 0 sums") {
		t.Errorf("the sums did not go through the library: %s", r.log)
	}
}

func TestFixedReductionsGiveTheBitsOfLocalRanks(t *testing.T) {
	args := []string{"--problem=poiseuille", "--states=3000", "--reductions=fixed"}
	want, got := local(3).run(t, 0, args...), openMPI(3).run(t, 0, args...)
	if got.Objective != want.Objective || got.Residual != want.Residual {
		t.Errorf("got %s\nwant %s", got.text, want.text)
	}
}
