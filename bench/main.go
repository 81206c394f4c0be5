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
	"strings"

	"github.com/lnks-solver/lnks/internal/app/cli"
	"github.com/lnks-solver/lnks/internal/input"
	"github.com/lnks-solver/lnks/internal/kernels/simd"
)

type flags struct {
	Rows    []string `default:"duct-small,duct,pipe" help:"Named rows (${default} and channel), or CASE:H for a mesh size of your own."`
	Ranks   int      `default:"2" help:"MPI ranks."`
	Repeats int      `default:"3" help:"Runs of lnks-stokes, of which the median counts. The peer runs once."`
	Peers   []string `default:"hypre,pmg" enum:"hypre,pmg" help:"The peer's velocity preconditioners: hypre is BoomerAMG, and pmg is P2-to-P1 multigrid above GAMG."`
	NoPeer  bool     `help:"Time lnks-stokes alone."`
	Meshes  bool     `help:"Make the meshes and stop."`
	JSON    bool     `name:"json" help:"Print the measurements as JSON."`
}

var namedRows = map[string]string{"duct-small": "duct:0.036", "duct": "duct:0.0218", "pipe": "pipe:0.0618", "channel": "channel:0.0036"}

// planeCase is the one in 2D, where the peer's direct solver is the one to beat.
const planeCase = "channel"

const (
	cases = "examples/cases"
	cache = "build/bench"
	peer  = "bench/stokes_control.py"
	ours  = "bin/lnks-stokes"
)

func main() {
	var f flags
	app := cli.App{Name: "bench", Description: "Time lnks-stokes against DOLFINx, PETSc and hypre.", Flags: &f}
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

func parseRow(name string) (row, error) {
	if known, ok := namedRows[name]; ok {
		name = known
	}
	geometry, size, _ := strings.Cut(name, ":")
	h, err := strconv.ParseFloat(size, 64)
	if err != nil || !(h > 0) || !slices.Contains([]string{"duct", "pipe", planeCase}, geometry) {
		return row{}, input.Errorf("unknown row %q: give duct-small, duct, pipe or channel, or one of the last three with :H", name)
	}
	return row{Case: geometry, H: h}, nil
}

// mesh returns the row's mesh file, which Gmsh makes the first time.
func (r row) mesh(ctx context.Context) (string, error) {
	path := filepath.Join(cache, fmt.Sprintf("%s-%g.msh", r.Case, r.H))
	if _, err := os.Stat(path); err == nil {
		return path, nil
	}
	if err := os.MkdirAll(cache, 0o777); err != nil {
		return "", err
	}
	fmt.Fprintln(os.Stderr, "meshing", path)
	partial := strings.TrimSuffix(path, "msh") + "partial.msh"
	gmsh := exec.CommandContext(ctx, "gmsh", "-3", filepath.Join(cases, r.Case+".geo"), "-setnumber", "h", fmt.Sprint(r.H), "-v", "2", "-o", partial)
	if output, err := gmsh.CombinedOutput(); err != nil {
		return "", fmt.Errorf("gmsh (Debian: apt-get install gmsh): %w\n%s", err, output)
	}
	return path, os.Rename(partial, path)
}

func (f flags) measure(ctx context.Context, r *row, mesh string) error {
	problem := []string{filepath.Join(cases, r.Case+".toml"), "--mesh", mesh}
	solve := append([]string{ours, "--json", "--quiet"}, problem...)
	skipPeer := func(solver string) bool { return f.NoPeer || r.Case == planeCase || !slices.Contains(f.Peers, solver) }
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
		{"peer with MUMPS", &r.Direct, 1, "", append([]string{peer, "--solver=direct"}, problem...), f.NoPeer || r.Case != planeCase},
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
