package stokes_test

import (
	"context"
	"fmt"
	"log"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/lnks"
	"github.com/lnks-solver/lnks/mesh"
	"github.com/lnks-solver/lnks/stokes"
)

// The duct of the example cases, on three ranks. DOLFINx gives 12.0765721393.
func Example() {
	err := dist.Local(3, func(c *dist.Comm) error {
		m, err := mesh.ReadGmsh(c, "../examples/cases/duct.msh")
		if err != nil {
			return err
		}
		problem, err := stokes.New(m.Partition(), stokes.Cylinder(0), stokes.Options{})
		if err != nil {
			return err
		}
		var settings lnks.Settings
		settings.Tolerance = 1e-10
		result, err := lnks.Minimize(context.Background(), problem, settings)
		if err != nil {
			return err
		}
		if objective, _ := problem.Evaluate(result.Iterate); c.Rank() == 0 {
			fmt.Printf("%s: %.6f\n", result.Status, objective)
		}
		return nil
	})
	if err != nil {
		log.Fatal(err)
	}
	// Output: converged: 12.076572
}
