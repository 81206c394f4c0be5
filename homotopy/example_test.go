package homotopy_test

import (
	"context"
	"fmt"
	"testing"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/homotopy"
	"github.com/lnks-solver/lnks/models/plate"
	"github.com/lnks-solver/lnks/models/sheet"
	"github.com/lnks-solver/lnks/opt"
)

// Find the lightest cantilever of 128 elements, with a limit on the stress in each.
func ExampleMinimize() {
	p, err := sheet.New(dist.Self(), 128)
	if err != nil {
		panic(err)
	}
	result, err := homotopy.Minimize(context.Background(), p, homotopy.Settings{})
	if err != nil {
		panic(err)
	}
	fmt.Printf("%s with the mass %.3f\n", result.Status, result.Objective)
	// Output: converged with the mass 37.631
}

// BenchmarkLinearSolver counts the work with either linear solver.
func BenchmarkLinearSolver(b *testing.B) {
	for _, p := range []opt.Problem{must(sheet.New(dist.Self(), 512)), must(plate.New(dist.Self(), 400))} {
		for _, fgmres := range []bool{false, true} {
			b.Run(fmt.Sprintf("%T/FGMRES=%t", p, fgmres), func(b *testing.B) {
				s := homotopy.Settings{Settings: opt.Settings{Tolerance: 1e-5}, FGMRES: fgmres}
				for b.Loop() {
					r := must(homotopy.Minimize(b.Context(), p, s))
					if r.Status != opt.Converged {
						b.Fatal(r.Message)
					}
					b.ReportMetric(float64(r.Counts.Iterations), "steps")
					b.ReportMetric(float64(r.Counts.LinearSolves()), "solves")
				}
			})
		}
	}
}
