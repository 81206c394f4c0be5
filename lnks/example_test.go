package lnks_test

import (
	"context"
	"fmt"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/internal/testkit/testproblem"
	"github.com/lnks-solver/lnks/lnks"
)

// Control a nonlinear reaction-diffusion equation, in the full space and by the
// reduced-space baseline. Any opt.Problem can stand in for this one.
func ExampleMinimize() {
	for _, name := range []string{"lnks", "qn-rsqp"} {
		settings, err := lnks.Preset(name)
		if err != nil {
			panic(err)
		}
		p := testproblem.New(dist.Self(), testproblem.Config{Points: 40, Reaction: 5})
		result, err := lnks.Minimize(context.Background(), p, settings)
		if err != nil {
			panic(err)
		}
		fmt.Printf("%s: %s at %.5f; solves the PDE on the way: %t\n",
			name, result.Status, result.Objective, result.Counts.LinearSolves() > 0)
	}
	// Output:
	// lnks: converged at 0.03205; solves the PDE on the way: false
	// qn-rsqp: converged at 0.03205; solves the PDE on the way: true
}
