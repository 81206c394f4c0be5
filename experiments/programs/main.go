// Command programs scores the reduced-space methods on the tables of small
// nonlinear programs, and on random units and starts for the standard ones.
//
//	go run ./experiments/programs
//	go run ./experiments/programs --methods auglag --sets hard --list
package main

import (
	"context"
	"fmt"
	"os"
	"regexp"
	"slices"

	"github.com/alecthomas/kong"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/internal/app/methods"
	"github.com/lnks-solver/lnks/internal/input"
	"github.com/lnks-solver/lnks/internal/testkit/nlp"
	"github.com/lnks-solver/lnks/opt"
)

type flags struct {
	Methods     []string       `default:"flecs,composite,mad,homotopy,auglag,auglag-split,auglag-broyden"`
	Sets        []string       `default:"standard,hard,extreme,units,starts,both" enum:"standard,hard,extreme,units,starts,both"`
	Draws       uint64         `default:"2" help:"Random draws of each standard program."`
	Only        *regexp.Regexp `help:"Take only the programs whose names match."`
	Tolerance   float64        `default:"1e-6" help:"Statuses are judged as for the default."`
	Differences bool           `help:"Give the methods no derivatives."`
	Trace       bool           `help:"Print each iteration."`
	List        bool           `help:"Print each run that misses the listed answer."`
}

func main() {
	var f flags
	kong.Parse(&f)
	fmt.Println("| programs | method | runs | listed answer | other stationary point | gave up | false status | evaluations, median |")
	fmt.Println("|---|---|--:|--:|--:|--:|--:|--:|")
	for _, set := range f.Sets {
		for _, method := range f.Methods {
			if err := f.row(set, method); err != nil {
				fmt.Fprintln(os.Stderr, "programs:", err)
				os.Exit(1)
			}
		}
	}
}

func (f flags) cases(set string) []nlp.Case {
	switch set {
	case "standard":
		return append(nlp.All(), nlp.Awkward()...)
	case "hard":
		return nlp.Hard()
	case "extreme":
		return nlp.Extreme()
	}
	decades := map[string]nlp.Decades{
		"units":  {Objective: 8, Constraints: 8, Variables: 3},
		"starts": {Start: 3},
		"both":   {Objective: 8, Constraints: 8, Variables: 3, Start: 3},
	}[set]
	var drawn []nlp.Case
	for k, cs := range nlp.All() {
		for draw := range f.Draws {
			drawn = append(drawn, cs.Draw(1000*draw+uint64(k), decades))
		}
	}
	return drawn
}

func (f flags) row(set, name string) error {
	method, err := methods.Named(name)
	if err != nil {
		return err
	}
	outcomes := map[string]int{}
	var work []int
	for _, cs := range f.cases(set) {
		if f.Only != nil && !f.Only.MatchString(cs.Name) {
			continue
		}
		r, evaluations, err := f.solve(method, cs)
		if input.IsBad(err) {
			continue // the method does not take its constraints
		}
		outcome, detail := classify(cs, r)
		outcomes[outcome]++
		work = append(work, evaluations)
		if f.List && outcome != "listed" {
			fmt.Printf("  %s %s: %s, %d iterations, objective %.7g for %.7g: %s\n", outcome, cs.Name, r.Status, r.Counts.Iterations, r.Objective, cs.Optimum, detail)
		}
	}
	if len(work) > 0 {
		slices.Sort(work)
		fmt.Printf("| %s | `%s` | %d | %d | %d | %d | %d | %d |\n", set, name, len(work),
			outcomes["listed"], outcomes["other"], outcomes["gave-up"], outcomes["false"], work[len(work)/2])
	}
	return nil
}

// solve also counts the evaluations of the objective.
func (f flags) solve(method methods.Method, cs nlp.Case) (r opt.Result, evaluations int, err error) {
	functions := cs.Functions()
	objective := functions.Objective
	functions.Objective = func(x []float64) float64 {
		evaluations++
		return objective(x)
	}
	if f.Differences {
		functions.Gradient, functions.Jacobian, functions.Hessian = nil, nil, nil
	}
	p, err := functions.On(dist.Self())
	if err != nil {
		return r, 0, err
	}
	options := methods.Options{Settings: opt.Settings{Tolerance: f.Tolerance}}
	options.Monitor = func(at opt.Progress) {
		if f.Trace && !at.Inner {
			fmt.Printf("  %s %4d  objective %-16.9g optimality %-8.2g feasibility %.2g\n", cs.Name, at.Iterations, at.Objective, at.Optimality, at.Feasibility)
		}
	}
	r, err = method.Minimize(context.Background(), p, options)
	return r, evaluations, err
}

func classify(cs nlp.Case, r opt.Result) (outcome, detail string) {
	switch err := cs.Judge(r); {
	case err != nil:
		return "false", err.Error()
	case cs.Solved(r):
		return "listed", ""
	case r.Status == opt.Converged:
		return "other", fmt.Sprintf("%.5g", r.Design)
	}
	return "gave-up", r.Message
}
