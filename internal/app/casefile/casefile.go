// Package casefile reads the TOML file that states a flow control problem, and
// writes a first one for a mesh.
package casefile

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"strings"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/internal/formats/formula"
	"github.com/lnks-solver/lnks/internal/formats/text"
	"github.com/lnks-solver/lnks/internal/input"
	"github.com/lnks-solver/lnks/stokes"
)

const (
	// Version is the newest version of the format.
	Version = 1
	// MaxBytes limits the size of a case file.
	MaxBytes = 1 << 18
)

// topKeys are the keys outside any table.
var topKeys = []string{"version", "mesh", "geometry", "equations", "stabilisation", "viscosity", "body_force"}

// File is a case file that has been checked as far as it can be without its
// mesh. It belongs to one rank.
type File struct {
	Path string
	// Mesh is the path of the mesh, or "" if the file names none.
	Mesh string
	// Curved says that the curved edges of a second-order mesh are to be followed.
	Curved bool
	// HasObjective tells whether there is anything to minimise. A forward solve needs none.
	HasObjective bool
	// Prices holds the values of ρ if there is a list. A Noise, unless it is zero, is that of the measurements;
	// it chooses ρ, from the one price if there is one.
	Prices []float64
	Noise  float64
	// Warnings name what the file states in vain.
	Warnings []string
	// Probes are in the order of the file.
	Probes []Probe

	scalars    stokes.Case
	bodyForce  *vector
	terms      []term
	topology   *topology
	boundaries []boundary
	force      *forceControl
	lists      []*node
	notFinite  error
}

// Probe is a point at which the flow is wanted.
type Probe struct {
	Name   string
	Point  [3]float64
	Source string // the file and the line
}

type forceControl struct {
	volumes      []*node
	lower, upper *vector
}

// NavierStokes reports whether the equations have the convection term.
func (f *File) NavierStokes() bool { return f.scalars.NavierStokes }

// Read reads a case file on one rank and parses it on all. It reads its data files too. Collective.
func Read(c *dist.Comm, path string) (*File, error) {
	var data []byte
	var err error
	if c.Rank() == 0 {
		data, err = readStart(path)
	}
	if err = c.Agree(err); err != nil {
		return nil, err
	}
	f, err := Parse(path, dist.Broadcast(c, 0, data))
	if err != nil {
		return nil, err
	}
	return f, f.readData(c)
}

// readStart reads enough of a file to tell whether it is too long.
func readStart(path string) (data []byte, err error) {
	file, err := os.Open(path)
	if err == nil {
		data, err = io.ReadAll(io.LimitReader(file, MaxBytes+1))
		_ = file.Close()
	}
	if failed, ok := errors.AsType[*fs.PathError](err); ok {
		return nil, input.Errorf("cannot read the case file %s: %w", path, failed.Err)
	}
	return data, err
}

// Parse reads the contents of the case file at path.
func Parse(path string, data []byte) (*File, error) {
	f := &File{Path: path}
	source := text.Decode(data)
	switch {
	case strings.HasPrefix(strings.TrimSpace(source), "$"):
		return nil, f.locate(errors.New("this is a mesh, not a case file: give it with --mesh"))
	case len(data) > MaxBytes:
		return nil, f.locate(fmt.Errorf("a case file may have at most %d bytes", MaxBytes))
	}
	root, err := parseTree(source)
	if err == nil {
		r := reader{constants: map[string]float64{}}
		f.read(&r, root)
		f.lists, err = r.lists, r.err
	}
	if err != nil {
		return nil, f.locate(err)
	}
	return f, nil
}

// locate makes bad input of a fault, and puts the file and the line before it.
func (f *File) locate(err error) error {
	if at, ok := errors.AsType[lineError](err); ok && at.line > 0 {
		return input.Errorf("%s:%d: %w", f.Path, at.line, err)
	}
	return input.Errorf("%s: %w", f.Path, err)
}

func (f *File) warn(n *node, format string, args ...any) {
	f.Warnings = append(f.Warnings, f.locate(n.errorf(format, args...)).Error())
}

func (f *File) read(r *reader, root *node) {
	for _, n := range root.children { // first, since a later version may have other keys
		if fold(n.key) == "version" && r.number(n) != Version {
			r.fail(n, "version = %s: this release reads case files of version %d", n.text, Version)
		}
	}
	top := r.table(root, append([]string{"constants", "objective", "boundary", "force_control", "topology", "probes"}, topKeys...)...)
	readConstants(r, top["constants"])
	if n := top["mesh"]; n != nil {
		f.Mesh = f.resolve(r.text(n))
	}
	if n := top["geometry"]; n != nil {
		f.Curved = word(r, n, "straight", "curved") == "curved"
	}
	if n := top["equations"]; n != nil {
		f.scalars.NavierStokes = word(r, n, "stokes", "navier-stokes") == "navier-stokes"
	}
	if n := top["stabilisation"]; n != nil {
		f.scalars.Stabilised = word(r, n, "none", "supg") == "supg"
		if f.scalars.Stabilised && !f.scalars.NavierStokes {
			f.warn(n, "Stokes flow needs no stabilisation, and gets none")
		}
	}
	f.bodyForce = r.vector(top["body_force"])
	if n := top["topology"]; n != nil {
		f.topology = readTopology(r, n)
	}
	f.readObjective(r, top["objective"])
	for _, n := range r.entries(top["boundary"]) {
		f.boundaries = append(f.boundaries, readBoundary(r, n))
	}
	if n := top["force_control"]; n != nil {
		f.force = readForceControl(r, n)
	}
	for _, n := range r.entries(top["probes"]) {
		f.Probes = append(f.Probes, f.readProbe(r, n))
	}
	// Last, so that a viscosity inside a table is reported there.
	f.scalars.Viscosity = r.positive(r.need(root, top, "viscosity", "1e-3"), 0)
}

// resolve returns the path of a file that the case file names.
func (f *File) resolve(path string) string {
	if path = strings.TrimSpace(path); path == "" || filepath.IsAbs(path) {
		return path
	}
	// Not filepath.Join, which takes ".." the wrong way out of a linked folder.
	folder, _ := filepath.Split(f.Path)
	return folder + strings.ReplaceAll(path, `\`, "/")
}

var constantName = regexp.MustCompile(`^[\pL_][\pL\d_]*$`)

func readConstants(r *reader, table *node) {
	for _, n := range r.entries(table) {
		name := strings.ToLower(n.key)
		if _, taken := r.constants[name]; taken {
			r.fail(n, "the constant %s is already given: letter case does not tell names apart", n.key)
		}
		if !constantName.MatchString(name) || formula.Reserved(name) {
			r.fail(n, "%q cannot name a constant: use letters, digits and _, and not x, y, z, pi or the name of a function", n.key)
		}
		r.constants[name] = r.number(n)
	}
}

func (f *File) readProbe(r *reader, n *node) Probe {
	p := Probe{Name: n.key, Source: fmt.Sprintf("%s:%d", f.Path, n.line)}
	if !n.isVector() {
		r.fail(n, "%s must be a point, as in %s = [0.5, 0, 0]", n.path, n.key)
		return p
	}
	copy(p.Point[:], r.numbers(r.list(n)))
	return p
}

func readBounds(r *reader, keys map[string]*node) (lower, upper *vector) {
	lower, upper = r.bound(keys["lower"], -1), r.bound(keys["upper"], 1)
	if lower == nil || upper == nil {
		return lower, upper
	}
	for i := range 3 {
		least, fixedBelow := lower.formulas[i].Constant()
		most, fixedAbove := upper.formulas[i].Constant()
		if fixedBelow && fixedAbove && least > most {
			r.fail(lower.nodes[i], "%s is %g, above the upper bound %g", lower.nodes[i].path, least, most)
		}
	}
	return lower, upper
}

func readForceControl(r *reader, n *node) *forceControl {
	keys := r.table(n, "volumes", "lower", "upper")
	force := &forceControl{volumes: r.groups(keys["volumes"], "volumes", "leave it out to control the force everywhere")}
	force.lower, force.upper = readBounds(r, keys)
	return force
}
