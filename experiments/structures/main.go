// Command structures compares optimisers on the plate and the sheet, in PDE
// solves and time. One of them, SciPy's SLSQP, forms the Jacobian.
//
//	go run ./experiments/structures --quick
//	go run ./experiments/structures --methods auglag,slsqp plate:400 sheet:512
package main

import (
	"context"
	"fmt"
	"os"
	"strconv"
	"strings"
	"syscall"
	"time"

	"github.com/alecthomas/kong"

	"github.com/lnks-solver/lnks/auglag"
	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/models/plate"
	"github.com/lnks-solver/lnks/models/sheet"
	"github.com/lnks-solver/lnks/opt"
)

type flags struct {
	Problems  []string      `arg:"" optional:"" help:"Problems, as plate:SIZE or sheet:SIZE." default:"plate:400,sheet:128,sheet:512"`
	Methods   []string      `help:"Methods to compare." default:"auglag,auglag-split,auglag-broyden,slsqp"`
	Ranks     []int         `help:"Numbers of ranks; SLSQP runs on one only." default:"1"`
	Tolerance float64       `default:"1e-5"`
	TimeLimit time.Duration `help:"Limit of each run." default:"24h"`
	Python    string        `help:"A Python with SciPy." default:"/usr/bin/python3"`
	Quick     bool          `help:"Take small problems."`
}

// variants are the settings of the augmented Lagrangian method, by name.
var variants = map[string]auglag.Settings{
	"auglag":         {},
	"auglag-split":   {Model: auglag.Split},
	"auglag-broyden": {Model: auglag.Broyden},
	"structured":     {Model: auglag.Structured},
	"tron":           {Inner: auglag.TRON},
	"classic":        {Classic: true},
	"damped":         {Damped: true},
	"unscaled":       {NoScaling: true},
}

func main() {
	var f flags
	kong.Parse(&f)
	if f.Quick {
		f.Problems = []string{"plate:64", "sheet:32"}
	}
	if err := f.compare(); err != nil {
		fmt.Fprintln(os.Stderr, "structures:", err)
		os.Exit(1)
	}
}

func (f flags) compare() error {
	fmt.Println("| problem | method | ranks | status | mean thickness | iterations | solves | CPU seconds |")
	fmt.Println("|---|---|--:|---|--:|--:|--:|--:|")
	for _, problem := range f.Problems {
		for _, method := range f.Methods {
			for _, ranks := range f.Ranks {
				if method == "slsqp" && ranks > 1 {
					continue
				}
				if err := dist.Local(ranks, func(c *dist.Comm) error { return f.row(c, problem, method) }); err != nil {
					return err
				}
			}
		}
	}
	return nil
}

func (f flags) row(c *dist.Comm, problem, method string) error {
	start := cpuSeconds()
	p, err := newProblem(c, problem)
	if err != nil {
		return err
	}
	r, err := f.minimize(p, method)
	if err != nil {
		return err
	}
	if elements := c.ReduceInt(dist.Sum, int64(len(r.Design))); c.Rank() == 0 {
		fmt.Printf("| %s | %s | %d | %s | %.5f | %d | %d | %.2f |\n", problem, method, c.Size(), r.Status,
			r.Objective/float64(elements), r.Counts.Iterations, r.Counts.LinearSolves(), cpuSeconds()-start)
	}
	return nil
}

func newProblem(c *dist.Comm, name string) (opt.Problem, error) {
	model, number, _ := strings.Cut(name, ":")
	switch size, err := strconv.Atoi(number); {
	case err == nil && model == "plate":
		return plate.New(c, size)
	case err == nil && model == "sheet":
		return sheet.New(c, size)
	}
	return nil, fmt.Errorf("%q is neither plate:SIZE nor sheet:SIZE", name)
}

func (f flags) minimize(p opt.Problem, method string) (opt.Result, error) {
	ctx, cancel := context.WithTimeout(context.Background(), f.TimeLimit)
	defer cancel()
	common := opt.Settings{Tolerance: f.Tolerance}
	if method == "slsqp" {
		return slsqp(ctx, f.Python, p, common)
	}
	settings, ok := variants[method]
	if !ok {
		return opt.Result{}, fmt.Errorf("there is no method %q", method)
	}
	settings.Settings = common
	return auglag.Minimize(ctx, p, settings)
}

// cpuSeconds returns the processor time of this process and its finished children.
func cpuSeconds() float64 {
	var total int64
	for _, who := range []int{syscall.RUSAGE_SELF, syscall.RUSAGE_CHILDREN} {
		var usage syscall.Rusage
		if syscall.Getrusage(who, &usage) == nil {
			total += usage.Utime.Nano() + usage.Stime.Nano()
		}
	}
	return time.Duration(total).Seconds()
}
