// Command mad reproduces section 4 of Hicken, Meng and Dener, Error-tolerant
// multisecant method for nonlinearly constrained optimization, and scores the
// method on the standard problems.
//
//	go run ./experiments/mad [--quick] [--weight W] tables|inexact|score|mesh
package main

import (
	"context"
	"flag"
	"fmt"
	"log"
	"os"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/internal/testkit/nlp"
	"github.com/lnks-solver/lnks/internal/testkit/testproblem"
	"github.com/lnks-solver/lnks/mad"
)

var weight = flag.Float64("weight", 1e4, "the weight of the nozzle's objective")

func main() {
	quick := flag.Bool("quick", false, "run a few rows only")
	flag.Usage = func() {
		fmt.Fprintln(os.Stderr, "usage: mad [--quick] [--weight W] tables|inexact|score|mesh")
		flag.PrintDefaults()
	}
	flag.Parse()
	experiment := map[string]func(quick bool) error{"tables": tables, "inexact": inexact, "score": score, "mesh": mesh}[flag.Arg(0)]
	if experiment == nil || flag.NArg() > 1 {
		flag.Usage()
		os.Exit(2)
	}
	if err := experiment(*quick); err != nil {
		log.Fatal(err)
	}
}

// few returns all the items, or in a quick run the last.
func few[T any](quick bool, items ...T) []T {
	if quick {
		return items[len(items)-1:]
	}
	return items
}

func score(quick bool) error {
	fmt.Println("| problems | settings | solved | iterations on those | missed |\n|---|---|---|---|---|")
	for _, set := range []struct {
		name  string
		cases []nlp.Case
	}{{"Hock-Schittkowski", nlp.HockSchittkowski()}, {"further", nlp.Further()}} {
		for _, s := range few(quick, paper(15, 0.1, 0.5), mad.Settings{}) {
			var iterations int
			var missed []string
			for _, cs := range set.cases {
				result, err := mad.Minimize(context.Background(), cs.On(dist.Self()), s)
				if err != nil {
					return fmt.Errorf("%s: %w", cs.Name, err)
				}
				if !cs.Solved(result) {
					missed = append(missed, cs.Name)
					continue
				}
				iterations += result.Counts.Iterations
			}
			fmt.Printf("| %s | %s | %d of %d | %d | %v |\n",
				set.name, describe(s), len(set.cases)-len(missed), len(set.cases), iterations, missed)
		}
	}
	return nil
}

func mesh(quick bool) error {
	fmt.Println("| points | no constraint | equalities | bounds | no constraint, no metric |\n|---|---|---|---|---|")
	sizes := []int{50, 200, 800, 3200}
	if quick {
		sizes = sizes[:1]
	}
	for _, points := range sizes {
		fmt.Printf("| %d |", points)
		for _, cfg := range []testproblem.Config{{Metric: true}, {Metric: true, Equality: true}, {Metric: true, Bounds: true}, {}} {
			cfg.Points, cfg.Reaction = points, 2
			result, err := mad.Minimize(context.Background(), testproblem.New(dist.Self(), cfg), mad.Settings{})
			if err != nil {
				return err
			}
			fmt.Printf(" %d (%s) |", result.Counts.Iterations, result.Status)
		}
		fmt.Println()
	}
	return nil
}
