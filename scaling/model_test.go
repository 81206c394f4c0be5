package scaling

import (
	"math"
	"testing"

	"github.com/lnks-solver/lnks/dist"
)

func TestCostOfEachTerm(t *testing.T) {
	m := calibrate(result{Ranks: 1, States: 100, Seconds: 10, Profile: []rankProfile{{[]dist.Counts{
		{Phase: "set-up", Seconds: 6, Flops: 100, Alltoalls: 1}, // 1 s for its flops, and 0.05 s a state
		{Phase: "solve", Seconds: 4, Flops: 900},
	}}}})
	w := workload{ranks: 6, states: 1200, loads: []load{
		{phase: "set-up", flops: 300, alltoalls: 2},
		{phase: "solve", flops: 450, messages: 7, bytes: 40, reductions: 5},
	}}
	got := m.cost(w, Network{Latency: 0.5, Bandwidth: 8})
	want := cost{compute: 3 + 10 + 2, latency: 3.5, transfer: 5, collectives: 3*2*(1+3) + 3*2.5}
	if math.Abs(got.compute-want.compute) > 1e-12 || got.latency != want.latency || got.transfer != want.transfer || got.collectives != want.collectives {
		t.Errorf("got %+v, want %+v", got, want)
	}
}

func TestExtrapolationKeepsASerialPartAndCapsNeighbours(t *testing.T) {
	var runs []workload
	for _, p := range []float64{4, 8, 16} {
		runs = append(runs, workload{ranks: p, states: 1000 * p, loads: []load{{flops: 3 * p, bytes: 50, exchanges: 10, messages: 10 * (p - 1)}}})
	}
	got := extrapolate(runs, 256, 8*1000*256).loads[0] // 8 times the volume, 4 times the surface
	if math.Abs(got.flops-8*3*256) > 1e-6 || math.Abs(got.bytes-200) > 1e-6 || math.Abs(got.messages-10*mostNeighbours) > 1e-6 {
		t.Errorf("got %+v", got)
	}
}
