// Package simd chooses the instruction set of the generated kernels. The kernels
// are in the packages beside it, and the programs that write them in the module
// generate, whose dependencies stay out of the library's.
package simd

import (
	"os"
	"slices"

	"github.com/klauspost/cpuid/v2"

	"github.com/lnks-solver/lnks/internal/input"
)

// Set is an instruction set.
type Set string

// The instruction sets.
const (
	Portable Set = "portable"
	AVX2     Set = "avx2"
	AVX512   Set = "avx512"
)

// Variable is the environment variable that overrides the choice.
const Variable = "LNKS_KERNEL"

// Supported returns the sets that this processor runs, the fastest last.
func Supported() []Set {
	sets := []Set{Portable}
	if cpuid.CPU.Supports(cpuid.AVX2, cpuid.FMA3) {
		sets = append(sets, AVX2)
		if cpuid.CPU.Supports(cpuid.AVX512F, cpuid.AVX512DQ, cpuid.AVX512VL) {
			sets = append(sets, AVX512)
		}
	}
	return sets
}

// Chosen returns the set that [Variable] names if the processor runs it, and
// otherwise the fastest.
func Chosen() Set {
	sets := Supported()
	if named := Set(os.Getenv(Variable)); slices.Contains(sets, named) {
		return named
	}
	return sets[len(sets)-1]
}

// CheckChoice returns an error if [Variable] names a set that cannot be used.
func CheckChoice() error {
	named := os.Getenv(Variable)
	if named == "" || Set(named) == Chosen() {
		return nil
	}
	var valid []string
	for _, s := range Supported() {
		valid = append(valid, string(s))
	}
	return input.Errorf("%s=%s is no kernel that this processor runs: %s", Variable, named, input.Suggest(named, valid))
}
