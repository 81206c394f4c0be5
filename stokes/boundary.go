package stokes

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/fem"
	"github.com/lnks-solver/lnks/internal/input"
	"github.com/lnks-solver/lnks/mesh"
)

// precedence lists the kinds from the weakest to the one that wins a shared node.
var precedence = []Kind{Outflow, Traction, Control, Velocity, Wall}

// boundary is a condition with the group that it was given for.
type boundary struct {
	Condition
	tag  int
	name string // for messages
}

func (b *boundary) prescribesVelocity() bool { return b.Kind != Outflow && b.Kind != Traction }

// boundaries resolves a case's conditions on a mesh.
type boundaries struct {
	// ranked holds them by precedence, and then by tag. A node's mark is one more
	// than an index into it, or zero if its velocity is free.
	ranked  []boundary
	ofLabel []int // an index into ranked, or −1
	// enclosed says that the velocity is given or controlled on the whole boundary.
	enclosed bool
}

func (c *Case) validate() error {
	switch {
	case !(c.Viscosity > 0) || math.IsInf(c.Viscosity, 0):
		return input.Errorf("the viscosity must be positive and finite, not %g", c.Viscosity)
	case !(c.Rho >= 0) || math.IsInf(c.Rho, 0):
		return input.Errorf("rho must be finite and not negative, not %g", c.Rho)
	case termKinds[c.Objective] == nil:
		return input.Errorf("unknown objective %q: %s", c.Objective, input.Suggest(string(c.Objective), objectiveNames()))
	case c.Force != nil && c.Rho == 0:
		return input.Errorf("a body-force control needs rho > 0: a force that is a gradient changes only the pressure, so its size would be undetermined")
	}
	return nil
}

func objectiveNames() (names []string) {
	for _, kind := range slices.Sorted(maps.Keys(termKinds)) {
		names = append(names, string(kind))
	}
	return names
}

func groupName(groups []mesh.Group, tag int) string {
	if i := slices.IndexFunc(groups, func(g mesh.Group) bool { return g.Tag == tag }); i >= 0 && groups[i].Name != "" {
		return fmt.Sprintf("%q", groups[i].Name)
	}
	return fmt.Sprint(tag)
}

// newBoundaries gives every boundary face one condition. Collective.
func newBoundaries(m *mesh.Mesh, c *Case) (*boundaries, error) {
	b := &boundaries{ofLabel: make([]int, len(m.Labels)), enclosed: true}
	if c.Default != nil {
		b.ranked = append(b.ranked, boundary{*c.Default, 0, "the default boundary"})
	}
	tags := slices.Sorted(maps.Keys(c.Boundaries))
	if err := m.CheckBoundaries(tags); err != nil {
		return nil, err
	}
	for _, tag := range tags {
		b.ranked = append(b.ranked, boundary{c.Boundaries[tag], tag, "boundary " + groupName(m.Surfaces, tag)})
	}
	slices.SortStableFunc(b.ranked, func(x, y boundary) int {
		return slices.Index(precedence, x.Kind) - slices.Index(precedence, y.Kind)
	})
	if len(b.ranked) > 0 && !slices.Contains(precedence, b.ranked[0].Kind) {
		return nil, input.Errorf("%s has the unknown type %q", b.ranked[0].name, b.ranked[0].Kind)
	}

	faces := make([]int64, len(m.Labels))
	for _, f := range m.Faces {
		faces[f.Label]++
	}
	m.Comm.AllreduceInts(dist.Sum, faces)
	for label, tags := range m.Labels {
		if b.ofLabel[label] = -1; faces[label] == 0 {
			continue
		}
		for i, candidate := range b.ranked {
			if slices.Contains(tags, candidate.tag) || len(tags) == 0 && candidate.tag == 0 {
				b.ofLabel[label] = i
			}
		}
		if b.ofLabel[label] < 0 {
			return nil, missingCondition(m, tags, faces[label])
		}
		b.enclosed = b.enclosed && b.ranked[b.ofLabel[label]].prescribesVelocity()
	}
	return b, nil
}

func missingCondition(m *mesh.Mesh, tags []int, faces int64) error {
	if len(tags) == 0 {
		return input.Errorf("%d boundary faces are in no group and have no condition: put them in a physical surface, or give a default boundary", faces)
	}
	var names []string
	for _, tag := range tags {
		names = append(names, groupName(m.Surfaces, tag))
	}
	return input.Errorf("boundary %s (%d faces) has no condition", strings.Join(names, " or "), faces)
}

// checkPieces refuses a mesh with a piece whose velocity or pressure is undetermined. Collective.
func (b *boundaries) checkPieces(s *fem.Space) error {
	var held, open []int32
	for i := range s.Faces {
		if f := &s.Faces[i]; b.ofFace(f).prescribesVelocity() {
			held = append(held, f.Nodes[0])
		} else {
			open = append(open, f.Nodes[0])
		}
	}
	if first := slices.Index(s.IDs, 0); b.enclosed && first >= 0 {
		open = append(open, int32(first))
	}
	var err error
	if floating, closed := s.Unreached(held), s.Unreached(open); floating >= 0 {
		err = input.Errorf("the fluid at %.6g touches no wall, velocity or control boundary, so it could move as a rigid body", s.Points[floating])
	} else if closed >= 0 {
		err = input.Errorf("the mesh is in several pieces, and the one at %.6g has no outflow: "+
			"join volumes that should touch (Gmsh: Coherence), or solve each piece by itself", s.Points[closed])
	}
	return s.Comm.Agree(err)
}

// spaceOptions returns the marks that make the winning condition of each node known.
func (b *boundaries) spaceOptions() fem.Options {
	o := fem.Options{Marks: make([]int32, len(b.ofLabel)), FirstFixed: 1}
	for _, candidate := range b.ranked {
		if candidate.Kind != Velocity && candidate.Kind != Wall {
			o.FirstFixed++
		}
	}
	for label, i := range b.ofLabel {
		if i >= 0 && b.ranked[i].prescribesVelocity() {
			o.Marks[label] = int32(i + 1)
		}
	}
	return o
}

func (b *boundaries) ofFace(f *fem.Face) *boundary { return &b.ranked[b.ofLabel[f.Label]] }

// ofMark returns the condition of a node that is not free.
func (b *boundaries) ofMark(mark int32) *boundary { return &b.ranked[mark-1] }
