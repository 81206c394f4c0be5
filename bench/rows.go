package main

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/lnks-solver/lnks/internal/input"
)

// problem is a case file on a geometry, both under examples, with the modes of the peer that solve it.
type problem struct {
	name, file, geometry string
	h                    float64
	peers                []string
}

const examples = "examples"

var iterative, direct = []string{"hypre", "pmg"}, []string{"direct"}

// The peer has no bounds, inertia or body force. On the other hard kinds its iterative modes are slower than its direct one, or fail.
var problems = []problem{
	{"duct-small", "cases/duct", "cases/duct", 0.036, iterative},
	{"duct", "cases/duct", "cases/duct", 0.0218, iterative},
	{"pipe", "cases/pipe", "cases/pipe", 0.0618, iterative},
	{"bounds", "cases/duct-limited", "cases/duct", 0.036, nil},
	{"layers", "hard/layers", "hard/layers", 0.26, direct},
	{"cheap-wall", "hard/cheap-wall", "cases/pipe", 0.15, direct},
	{"cheap-force", "hard/cheap-force", "cases/pipe", 0.15, nil},
	{"inertia", "hard/inertia", "cases/duct", 0.036, nil},
	{"channel", "cases/channel", "cases/channel", 0.0036, direct},
}

func names() (all []string) {
	for _, p := range problems {
		all = append(all, p.name)
	}
	return all
}

// defaultRows leaves out the last, which is in 2D.
func defaultRows() string { return strings.Join(names()[:len(problems)-1], ",") }

func parseRow(text string) (row, error) {
	name, size, sized := strings.Cut(text, ":")
	i := slices.Index(names(), name)
	if i < 0 {
		return row{}, input.Errorf("unknown row %q: %s", name, input.Suggest(name, names()))
	}
	r := row{problem: problems[i], Case: filepath.Base(problems[i].file), H: problems[i].h}
	if sized {
		h, err := strconv.ParseFloat(size, 64)
		if err != nil || !(h > 0) {
			return row{}, input.Errorf("the mesh size of the row %q must be a positive number", text)
		}
		r.H = h
	}
	return r, nil
}

// mesh returns the row's mesh file, which Gmsh makes the first time.
func (r row) mesh(ctx context.Context) (string, error) {
	path := filepath.Join(cache, fmt.Sprintf("%s-%g.msh", filepath.Base(r.problem.geometry), r.H))
	if _, err := os.Stat(path); err == nil {
		return path, nil
	}
	if err := os.MkdirAll(cache, 0o777); err != nil {
		return "", err
	}
	fmt.Fprintln(os.Stderr, "meshing", path)
	partial := strings.TrimSuffix(path, "msh") + "partial.msh"
	gmsh := exec.CommandContext(ctx, "gmsh", "-3", filepath.Join(examples, r.problem.geometry+".geo"), "-setnumber", "h", fmt.Sprint(r.H), "-v", "2", "-o", partial)
	if output, err := gmsh.CombinedOutput(); err != nil {
		return "", fmt.Errorf("gmsh (Debian: apt-get install gmsh): %w\n%s", err, output)
	}
	return path, os.Rename(partial, path)
}
