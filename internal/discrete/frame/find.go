package frame

import (
	"math"
	"slices"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/fem"
	"github.com/lnks-solver/lnks/internal/discrete/connect"
	"github.com/lnks-solver/lnks/internal/discrete/space3"
)

// Rule is what a face asks of the velocity on it.
type Rule int32

// The rules.
const (
	Unconfined Rule = iota
	Along           // u·n = 0
	Across          // u×n = 0, at free nodes only
	// These hold only at the nodes that have the face's mark, and take one normal for each, even at an edge.
	OwnAlong
	OwnAcross
)

const (
	// creaseAngle is the turn between two faces from which they make an edge, and not
	// a smooth surface. A chamfer turns by 45°, and a circle of ten segments by 36°.
	creaseAngle = 40 * math.Pi / 180
	// parallelAngle is the turn that rounded coordinates may cause within a plane.
	parallelAngle = 1e-3
	// leastPassage is the share of an opening's normal that a slip wall must leave for the flow to use it.
	leastPassage = 0.1
)

// facet is a face at one of its nodes. Each rank that holds the node also sends
// one without a rule, to hear the verdict.
type facet struct {
	Node   int64
	Rule   Rule
	Label  int32
	Planar bool          // all faces with this label lie in one plane
	Normal space3.Vector // at the node
	Share  space3.Vector // in the mean normal
}

// Find returns the frames that the rules of the mesh's labels ask for, given the labels' marks.
//
// The normal of a smooth surface at a node is the mean of its faces', weighted by
// area. That is ∫φ·n at the nodes that carry flux, so none leaks
// through a faceted wall (Engelman, Sani and Gresho, 1982). Where slip surfaces
// meet at an edge, all their conditions hold; an opening keeps those of its
// directions that they leave. Collective.
func Find(s *fem.Space, rules []Rule, marks []int32) *Frames {
	if !slices.ContainsFunc(rules, func(r Rule) bool { return r != Unconfined }) {
		return &Frames{plane: s.Plane}
	}
	f := &Frames{plane: s.Plane, index: slices.Repeat([]int32{-1}, len(s.Points))}
	facets, cells := listFacets(s, rules, marks)
	var nodes []int32
	for n, member := range connect.Members(s, cells) {
		if member {
			nodes = append(nodes, int32(n))
			facets = append(facets, facet{Node: s.IDs[n]})
		}
	}
	verdicts := connect.Meet(s.Comm, facets, func(f facet) int64 { return f.Node }, func(facets []facet, verdicts []space3.Matrix) {
		projector := allowed(facets, f.Whole().Projector)
		for i := range verdicts {
			verdicts[i] = projector
		}
	})
	for i, projector := range verdicts[len(facets)-len(nodes):] {
		if frame := newFrame(projector); len(frame.Axes) < len(f.Whole().Axes) {
			f.index[nodes[i]] = int32(len(f.nodes))
			f.nodes, f.frames = append(f.nodes, nodes[i]), append(f.frames, frame)
		}
	}
	return f
}

func listFacets(s *fem.Space, rules []Rule, marks []int32) (facets []facet, cells [][]int32) {
	planar := planarLabels(s, len(rules))
	for i := range s.Faces {
		f := &s.Faces[i]
		rule := rules[f.Label]
		if rule == Unconfined {
			continue
		}
		cells = append(cells, f.AllNodes())
		for a, n := range f.AllNodes() {
			if rule == Along || s.Marks[n] == marks[f.Label] {
				facets = append(facets, facet{s.IDs[n], rule, f.Label, planar[f.Label], f.NormalAt(a), share(s, f, a)})
			}
		}
	}
	return facets, cells
}

// share returns ∫φ·n at a node that carries flux, which the corners of a triangle hardly do.
func share(s *fem.Space, f *fem.Face, a int) space3.Vector {
	if s.Plane || a >= len(f.Corners()) {
		return f.FluxWeight(a)
	}
	return space3.Scale(f.Area, f.NormalAt(a))
}

// planarLabels compares |∫n| with the area. Collective.
func planarLabels(s *fem.Space, labels int) []bool {
	const area, perLabel = 3, 4
	sums := make([]float64, perLabel*labels)
	for _, f := range s.Faces {
		sum := sums[perLabel*f.Label:]
		*(*space3.Vector)(sum) = space3.AddScaled(space3.Vector(sum), f.Area, f.Normal)
		sum[area] += f.Area
	}
	s.Comm.Allreduce(dist.Sum, sums)
	planar := make([]bool, labels)
	for label := range planar {
		sum := sums[perLabel*label:]
		planar[label] = space3.Norm(space3.Vector(sum)) >= math.Cos(parallelAngle)*sum[area]
	}
	return planar
}

// allowed returns the projector on the directions that a node's facets allow.
func allowed(facets []facet, whole space3.Matrix) space3.Matrix {
	var barred, passages []space3.Vector
	for _, normal := range append(surfaceNormals(facets, Along), surfaceNormals(facets, OwnAlong)...) {
		barred = space3.Extend(barred, normal, parallelAngle)
	}
	openings := append(surfaceNormals(facets, Across), surfaceNormals(facets, OwnAcross)...)
	if len(openings) == 0 {
		return whole.Plus(-1, space3.Projector(barred...))
	}
	for _, normal := range openings {
		passages = space3.Extend(passages, space3.Reject(normal, barred...), leastPassage)
	}
	return space3.Projector(passages...)
}

// surfaceNormals returns a normal for each smooth surface among the facets with a rule.
func surfaceNormals(facets []facet, rule Rule) (normals []space3.Vector) {
	surfaces := connect.NewSets(len(facets))
	for i := range facets {
		for j := range i {
			if facets[i].Rule == rule && facets[j].Rule == rule && smooth(&facets[i], &facets[j]) {
				surfaces.Join(int32(i), int32(j))
			}
		}
	}
	sums := make([]space3.Vector, len(facets))
	for i, f := range facets {
		root := surfaces.Root(int32(i))
		sums[root] = space3.AddScaled(sums[root], 1, f.Share)
	}
	for i, f := range facets {
		if f.Rule == rule && surfaces.Root(int32(i)) == int32(i) {
			normals = append(normals, space3.Unit(sums[i]))
		}
	}
	return normals
}

// smooth reports whether two facets stand for one surface. Two planes that are
// groups of their own make an edge at any angle.
func smooth(a, b *facet) bool {
	if a.Rule == OwnAlong || a.Rule == OwnAcross {
		return true
	}
	limit := creaseAngle
	if a.Planar && b.Planar && a.Label != b.Label {
		limit = parallelAngle
	}
	return space3.Dot(a.Normal, b.Normal) > math.Cos(limit)
}
