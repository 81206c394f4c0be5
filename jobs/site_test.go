package jobs_test

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/lnks-solver/lnks/internal/testkit/mpitest"
	"github.com/lnks-solver/lnks/internal/testkit/testenv"
)

// standIns print what SLURM would be asked for. That of sbatch runs the script at once.
var standIns = map[string]string{
	"bin/sbatch":       `while [[ $1 == -* ]]; do echo "option $1"; shift; done; grep '^#SBATCH' "$1"; bash "$@"`,
	"bin/srun":         `echo "srun $*; PMI library $I_MPI_PMI_LIBRARY"`,
	"bin/module":       `echo "module $*"`,
	"lib64/libpmi2.so": "",
}

func TestScriptsAskForWhatTheUserMeans(t *testing.T) {
	testenv.Program(t, "bash")
	site := t.TempDir()
	for name, text := range standIns {
		path := filepath.Join(site, name)
		if err := os.MkdirAll(filepath.Dir(path), 0o777); err != nil {
			t.Fatal(err)
		}
		if err := os.WriteFile(path, []byte("#!/bin/bash\n"+text), 0o777); err != nil {
			t.Fatal(err)
		}
	}
	for _, c := range []struct {
		args, env, want []string
		unwanted        string
	}{
		{
			[]string{"solve.sbatch", "out"}, []string{"SLURM_NTASKS=16"},
			[]string{"#SBATCH --ntasks=16", "#SBATCH --threads-per-core=1", "--mpi=pmix --cpu-bind=cores -n 16"}, "note",
		},
		{
			[]string{"--nodes=4", "--ntasks-per-node=64", "solve.sbatch", "out"}, []string{"SLURM_TASKS_PER_NODE=64(x3),64"},
			[]string{"option --nodes=4", "-n 256 lnks-stokes --out out"}, "#SBATCH --ntasks",
		},
		{
			[]string{"solve.sbatch", "out"}, []string{"SLURM_NTASKS=2", "LNKS_LAUNCHER=srun-pmi2", "I_MPI_ROOT=/intel"},
			[]string{"/lib64/libpmi2.so"}, "pmix",
		},
		{
			[]string{"--ntasks=8", "--wrap=exec ${LNKS_LAUNCH:-none} solver", "--time=5"},
			[]string{"SLURM_NTASKS=8", "LNKS_LAUNCHER=srun-cray_shasta", "LNKS_MODULES=cray-mpich"},
			[]string{"option --time=5", "module load cray-mpich", "--mpi=cray_shasta --cpu-bind=cores -n 8 solver"}, "option --wrap",
		},
	} {
		cmd := exec.CommandContext(t.Context(), "./submit", c.args...)
		cmd.Env = append(c.env, "PATH="+filepath.Join(site, "bin")+":"+os.Getenv("PATH"))
		got := mpitest.Run(t, cmd)
		for _, want := range c.want {
			if text := got.Stdout + got.Stderr; got.Status != 0 || !strings.Contains(text, want) || strings.Contains(text, c.unwanted) {
				t.Errorf("%v: want %q and no %q, got %+v", c.args, want, c.unwanted, got)
			}
		}
	}
}
