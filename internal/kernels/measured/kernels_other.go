//go:build !amd64

package measured

// Other processors choose the portable set, and never call these.

const noKernel = "measured: no kernel for this processor"

func pull3(_, _ *float64, _ *int32, _ int, _ *float64, _, _ float64) float64 { panic(noKernel) }
func pull4(_, _ *float64, _ *int32, _ int, _ *float64, _, _ float64) float64 { panic(noKernel) }
