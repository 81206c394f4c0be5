package patch

import (
	"math"
	"slices"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/fem"
	"github.com/lnks-solver/lnks/internal/discrete/connect"
	"github.com/lnks-solver/lnks/internal/discrete/space3"
	"github.com/lnks-solver/lnks/krylov"
	"github.com/lnks-solver/lnks/sparse"
	"github.com/lnks-solver/lnks/vec"
)

// Compliance returns the inverse of what a velocity costs for each area of a face, along it
// and across it, if it varies over some length. It must not grow with the length.
type Compliance func(f *fem.Face, length float64) (along, across float64)

// waves approximates the inverse of a cost that is highest for the longest waves.
//
// It takes the mean force on each face. What the means leave goes to an inverse for the shortest
// waves. Of the means it takes the variance within the boxes of ever finer grids, each weighed by
// the compliance that halving the box adds. A wave counts in all the boxes that are longer than
// itself, so their weights add up to its own compliance.
type waves struct {
	shortest                  krylov.Operator
	mean, spread              pair            // from the nodes to the faces, and back
	along, across             pair            // from the faces to their boxes' weighted means
	own                       []space3.Matrix // each face's weight in all its boxes
	nodal, means, sums, boxes []float64
}

// pair is a matrix and its transpose.
type pair struct{ plain, transposed *sparse.Packed[float64] }

func newPair(b *sparse.Builder) pair {
	m := b.Matrix()
	return pair{sparse.Pack[float64](m, sparse.Packing{}), sparse.Pack[float64](m.Transpose(), sparse.Packing{})}
}

// Waves returns that inverse, for three numbers at each of some nodes. Waves that are longer
// than a length count as that long. Collective.
func (p Patch) Waves(nodes *fem.Numbering, longest float64, compliance Compliance, shortest krylov.Operator) krylov.Operator {
	faces := vec.NewLayout(p.Space.Comm, len(p.Faces))
	w := &waves{
		shortest: shortest, nodal: make([]float64, 3*nodes.Layout.Local()),
		means: make([]float64, 3*len(p.Faces)), sums: make([]float64, 3*len(p.Faces)),
	}
	w.mean, w.spread = p.faceMeans(nodes, faces)
	w.fillBoxes(p, faces, longest, compliance)
	return w
}

var blockShape = sparse.Shape{Rows: 3, Cols: 3}

func entries(m space3.Matrix) []float64 { return slices.Concat(m[0][:], m[1][:], m[2][:]) }

// faceMeans returns the map from nodal forces to the mean traction on each face, which is exact for a
// uniform one even at a rim, and the map from uniform tractions to their forces. Collective.
func (p Patch) faceMeans(nodes *fem.Numbering, faces *vec.Layout) (mean, spread pair) {
	s := p.Space
	each := func(f *fem.Face, visit func(node int32, area float64)) {
		for a, n := range f.AllNodes() {
			if nodes.Position[n] >= 0 && (s.Plane || a >= len(f.Corners())) { // the corners of a triangle have no area
				visit(n, f.Weight(a))
			}
		}
	}
	areas := fem.NewField[float64](s)
	for _, f := range p.Faces {
		each(f, func(n int32, area float64) { areas[4*n] += area })
	}
	s.Collect(areas)
	s.Update(areas)
	means, spreads := sparse.NewBuilder(faces, nodes.Layout, blockShape), sparse.NewBuilder(nodes.Layout, faces, blockShape)
	for i, f := range p.Faces {
		face, whole := faces.First()+int64(i), 0.0
		each(f, func(_ int32, area float64) { whole += area })
		each(f, func(n int32, area float64) {
			node := nodes.Global[nodes.Position[n]]
			means.Add(face, node, entries(space3.Matrix{}.Plus(area/(areas[4*n]*whole), space3.Identity))...)
			spreads.Add(node, face, entries(space3.Matrix{}.Plus(area, space3.Identity))...)
		})
	}
	return newPair(means), newPair(spreads)
}

// share is a face's weights in a box, or the sums of those of all its faces.
type share struct {
	Box           int64
	Along, Across float64
	Owner         int32
	face          int32
}

func (w *waves) fillBoxes(p Patch, faces *vec.Layout, longest float64, compliance Compliance) {
	const finest = 0.4 // of a face's size: smaller boxes hold one face, and so no variance
	s := p.Space
	var shares []share
	for i, f := range p.Faces {
		var centre space3.Vector
		for _, n := range f.Corners() {
			centre = space3.AddScaled(centre, 1/(s.Length*float64(len(f.Corners()))), s.Points[n])
		}
		along, across := compliance(f, longest)
		for level, size := 0, longest; size > finest*Size(f); level, size = level+1, size/2 {
			finerAlong, finerAcross := compliance(f, size/2)
			shares = append(shares, share{boxOf(centre, size, level), f.Area * (finerAlong - along), f.Area * (finerAcross - across), int32(s.Comm.Rank()), int32(i)})
			along, across = finerAlong, finerAcross
		}
		normal := space3.Projector(f.Normal)
		w.own = append(w.own, space3.Matrix{}.Plus(f.Area*along, space3.Identity).Plus(f.Area*(across-along), normal))
	}
	totals, boxes := sumShares(s.Comm, shares)
	along, across := sparse.NewBuilder(boxes, faces, blockShape), sparse.NewBuilder(boxes, faces, sparse.Shape{Rows: 1, Cols: 3})
	for i, own := range shares {
		face, normal, total := faces.First()+int64(own.face), p.Faces[own.face].Normal, totals[i]
		if own.Along > 0 && own.Across > 0 {
			tangent := space3.Identity.Plus(-1, space3.Projector(normal))
			along.Add(total.Box, face, entries(space3.Matrix{}.Plus(own.Along/math.Sqrt(total.Along), tangent))...)
			normal = space3.Scale(own.Across/math.Sqrt(total.Across), normal)
			across.Add(total.Box, face, normal[:]...)
		}
	}
	w.along, w.across, w.boxes = newPair(along), newPair(across), make([]float64, 3*boxes.Local())
}

// Size returns about the length of a face's edges.
func Size(f *fem.Face) float64 {
	if len(f.Corners()) == 2 {
		return f.Area
	}
	return math.Sqrt(2 * f.Area)
}

// boxOf names the box of a point. Each grid is shifted, so that no plane parts boxes of all sizes.
func boxOf(x space3.Vector, size float64, level int) int64 {
	const shift = 0.37
	name := uint64(level)
	for _, coordinate := range x {
		name = (name ^ uint64(int64(math.Floor(coordinate/size+shift*float64(level+1))))) * 0x9e3779b97f4a7c15
		name ^= name >> 29
	}
	return int64(name >> 1)
}

// sumShares returns the totals of each share's box, with its index in place of its name. The
// lowest rank that has a share owns it. Collective.
func sumShares(c *dist.Comm, shares []share) (totals []share, boxes *vec.Layout) {
	totals = connect.Meet(c, shares, func(s share) int64 { return s.Box }, func(shares, totals []share) {
		total := shares[0]
		for _, s := range shares[1:] {
			total.Along, total.Across, total.Owner = total.Along+s.Along, total.Across+s.Across, min(total.Owner, s.Owner)
		}
		for i := range totals {
			totals[i] = total
		}
	})
	totals = dist.Ask(c, totals, func(s share) int { return int(s.Owner) }, func(totals []share) []share {
		index := map[int64]int64{}
		for _, total := range totals {
			if _, known := index[total.Box]; !known {
				index[total.Box] = int64(len(index))
			}
		}
		boxes = vec.NewLayout(c, len(index))
		for i := range totals {
			totals[i].Box = boxes.First() + index[totals[i].Box]
		}
		return totals
	})
	return totals, boxes
}

// Apply implements [krylov.Operator].
func (w *waves) Apply(dst, force []float64) {
	w.mean.plain.Apply(w.means, force)
	w.spread.plain.MulAdd(w.nodal, force, -1, w.means)
	w.shortest.Apply(dst, w.nodal)
	for i := range w.own {
		*(*space3.Vector)(w.sums[3*i:]) = w.own[i].Times(space3.Vector(w.means[3*i:]))
	}
	w.spread.transposed.MulAdd(w.sums, w.sums, -1, dst)
	for _, boxes := range []pair{w.along, w.across} {
		boxes.plain.Apply(w.boxes, w.means)
		boxes.transposed.MulAdd(w.sums, w.sums, -1, w.boxes)
	}
	w.mean.transposed.MulAdd(dst, dst, 1, w.sums)
}
