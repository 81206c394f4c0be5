// Package flowcmd is the command lnks-stokes: it turns flags into a problem and
// a method, and the solution into results.
package flowcmd

import (
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/lnks-solver/lnks/internal/app/cli"
	"github.com/lnks-solver/lnks/internal/app/mpicheck"
	"github.com/lnks-solver/lnks/internal/input"
)

const description = `Find the boundary velocity or body force that best controls a steady Stokes or Navier-Stokes flow, or the best shape for its channel.

Without a case file it solves a built-in problem. It runs on all cores by itself, and on MPI ranks under mpirun or srun.`

const epilogue = `
Examples:
  lnks-stokes                                      least dissipation past a cylinder
  mpirun -np 2 lnks-stokes --states 1000000        the same, larger, under MPI
  mpirun -np 2 lnks-stokes --check-mpi             is the job set up rightly?
  lnks-stokes --mesh my.msh --inspect              the boundaries and quality of a mesh
  lnks-stokes --mesh my.msh --write-case my.toml   a first case file for it
  lnks-stokes my.toml --out results                solve it, for ParaView and a browser
  lnks-stokes my.toml --out results --restart      go on after a time limit or a signal

Exit status: 0 converged; 1 did not converge, or failed; 2 bad input;
3 stopped early, checkpoint written.`

const (
	defaultProblem   = "cylinder"
	defaultStates    = 100_000
	defaultTolerance = 1e-6
)

type flags struct {
	Case string `arg:"" optional:"" name:"CASE.toml" help:"The case file: mesh, viscosity, objective and boundary conditions."`

	Problem   *string  `group:"Problem" enum:"poiseuille,cylinder" placeholder:"NAME" help:"A built-in problem: poiseuille or cylinder (the default)."`
	States    *size    `group:"Problem" placeholder:"N" help:"Its size, such as 1000000 or 1e6 (default: ${states})."`
	Reynolds  *float64 `group:"Problem" placeholder:"RE" help:"Its Reynolds number, for Navier-Stokes flow (default: 0, Stokes flow)."`
	Mesh      string   `group:"Problem" placeholder:"FILE" help:"Another mesh for the case: Gmsh, .vtu or Medit."`
	Refine    int      `group:"Problem" placeholder:"K" help:"Refine the mesh K times; each multiplies the size by 8, or in 2D by 4. A topology is designed on each mesh in turn."`
	Curved    bool     `group:"Problem" help:"Follow the round walls of a built-in problem, or the curved edges of a second-order mesh."`
	Inspect   bool     `group:"Problem" help:"Describe the mesh, and stop."`
	WriteCase string   `group:"Problem" placeholder:"FILE" help:"Write a first case file for the mesh, and stop."`

	Method             *string  `group:"Method" enum:"${methods}" placeholder:"M" help:"lnks (the default and fastest), forward (no control), asymptotes (the default for a topology), the paper's ${presets}, or the reduced-space ${reduced}; auto chooses by the kind of problem."`
	StokesPC           *string  `group:"Method" name:"stokes-pc" enum:"mg,psc3,psc7,bj,none" placeholder:"P" help:"The flow preconditioner: mg (the default), psc3 (the default of the paper's methods), psc7, bj or none."`
	KKTPC              *string  `group:"Method" name:"kkt-pc" enum:"${kkt}" placeholder:"P" help:"Another KKT preconditioner for an LNKS method: ${kkt}."`
	HessianPC          *string  `group:"Method" name:"hessian-pc" enum:"${hessian}" placeholder:"P" help:"Another reduced-Hessian preconditioner for an LNKS or RSQP method: ${hessian}."`
	Rtol               *float64 `group:"Method" placeholder:"R" help:"Relative residual of the optimality system (default: 1e-6; for a topology 1e-5)."`
	MaxIterations      int      `group:"Method" placeholder:"N" help:"Give up after N Krylov iterations in all."`
	MaxOuterIterations int      `group:"Method" placeholder:"N" help:"Give up after N outer iterations (default: the method's)."`

	CheckMPI bool `group:"Ranks" name:"check-mpi" help:"Check the job's MPI library, hosts, cores and network, and stop."`

	cli.Flags `embed:""`
}

// Main runs the command and returns its exit status.
func Main(args []string) int {
	var f flags
	app := cli.App{Name: "lnks-stokes", Description: description, Epilogue: epilogue, Flags: &f, Vars: methodVars()}
	app.Vars["states"] = strconv.Itoa(defaultStates)
	return cli.Main(app, args, &f.Flags, func(job *cli.Job) (cli.Result, error) {
		if err := f.check(); err != nil {
			return nil, err
		}
		if f.CheckMPI {
			return mpicheck.Run(job.Comm, f.MPILibrary), nil
		}
		if f.describing() {
			return f.describe(job)
		}
		return f.solve(job)
	})
}

func (f *flags) describing() bool { return f.Inspect || f.WriteCase != "" }

func (f *flags) check() error {
	switch reynolds := valueOr(f.Reynolds, 0); {
	case f.CheckMPI && (f.Case != "" || f.Mesh != "" || f.Problem != nil || f.States != nil || f.Out != "" || f.describing()):
		return input.Errorf("--check-mpi solves nothing and writes nothing: give it no problem, mesh or --out")
	case f.Case != "" && f.Problem != nil:
		return input.Errorf("give a case file or --problem, not both")
	case f.Case != "" && f.Reynolds != nil:
		return input.Errorf(`--reynolds is for the built-in problems: in %s set the viscosity and equations = "navier-stokes"`, f.Case)
	case f.States != nil && (f.Case != "" || f.Mesh != ""):
		return input.Errorf("--states sizes a built-in mesh: for a mesh file use --refine")
	case f.WriteCase != "" && f.Case == "" && f.Mesh == "":
		return input.Errorf("--write-case needs --mesh, the mesh to write it for")
	case !(reynolds >= 0) || math.IsInf(reynolds, 0):
		return input.Errorf("--reynolds %g: it must be finite and not negative", reynolds)
	case f.Refine < 0:
		return input.Errorf("--refine %d: it must not be negative", f.Refine)
	case f.MaxIterations < 0 || f.MaxOuterIterations < 0:
		return input.Errorf("--max-iterations and --max-outer-iterations must not be negative")
	}
	if err := f.checkMethod(); err != nil {
		return err
	}
	return cli.CheckTolerance("--rtol", valueOr(f.Rtol, defaultTolerance))
}

// size is a positive whole number that may be written as 1e6 or 1_000_000.
type size float64

// UnmarshalText implements [encoding.TextUnmarshaler].
func (s *size) UnmarshalText(text []byte) error {
	n, err := strconv.ParseFloat(strings.ReplaceAll(string(text), "_", ""), 64)
	if err != nil || n < 1 || n != math.Floor(n) || math.IsInf(n, 0) {
		return fmt.Errorf("%q is not a positive whole number", text)
	}
	*s = size(n)
	return nil
}

func valueOr[T any](given *T, otherwise T) T {
	if given == nil {
		return otherwise
	}
	return *given
}
