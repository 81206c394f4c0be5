package main

import (
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
)

// peakChains is enough independent sums to hide the latency of two FMA units.
const peakChains = 12

// writePeak writes a loop of nothing but fused multiply-adds, by which benchmarks measure the processor's peak.
func writePeak(t target) {
	build.TEXT("peak"+t.name, build.NOSPLIT, "func(rounds int)")
	rounds := build.Load(build.Param("rounds"), build.GP64())
	build.VZEROALL()
	build.Label("round")
	for chain := range peakChains {
		build.VFMADD231PS(sized(peakChains, t.bytes), sized(peakChains+1, t.bytes), sized(chain, t.bytes))
	}
	build.DECQ(rounds)
	build.JNZ(operand.LabelRef("round"))
	build.VZEROUPPER()
	build.RET()
}
