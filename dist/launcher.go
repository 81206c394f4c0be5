package dist

import (
	"os"
	"strconv"
	"time"
)

// family is a set of MPI libraries with one binary interface.
type family struct {
	name      string
	files     []string
	launchers string // how to start its programs
}

var (
	openMPI = &family{"Open MPI", []string{"libmpi.so.40"}, "Open MPI's mpirun or srun --mpi=pmix"}
	mpich   = &family{"MPICH", []string{"libmpich.so.12", "libmpi.so.12"}, "MPICH's mpiexec or srun --mpi=pmi2"}
)

// launcher is what the environment tells of the program that started this process.
type launcher struct {
	name        string
	family      *family // nil if it offers MPI no way to find the other ranks
	rank, size  int     // size is 0 if the launcher does not tell
	firstOnNode bool
}

// findLauncher returns nil if there is none. Inside a SLURM allocation mpirun
// and mpiexec start their helpers with srun, so their own variables come first.
func findLauncher(getenv func(string) string) *launcher {
	number := func(name string) int {
		n, _ := strconv.Atoi(getenv(name)) // 0 if unset
		return n
	}
	describe := func(name string, f *family, rank, size, rankOnNode string) *launcher {
		return &launcher{name, f, number(rank), number(size), getenv(rankOnNode) == "0"}
	}
	const tasks = "SLURM_STEP_NUM_TASKS"
	switch {
	case getenv("OMPI_COMM_WORLD_SIZE") != "":
		return describe("Open MPI's mpirun", openMPI, "OMPI_COMM_WORLD_RANK", "OMPI_COMM_WORLD_SIZE", "OMPI_COMM_WORLD_LOCAL_RANK")
	case getenv("PMI_SIZE") != "" && getenv("MPI_LOCALRANKID") != "":
		return describe("MPICH's mpiexec", mpich, "PMI_RANK", "PMI_SIZE", "MPI_LOCALRANKID")
	case getenv("PMI_SIZE") != "":
		return describe("a PMI launcher such as srun --mpi=pmi2", mpich, "PMI_RANK", "PMI_SIZE", "SLURM_LOCALID")
	case getenv("PMIX_RANK") != "":
		return describe("a PMIx launcher such as srun --mpi=pmix", openMPI, "PMIX_RANK", tasks, "SLURM_LOCALID")
	case number(tasks) > 1:
		return describe("srun", nil, "SLURM_PROCID", tasks, "SLURM_LOCALID")
	}
	return nil
}

// refuse ends a job whose ranks cannot talk to each other, and returns the exit
// status. Rank 0 reports. The others give it time to, since a launcher ends the
// job at the first exit; if they outlive that, the fault may be their node's
// alone, so one process on each node reports.
func (l *launcher) refuse(cfg Config, err error) int {
	if l.rank != 0 {
		time.Sleep(2 * time.Second)
	}
	if l.rank == 0 || l.firstOnNode {
		return cfg.OnError(err)
	}
	return 2
}

// LauncherRank returns the rank that a launcher gave this process, and 0 without
// a launcher. It lets a program print its help once, without starting MPI.
func LauncherRank() int {
	if l := findLauncher(os.Getenv); l != nil && os.Getenv(LibraryVariable) != noLibrary {
		return l.rank
	}
	return 0
}
