package stokes

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/fem"
	"github.com/lnks-solver/lnks/internal/discrete/frame"
	"github.com/lnks-solver/lnks/internal/discrete/space3"
	"github.com/lnks-solver/lnks/internal/input"
	"github.com/lnks-solver/lnks/mesh"
)

// traits say how the discretisation treats a kind of boundary.
type traits struct {
	precedence int        // the higher wins a shared face or node
	holds      bool       // the velocity is no unknown of the flow
	open       bool       // the flow decides what passes
	rule       frame.Rule // for the velocities that remain unknowns
	twoSided   bool       // it can lie inside the fluid
	code       float64    // in fingerprints
}

var kinds = map[Kind]traits{
	Outflow:  {precedence: 0, code: 0, open: true},
	Traction: {precedence: 1, code: 1, open: true},
	Pressure: {precedence: 2, code: 5, open: true, rule: frame.Across},
	Slip:     {precedence: 3, code: 6, twoSided: true, rule: frame.Along},
	Control:  {precedence: 4, code: 2, holds: true, twoSided: true},
	FlowRate: {precedence: 5, code: 7, holds: true},
	Velocity: {precedence: 6, code: 3, holds: true, twoSided: true},
	Wall:     {precedence: 7, code: 4, holds: true, twoSided: true},
}

var directionRules = map[Direction]frame.Rule{Normal: frame.OwnAcross, Tangential: frame.OwnAlong}

// boundary is a condition with the group that it was given for.
type boundary struct {
	Condition
	traits
	tag  int
	name string // for messages
}

// facing returns the data of the condition where the boundary has a normal.
func (c Condition) facing(normal [3]float64) Condition {
	if c.Facing == nil {
		return c
	}
	return c.Facing(normal)
}

// inGroup reports whether faces with these tags are in a group, or, for 0, in none.
func inGroup(tags []int, tag int) bool {
	return slices.Contains(tags, tag) || tag == 0 && len(tags) == 0
}

func (b *boundary) covers(tags []int) bool { return inGroup(tags, b.tag) }

func (t traits) confines() bool { return t.rule != frame.Unconfined }

// heldPart returns the part of a vector in the directions that the boundary holds.
func (t traits) heldPart(v, normal space3.Vector) space3.Vector {
	switch {
	case t.holds:
		return v
	case t.rule == frame.Along:
		return space3.Scale(space3.Dot(v, normal), normal)
	case t.rule == frame.Across:
		return space3.Reject(v, normal)
	}
	return space3.Vector{}
}

// boundaries resolves a case's conditions on a mesh.
type boundaries struct {
	// ranked holds them by precedence, and then by tag. A node's mark is one more
	// than an index into it, or zero if its velocity is free.
	ranked  []boundary
	ofLabel []int // an index into ranked, or −1
	// outer and inner count, by label, all ranks' faces on the boundary and inside the fluid.
	outer, inner []int64
	// enclosed says that no boundary is open.
	enclosed bool
}

func groupName(groups []mesh.Group, tag int) string {
	if i := slices.IndexFunc(groups, func(g mesh.Group) bool { return g.Tag == tag }); i >= 0 && groups[i].Name != "" {
		return fmt.Sprintf("%q", groups[i].Name)
	}
	return fmt.Sprint(tag)
}

// newBoundaries gives every boundary face one condition. Collective.
func newBoundaries(m *mesh.Mesh, c *Case) (*boundaries, error) {
	b := &boundaries{outer: countFaces(m, m.Faces), inner: countFaces(m, m.Interior), enclosed: true}
	if c.Default != nil {
		b.ranked = append(b.ranked, boundary{Condition: *c.Default, name: "the default boundary"})
	}
	for _, tag := range slices.Sorted(maps.Keys(c.Boundaries)) {
		b.ranked = append(b.ranked, boundary{Condition: c.Boundaries[tag], tag: tag, name: "boundary " + groupName(m.Surfaces, tag)})
	}
	for i := range b.ranked {
		if err := b.adopt(m, &b.ranked[i]); err != nil {
			return nil, err
		}
	}
	slices.SortStableFunc(b.ranked, func(x, y boundary) int { return x.precedence - y.precedence })

	for label, tags := range m.Labels {
		winner := -1
		for i := range b.ranked {
			if b.ranked[i].covers(tags) {
				winner = i
			}
		}
		b.ofLabel = append(b.ofLabel, winner)
		if b.outer[label] == 0 {
			continue
		}
		if winner < 0 {
			return nil, missingCondition(m, tags, b.outer[label])
		}
		b.enclosed = b.enclosed && !b.ranked[winner].open
	}
	return b, nil
}

// adopt looks up a boundary's traits, and refuses it if its group cannot carry it. Collective.
func (b *boundaries) adopt(m *mesh.Mesh, candidate *boundary) error {
	var known bool
	candidate.traits, known = kinds[candidate.Kind]
	switch {
	case !known:
		return input.Errorf("%s has the unknown type %q", candidate.name, candidate.Kind)
	case candidate.Direction != "" && (candidate.Kind != Control || directionRules[candidate.Direction] == frame.Unconfined):
		return input.Errorf("%s cannot have the direction %q: only a control has one, %q or %q", candidate.name, candidate.Direction, Normal, Tangential)
	case candidate.Kind == FlowRate && !isFinite(candidate.Rate):
		return input.Errorf("the flow rate of %s must be finite, not %g", candidate.name, candidate.Rate)
	case candidate.facesIn(m, b.outer) > 0, candidate.twoSided && candidate.facesIn(m, b.inner) > 0:
		return nil
	}
	return m.CheckBoundaries([]int{candidate.tag})
}

// countFaces returns the number of all ranks' faces with each label. Collective.
func countFaces(m *mesh.Mesh, faces []mesh.Face) []int64 {
	counts := make([]int64, len(m.Labels))
	for _, f := range faces {
		counts[f.Label]++
	}
	m.Comm.AllreduceInts(dist.Sum, counts)
	return counts
}

// facesIn sums counts by label over the boundary's group.
func (b *boundary) facesIn(m *mesh.Mesh, counts []int64) (total int64) {
	for label, tags := range m.Labels {
		if b.covers(tags) {
			total += counts[label]
		}
	}
	return total
}

func missingCondition(m *mesh.Mesh, tags []int, faces int64) error {
	if len(tags) == 0 {
		return input.Errorf("%d boundary faces are in no group and have no condition: put them in one, or give a default boundary", faces)
	}
	var names []string
	for _, tag := range tags {
		names = append(names, groupName(m.Surfaces, tag))
	}
	return input.Errorf("boundary %s (%d faces) has no condition", strings.Join(names, " or "), faces)
}

// slits reports whether the faces with a label that lie inside the fluid become boundaries.
func (b *boundaries) slits(label int32) bool {
	return b.inner[label] > 0 && b.ofLabel[label] >= 0 && b.ranked[b.ofLabel[label]].twoSided
}

// newSpace returns the space whose marks make the winning condition of each node
// known, and its frames. Collective.
func (b *boundaries) newSpace(m *mesh.Mesh) (*fem.Space, *frame.Frames) {
	o := fem.Options{Marks: make([]int32, len(b.ofLabel)), FirstFixed: 1}
	for _, candidate := range b.ranked {
		if candidate.precedence <= kinds[Control].precedence {
			o.FirstFixed++
		}
	}
	rules := make([]frame.Rule, len(b.ofLabel))
	for label, i := range b.ofLabel {
		if i < 0 {
			continue
		}
		rules[label] = cmp.Or(b.ranked[i].rule, directionRules[b.ranked[i].Direction])
		if b.ranked[i].holds {
			o.Marks[label] = int32(i + 1)
		}
	}
	s := fem.NewSpace(m, o)
	return s, frame.Find(s, rules, o.Marks)
}

func (b *boundaries) ofFace(f *fem.Face) *boundary { return &b.ranked[b.ofLabel[f.Label]] }

// ofMark returns the condition of a node that is not free.
func (b *boundaries) ofMark(mark int32) *boundary { return &b.ranked[mark-1] }

// has reports whether the case has a boundary of some kind.
func (b *boundaries) has(kind Kind) bool {
	return slices.ContainsFunc(b.ranked, func(candidate boundary) bool { return candidate.Kind == kind })
}
