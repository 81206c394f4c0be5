package mesh

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/lnks-solver/lnks/internal/discrete/simplex"
	"github.com/lnks-solver/lnks/internal/input"
)

// A faceIndex lists the sides of all cells, each as corners·cell + side, in the
// lexical order of their sorted vertices.
type faceIndex struct {
	*simplex.Shape
	corners []int32 // of one cell after another
	buckets
}

// faceKey identifies a face by its least vertex and the others in order.
// Even tells whether sorting kept its orientation.
func faceKey(face []int32) (least int32, rest uint64, even bool) {
	if len(face) == 2 {
		return min(face[0], face[1]), uint64(max(face[0], face[1])), face[0] < face[1]
	}
	v := [3]int32(face)
	for v[0] > v[1] || v[0] > v[2] {
		v = [3]int32{v[1], v[2], v[0]}
	}
	return v[0], uint64(min(v[1], v[2]))<<32 | uint64(max(v[1], v[2])), v[1] < v[2]
}

func (x *faceIndex) face(side int32) Face {
	return Face{Tet: side / int32(x.Corners), Side: side % int32(x.Corners)}
}

func (x *faceIndex) key(side int32) (least int32, rest uint64, even bool) {
	var face [3]int32
	within := side % int32(x.Corners)
	for i, k := range x.SideCorners(within) {
		face[i] = x.corners[int(side-within)+k]
	}
	return faceKey(face[:x.Dimension])
}

// find returns the first side that is the given face.
func (x *faceIndex) find(face []int32) (side int32, found bool) {
	least, rest, _ := faceKey(face)
	if least < 0 {
		return 0, false
	}
	sides := x.of(int(least))
	i, found := slices.BinarySearchFunc(sides, rest, func(side int32, rest uint64) int {
		_, r, _ := x.key(side)
		return cmp.Compare(r, rest)
	})
	if !found {
		return 0, false
	}
	return sides[i], true
}

// matchSides pairs the sides of the cells, and marks those that have no partner.
func (b *builder) matchSides() (index *faceIndex, outer []bool, err error) {
	type keyed struct {
		rest uint64
		side int32
	}
	index = &faceIndex{Shape: b.Shape, corners: b.m.allCorners()}
	outer = make([]bool, len(index.corners))
	index.buckets = newBuckets(len(outer), len(b.m.Points), func(side int) int32 {
		least, _, _ := index.key(int32(side))
		return least
	})
	var sorted []keyed
	for v := range b.m.Points {
		sides := index.of(v)
		sorted = sorted[:0]
		for _, side := range sides {
			_, rest, _ := index.key(side)
			sorted = append(sorted, keyed{rest, side})
		}
		slices.SortFunc(sorted, func(x, y keyed) int { return cmp.Or(cmp.Compare(x.rest, y.rest), int(x.side-y.side)) })
		first := 0
		for i, k := range sorted {
			if sides[i] = k.side; i+1 < len(sorted) && sorted[i+1].rest == k.rest {
				continue
			}
			if err := b.checkShared(index, sides[first:i+1]); err != nil {
				return nil, nil, err
			}
			outer[k.side], first = first == i, i+1
		}
	}
	return index, outer, nil
}

// checkShared refuses the sides that make up one face, unless there is one, or one on each side of it.
func (b *builder) checkShared(index *faceIndex, sides []int32) error {
	const cure = "mesh again, after joining overlapping volumes with Gmsh's BooleanFragments"
	if len(sides) == 1 {
		return nil
	}
	_, _, first := index.key(sides[0])
	if _, _, second := index.key(sides[1]); len(sides) == 2 && first != second {
		return nil
	}
	name := func(i int) string { return b.name(index.face(sides[i]).Tet) }
	place := b.m.centroid(int(index.face(sides[0]).Tet))
	for i := range min(len(sides), 3) {
		for j := range i {
			if index.corners[sides[i]] == index.corners[sides[j]] { // those opposite the face
				return input.Errorf("%s %s and %s, at %.6g, are duplicates: remove one", b.Plural, name(j), name(i), place)
			}
		}
	}
	if len(sides) > 2 {
		return input.Errorf("%s %s, %s and %s, at %.6g, share one face (the mesh is non-manifold): %s",
			b.Plural, name(0), name(1), name(2), place, cure)
	}
	return input.Errorf("%s %s and %s, at %.6g, overlap (one is inverted): %s", b.Plural, name(0), name(1), place, cure)
}

// addFaces finds the boundary and puts faces in their groups.
func (b *builder) addFaces(surfaces []members) error {
	index, outer, err := b.matchSides()
	if err != nil {
		return err
	}
	labels := make([]int32, len(outer))
	for _, s := range byTag(surfaces) {
		if err := addGroup(&b.m.Surfaces, s.Group); err != nil {
			return err
		}
		if err := b.labelSurface(s, index, labels); err != nil {
			return err
		}
	}
	for side, label := range labels {
		f := index.face(int32(side))
		f.Label = label
		switch {
		case outer[side]:
			b.m.Faces = append(b.m.Faces, f)
		case label != 0:
			b.m.Interior = append(b.m.Interior, f)
		}
	}
	return nil
}

func (b *builder) labelSurface(s members, index *faceIndex, labels []int32) error {
	stray := 0
	face := make([]int32, b.Dimension)
	for given := range slices.Chunk(s.items, b.Dimension) {
		for k, p := range given {
			if p < 0 || int(p) >= len(b.vertex) {
				return input.Errorf("surface %s uses point %d, but there are %d points", s.Group, p, len(b.vertex))
			}
			face[k] = b.vertex[p]
		}
		if side, found := index.find(face); !found {
			stray++
		} else if err := b.addTag(&labels[side], s.Tag); err != nil {
			return err
		}
	}
	if stray > 0 {
		b.m.Notes = append(b.m.Notes, fmt.Sprintf("surface %s: %d %s are no face of a %s, and are left out", s.Group, stray, b.Side.Plural, b.Name))
	}
	return nil
}
