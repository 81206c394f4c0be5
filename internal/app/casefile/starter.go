package casefile

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/internal/discrete/simplex"
	"github.com/lnks-solver/lnks/internal/discrete/space3"
	"github.com/lnks-solver/lnks/internal/formats/meshfile"
	"github.com/lnks-solver/lnks/mesh"
	"github.com/lnks-solver/lnks/stokes"
)

const starterHead = `# A first case file. The conditions are guessed from the names in the mesh: check each one.
version = %d
mesh = %s
%sequations = "stokes"  # or "navier-stokes"
viscosity = 1.0       # kinematic, in the units of the mesh

[objective]
kind = "dissipation"  # or "tracking", with target = %s
rho = 1.0             # the weight of the control's cost

# The types are wall, velocity, control, slip (or symmetry), pressure, traction and outflow.
# A velocity takes a flow_rate, or a value: %s.
`

// guesses give the kind of a boundary by its name. The first that matches holds.
var guesses = []struct {
	name *regexp.Regexp
	kind stokes.Kind
}{
	{regexp.MustCompile(`(?i)non?[-_ ]?slip`), stokes.Wall},
	{regexp.MustCompile(`(?i)slip|(^|[^a])symm|(^|[^a-z])sym($|[^a-z]|plane|[xyz]$)|mirror`), stokes.Slip},
	{regexp.MustCompile(`(?i)wall|baffle|plate|vane|blade|(pressure|suction)[-_ ]?side`), stokes.Wall},
	{regexp.MustCompile(`(?i)pressure|opening`), stokes.Pressure},
	{inletName, stokes.FlowRate},
	{regexp.MustCompile(`(?i)outflow`), stokes.Outflow},
	{regexp.MustCompile(`(?i)outlet|exit|^out$`), stokes.Pressure},
	{regexp.MustCompile(`(?i)control|actuat|jet|slot`), stokes.Control},
}

var inletName = regexp.MustCompile(`(?i)inlet|inflow|^in$`)

// patch is the faces of a group, or with tag 0 those in no group.
type patch struct {
	tag         int
	area, inner float64 // on the boundary, and inside the fluid
	kind        stokes.Kind
	shared      bool // some of its faces are in another group too
	standIn     bool // it is a control for want of a better
}

// Starter returns a case file that gives every boundary of a mesh a condition.
// meshPath is the mesh as the case file is to name it. Collective.
func Starter(m *mesh.Mesh, meshPath string) string {
	patches := measurePatches(m)
	guessKinds(m, patches)
	var text strings.Builder
	target, value := `["1-y^2-z^2", 0, 0]`, "three numbers, or formulas in x, y, z and the normal nx, ny, nz"
	if m.Plane {
		target, value = `["1-y^2", 0]`, "two numbers, or formulas in x, y and the normal nx, ny"
	}
	geometry := ""
	if m.Comm.Any(len(m.Bulges) > 0) || slices.Contains(m.Notes, meshfile.SecondOrderNote) {
		geometry = "geometry = \"curved\"   # or \"straight\", for the corners of the mesh's elements alone\n"
	}
	fmt.Fprintf(&text, starterHead, Version, quote(meshPath), geometry, target, value)
	for _, p := range patches {
		text.WriteString("\n" + p.table(m))
	}
	return text.String()
}

func (p patch) table(m *mesh.Mesh) string {
	what := fmt.Sprintf("surface %d", p.tag)
	if p.tag == 0 {
		what = "the faces in no group"
	}
	name := tableName(m.Surfaces, p.tag)
	if p.area == 0 && p.kind != stokes.Wall && p.kind != stokes.Slip {
		return fmt.Sprintf("# %s  # %s lies inside the fluid: with these two lines it is a thin wall\n# type = \"wall\"\n", name, what)
	}
	head := fmt.Sprintf("%s  # %s, area %.4g\n", name, what, p.area+p.inner)
	switch {
	case p.kind == stokes.FlowRate:
		return head + fmt.Sprintf("type = \"velocity\"\nflow_rate = %.4g  # the volume that enters in unit time: here, at a mean speed of 1\n", p.area)
	case p.kind == stokes.Pressure && inletName.MatchString(groupName(m.Surfaces, p.tag)):
		return head + "type = \"pressure\"\nvalue = 1\n"
	case p.kind == stokes.Pressure:
		return head + "type = \"pressure\"\nvalue = 0\n"
	case p.standIn:
		return head + "type = \"control\"  # no name suggests a control; --method forward takes it for a wall\n"
	}
	return head + fmt.Sprintf("type = %q\n", p.kind)
}

// areasByLabel measures some faces on all ranks.
func areasByLabel(m *mesh.Mesh, faces []mesh.Face) []float64 {
	areas := make([]float64, len(m.Labels))
	for _, face := range faces {
		cell := simplex.Of(m.Plane).NewMap(m.Points, m.Corners(int(face.Tet)))
		side := cell.Face(face.Side)
		areas[face.Label] += space3.Norm(side.Area(side.Centre()))
	}
	m.Comm.Allreduce(dist.Sum, areas)
	return areas
}

func measurePatches(m *mesh.Mesh) (patches []patch) {
	outer, inner := areasByLabel(m, m.Faces), areasByLabel(m, m.Interior)
	for _, g := range append(slices.Clone(m.Surfaces), mesh.Group{}) {
		p := patch{tag: g.Tag}
		for label, tags := range m.Labels {
			if inGroup(tags, g.Tag) {
				p.area, p.inner = p.area+outer[label], p.inner+inner[label]
				p.shared = p.shared || len(tags) > 1 && outer[label] > 0
			}
		}
		if p.area+p.inner > 0 {
			patches = append(patches, p)
		}
	}
	return patches
}

// guessKinds goes by the names, and takes any other outer surface for a wall. If none
// sounds like a control, the smallest wall that no other overlaps becomes one.
func guessKinds(m *mesh.Mesh, patches []patch) {
	const clearlyLarger = 1.001 // of equal areas the last wins, whatever the rounding
	var smallestWall *patch
	controlled := false
	for i := range patches {
		p := &patches[i]
		for _, guess := range guesses {
			if guess.name.MatchString(groupName(m.Surfaces, p.tag)) {
				p.kind = guess.kind
				break
			}
		}
		if p.area == 0 {
			continue
		}
		p.kind = cmp.Or(p.kind, stokes.Wall)
		controlled = controlled || p.kind == stokes.Control
		if p.kind == stokes.Wall && !p.shared && (smallestWall == nil || p.area < clearlyLarger*smallestWall.area) {
			smallestWall = p
		}
	}
	if !controlled && smallestWall != nil {
		smallestWall.kind, smallestWall.standIn = stokes.Control, true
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
