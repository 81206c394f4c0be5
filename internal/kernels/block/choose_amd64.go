package block

import (
	"github.com/klauspost/cpuid/v2"

	"github.com/lnks-solver/lnks/internal/kernels/simd"
)

var rowVariants = map[variant]rowKernels{
	{2, 2, 2, 4}: {mulAdd2x2Half, sweep2x2Half},
	{2, 3, 2, 4}: {mulAdd2x3Half, nil},
	{3, 2, 2, 4}: {mulAdd3x2Half, nil},
	{3, 3, 2, 4}: {mulAdd3x3Half, sweep3x3Half},
	{3, 6, 2, 4}: {mulAdd3x6Half, nil},
	{6, 3, 2, 4}: {mulAdd6x3Half, nil},
	{6, 6, 2, 4}: {mulAdd6x6Half, sweep6x6Half},
	{1, 1, 4, 4}: {mulAdd1x1Single, sweep1x1Single},
	{2, 2, 4, 4}: {mulAdd2x2Single, sweep2x2Single},
	{2, 3, 4, 4}: {mulAdd2x3Single, nil},
	{3, 2, 4, 4}: {mulAdd3x2Single, nil},
	{3, 3, 4, 4}: {mulAdd3x3Single, sweep3x3Single},
	{3, 6, 4, 4}: {mulAdd3x6Single, nil},
	{6, 3, 4, 4}: {mulAdd6x3Single, nil},
	{6, 6, 4, 4}: {mulAdd6x6Single, sweep6x6Single},
	{3, 3, 4, 8}: {mulAdd3x3Mixed, sweep3x3Mixed},
	{1, 1, 8, 8}: {mulAdd1x1Double, sweep1x1Double},
	{1, 3, 8, 8}: {mulAdd1x3Double, nil},
	{3, 1, 8, 8}: {mulAdd3x1Double, nil},
	{3, 3, 8, 8}: {mulAdd3x3Double, sweep3x3Double},
}

var productVariants = map[[3]int]productKernel{
	{2, 2, 2}: product2x2x2,
	{2, 2, 3}: product2x2x3,
	{3, 2, 3}: product3x2x3,
	{3, 3, 3}: product3x3x3,
	{3, 3, 6}: product3x3x6,
	{6, 3, 6}: product6x3x6,
	{6, 6, 6}: product6x6x6,
}

func kernelsFor(set simd.Set, v variant) rowKernels {
	if set == simd.Portable || v.entry == 2 && !cpuid.CPU.Supports(cpuid.F16C) {
		return rowKernels{}
	}
	return rowVariants[v]
}

func productFor(set simd.Set, sizes [3]int) productKernel {
	if set == simd.Portable {
		return nil
	}
	return productVariants[sizes]
}
