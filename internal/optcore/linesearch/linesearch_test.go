package linesearch

import (
	"math"
	"testing"
)

func TestBacktrack(t *testing.T) {
	for name, v := range map[string]struct {
		try  Trial
		want float64
	}{
		"a full step that descends":      {func(t float64) (float64, float64) { return -t / 2, -t }, 1},
		"the minimum of a parabola":      {func(t float64) (float64, float64) { return 2.5*t*t - t, -t }, 0.2},
		"no decrease":                    {func(t float64) (float64, float64) { return t, -t }, 0},
		"a slope that does not descend":  {func(t float64) (float64, float64) { return -t, t }, 0},
		"a verdict that overrides it":    {func(t float64) (float64, float64) { return Accepted, t }, 1},
		"halving to the domain's inside": {func(t float64) (float64, float64) { return -t + 0*math.Sqrt(0.3-t), -t }, 0.25},
	} {
		if got := Backtrack(1, 1e-6, v.try); math.Abs(got-v.want) > 1e-15 {
			t.Errorf("%s: got %g, want %g", name, got, v.want)
		}
	}
}

func TestHistoryForgetsOldValues(t *testing.T) {
	var h History
	for k, want := range []float64{8, 9, 10, 3} { // the values are 0, −8, −9, …
		h.Record(-[]float64{8, 1, 1, 1}[k])
		if got := h.Slack(); got != want {
			t.Errorf("after step %d the slack is %g, want %g", k+1, got, want)
		}
	}
}
