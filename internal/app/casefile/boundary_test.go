package casefile

import (
	"fmt"
	"strings"
	"testing"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/internal/input"
	"github.com/lnks-solver/lnks/mesh"
	"github.com/lnks-solver/lnks/stokes"
)

const openings = `viscosity = 1
[constants]
nz = 4
[boundary]
inlet = {type = "velocity", flow_rate = "-pi"}
2 = {type = "Symmetry"}
7 = {type = "pressure", value = "x + 10*nx + 100*nz"}
default = {type = "pressure"}
[probes]
second = [1, "nz/2", 3]
"First, by name" = [0, 0, 0]
`

func TestOpeningsAndProbes(t *testing.T) {
	f, c, err := bind(openings, corner(dist.Self()))
	if err != nil {
		t.Fatal(err)
	}
	pressure := c.Boundaries[7].Facing([3]float64{0.5, 0, 1}).Pressure([3]float64{2})
	got := fmt.Sprintf("%s %.4f %s %g %s %v %v",
		c.Boundaries[1].Kind, c.Boundaries[1].Rate, c.Boundaries[2].Kind, pressure, c.Default.Kind, c.Default.Pressure == nil, f.Probes)
	if want := "flow-rate -3.1416 slip 407 pressure true [{second [1 2 3] case.toml:10} {First, by name [0 0 0] case.toml:11}]"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

func TestRefusedBoundaries(t *testing.T) {
	for _, c := range []struct{ from, to, want string }{
		{`"Symmetry"`, `"inflow"`, `the type for that is "velocity", with a value or a flow_rate, or "pressure"`},
		{`"Symmetry"`, `"Inlet"`, `the type for that is "velocity"`},
		{`"Symmetry"`, `"no-slip"`, `the type for that is "wall"`},
		{`"Symmetry"`, `"periodic"`, `for boundary.2.type: choose from wall, velocity`},
		{`"Symmetry"`, `"symmetr"`, `did you mean "symmetry"`},
		{`"Symmetry"`, `"velocity"`, "needs the key value, as in value = [1, 0, 0], or the key flow_rate"},
		{`"-pi"`, `1, value = [1, 0, 0]`, "has both a value and a flow_rate"},
		{`"-pi"`, `"nx"`, "must be one number"},
		{`"pressure"}`, `"pressure", flow_rate = 1}`, "takes no flow_rate"},
		{`"pressure"}`, `"pressure", value = [1, 2, 3]}`, "must be one number or formula, not a list"},
		{"viscosity = 1", "viscosity = 1\nbody_force = ['ny', 0, 0]", "only a boundary's formulas have the normal"},
		{"[0, 0, 0]", "[0, 0]", ":11: probes.First, by name must be a list of three components"},
	} {
		_, _, err := bind(strings.Replace(openings, c.from, c.to, 1), corner(dist.Self()))
		if !input.IsBad(err) || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%s for %s: got %v, want %q", c.to, c.from, err, c.want)
		}
	}
}

func TestStarterGoesByTheNames(t *testing.T) {
	for kind, names := range map[stokes.Kind]string{
		stokes.Slip:     "symmetry SYMM sym_y symPlane slip_wall free-slip mirror",
		stokes.Wall:     "no_slip noSlipWall asymmetric_step pressure_side lumen_wall inlet_wall",
		stokes.FlowRate: "inlet lumen_inlet Inflow in",
		stokes.Pressure: "outlet exit pressure_inlet opening",
		stokes.Outflow:  "outflow",
	} {
		for name := range strings.FieldsSeq(names) {
			m := corner(dist.Self())
			m.Surfaces[0].Name = name
			if _, c, err := bind(Starter(m, "a.msh"), m); err != nil || c.Boundaries[1].Kind != kind {
				t.Errorf("%s is of the kind %s, want %s (%v)", name, c.Boundaries[1].Kind, kind, err)
			}
		}
	}
}

func TestStarterMakesAWallOfABaffleOnly(t *testing.T) {
	for name, want := range map[string]stokes.Kind{"baffle": stokes.Wall, "section": ""} {
		m := corner(dist.Self())
		m.Labels, m.Interior, m.Surfaces[3].Name = append(m.Labels, []int{8}), []mesh.Face{{Label: 4}}, name
		if _, c, err := bind(Starter(m, "a.msh"), m); err != nil || c.Boundaries[8].Kind != want {
			t.Errorf("%s is of the kind %q, want %q (%v)", name, c.Boundaries[8].Kind, want, err)
		}
	}
}

func TestStarterPutsNoControlUnderAWall(t *testing.T) {
	m := corner(dist.Self())
	m.Labels[3] = []int{7, 8}
	if _, c, err := bind(Starter(m, "a.msh"), m); err != nil || c.Boundaries[2].Kind != stokes.Control {
		t.Errorf("%+v (%v)", c.Boundaries, err)
	}
}
