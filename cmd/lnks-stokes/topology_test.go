package main

import (
	"encoding/json"
	"fmt"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/lnks-solver/lnks/internal/testkit/testenv"
)

func rugby(t *testing.T, h string) []string {
	t.Helper()
	folder, mesh := example("../benchmarks"), filepath.Join(t.TempDir(), "rugby.msh")
	must(t, exec.CommandContext(t.Context(), testenv.Program(t, "gmsh"), "-2", filepath.Join(folder, "rugby.geo"), "-setnumber", "h", h, "-o", mesh).Run())
	return []string{filepath.Join(folder, "rugby.toml"), "--mesh", mesh}
}

func TestRugbyBallIsThePublishedOne(t *testing.T) {
	out := t.TempDir()
	r := openMPI(2).run(t, 0, append(rugby(t, "0.02"), "--out", out)...)
	near(t, "the objective", r.Objective, 2*31.75, 0.02)
	var design struct {
		FluidFraction float64 `json:"fluid_fraction"`
	}
	must(t, json.Unmarshal([]byte(r.text), &design))
	near(t, "the fluid fraction", design.FluidFraction, 1-0.2/0.81, 1e-6)
	if loops := strings.Count(read(t, out, "fluid.svg"), "Z\n"); loops != 2 || !strings.Contains(read(t, out, "flow.pvtu"), `Name="density"`) {
		t.Errorf("%d loops in the outline, want the square and the body; or no density", loops)
	}
}

// A run may stop on any of its meshes, and a finished one may be refined further.
func TestDesignRestartsOnAnyMeshAndRanks(t *testing.T) {
	args := rugby(t, "0.07")
	whole := local(1).run(t, 0, append(args, "--refine=1")...)
	args = append(args, "--out", t.TempDir())
	local(2).run(t, 1, append(args, "--refine=1", "--max-outer-iterations=5")...)
	coarse := local(3).run(t, 0, append(args, "--restart")...)
	local(2).run(t, 1, append(args, "--restart", "--refine=1", fmt.Sprint("--max-outer-iterations=", coarse.Outer+2))...)
	r := local(7).run(t, 0, append(args, "--restart", "--refine=1")...)
	if r.States != whole.States || coarse.States >= r.States || strings.Count(r.log, "by asymptotes") != 1 {
		t.Error(r.log)
	}
	near(t, "the objective", r.Objective, whole.Objective, 1e-3)
}
