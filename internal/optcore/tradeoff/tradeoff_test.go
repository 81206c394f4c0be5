package tradeoff

import (
	"math"
	"reflect"
	"strings"
	"testing"

	"pgregory.net/rapid"

	_ "github.com/lnks-solver/lnks/internal/testkit/seeded"
	"github.com/lnks-solver/lnks/opt"
)

// ridge is the least of (d − 1)² + floor² + ρd², which is at d = 1/(1 + ρ). Its solves are cut short at one price.
func ridge(floor, stopAt float64) Problem {
	return Problem{
		Minimize: func(rho float64, _ opt.Settings) (opt.Result, error) {
			if rho == stopAt {
				return opt.Result{Status: opt.Interrupted}, nil
			}
			return opt.Result{Status: opt.Converged, Iterate: opt.Iterate{Design: []float64{1 / (1 + rho)}, Counts: opt.Counts{KrylovIterations: 7}}}, nil
		},
		Measure: func(it opt.Iterate) Point {
			return Point{Misfit: math.Hypot(it.Design[0]-1, floor), ControlNorm: it.Design[0], Measured: 1e6}
		},
	}
}

func TestDiscrepancyFindsTheNoiseFromAnyGuess(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		first, noise := math.Pow(10, rapid.Float64Range(-3, 5).Draw(t, "decade")), rapid.Float64Range(0.06, 0.5).Draw(t, "noise")
		_, points, err := Follow(ridge(0.05, 0), Discrepancy(first, noise), opt.Settings{})
		bias := math.Sqrt(noise*noise - 0.05*0.05)
		if ratio := points[len(points)-1].Rho / (bias / (1 - bias)); err != nil || ratio > 1.02 || ratio < 1/narrowEnough {
			t.Fatalf("%v, %v", points, err)
		}
	})
}

func TestNoiseOutOfReachIsNamed(t *testing.T) {
	for noise, want := range map[float64]string{0.01: "settles at 0.05", 2: "next to no control"} {
		_, points, _ := Follow(ridge(0.05, 0), Discrepancy(1, noise), opt.Settings{})
		if verdict := Verdict(points[len(points)-1], noise); !strings.Contains(verdict, want) || len(points) > 9 {
			t.Errorf("%q after %d solves", verdict, len(points))
		}
	}
}

func TestASeriesResumesWhereItStopped(t *testing.T) {
	list := List([]float64{4, 2, 1, 0.5})
	whole, want, _ := Follow(ridge(0, 0), list, opt.Settings{})
	stopped, _, _ := Follow(ridge(0, 1), list, opt.Settings{})
	resumed, got, _ := Follow(ridge(0, 4), list, opt.Settings{Resume: &stopped.Iterate})
	if !reflect.DeepEqual(got, want) || resumed.Counts != whole.Counts || whole.Counts.KrylovIterations != 28 {
		t.Errorf("%v with %v, want %v with %v", got, resumed.Counts, want, whole.Counts)
	}
	if _, shorter, _ := Follow(ridge(0, 0), List([]float64{4, 2}), opt.Settings{Resume: &whole.Iterate}); len(shorter) != 2 || shorter[1].Misfit != want[1].Misfit {
		t.Error(shorter)
	}
}
