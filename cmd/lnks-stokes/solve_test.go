package main

import (
	"encoding/json"
	"math"
	"os/exec"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"github.com/lnks-solver/lnks/internal/app/cli"
	"github.com/lnks-solver/lnks/internal/testkit/mpitest"
	"github.com/lnks-solver/lnks/internal/testkit/testenv"
)

func TestReferenceCases(t *testing.T) {
	for _, name := range []string{"duct.toml", "pipe.toml", "pipe-swirl.toml", "channel.toml"} {
		for _, l := range []launch{local(1), local(2), local(7), openMPI(3), mpich(2)} {
			t.Run(name+"/"+l.String(), func(t *testing.T) {
				r := l.run(t, 0, "--rtol", "1e-10", example(name))
				r.matches(t, name)
				if r.Ranks != l.ranks || (r.Transport == "mpi") != (l.mpi != nil) || !(r.Residual <= 1e-10) || r.Seconds <= 0 || r.PeakBytes < 1<<20 {
					t.Error(r.text)
				}
			})
		}
	}
}

func TestForward(t *testing.T) {
	r := local(2).run(t, 0, example("duct.toml"), "--method=forward", "--rtol=1e-10")
	near(t, "the objective", r.Objective, referenceOf(t, "duct.toml").uncontrolled, 1e-6)
	// The mean of the inflow is 4/9 of its peak.
	near(t, "the inflow", r.Boundaries[0].Flux, -0.41*0.41*4/9, 1e-2)
	near(t, "the outflow", r.Boundaries[1].Flux, -r.Boundaries[0].Flux, 1e-8)
	if r.ControlNorm != 0 {
		t.Error(r.text)
	}
}

func TestBuiltInProblems(t *testing.T) {
	for problem, name := range map[string]string{"cylinder": "duct", "poiseuille": "pipe"} {
		local(1).run(t, 0, "--problem", problem, "--mesh", example(name+".msh"), "--rtol=1e-10").matches(t, name+".toml")
		r := local(2).run(t, 0, "--problem", problem, "--states=2e4")
		near(t, "the number of states", float64(r.States), 20_000, 0.1)
	}
	if r := local(2).run(t, 0, "--problem=poiseuille", "--states=3000", "--reynolds=10"); r.Equations != "navier-stokes" {
		t.Error(r.text)
	}
}

func TestOutput(t *testing.T) {
	out := filepath.Join(t.TempDir(), "new folder")
	args := []string{example("pipe.toml"), "--rtol=1e-10", "--out", out}
	r := openMPI(2).run(t, 0, args...)
	near(t, "the objective without control", r.Uncontrolled, referenceOf(t, "pipe.toml").uncontrolled, 1e-6)
	if !reflect.DeepEqual(keysOf(t, r.text), keysOf(t, read(t, out, cli.ResultFile))) {
		t.Error("result.json differs from the standard output")
	}
	if rows := strings.Count(read(t, out, cli.HistoryFile), "\n"); rows < r.Iterations {
		t.Errorf("%d rows of history for %d iterations", rows, r.Iterations)
	}
	if fields, _ := filepath.Glob(filepath.Join(out, "*.pvtu")); fields == nil || !strings.Contains(read(t, out, cli.ReportFile), "pipe.toml") {
		t.Error("the fields or the report are missing")
	}
	local(1).run(t, 2, args...)
	summary := mpitest.Run(t, local(1).command(t, append(args, "--overwrite", "--profile")...))
	for _, want := range []string{"objective     0.00183891", "(0.00226989", "without control)", "converged", "Mflop"} {
		if !strings.Contains(summary.Stdout, want) {
			t.Errorf("no %q in %+v", want, summary)
		}
	}

	// Whatever read version 1 of result.json must still find its keys, with their types.
	now := keysOf(t, r.text)
	for key, old := range keysOf(t, read(t, "testdata", "result-version1.json")) {
		if reflect.TypeOf(now[key]) != reflect.TypeOf(old) {
			t.Errorf("the key %s was %v, and is %v", key, old, now[key])
		}
	}
}

func keysOf(t *testing.T, text string) (keys map[string]any) {
	t.Helper()
	must(t, json.Unmarshal([]byte(text), &keys))
	return keys
}

func TestInspect(t *testing.T) {
	type boundary struct {
		Tag, Faces int
		Name       string
		Area       float64
	}
	inspect := func(l launch, args ...string) (d struct {
		Tetrahedra, Vertices int
		Volume               float64
		Boundaries           []boundary
	}) {
		must(t, json.Unmarshal([]byte(l.run(t, 0, append(args, "--inspect")...).text), &d))
		return d
	}
	coarse, fine := inspect(local(1), "--mesh", example("duct.msh")), inspect(local(3), example("duct.toml"), "--refine=1")
	near(t, "the volume", coarse.Volume, (2.5*0.41-math.Pi*0.05*0.05)*0.41, 1e-3)
	near(t, "the refined volume", fine.Volume, coarse.Volume, 1e-12)
	inlet := fine.Boundaries[0]
	near(t, "the inlet's area", inlet.Area, 0.41*0.41, 1e-12)
	if fine.Tetrahedra != 8*coarse.Tetrahedra || inlet.Tag != 1 || inlet.Name != "inlet" || inlet.Faces != 4*coarse.Boundaries[0].Faces {
		t.Errorf("%+v refines to %+v", coarse, fine)
	}
}

func TestStarterCaseSolves(t *testing.T) {
	path := filepath.Join(t.TempDir(), "first.toml")
	args := []string{"--mesh", "../../examples/cases/duct.msh", "--write-case", path}
	local(2).run(t, 0, args...)
	local(1).run(t, 2, args...) // it exists
	if r := local(1).run(t, 0, path); r.Controls == 0 || r.Boundaries[0].Flux >= 0 {
		t.Error(r.text)
	}
}

// meshed returns the path of the mesh that Gmsh makes from a .geo file.
func meshed(t *testing.T, geo string, options ...string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "made.msh")
	gmsh := exec.CommandContext(t.Context(), testenv.Program(t, "gmsh"), append([]string{"-3", geo, "-o", path}, options...)...)
	if got := mpitest.Run(t, gmsh); got.Status != 0 {
		t.Fatalf("%+v", got)
	}
	return path
}

func TestTutorial(t *testing.T) {
	mesh := meshed(t, example("../tutorial/step.geo"), "-setnumber", "h", "0.6")
	r := local(2).run(t, 0, example("../tutorial/step.toml"), "--mesh", mesh, "--out", t.TempDir())
	near(t, "the share that the control saves", 1-r.Objective/r.Uncontrolled, 0.2, 0.1)
	near(t, "the flux through the step", r.Boundaries[2].Flux, 15.9, 0.05)
}

func TestUnitsDoNotMatter(t *testing.T) {
	metres := meshed(t, example("duct.geo"), "-setnumber", "h", "0.2")
	millimetres := meshed(t, example("duct.geo"), "-setnumber", "h", "0.2", "-setnumber", "Mesh.ScalingFactor", "1e-3")
	unit := local(1).run(t, 0, example("duct.toml"), "--mesh", metres)
	small := local(1).run(t, 0, "--mesh", millimetres, edited(t, "duct.toml", "viscosity = 1.0", "viscosity = 1e-6", "rho = 1.0", "rho = 1e3",
		"(0.41-y)*(0.41-z)/0.41^4", "(0.41e-3-y)*(0.41e-3-z)/0.41e-3^4"))
	near(t, "the objective", small.Objective, 1e-3*unit.Objective, 1e-6)
	near(t, "the iterations", float64(small.Iterations), float64(unit.Iterations), 0.05)
}
