// Command flecs-quadratic reproduces Table 2 of Hicken and Dener (2015): on random
// quadratic subproblems it compares the FLECS step with that of flexible GMRES
// (convex) and with the composite step (nonconvex), at equal numbers of products.
//
//	go run ./experiments/flecs-quadratic [--problems 10000] [--positive]
package main

import (
	"flag"
	"fmt"
	"log"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"

	"github.com/lnks-solver/lnks/flecs"
)

// penalties are the values of μ‖c‖.
var penalties = [2]float64{1, 100}

// quadrants counts steps by whether they are no worse than the reference, in the
// objective and in feasibility, in the order of the paper's columns.
type quadrants [4]int

// tally holds the quadrants for each penalty.
type tally [2]quadrants

func (t *tally) add(q *subproblem, solver *flecs.Solver, radius float64, reference []float64) {
	p := make([]float64, len(reference))
	objective, violation := q.measures(reference)
	for i, penalty := range penalties {
		solver.Step(p, nil, radius, penalty/floats.Norm(q.c, 2))
		f, c := q.measures(p)
		column := 0
		if f <= objective {
			column += 2
		}
		if c <= violation {
			column++
		}
		t[i][column]++
	}
}

func (t *tally) convex(q *subproblem) error {
	solver, reference := flecs.NewSolver(q.system()), make([]float64, len(q.g))
	if _, _, err := solver.Build(q.g, q.c, flecs.Limits{Tolerance: 0.1}); err != nil {
		return err
	}
	solver.Newton(reference, nil)
	t.add(q, solver, 100*floats.Norm(reference, 2), reference)
	return nil
}

func (t *tally) nonconvex(q *subproblem) error {
	const radius = 1
	composite, reference := flecs.NewCompositeSolver(q.system()), make([]float64, len(q.g))
	if err := composite.Build(q.g, q.c, flecs.Limits{Tolerance: 0.1}); err != nil {
		return err
	}
	if _, err := composite.Step(reference, nil, radius); err != nil {
		return err
	}
	solver := flecs.NewSolver(q.system())
	if _, _, err := solver.Build(q.g, q.c, flecs.Limits{Tolerance: 1e-10, MaxIterations: composite.Products()}); err != nil {
		return err
	}
	t.add(q, solver, radius, reference)
	return nil
}

func main() {
	problems := flag.Int("problems", 10_000, "random problems a row; 200 for a quick run")
	positive := flag.Bool("positive", false, "draw random entries from (0, 1), not (-1, 1)")
	flag.Parse()
	fmt.Printf("%d problems a row. FLECS against the reference, in per cent:\n", *problems)
	fmt.Println("| case | μ‖c‖ | worse in both | better feasibility only | better objective only | better in both |")
	fmt.Println("|---|---|---|---|---|---|")
	for _, row := range []struct {
		name    string
		convex  bool
		compare func(*tally, *subproblem) error
	}{{"convex", true, (*tally).convex}, {"nonconvex", false, (*tally).nonconvex}} {
		var t tally
		source := generator{rand.New(rand.NewPCG(1, 2)), !*positive}
		for range *problems {
			if err := row.compare(&t, source.subproblem(row.convex)); err != nil {
				log.Fatal(err)
			}
		}
		for i, counts := range t {
			fmt.Printf("| %s | %g |", row.name, penalties[i])
			for _, n := range counts {
				fmt.Printf(" %.2f |", 100*float64(n)/float64(*problems))
			}
			fmt.Println()
		}
	}
}
