package casefile

import (
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/mesh"
	"github.com/lnks-solver/lnks/stokes"
)

const starterHead = `# A first case file. The conditions are guessed from the names in the mesh: check each one.
version = %d
mesh = %s
equations = "stokes"  # or "navier-stokes"
viscosity = 1.0       # kinematic, in the units of the mesh

[objective]
kind = "dissipation"  # or "tracking", with target = ["1-y^2-z^2", 0, 0]
rho = 1.0             # the weight of the control's cost

# The types are wall, velocity, control, traction and outflow.
# Velocity and traction take a value: three numbers, or formulas in x, y and z.
`

// guesses give the kind of a boundary by its name.
var guesses = []struct {
	name *regexp.Regexp
	kind stokes.Kind
}{
	{regexp.MustCompile(`(?i)wall`), stokes.Wall},
	{regexp.MustCompile(`(?i)inlet|inflow|^in$`), stokes.Velocity},
	{regexp.MustCompile(`(?i)outlet|outflow|exit|^out$`), stokes.Outflow},
	{regexp.MustCompile(`(?i)control|actuat|jet|slot`), stokes.Control},
}

// patch is the boundary faces of a group, or with tag 0 those in no group.
type patch struct {
	tag    int
	area   float64
	normal r3.Vec // ∫n, outwards
	kind   stokes.Kind
}

// Starter returns a case file that gives every boundary of a mesh a condition.
// meshPath is the mesh as the case file is to name it. Collective.
func Starter(m *mesh.Mesh, meshPath string) string {
	patches := measurePatches(m)
	guessKinds(m, patches)
	var text strings.Builder
	fmt.Fprintf(&text, starterHead, Version, quote(meshPath))
	for _, p := range patches {
		what := fmt.Sprintf("physical surface %d", p.tag)
		if p.tag == 0 {
			what = "the faces in no group"
		}
		fmt.Fprintf(&text, "\n%s  # %s, area %.4g\ntype = %q\n", tableName(m.Surfaces, p.tag), what, p.area, p.kind)
		if p.kind == stokes.Velocity {
			inwards := func(v float64) float64 { return math.Round(-1e3*v/p.area)/1e3 + 0 } // not −0
			fmt.Fprintf(&text, "value = [%g, %g, %g]\n", inwards(p.normal.X), inwards(p.normal.Y), inwards(p.normal.Z))
		}
	}
	return text.String()
}

func measurePatches(m *mesh.Mesh) []patch {
	sums := make([]float64, 4*len(m.Labels)) // area and normal
	for _, face := range m.Faces {
		var corners r3.Triangle
		for i, v := range mesh.SideVertices[face.Side] {
			p := m.Points[m.Tets[face.Tet][v]]
			corners[i] = r3.Vec{X: p[0], Y: p[1], Z: p[2]}
		}
		n := r3.Scale(0.5, corners.Normal())
		for i, v := range []float64{r3.Norm(n), n.X, n.Y, n.Z} {
			sums[4*int(face.Label)+i] += v
		}
	}
	m.Comm.Allreduce(dist.Sum, sums)
	var patches []patch
	for _, g := range append(slices.Clone(m.Surfaces), mesh.Group{}) {
		p := patch{tag: g.Tag}
		for label, tags := range m.Labels {
			if s := sums[4*label:]; inGroup(tags, g.Tag) {
				p.area, p.normal = p.area+s[0], r3.Add(p.normal, r3.Vec{X: s[1], Y: s[2], Z: s[3]})
			}
		}
		if p.area > 0 {
			patches = append(patches, p)
		}
	}
	return patches
}

// guessKinds goes by the names. If none sounds like a control, the smallest wall becomes one.
func guessKinds(m *mesh.Mesh, patches []patch) {
	var smallestWall *patch
	controlled := false
	for i := range patches {
		p := &patches[i]
		p.kind = stokes.Wall
		for _, guess := range guesses {
			if guess.name.MatchString(groupName(m.Surfaces, p.tag)) {
				p.kind = guess.kind
				break
			}
		}
		controlled = controlled || p.kind == stokes.Control
		// Of equal areas the last wins, whatever the rounding.
		if p.kind == stokes.Wall && (smallestWall == nil || p.area < 1.001*smallestWall.area) {
			smallestWall = p
		}
	}
	if !controlled && smallestWall != nil {
		smallestWall.kind = stokes.Control
	}
}

func groupName(groups []mesh.Group, tag int) string {
	if i := slices.IndexFunc(groups, func(g mesh.Group) bool { return g.Tag == tag }); i >= 0 {
		return groups[i].Name
	}
	return ""
}

var bareKey = regexp.MustCompile(`^[\w-]+$`)

// tableName returns the header of the table that names this group and no other.
func tableName(groups []mesh.Group, tag int) string {
	name := groupName(groups, tag)
	switch {
	case tag == 0 && findGroups(groups, ungrouped) == nil:
		name = ungrouped
	case name == "0" || !slices.Equal(findGroups(groups, name), []int{tag}) || strings.ContainsRune(name, unicode.ReplacementChar):
		name = strconv.Itoa(tag)
	case !bareKey.MatchString(name):
		name = quote(name)
	}
	return "[boundary." + name + "]"
}

// quote writes a TOML string.
func quote(text string) string {
	var quoted strings.Builder
	for _, r := range text {
		switch {
		case r == '"' || r == '\\':
			quoted.WriteString(`\` + string(r))
		case unicode.IsControl(r):
			fmt.Fprintf(&quoted, `\u%04x`, r)
		default:
			quoted.WriteRune(r)
		}
	}
	return `"` + quoted.String() + `"`
}
