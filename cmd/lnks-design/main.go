// Command lnks-design solves a built-in design problem with a reduced-space
// optimiser. docs/reference/lnks-design.md describes it.
package main

import (
	"fmt"
	"io"
	"os"
	"strings"

	"github.com/lnks-solver/lnks/internal/app/cli"
	"github.com/lnks-solver/lnks/internal/app/methods"
	"github.com/lnks-solver/lnks/internal/input"
)

type flags struct {
	Model string `arg:"" help:"One of ${models}."`

	Method           string  `placeholder:"M" help:"The optimiser, from the list below (default: the model's)."`
	Size             *int    `placeholder:"N" help:"The number of design variables (default: the model's). A grid takes the nearest that it can have."`
	Tolerance        float64 `placeholder:"T" aliases:"rtol" default:"1e-6" help:"The bound on optimality and feasibility at convergence (default: ${default})."`
	MaxIterations    *int    `placeholder:"N" help:"Give up after this many outer iterations (default: the method's)."`
	NoPreconditioner bool    `help:"Run the homotopy method without its preconditioner."`

	cli.Flags `embed:""`
}

// choose returns the model and the method that the flags name, and refuses flags that make no sense.
func (f *flags) choose() (model, methods.Method, error) {
	m, err := modelNamed(f.Model)
	if err != nil {
		return m, methods.Method{}, err
	}
	name := f.Method
	if name == "" {
		name = m.method
	}
	method, err := methods.Named(name)
	switch {
	case err != nil:
	case f.Size != nil && *f.Size < 1:
		err = input.Errorf("--size %d: it must be at least 1", *f.Size)
	case f.MaxIterations != nil && *f.MaxIterations < 1:
		err = input.Errorf("--max-iterations %d: it must be at least 1", *f.MaxIterations)
	case f.NoPreconditioner && name != "homotopy":
		err = input.Errorf("--no-preconditioner is for --method homotopy, and the method is %s", name)
	default:
		err = cli.CheckTolerance("--tolerance", f.Tolerance)
	}
	return m, method, err
}

func epilogue() string {
	var text strings.Builder
	text.WriteString("Models, with their default size and method:\n")
	for _, m := range models {
		fmt.Fprintf(&text, "  %-16s%s (%d, %s)\n", m.name, m.summary, m.size, m.method)
	}
	text.WriteString("\nMethods:\n")
	for _, m := range methods.All() {
		fmt.Fprintf(&text, "  %-16s%s\n", m.Name, m.Summary)
	}
	text.WriteString(`
Examples:
  lnks-design nozzle --out nozzle
  mpirun -np 4 lnks-design plate --size 1600 --tolerance 1e-5 --json

Exit status: 0 converged; 1 did not converge, or failed; 2 bad input; 3 stopped with a checkpoint.`)
	return text.String()
}

func run(args []string, stdout, stderr io.Writer) int {
	var f flags
	app := cli.App{
		Name: "lnks-design", Description: "Solve a built-in design problem with a reduced-space optimiser.",
		Epilogue: epilogue(), Flags: &f, Vars: map[string]string{"models": strings.Join(modelNames(), ", ")},
		Stdout: stdout, Stderr: stderr,
	}
	return cli.Main(app, args, &f.Flags, f.solve)
}

func main() { os.Exit(run(os.Args[1:], os.Stdout, os.Stderr)) }
