//go:build !amd64

package block

import "github.com/lnks-solver/lnks/internal/kernels/simd"

func kernelsFor(simd.Set, variant) rowKernels   { return rowKernels{} }
func productFor(simd.Set, [3]int) productKernel { return nil }
