package main

import (
	"path/filepath"
	"strings"
	"testing"

	"github.com/lnks-solver/lnks/internal/app/cli"
	"github.com/lnks-solver/lnks/internal/testkit/testenv"
)

func TestOtherMethodsReachThePlaneReference(t *testing.T) {
	for _, method := range []string{"flecs", "mad", "auglag", "homotopy", "lnks-iii", "qn-rsqp --stokes-pc=mg"} {
		t.Run(method, func(t *testing.T) {
			args := append([]string{example("channel.toml"), "--rtol=1e-8", "--method"}, strings.Fields(method)...)
			local(2).run(t, 0, args...).matches(t, "channel.toml")
		})
	}
}

func TestPlaneRunRestartsAndReports(t *testing.T) {
	out := t.TempDir()
	args := []string{example("channel.toml"), "--rtol=1e-10", "--out", out}
	local(7).run(t, 1, append(args, "--max-iterations=20")...)
	r := local(2).run(t, 0, append(args, "--restart")...)
	r.matches(t, "channel.toml")
	near(t, "the objective without control", r.Uncontrolled, referenceOf(t, "channel.toml").uncontrolled, 1e-6)
	report := read(t, out, cli.ReportFile)
	if keysOf(t, r.text)["dimension"] != 2.0 || !strings.Contains(report, "The control from [0.2 0.25] to [0.2 0.15]") || strings.Contains(report, "Force z") {
		t.Error(r.text)
	}
	// The fields are a mesh too.
	if d := keysOf(t, local(1).run(t, 0, "--inspect", "--mesh", filepath.Join(out, "flow.pvtu")).text); d["triangles"] != 1938.0 || d["vertices"] != 1055.0 {
		t.Error(d)
	}
}

func TestVectorsMustSuitTheMesh(t *testing.T) {
	local(2).run(t, 2, edited(t, "channel.toml", ", 0]", ", 0, 0]")).says(t, ":11: boundary.inlet.value must be a list of two components")
	local(2).run(t, 2, example("channel.toml"), "--mesh", example("duct.msh")).says(t, "must be a list of three components, since the mesh is 3D")
	local(2).run(t, 2, "--mesh", example("channel.msh")).says(t, "is a plane mesh")
}

func benchmark(name string) string {
	return filepath.Join(testenv.Root(), "examples", "benchmarks", name)
}

// Benchmark 2D-1 of Schäfer and Turek (1996), with the values of Nabh (1998).
func TestCylinderInAPlaneChannel(t *testing.T) {
	const toCoefficient = 2 / (0.2 * 0.2 * 0.1)
	m := meshed(t, example("channel.geo"), "-order", "2", "-setnumber", "h", "0.02")
	r := local(2).run(t, 0, benchmark("cylinder.toml"), "--mesh", m, forward)
	front, back, probes := r.Boundaries[3].Force, r.Boundaries[4].Force, r.details(t).Probes
	near(t, "the drag", toCoefficient*(front[0]+back[0]), 5.57953523, 1e-4)
	near(t, "the lift", toCoefficient*(front[1]+back[1]), 0.01061895, 3e-3)
	near(t, "the pressure difference", probes[0].Pressure-probes[1].Pressure, 0.11752017, 1e-4)
}

// The extrema are those of Botella and Peyret (1998).
func TestCavityAtReynolds1000(t *testing.T) {
	probes := local(2).run(t, 0, benchmark("cavity.toml"), "--mesh", meshed(t, benchmark("cavity.geo")), forward).details(t).Probes
	near(t, "the least u", probes[0].Velocity[0], -0.3885698, 5e-3)
	near(t, "the greatest v", probes[1].Velocity[1], 0.3769447, 5e-3)
	near(t, "the least v", probes[2].Velocity[1], -0.5270771, 5e-3)
}
