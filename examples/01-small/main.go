// Example 1 states a small program, with no PDE, by plain functions. It finds
// the point of the unit disc that is nearest to (a, b):
//
//	minimise (x − a)² + (y − b)²  subject to  1 − x² − y² ≥ 0.
//
// The derivatives are left out, and so are differenced.
//
//	go run ./examples/01-small
//	go run ./examples/01-small -a 0.3 -b -4
package main

import (
	"context"
	"flag"
	"fmt"
	"os"

	"github.com/lnks-solver/lnks/auglag"
	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/opt"
)

func nearest(c *dist.Comm, a, b float64) error {
	p, err := opt.Functions{
		Start:           []float64{0, 0},
		Objective:       func(x []float64) float64 { return (x[0]-a)*(x[0]-a) + (x[1]-b)*(x[1]-b) },
		NumInequalities: 1,
		Constraints:     func(values, x []float64) { values[0] = 1 - x[0]*x[0] - x[1]*x[1] },
	}.On(c)
	if err != nil {
		return err
	}
	result, err := auglag.Minimize(context.Background(), p, auglag.Settings{})
	if err != nil {
		return err
	}

	// A result holds this rank's entries. Every rank takes part in joining them.
	point, multipliers := dist.Allgather(c, result.Design), dist.Allgather(c, result.Multipliers)
	if c.Rank() == 0 {
		fmt.Printf("%s: x %.4f, y %.4f, multiplier %.4f\n", result.Status, point[0], point[1], multipliers[0])
	}
	return nil
}

func main() {
	a, b := flag.Float64("a", 2, "the point's x"), flag.Float64("b", 1, "the point's y")
	ranks := flag.Int("ranks", 1, "ranks in this process, without an MPI launcher")
	flag.Parse()
	os.Exit(dist.Run(dist.Config{Ranks: *ranks}, func(c *dist.Comm) error { return nearest(c, *a, *b) }))
}
