package main

import (
	"encoding/json"
	"fmt"
	"path/filepath"
	"strings"
	"testing"
)

// reference.py, beside the cases, computed their optima from another code's matrices.
func TestTermsAndActuatorsMatchADenseSolution(t *testing.T) {
	rows := strings.Split(strings.TrimSpace(read(t, "testdata/terms/reference.tsv")), "\n")[1:]
	for i, row := range rows {
		var name string
		var objective, controlNorm float64
		_, err := fmt.Sscan(row, &name, &objective, &controlNorm)
		must(t, err)
		r := []launch{local(1), local(2), local(3), local(7)}[i%4].run(t, 0, filepath.Join("testdata/terms", name), "--rtol=1e-10")
		near(t, name+": the objective", r.Objective, objective, 1e-8)
		near(t, name+": the control norm", r.ControlNorm, controlNorm, 1e-6)
	}
}

type series struct {
	Rho      float64
	Tradeoff []struct{ Rho, Objective, Iterations float64 }
	Terms    []struct{ Misfit float64 }
}

func (r result) series(t *testing.T) (s series) {
	t.Helper()
	must(t, json.Unmarshal([]byte(r.text), &s))
	return s
}

func TestListOfPricesRestartsAndEndsAtTheLast(t *testing.T) {
	listed, out := edited(t, "duct.toml", "rho = 1.0", "rho = [100, 10, 1]"), t.TempDir()
	local(2).run(t, 1, listed, "--rtol=1e-10", "--out", out, "--max-iterations=70")
	r := local(3).run(t, 0, listed, "--rtol=1e-10", "--out", out, "--restart")
	r.matches(t, "duct.toml")
	s := r.series(t)
	if len(s.Tradeoff) != 3 || s.Rho != 1 || !exists(out, "tradeoff.png") || strings.Contains(r.log, "rho = 100") {
		t.Fatal(r.text, r.log)
	}
	near(t, "the middle objective", s.Tradeoff[1].Objective, local(1).run(t, 0, edited(t, "duct.toml", "rho = 1.0", "rho = 10"), "--rtol=1e-10").Objective, 1e-8)
}

func TestNoiseChoosesThePrice(t *testing.T) {
	scan := "x;y;u\n"
	for i := range 200 {
		y := 0.41 * (float64(i) + 0.5) / 200
		scan += fmt.Sprintf("1.5;%g;%g\n", y, 4*y*(0.41-y)/(0.41*0.41)+0.05*float64(1-2*(i%2)))
	}
	fitted := edited(t, "channel.toml", `kind = "dissipation"`, fmt.Sprintf("kind = \"tracking\"\ndata = %q", write(t, "scan.csv", scan)), "rho = 1.0", "noise = 0.06",
		`type = "control"`, `type = "wall"`, "type = \"velocity\"\nvalue", "type = \"control\"\n#")
	out := t.TempDir()
	r := local(2).run(t, 0, fitted, "--out", out)
	near(t, "the misfit", r.series(t).Terms[0].Misfit, 0.06, 0.05)
	near(t, "the flow rate", -r.Boundaries[0].Flux, 0.41*2/3, 0.06)
	if !strings.Contains(read(t, out, "report.html"), "Measured against fitted") || !exists(out, "fit.png") {
		t.Error("the report does not show the fit")
	}
}

// Undamped Newton steps take over a thousand iterations on the first. The second has bounds and a constraint.
func TestCheapControlsTrackAFlowWithInertia(t *testing.T) {
	for _, actuator := range []string{"", "direction = \"normal\"\nnet_flux = 0\nlower = -0.5\nupper = 0.5"} {
		tracking := edited(t, "channel.toml", "viscosity = 1.0", "viscosity = 0.002\nequations = \"navier-stokes\"", "rho = 1.0", "rho = 1e-3",
			`kind = "dissipation"`, "kind = \"tracking\"\ntarget = [\"4*y*(0.41-y)/0.41^2\", 0]", `type = "control"`, "type = \"control\"\n"+actuator)
		r := local(2).run(t, 0, tracking, "--max-iterations=600")
		out := t.TempDir()
		local(3).run(t, 1, tracking, "--max-iterations=50", "--out", out)
		near(t, "the objective after a restart", local(1).run(t, 0, tracking, "--out", out, "--restart").Objective, r.Objective, 1e-4)
	}
}
