//go:build !amd64

package dense

// Other processors choose the portable set, and never call these.

const noKernel = "dense: no kernel for this processor"

func mul64(_, _, _ *float64, _, _, _ int)                                 { panic(noKernel) }
func mul32(_ *float64, _ *float32, _ *float64, _, _, _ int)               { panic(noKernel) }
func addMulT64(_, _, _ *float64, _, _, _ int)                             { panic(noKernel) }
func addMulT32(_ *float64, _ *float32, _ *float64, _, _, _ int)           { panic(noKernel) }
func addScaled32(_ *float32, _ float64, _ *float64, _ int)                { panic(noKernel) }
func dotsFixed(_, _ *float32, _ *int16, _ *float32, _ int) (_, _ float32) { panic(noKernel) }
func addFixed(_ *float32, _ *int16, _ *float32, _ int, _ float32)         { panic(noKernel) }
