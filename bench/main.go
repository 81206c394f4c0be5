// Bench times lnks-stokes and its peer, a full-space solver on DOLFINx and PETSc
// with preconditioners of its own, in turn on the same Gmsh meshes. Run it from
// the top of the checkout:
//
//	make bench BENCH_FLAGS='--rows duct-small,pipe:0.1'
package main

import (
	"context"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"

	"github.com/lnks-solver/lnks/internal/app/cli"
	"github.com/lnks-solver/lnks/internal/input"
	"github.com/lnks-solver/lnks/internal/kernels/simd"
)

type flags struct {
	Rows    []string `default:"${default_rows}" help:"Named rows, which are these and channel; or ROW:H for a mesh size of your own."`
	Ranks   int      `default:"2" help:"MPI ranks."`
	Repeats int      `default:"3" help:"Runs of lnks-stokes, of which the median counts. The peer runs once."`
	Peers   []string `default:"hypre,pmg,direct" enum:"hypre,pmg,direct" help:"The peer's modes, where they suit a row: hypre is BoomerAMG, pmg is P2-to-P1 multigrid above GAMG, and direct is MUMPS."`
	NoPeer  bool     `help:"Time lnks-stokes alone."`
	Meshes  bool     `help:"Make the meshes and stop."`
	JSON    bool     `name:"json" help:"Print the measurements as JSON."`
}

const (
	cache = "build/bench"
	peer  = "bench/stokes_control.py"
	ours  = "bin/lnks-stokes"
)

func main() {
	var f flags
	app := cli.App{Name: "bench", Description: "Time lnks-stokes against DOLFINx, PETSc and hypre.", Flags: &f, Vars: map[string]string{"default_rows": defaultRows()}}
	os.Exit(cli.MainSerial(app, os.Args[1:], func(ctx context.Context, _ string) (cli.Result, error) { return f.run(ctx) }))
}

func (f flags) run(ctx context.Context) (cli.Result, error) {
	if f.Ranks < 1 || f.Repeats < 1 {
		return nil, input.Errorf("--ranks and --repeats must be at least 1")
	}
	var rows table
	for _, name := range f.Rows {
		r, err := parseRow(name)
		if err != nil {
			return nil, err
		}
		rows = append(rows, r)
	}
	for i := range rows {
		mesh, err := rows[i].mesh(ctx)
		if err == nil && !f.Meshes {
			err = f.measure(ctx, &rows[i], mesh)
		}
		if err != nil {
			rows[:i].Summarise(os.Stderr)
			return nil, err
		}
	}
	if f.Meshes {
		rows = nil
	}
	return rows, nil
}

func (f flags) measure(ctx context.Context, r *row, mesh string) error {
	problem := []string{filepath.Join(examples, r.problem.file+".toml"), "--mesh", mesh}
	solve := append([]string{ours, "--json", "--quiet"}, problem...)
	skipPeer := func(solver string) bool {
		return f.NoPeer || !slices.Contains(r.problem.peers, solver) || !slices.Contains(f.Peers, solver)
	}
	runs := []struct {
		name    string
		into    *measurement
		repeats int
		kernel  simd.Set
		command []string
		skip    bool
	}{
		{"lnks", &r.Ours, f.Repeats, "", solve, false},
		{"lnks with AVX2", &r.AVX2, f.Repeats, simd.AVX2, solve, len(simd.Supported()) < 2},
		{"forward solve", &r.Forward, f.Repeats, "", append([]string{ours, "--method=forward"}, solve[1:]...), false},
		{"peer with hypre", &r.Hypre, 1, "", append([]string{peer, "--solver=hypre"}, problem...), skipPeer("hypre")},
		{"peer with pmg", &r.PMG, 1, "", append([]string{peer, "--solver=pmg"}, problem...), skipPeer("pmg")},
		{"peer with MUMPS", &r.Direct, 1, "", append([]string{peer, "--solver=direct"}, problem...), skipPeer("direct")},
	}
	for _, run := range runs {
		if run.skip {
			continue
		}
		all := make([]measurement, run.repeats)
		for i := range all {
			if err := f.launch(ctx, &all[i], run.kernel, run.command); err != nil {
				return err
			}
			fmt.Fprintf(os.Stderr, "%s, h = %g, %s: %.2f s\n", r.Case, r.H, run.name, all[i].Seconds)
		}
		*run.into = median(all)
	}
	return nil
}

func (f flags) launch(ctx context.Context, into *measurement, kernel simd.Set, command []string) error {
	cmd := exec.CommandContext(ctx, "mpirun", append([]string{"-np", strconv.Itoa(f.Ranks)}, command...)...)
	cmd.Env = append(os.Environ(), simd.Variable+"="+string(kernel), "OMP_NUM_THREADS=1", "OPENBLAS_NUM_THREADS=1")
	cmd.Cancel = func() error { return cmd.Process.Signal(os.Interrupt) }
	cmd.Stderr = os.Stderr
	output, err := cmd.Output()
	if err == nil {
		err = json.Unmarshal(output, into)
	}
	if err != nil && command[0] == peer {
		err = fmt.Errorf("%w (the peer needs Debian's python3-dolfinx, python3-gmsh, python3-scipy and libopenblas0-serial)", err)
	}
	if err != nil {
		return fmt.Errorf("%v: %w", cmd, err)
	}
	return nil
}
