package auglag_test

import (
	"context"
	"fmt"
	"log"

	"github.com/lnks-solver/lnks/auglag"
	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/opt"
)

// The point of the unit disc with x ≤ 0.6 that is nearest to (2, 2).
func ExampleMinimize() {
	problem, err := opt.Functions{
		Start: []float64{0, 0}, Upper: []float64{0.6, 10},
		Objective:       func(x []float64) float64 { return (x[0]-2)*(x[0]-2) + (x[1]-2)*(x[1]-2) },
		NumInequalities: 1,
		Constraints:     func(c, x []float64) { c[0] = 1 - x[0]*x[0] - x[1]*x[1] },
	}.On(dist.Self())
	if err != nil {
		log.Fatal(err)
	}
	result, err := auglag.Minimize(context.Background(), problem, auglag.Settings{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%s at %.4f with the multiplier %.4f\n", result.Status, result.Design, result.Multipliers[0])
	// Output: converged at [0.6000 0.8000] with the multiplier -1.5000
}
