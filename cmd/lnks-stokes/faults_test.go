package main

import (
	"encoding/json"
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/lnks-solver/lnks/internal/app/cli"
	"github.com/lnks-solver/lnks/internal/testkit/testenv"
)

// faults holds inputs on which a flow solver easily goes wrong without saying so.
const faults = "testdata/faults"

// fault copies the faults, meshes one of their shapes, and returns the path of a file among them.
func fault(t *testing.T, shape string) func(name string) string {
	t.Helper()
	dir := t.TempDir()
	must(t, os.CopyFS(dir, os.DirFS(faults)))
	if output, err := exec.CommandContext(t.Context(), testenv.Program(t, "gmsh"), "-3", filepath.Join(dir, shape+".geo")).CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, output)
	}
	return func(name string) string { return filepath.Join(dir, name) }
}

// rewrite replaces texts in a case file, and returns the path of the new one beside it.
func rewrite(t *testing.T, path string, oldNew ...string) string {
	t.Helper()
	changed := filepath.Join(filepath.Dir(path), "changed.toml")
	must(t, os.WriteFile(changed, []byte(strings.NewReplacer(oldNew...).Replace(read(t, path))), 0o666))
	return changed
}

// details holds more of a result's keys.
type details struct {
	Notes      []string
	Boundaries []struct {
		MeanPressure float64 `json:"mean_pressure"`
	}
	Probes []struct {
		Name     string
		Velocity [3]float64
		Pressure float64
	}
}

func (r result) details(t *testing.T) (d details) {
	t.Helper()
	must(t, json.Unmarshal([]byte(r.text), &d))
	return d
}

// says checks that a note, or the error, holds a text, and that the user was shown it.
func (r result) says(t *testing.T, want string) {
	t.Helper()
	if !strings.Contains(strings.Join(r.details(t).Notes, "\n")+r.Error, want) || !strings.Contains(r.log, want) {
		t.Errorf("want %q in\n%s%s", want, r.log, r.text)
	}
}

const forward = "--method=forward"

func TestPressureDrivesHagenPoiseuilleFlow(t *testing.T) {
	path := fault(t, "pipe")("pressure-driven.toml")
	for reynolds, l := range map[float64]launch{10: local(7), 100: openMPI(2), 300: local(1)} {
		r := l.run(t, 0, forward, rewrite(t, path, "0.01", fmt.Sprint(1/reynolds), "0.16", fmt.Sprint(16/reynolds)))
		near(t, "the flux", r.Boundaries[1].Flux, math.Pi/2, 0.03)
		near(t, "the inlet's pressure", r.details(t).Boundaries[0].MeanPressure, 16/reynolds, 0.01)
	}
	asTractions := rewrite(t, path, "type = \"pressure\"\nvalue = 0.16", "type = \"traction\"\nvalue = [0.16, 0, 0]", `"pressure"`, `"outflow"`, "0.01", "0.1")
	local(1).run(t, 0, forward, asTractions).says(t, `fluid enters through boundary "inlet", of the type traction`)
}

func TestPressureOutletLeavesTheFlowUndistorted(t *testing.T) {
	probes := "[probes]\naxis = [4, 0, 0]\n\"off it\" = [4, 0.5, 0.3]\nwall = [4, \"sqrt(0.5)\", \"sqrt(0.5)\"]\n[boundary.wall]"
	path := rewrite(t, fault(t, "pipe")("plug.toml"), "value = [1, 0, 0]", `flow_rate = "pi/2"`, `"outflow"`, `"pressure"`, "[boundary.wall]", probes)
	r := local(3).run(t, 0, forward, path)
	near(t, "the inflow", r.Boundaries[0].Flux, -math.Pi/2, 1e-12)
	readings := r.details(t).Probes
	for i, want := range []float64{1, 0.66, 0} {
		// The peak speed is 1, and the pressure falls by 16 along the pipe. With an outflow it is 5.5 at this rim.
		got := readings[i]
		if math.Abs(got.Velocity[0]-want) > 0.03 || math.Hypot(got.Velocity[1], got.Velocity[2]) > 1e-10 || math.Abs(got.Pressure) > 0.5 {
			t.Errorf("%+v, want the speed %g along the axis and no pressure", got, want)
		}
	}
	r.says(t, `the probe "wall" is 0.01 outside the mesh`)
	local(2).run(t, 2, forward, rewrite(t, path, "[4, 0, 0]", "[4000, 0, 0]")).says(t, `the probe "axis" at [4000 0 0] is not in the fluid`)
}

func TestRimLossIsNamed(t *testing.T) {
	file := fault(t, "pipe")
	const loss = `boundary "inlet" passes a flux of 2.858, not the 3.095 of its value`
	local(2).run(t, 0, forward, file("plug.toml")).says(t, loss)
	local(2).run(t, 2, forward, file("plug-enclosed.toml")).says(t, loss)
	local(2).run(t, 0, forward, rewrite(t, file("plug.toml"), "[1, 0, 0]", `["-nx", "-ny", "-nz"]`)).says(t, loss)
}

// The empty duct dissipates 16.72. A pressure that may not jump lets fluid through the plate, and gives 29.65.
func TestBaffleBlocksTheFlow(t *testing.T) {
	path := fault(t, "baffle")("baffle.toml")
	coarse, fine := openMPI(3).run(t, 0, forward, path), local(2).run(t, 0, forward, path, "--refine=1")
	coarse.says(t, `faces of boundary "wall" lie inside the fluid`)
	near(t, "the dissipation", coarse.Objective, fine.Objective, 0.05)
	if coarse.Objective < 1.5*29.65 {
		t.Error(coarse.text)
	}
}

func TestOverriddenConditionsAreRefused(t *testing.T) {
	r := local(2).run(t, 2, forward, fault(t, "overlap")("overlap.toml"))
	r.says(t, `no face of boundary "inlet" keeps its condition`)
	r.says(t, `no face of boundary "outlet" keeps its condition`)
}

func TestStructuredCubeIsRepaired(t *testing.T) {
	file := fault(t, "cube")
	local(7).run(t, 0, forward, file("lid.toml")).says(t, "the pressure at 2 vertices")
	near(t, "the objective", mpich(2).run(t, 0, file("lid-control.toml")).Objective, 0.063849, 1e-5)
}

// The release wrote this checkpoint on a cube that it did not repair.
func TestCheckpointOnAnUnrepairedMeshOpens(t *testing.T) {
	out := filepath.Dir(write(t, cli.CheckpointFile, read(t, faults, "unrepaired-version1.lnks")))
	args := []string{filepath.Join(faults, "lid-control.toml"), "--mesh", filepath.Join(faults, "cube-3.msh"), "--out", out, "--restart", "--max-iterations=10"}
	r := local(3).run(t, 1, args...)
	r.says(t, "the checkpoint was made on the mesh as it was read")
	if !r.Restarted || r.Iterations != 10 {
		t.Error(r.text)
	}
}

func TestStalledSolveSaysWhy(t *testing.T) {
	if r := local(2).run(t, 1, forward, example("pipe.toml"), "--rtol=1e-18"); !strings.Contains(r.Message, "at the level of rounding errors") {
		t.Error(r.text)
	}
}
