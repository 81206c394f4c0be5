package cli

import (
	"fmt"
	"io"
	"runtime"
	"runtime/debug"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/internal/kernels/simd"
)

// version is the reply to --version.
type version struct {
	Name    string   `json:"name"`
	Release string   `json:"release"`
	Go      string   `json:"go"`
	Kernel  simd.Set `json:"kernel"`
	MPI     string   `json:"mpi"`
}

func newVersion(name, library string) version {
	return version{name, Release(), runtime.Version() + " " + runtime.GOOS + "/" + runtime.GOARCH, simd.Chosen(), dist.DescribeMPI(library)}
}

// Release returns the version of the module that the program was built from.
func Release() string {
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Version != "" {
		return info.Main.Version
	}
	return "(devel)"
}

func (v version) Summarise(w io.Writer) {
	fmt.Fprintf(w, "%s %s (%s)\nkernel: %s\nMPI:    %s\n", v.Name, v.Release, v.Go, v.Kernel, v.MPI)
}

func (version) ExitStatus() int { return 0 }
