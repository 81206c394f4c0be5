//go:build !linux

package dist

import "github.com/lnks-solver/lnks/internal/input"

func runMPI(cfg Config, l *launcher, _ func(*Comm) error) int {
	return l.refuse(cfg, input.Errorf("MPI is supported on Linux only: start the program without %s", l.name))
}

// DescribeMPI names the MPI library that [Run] would load. There is none on this system.
func DescribeMPI(string) string { return "none (supported on Linux only)" }
