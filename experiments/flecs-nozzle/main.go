// Command flecs-nozzle reproduces section 5.2 of Hicken and Dener (2015): it designs
// the elastic nozzle from random starts, by FLECS and by the composite step, and
// prints their failures and their performance profiles in PDE solves.
//
//	go run ./experiments/flecs-nozzle [--starts 200] [--published]
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"log"
	"math"
	"slices"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/experiments/internal/plain"
	"github.com/lnks-solver/lnks/flecs"
	"github.com/lnks-solver/lnks/models/nozzle"
	"github.com/lnks-solver/lnks/opt"
)

// published is the paper's Table 3.
var published = flecs.Settings{Published: true, Radius: 1, MaxRadius: 2, Forcing: 0.5, Penalty: 0.01, Subspace: 15}

// ratios are where the profiles are printed.
var ratios = []float64{1, 1.25, 1.5, 2, 2.5, 3, 4}

type method struct {
	name     string
	minimize func(context.Context, opt.Problem, flecs.Settings) (opt.Result, error)
	// For each start, or +Inf after a failure.
	solves, iterations []float64
}

// run stops as the paper does: when optimality and feasibility have each fallen
// by 1e-6, or after 100 iterations.
func (m *method) run(p *nozzle.Problem, s flecs.Settings) error {
	const reduction = 1e-6
	solves, iterations := math.Inf(1), math.Inf(1)
	s.Settings = plain.Until(p, opt.Settings{MaxIterations: 100, Tolerance: 1e-9}, reduction, 0) // the paper's test comes first
	r, err := m.minimize(context.Background(), p, s)
	if errors.Is(err, plain.ErrMet) {
		solves, iterations, err = float64(r.Counts.LinearSolves()), float64(r.Counts.Iterations), nil
	}
	m.solves, m.iterations = append(m.solves, solves), append(m.iterations, iterations)
	return err
}

// within returns the percentage of starts that m solved in at most ratio times the best's solves.
func (m *method) within(ratio float64, rival *method) float64 {
	count := 0
	for i, solves := range m.solves {
		if !math.IsInf(solves, 1) && solves <= ratio*min(solves, rival.solves[i]) {
			count++
		}
	}
	return 100 * float64(count) / float64(len(m.solves))
}

func median(x []float64) float64 { return slices.Sorted(slices.Values(x))[len(x)/2] }

func main() {
	starts := flag.Uint64("starts", 200, "random starts; 10 for a quick run")
	bare := flag.Bool("published", false, "run the paper's algorithms and parameters, without safeguards")
	flag.Parse()
	var settings flecs.Settings
	if *bare {
		settings = published
	}
	methods := [2]*method{{name: "FLECS", minimize: flecs.Minimize}, {name: "composite", minimize: flecs.MinimizeComposite}}
	p, err := nozzle.New(dist.Self(), nozzle.DefaultSize)
	if err != nil {
		log.Fatal(err)
	}
	for seed := range max(*starts, 1) {
		if err := p.Randomise(seed); err != nil {
			log.Fatal(err)
		}
		for _, m := range methods {
			if err := m.run(p, settings); err != nil {
				log.Fatal(err)
			}
		}
	}
	fmt.Printf("%d starts. Per cent solved within a factor of the fewer PDE solves:\n", len(methods[0].solves))
	fmt.Print("| method | failures, % | median iterations | median solves |")
	for _, ratio := range ratios {
		fmt.Printf(" %g |", ratio)
	}
	for i, m := range methods {
		rival := methods[1-i]
		fmt.Printf("\n| %s | %.1f | %g | %g |", m.name, 100-m.within(math.Inf(1), rival), median(m.iterations), median(m.solves))
		for _, ratio := range ratios {
			fmt.Printf(" %.1f |", m.within(ratio, rival))
		}
	}
	fmt.Println()
}
