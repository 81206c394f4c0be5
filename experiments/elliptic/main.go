// Command elliptic compares optimisers on Mittelmann's elliptic control problems,
// with bounds on the control and then on the state too, as the grid is refined.
// One of them is Ipopt, through the program in the folder ipopt.
//
//	make elliptic
//	go run ./experiments/elliptic --methods mad,homotopy --classes control --sides 25,50
package main

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"strconv"
	"time"

	"github.com/alecthomas/kong"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/internal/app/methods"
	"github.com/lnks-solver/lnks/internal/testkit/elliptic"
	"github.com/lnks-solver/lnks/opt"
)

type flags struct {
	Examples  []string      `default:"cubic,exponential" enum:"cubic,exponential"`
	Classes   []string      `default:"control,state" enum:"control,state" help:"What has bounds."`
	Methods   []string      `default:"auto" help:"Those of lnks-design, or ipopt."`
	Sides     []int         `default:"25,50,100,200" help:"Inner points along a side."`
	Tolerance float64       `default:"1e-6"`
	TimeLimit time.Duration `default:"10m" help:"Limit of each run."`
	Ipopt     string        `default:"build/elliptic/ipopt" help:"The program that calls Ipopt."`
	Trace     bool          `help:"Print each iteration."`
}

// run is one row of the table.
type run struct {
	example, class, method string
	side                   int
}

// outcome is what a row reports.
type outcome struct {
	method, status     string
	objective, seconds float64
	iterations, solves int
}

func main() {
	var f flags
	kong.Parse(&f)
	fmt.Println("| example | bounds on | method | side | status | objective | iterations | solves | seconds |")
	fmt.Println("|---|---|---|--:|---|--:|--:|--:|--:|")
	for _, r := range f.runs() {
		o, err := f.solve(r)
		if err != nil {
			fmt.Fprintln(os.Stderr, "elliptic:", err)
			os.Exit(1)
		}
		fmt.Printf("| %s | %s | %s | %d | %s | %.8f | %d | %d | %.2f |\n", r.example, r.class, o.method, r.side,
			o.status, o.objective, o.iterations, o.solves, o.seconds)
	}
}

func (f flags) runs() (all []run) {
	for _, class := range f.Classes {
		for _, example := range f.Examples {
			for _, method := range f.Methods {
				for _, side := range f.Sides {
					all = append(all, run{example, class, method, side})
				}
			}
		}
	}
	return all
}

// solve times one run on one rank, with its set-up.
func (f flags) solve(r run) (outcome, error) {
	ctx, cancel := context.WithTimeout(context.Background(), f.TimeLimit)
	defer cancel()
	if r.method == "ipopt" {
		return f.ipopt(ctx, r)
	}
	method, err := methods.Named(r.method)
	if err != nil {
		return outcome{}, err
	}
	example := elliptic.Examples[r.example]
	if r.class == "control" {
		example = example.WithoutCeiling()
	}
	settings := opt.Settings{Tolerance: f.Tolerance, Monitor: func(at opt.Progress) {
		if f.Trace && !at.Inner {
			fmt.Printf("%4d  solves %-5d objective %-14.9g optimality %-8.2g feasibility %.2g\n", at.Iterations, at.LinearSolves(), at.Objective, at.Optimality, at.Feasibility)
		}
	}}
	start := time.Now()
	p := elliptic.New(dist.Self(), example, r.side)
	result, err := method.Minimize(ctx, p, methods.Options{Settings: settings})
	return outcome{methods.Resolve(r.method, p), string(result.Status), result.Objective, time.Since(start).Seconds(), result.Counts.Iterations, result.Counts.LinearSolves()}, err
}

func (f flags) ipopt(ctx context.Context, r run) (o outcome, err error) {
	command := exec.CommandContext(ctx, f.Ipopt, r.example, r.class, strconv.Itoa(r.side), fmt.Sprint(f.Tolerance))
	command.Stderr = os.Stderr
	line, err := command.Output()
	if err != nil {
		return o, fmt.Errorf("%s, which make elliptic builds: %w", f.Ipopt, err)
	}
	o.method = r.method
	_, err = fmt.Sscan(string(line), &o.status, &o.objective, &o.iterations, &o.seconds)
	return o, err
}
