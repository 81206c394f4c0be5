package casefile

import (
	"fmt"
	"os"
	"strings"
	"testing"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
	"golang.org/x/text/unicode/norm"
	"pgregory.net/rapid"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/internal/input"
	"github.com/lnks-solver/lnks/internal/testkit/disttest"
	_ "github.com/lnks-solver/lnks/internal/testkit/seeded"
	"github.com/lnks-solver/lnks/mesh"
	"github.com/lnks-solver/lnks/stokes"
)

const fixture = "testdata/version1.toml"

// corner returns one tetrahedron, on the last rank. Its side x = 0 is the inlet,
// its slanted side is in no group, and the group "baffle" has no boundary face.
func corner(c *dist.Comm) *mesh.Mesh {
	m := &mesh.Mesh{
		Comm: c, Labels: [][]int{{}, {1}, {2}, {7}},
		Surfaces: []mesh.Group{{Tag: 1, Name: "inlet"}, {Tag: 2, Name: "côté 2"}, {Tag: 7}, {Tag: 8, Name: "baffle"}},
		Volumes:  []mesh.Group{{Tag: 10, Name: "heater"}, {Tag: 11}},
	}
	if c.Rank() == c.Size()-1 {
		m.Points, m.Tets = [][3]float64{{}, {1, 0, 0}, {0, 1, 0}, {0, 0, 1}}, [][4]int32{{0, 1, 2, 3}}
		for side := range int32(4) {
			m.Faces = append(m.Faces, mesh.Face{Side: side, Label: side})
		}
	}
	return m
}

func fixtureText(t testing.TB) string {
	data, err := os.ReadFile(fixture)
	if err != nil {
		t.Fatal(err)
	}
	return string(data)
}

// describe writes out a case, with its fields at one point.
func describe(c stokes.Case) string {
	at := func(fields ...stokes.Field) (text string) {
		for _, f := range fields {
			if f == nil {
				text += " -"
			} else {
				text += fmt.Sprint(" ", f([3]float64{2, 3, 5}))
			}
		}
		return text
	}
	text := fmt.Sprintln(c.Viscosity, c.NavierStokes, c.Objective, c.Rho, at(c.BodyForce, c.Target))
	for tag := range 9 {
		if b, ok := c.Boundaries[tag]; ok {
			text += fmt.Sprintln(tag, b.Kind, at(b.Value, b.Lower, b.Upper))
		}
	}
	if c.Default != nil {
		text += fmt.Sprintln("default", c.Default.Kind)
	}
	if c.Force != nil {
		text += fmt.Sprintln("force", c.Force.Volumes, at(c.Force.Lower, c.Force.Upper))
	}
	return text
}

const fixtureMeaning = `0.05 true tracking 0.01  [0 0 -9.81] [6 -4 0]
1 velocity  [0.5 0.25 5] - -
2 control  - [-1 -1 -1] [2 +Inf 3]
7 traction  [1 2 3] - -
default wall
force [10 11]  [-Inf 0 0] -
`

func bind(text string, m *mesh.Mesh) (*File, stokes.Case, error) {
	f, err := Parse("case.toml", []byte(text))
	if err != nil {
		return nil, stokes.Case{}, err
	}
	c, err := f.Case(m)
	return f, c, err
}

func TestVersion1(t *testing.T) {
	disttest.Each(t, func(t *testing.T, comm *dist.Comm) {
		f, err := Read(comm, fixture)
		if err != nil {
			t.Fatal(err)
		}
		c, err := f.Case(corner(comm))
		if err != nil || describe(c) != fixtureMeaning || f.Mesh != "testdata/meshes/box.msh" || f.NotFinite() != nil {
			t.Errorf("%v, %v, mesh %s\n%s", err, f.NotFinite(), f.Mesh, describe(c))
		}
		if _, err := Read(comm, "testdata"); !input.IsBad(err) {
			t.Error("a folder gave", err)
		}
	})
}

func TestAsEditorsSaveIt(t *testing.T) {
	text := fixtureText(t)
	encode := func(e encoding.Encoding, text string) string {
		encoded, _ := e.NewEncoder().String(text)
		return encoded
	}
	windows := strings.ReplaceAll(text, "\n", "\r\n")
	for name, variant := range map[string]string{
		"byte-order mark":   "\ufeff" + text,
		"CRLF":              windows + "\x1a",
		"CR":                strings.ReplaceAll(text, "\n", "\r"),
		"UTF-16LE":          encode(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), windows),
		"UTF-16BE":          encode(unicode.UTF16(unicode.BigEndian, unicode.UseBOM), text),
		"UTF-16LE, no mark": encode(unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM), text),
		"UTF-16BE, no mark": encode(unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM), text),
		"UTF-32LE":          encode(utf32.UTF32(utf32.LittleEndian, utf32.UseBOM), text),
		"UTF-32BE":          encode(utf32.UTF32(utf32.BigEndian, utf32.UseBOM), text),
		"Latin-1 comment":   encode(charmap.Windows1252, "# Strömung\n") + text,
		"loose accents":     norm.NFD.String(text),
		"capitals":          strings.NewReplacer("INF", "inf").Replace(strings.ToUpper(text)),
		"mixed case":        strings.Replace(text, "[boundary.7]", "[Boundary.7]", 1),
		"inline tables":     strings.Replace(text, "[boundary.default]\ntype = \"wall\"", "[boundary]\n0 = {type = 'wall'}", 1),
		"no version":        strings.Replace(text, "version = 1", "", 1),
	} {
		if _, c, err := bind(variant, corner(dist.Self())); err != nil || describe(c) != fixtureMeaning {
			t.Errorf("%s: %v\n%s", name, err, describe(c))
		}
	}
}

func TestRefusals(t *testing.T) {
	for _, c := range []struct{ from, to, want string }{
		{"version = 1", "version = 2\nnew = 1", ":2: version = 2: this release reads"},
		{"viscosity", "viscocity", `:5: unknown key "viscocity": did you mean "viscosity"`},
		{"viscosity", "#", "case.toml: the file needs the key viscosity"},
		{`"U*L/20"`, "0", ":5: viscosity = 0: it must be positive"},
		{`"U*L/20"`, "nan", ":5: viscosity = nan is not finite"},
		{`"U*L/20"`, `"1+x"`, ":5: viscosity must be one number"},
		{`"U*L/20"`, "true", ":5: viscosity must be a number"},
		{`"U*L/20"`, "0,5", "decimals take a point"},
		{`"U*L/20"`, ".5", "digits on both sides"},
		{`"U*L/20"`, "U*L", "need quotes"},
		{`"U*L/20"`, "“1”", "straight quotes"},
		{"meshes/box", `meshes\pipe`, "write paths with /"},
		{`"navier-stokes"`, `"navier"`, `:4: unknown value "navier" for equations`},
		{"rho = 1e-2", "rho = -1", ":14: rho = -1: it must not be negative"},
		{"rho = 1e-2", "", ":12: [objective] needs the key rho"},
		{"rho = 1e-2", "rho = 1\nRho = 2", ":15: objective.Rho is already given on line 14"},
		{"rho = 1e-2", "rho = 1\nrho = 2", ":15: "},
		{"rho = 1e-2", "rho = 1\nmesh = 'a'", "belongs at the top"},
		{"target", "#", "needs the key target"},
		{`"-x^2", 0]`, `"-x^2"]`, ":15: objective.target must be a list of three"},
		{`"-x^2"`, "\n\"-x^\"", `:16: cannot read the formula "-x^" in objective.target`},
		{`"1/2"`, `"1/0"`, `:19: the formula "1/0" in boundary.inlet.value is not finite`},
		{"U = 2", "x = 2", `:9: "x" cannot name a constant`},
		{"U = 2", "U = 2\nu = 3", "letter case"},
		{"boundary.inlet", "boundary.inlte", `:17: the mesh has no surface "inlte": did you mean "inlet"`},
		{"boundary.inlet", "[boundary.inlet]", "single brackets"},
		{"boundary.inlet", "boundary.baffle", "no face on the boundary"},
		{"boundary.inlet", "boundary.side wall", "needs quotes"},
		{"boundary.7", "boundary.1", ":26: [boundary.1] names the same surface as [boundary.inlet] on line 17"},
		{"côté", "c\xf4t\xe9", "save the file as UTF-8"},
		{`"velocity"`, `"velocty"`, `did you mean "velocity"`},
		{`"velocity"`, `"wall"`, ":19: [boundary.inlet] has the type wall, which takes no value"},
		{`"control"`, `"wall"`, "takes no bounds"},
		{"lower = -1", "lower = 4", ":23: boundary.côté 2.lower is 4, above the upper bound 3"},
		{"lower = -1", "lower = inf", "is not finite"},
		{"boundary.default", "boundary.baffle", "1 boundary faces have no condition: add [boundary.default]"},
		{"[boundary.7]\ntype = \"traction\"\nvalue = [1, 2, 3]", "", "have no condition: add [boundary.7]"},
		{`"heater"`, `"heat"`, `no volume "heat": did you mean "heater"`},
		{`"heater", 11`, "", "is empty"},
		{"# Every", "$MeshFormat", "this is a mesh"},
		{"# Every", strings.Repeat("#", MaxBytes), "at most"},
	} {
		_, _, err := bind(strings.Replace(fixtureText(t), c.from, c.to, 1), corner(dist.Self()))
		if !input.IsBad(err) || !strings.HasPrefix(err.Error(), "case.toml") || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%.40q for %q: got %v, want %q", c.to, c.from, err, c.want)
		}
	}
}

func TestNotFiniteNamesThePoint(t *testing.T) {
	f, c, err := bind(strings.Replace(fixtureText(t), "U*y", "log(y)", 1), corner(dist.Self()))
	if err != nil {
		t.Fatal(err)
	}
	c.Target([3]float64{1, 0, 2})
	const want = `case.toml:15: the formula "log(y)" in objective.target is not finite: it is -Inf at x = 1, y = 0, z = 2`
	if err := f.NotFinite(); !input.IsBad(err) || err.Error() != want {
		t.Error(err)
	}
}

func TestWarnings(t *testing.T) {
	text := strings.Replace(fixtureText(t), "tracking", "dissipation", 1) + "[boundary.baffle]\ntype = 'wall'\n"
	f, c, err := bind(text, corner(dist.Self()))
	if err != nil || len(f.Warnings) != 2 || c.Target != nil {
		t.Fatal(err, f)
	}
}

func TestStarter(t *testing.T) {
	disttest.Each(t, func(t *testing.T, comm *dist.Comm) {
		const want = "1 false dissipation 1  - -\n1 flow-rate  - - -\n2 wall  - - -\n7 control  - - -\ndefault wall\n"
		f, c, err := bind(Starter(corner(comm), `a "b".msh`), corner(comm))
		if err != nil || describe(c) != want || c.Boundaries[1].Rate != 0.5 || f.Mesh != `a "b".msh` {
			t.Errorf("%v\n%s", err, describe(c))
		}
	})
}

func TestStarterNamesAnyGroups(t *testing.T) {
	name := rapid.OneOf(rapid.String(), rapid.SampledFrom([]string{"", "a", "A", "1", "2", "7", "0", "default", "Default", "\xe9", "a.b"}))
	rapid.Check(t, func(t *rapid.T) {
		m := corner(dist.Self())
		for i := range m.Surfaces {
			m.Surfaces[i].Name = name.Draw(t, "name")
		}
		text := Starter(m, "a.msh")
		if _, c, err := bind(text, m); err != nil || len(c.Boundaries) != 3 || c.Default == nil {
			t.Fatalf("%v\n%s", err, text)
		}
	})
}

func FuzzParse(f *testing.F) {
	f.Add(fixtureText(f))
	f.Add(openings)
	f.Add("viscosity=1\nboundary={inlet.type='wall',0={type='control',lower='x'}}\n")
	f.Fuzz(func(t *testing.T, text string) {
		_, c, err := bind(text, corner(dist.Self()))
		if err != nil && !input.IsBad(err) || err == nil && !(c.Viscosity > 0 && c.Rho >= 0) {
			t.Fatal(err, describe(c))
		}
	})
}
