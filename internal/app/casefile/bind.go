package casefile

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/text/unicode/norm"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/internal/input"
	"github.com/lnks-solver/lnks/mesh"
	"github.com/lnks-solver/lnks/stokes"
)

// ungrouped is the name, and 0 the number, of the faces that are in no group.
const ungrouped = "default"

// twoSided are the kinds of boundary that can lie inside the fluid.
var twoSided = []stokes.Kind{stokes.Wall, stokes.Velocity, stokes.Control, stokes.Slip}

// Case returns the problem that the file states on a mesh. It refuses unknown
// groups, and boundary faces without a condition. Collective.
func (f *File) Case(m *mesh.Mesh) (stokes.Case, error) {
	c := f.scalars
	c.BodyForce = f.field(f.bodyForce)
	faces := facesByLabel(m, m.Faces)
	err := f.checkLists(m)
	if err == nil {
		err = f.bindBoundaries(&c, m, faces)
	}
	if err == nil {
		err = checkCovered(c, m, faces)
	}
	if err == nil && f.force != nil {
		c.Force, err = f.bindForce(m)
	}
	if err == nil && f.topology != nil {
		c.Topology, err = f.topology.bind(m)
	}
	if err == nil {
		err = f.bindTerms(&c, m)
	}
	if err != nil {
		return stokes.Case{}, f.locate(err)
	}
	return c, nil
}

// checkLists refuses a vector or a point that is not of the mesh's dimension.
func (f *File) checkLists(m *mesh.Mesh) error {
	for _, n := range f.lists {
		switch {
		case m.Plane && len(n.children) != 2:
			return n.errorf("%s must be a list of two components, since the mesh is 2D", n.path)
		case !m.Plane && len(n.children) != 3:
			return n.errorf("%s must be a list of three components, since the mesh is 3D", n.path)
		}
	}
	return nil
}

// NotFinite names the first formula that was not finite where this rank
// evaluated it, and the point. It explains why a problem was refused.
func (f *File) NotFinite() error { return f.notFinite }

func (f *File) field(v *vector) stokes.Field { return f.surfaceField(v, [3]float64{}) }

func (f *File) surfaceField(v *vector, normal [3]float64) stokes.Field {
	if v == nil {
		return nil
	}
	return func(x [3]float64) (value [3]float64) {
		for i, component := range v.formulas {
			value[i] = component.On(x, normal)
			if !v.allows(value[i]) && f.notFinite == nil {
				n := v.nodes[i]
				f.notFinite = f.locate(n.errorf("the formula %.60q in %s is not finite: it is %g at x = %.6g, y = %.6g, z = %.6g",
					n.text, n.path, value[i], x[0], x[1], x[2]))
			}
		}
		return value
	}
}

// facesByLabel counts some faces on all ranks.
func facesByLabel(m *mesh.Mesh, faces []mesh.Face) []int64 {
	counts := make([]int64, len(m.Labels))
	for _, face := range faces {
		counts[face.Label]++
	}
	m.Comm.AllreduceInts(dist.Sum, counts)
	return counts
}

// inGroup reports whether elements with these tags are in a group, or, for 0, in none.
func inGroup(tags []int, tag int) bool {
	return slices.Contains(tags, tag) || tag == 0 && len(tags) == 0
}

func facesInGroup(m *mesh.Mesh, faces []int64, tag int) (total int64) {
	for label, tags := range m.Labels {
		if inGroup(tags, tag) {
			total += faces[label]
		}
	}
	return total
}

func (f *File) bindBoundaries(c *stokes.Case, m *mesh.Mesh, faces []int64) error {
	c.Boundaries = map[int]stokes.Condition{}
	givenBy, inner := map[int]*node{}, facesByLabel(m, m.Interior)
	for _, b := range f.boundaries {
		tags := findSurfaces(m.Surfaces, b.key)
		if tags == nil {
			return b.errorf("the mesh has no surface %q: %s", b.key, suggestGroup(b.key, m.Surfaces, ungrouped))
		}
		condition := f.condition(b)
		var covered int64
		for _, tag := range tags {
			if first := givenBy[tag]; first != nil {
				return b.errorf("[%s] names the same surface as [%s] on line %d", b.path, first.path, first.line)
			}
			givenBy[tag] = b.node
			count := facesInGroup(m, faces, tag)
			if slices.Contains(twoSided, b.kind) {
				count += facesInGroup(m, inner, tag)
			}
			covered += count
			if count > 0 && tag == 0 {
				c.Default = &condition
			} else if count > 0 {
				c.Boundaries[tag] = condition
			}
		}
		switch {
		case covered > 0 || tags[0] == 0:
		case b.kind == stokes.Wall || b.kind == stokes.Outflow:
			f.warn(b.node, "[%s] has no effect: that surface has no face on the boundary of the mesh", b.path)
		default:
			return b.errorf("[%s] cannot be met: that surface has no face on the boundary of the mesh", b.path)
		}
	}
	return nil
}

// checkCovered refuses boundary faces without a condition, and names the tables that would give one.
func checkCovered(c stokes.Case, m *mesh.Mesh, faces []int64) error {
	var bare int64
	var missing []string
	for label, tags := range m.Labels {
		covered := slices.ContainsFunc(tags, func(tag int) bool { return c.Boundaries[tag].Kind != "" })
		if faces[label] == 0 || covered || len(tags) == 0 && c.Default != nil {
			continue
		}
		bare += faces[label]
		table := tableName(m.Surfaces, 0) + " (for the faces in no group)"
		if len(tags) > 0 {
			table = tableName(m.Surfaces, tags[0])
		}
		if !slices.Contains(missing, table) {
			missing = append(missing, table)
		}
	}
	if bare == 0 {
		return nil
	}
	return fmt.Errorf("%d boundary faces have no condition: add %s", bare, strings.Join(missing, ", "))
}

func (f *File) bindForce(m *mesh.Mesh) (*stokes.ForceControl, error) {
	volumes, err := volumeTags(f.force.volumes, m.Volumes)
	return &stokes.ForceControl{Volumes: volumes, Lower: f.field(f.force.lower), Upper: f.field(f.force.upper)}, err
}

// volumeTags returns those of some named volume groups.
func volumeTags(names []*node, groups []mesh.Group) (all []int, err error) {
	for _, name := range names {
		tags := findGroups(groups, name.text)
		if tags == nil {
			return nil, name.errorf("the mesh has no volume %q: %s", name.text, suggestGroup(name.text, groups))
		}
		all = append(all, tags...)
	}
	return all, nil
}

// surfaceTags returns those of some named surface groups, of which none may count twice.
func surfaceTags(names []*node, groups []mesh.Group) (all []int, err error) {
	for _, name := range names {
		tags := findSurfaces(groups, name.text)
		switch {
		case tags == nil:
			return nil, name.errorf("the mesh has no surface %q: %s", name.text, suggestGroup(name.text, groups))
		case slices.Contains(all, tags[0]):
			return nil, name.errorf("%s names the surface %q twice", name.path, name.text)
		}
		all = append(all, tags...)
	}
	return all, nil
}

// findSurfaces also knows the faces in no group.
func findSurfaces(groups []mesh.Group, name string) []int {
	tags := findGroups(groups, name)
	if name == "0" || tags == nil && fold(name) == ungrouped {
		return []int{0}
	}
	return tags
}

// findGroups returns the tags of the groups with this number, or else with exactly
// this name, or else with this name in another letter case or form of its accents.
func findGroups(groups []mesh.Group, name string) []int {
	loosely := func(s string) string { return norm.NFC.String(strings.ToLower(strings.TrimSpace(s))) }
	for _, matches := range []func(mesh.Group) bool{
		func(g mesh.Group) bool { return strconv.Itoa(g.Tag) == name },
		func(g mesh.Group) bool { return g.Name == name },
		func(g mesh.Group) bool { return loosely(g.Name) == loosely(name) },
	} {
		var tags []int
		for _, g := range groups {
			if matches(g) && loosely(name) != "" {
				tags = append(tags, g.Tag)
			}
		}
		if tags != nil {
			return tags
		}
	}
	return nil
}

func suggestGroup(name string, groups []mesh.Group, more ...string) string {
	var valid []string
	for _, g := range groups {
		if g.Name == "" {
			g.Name = strconv.Itoa(g.Tag)
		}
		valid = append(valid, g.Name)
	}
	return input.Suggest(name, append(valid, more...))
}
