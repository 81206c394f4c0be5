package dist

import (
	"fmt"
	"os"
	"strconv"
	"strings"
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
	mpich   = &family{
		"MPICH", []string{"libmpich.so.12", "libmpi.so.12", "libmpi_cray.so.12", "libmpi_gnu.so.12", "libmpi_intel.so.12"},
		"MPICH's mpiexec or srun --mpi=pmi2",
	}
	standard = &family{"the standard ABI", []string{"libmpi_abi.so.1", "libmpi_abi.so.0"}, "its own mpiexec"}
)

// launcher is what the environment tells of the program that started this process.
type launcher struct {
	name        string
	family      *family // nil if it offers MPI no way to find the other ranks
	rank, size  int     // size is 0 if the launcher does not tell
	onNode      int     // the number of ranks on this node, or 0 likewise
	firstOnNode bool
	// lone marks the only task of a SLURM step or a PMI job. It needs no MPI, and may
	// be a shell or a script, whose children cannot all start MPI in its name.
	lone bool
}

// several reports whether the launcher is known to have started other processes too.
func (l *launcher) several() bool { return l.rank > 0 || l.size > 1 || l.onNode > 1 }

// process is what a launcher is recognised by.
type process struct {
	getenv func(string) string
	// fromTerminal reports whether a program on a terminal, other than SLURM, started the process.
	fromTerminal func() bool
}

func thisProcess() process {
	return process{os.Getenv, func() bool {
		terminal, err := os.Open("/dev/tty")
		if err != nil {
			return false
		}
		_ = terminal.Close()
		parent, _ := os.ReadFile(fmt.Sprintf("/proc/%d/comm", os.Getppid()))
		return !strings.HasPrefix(string(parent), "slurmstepd")
	}}
}

// findLauncher returns nil if there is none. Inside a SLURM allocation mpirun
// and mpiexec start their helpers with srun, so their own variables come first.
func findLauncher(p process) *launcher {
	first := func(names ...string) string {
		for _, name := range names {
			if value := p.getenv(name); value != "" {
				return value
			}
		}
		return ""
	}
	has := func(names ...string) bool { return first(names...) != "" }
	describe := func(name string, f *family, rank, size, rankOnNode, onNode string) *launcher {
		number := func(names string) int {
			n, _ := strconv.Atoi(first(strings.Fields(names)...)) // 0 if unset
			return n
		}
		return &launcher{name: name, family: f, rank: number(rank), size: number(size), onNode: number(onNode), firstOnNode: first(rankOnNode) == "0"}
	}
	const tasks = "SLURM_STEP_NUM_TASKS"
	var l *launcher
	switch {
	case has("OMPI_COMM_WORLD_SIZE"):
		return describe("Open MPI's mpirun", openMPI, "OMPI_COMM_WORLD_RANK", "OMPI_COMM_WORLD_SIZE", "OMPI_COMM_WORLD_LOCAL_RANK", "")
	case has("MPI_LOCALRANKID") && has("PMI_PORT"): // any PMI_RANK and PMI_SIZE are then an enclosing step's
		return describe("MPICH's mpiexec", mpich, "PMI_ID", "", "MPI_LOCALRANKID", "MPI_LOCALNRANKS")
	case has("MPI_LOCALRANKID") && has("PMI_SIZE", "PMIX_RANK"):
		return describe("MPICH's mpiexec", mpich, "PMI_RANK PMIX_RANK", "PMI_SIZE", "MPI_LOCALRANKID", "MPI_LOCALNRANKS")
	case has("MV2_COMM_WORLD_SIZE"):
		return describe("MVAPICH's mpirun_rsh", mpich, "MV2_COMM_WORLD_RANK PMI_ID", "MV2_COMM_WORLD_SIZE", "MV2_COMM_WORLD_LOCAL_RANK", "")
	case has("PALS_RANKID") && !has(tasks):
		return describe("Cray's PALS", mpich, "PALS_RANKID", "PMI_SIZE", "PALS_LOCAL_RANKID", "PALS_LOCAL_SIZE")
	case has("SLURM_PTY_PORT") && p.fromTerminal(): // the variables are those of the shell in srun --pty
		return nil
	case has("PALS_RANKID"):
		l = describe("srun --mpi=cray_shasta", mpich, "PALS_RANKID", tasks, "SLURM_LOCALID", "")
	case has("PMI_SIZE", "PMI_PORT"):
		l = describe("a PMI launcher such as srun --mpi=pmi2", mpich, "PMI_RANK PMI_ID", "PMI_SIZE", "SLURM_LOCALID", "")
	case has("PMIX_RANK"):
		l = describe("a PMIx launcher such as srun --mpi=pmix", openMPI, "PMIX_RANK", tasks, "SLURM_LOCALID", "")
	default:
		l = describe("srun", nil, "SLURM_PROCID", tasks, "SLURM_LOCALID", "")
		if l.size <= 1 {
			return nil
		}
	}
	l.lone = l.size == 1 && l.rank == 0
	return l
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
	if l := findLauncher(thisProcess()); l != nil && os.Getenv(LibraryVariable) != noLibrary {
		return l.rank
	}
	return 0
}
