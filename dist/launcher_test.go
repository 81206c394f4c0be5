package dist

import (
	"strings"
	"testing"
)

func TestFindLauncher(t *testing.T) {
	const (
		step     = " SLURM_STEP_NUM_TASKS=4 SLURM_PROCID=3"
		oneTask  = " SLURM_STEP_NUM_TASKS=1 SLURM_PROCID=0"
		ptyShell = " SLURM_PTY_PORT=4000 TERMINAL=yes"
	)
	for environment, want := range map[string]*launcher{
		"":                   nil,
		"SLURM_NTASKS=8":     nil, // a batch script
		oneTask:              nil,
		step:                 {rank: 3, size: 4},
		"PMIX_RANK=3" + step: {family: openMPI, rank: 3, size: 4},
		"PMI_RANK=5 PMI_SIZE=6 PMIX_RANK=3" + step:                        {family: mpich, rank: 5, size: 6},
		"OMPI_COMM_WORLD_RANK=5 OMPI_COMM_WORLD_SIZE=6 PMI_SIZE=4" + step: {family: openMPI, rank: 5, size: 6},

		// Launchers without PMI_SIZE.
		"MV2_COMM_WORLD_SIZE=6 PMI_ID=5 PMI_PORT=node:1":                         {family: mpich, rank: 5, size: 6},
		"PMI_ID=1 PMI_PORT=node:1 MPI_LOCALRANKID=1 MPI_LOCALNRANKS=2" + oneTask: {family: mpich, rank: 1, onNode: 2},
		"PMIX_RANK=1 MPI_LOCALRANKID=1":                                          {family: mpich, rank: 1},
		"PALS_RANKID=4 PALS_LOCAL_RANKID=0 PALS_LOCAL_SIZE=2":                    {family: mpich, rank: 4, onNode: 2, firstOnNode: true},
		"PALS_RANKID=3" + step:                                                   {family: mpich, rank: 3, size: 4},

		// A shell that srun started with the site's default PMI, and what is started from it.
		"PMI_RANK=0 PMI_SIZE=1" + oneTask:                                       {family: mpich, size: 1, lone: true},
		"PMIX_RANK=0" + oneTask:                                                 {family: openMPI, size: 1, lone: true},
		"PMIX_RANK=0" + oneTask + ptyShell:                                      nil,
		"PMI_RANK=0 PMI_SIZE=4" + step + ptyShell:                               nil,
		"PMIX_RANK=3 SLURM_PTY_PORT=4000" + step:                                {family: openMPI, rank: 3, size: 4},
		"OMPI_COMM_WORLD_RANK=1 OMPI_COMM_WORLD_SIZE=2" + oneTask + ptyShell:    {family: openMPI, rank: 1, size: 2},
		"PMI_RANK=1 PMI_SIZE=2 MPI_LOCALRANKID=1 PMIX_RANK=0" + step + ptyShell: {family: mpich, rank: 1, size: 2},
	} {
		variables := map[string]string{}
		for setting := range strings.FieldsSeq(environment) {
			name, value, _ := strings.Cut(setting, "=")
			variables[name] = value
		}
		got := findLauncher(process{
			getenv:       func(name string) string { return variables[name] },
			fromTerminal: func() bool { return variables["TERMINAL"] != "" },
		})
		if got != nil {
			got.name = ""
		}
		if (got == nil) != (want == nil) || got != nil && *got != *want {
			t.Errorf("%s: got %+v, want %+v", environment, got, want)
		}
	}
}

func TestALoneTaskNeedsNoLibrary(t *testing.T) {
	t.Setenv("PMI_SIZE", "1")
	t.Setenv("PMI_RANK", "0")
	for asked, want := range map[int]int{0: 1, 3: 3} {
		status := Run(Config{Ranks: asked, Library: "libabsent.so"}, func(c *Comm) error { return same("ranks", []int{c.Size()}, []int{want}) })
		if status != 0 {
			t.Errorf("%d ranks ended with status %d", asked, status)
		}
	}
}
