// Package probe finds points in a distributed mesh, and evaluates fields there.
package probe

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/internal/discrete/simplex"
	"github.com/lnks-solver/lnks/internal/discrete/space3"
)

// The distances from a cell, in its longest edges, up to which a point is on
// it, and near it. A point on a curved wall may be outside the faceted one.
const onIt, nearIt = 1e-6, 0.1

// mostBulge is how far, in the same unit, a curved cell is taken to reach beyond its corners.
const mostBulge = 0.5

// Location is a point's place in the mesh, or the nearest.
type Location struct {
	// Cell is the local one, or −1 on all ranks but one.
	Cell int
	// Weights are the barycentric coordinates in it.
	Weights simplex.Coordinates
	// Gap is the distance of a point outside the mesh, or +Inf if it is not near. It is the same on all ranks.
	Gap float64
}

// Locate finds the same points on every rank, among each rank's cells. Among triangles
// their third coordinates do not count. Collective.
func Locate(c *dist.Comm, points []space3.Vector, cells int, mapOf func(cell int) simplex.Map) []Location {
	if len(points) == 0 {
		return nil
	}
	byX := make([]int, len(points))
	for i := range byX {
		byX[i] = i
	}
	slices.SortFunc(byX, func(i, j int) int { return cmp.Compare(points[i][0], points[j][0]) })
	locations := slices.Repeat([]Location{{Cell: -1, Gap: math.Inf(1)}}, len(points))
	for t := range cells {
		cell := mapOf(t)
		origin, size := cell.Points[0], cell.LongestEdge()
		reach := (1 + nearIt + mostBulge) * size
		first, _ := slices.BinarySearchFunc(byX, origin[0]-reach, func(i int, x float64) int { return cmp.Compare(points[i][0], x) })
		for _, i := range byX[first:] {
			x := origin
			copy(x[:cell.Dimension], points[i][:])
			if x[0] > origin[0]+reach {
				break
			}
			if space3.Norm(space3.Sub(x, origin)) > reach {
				continue
			}
			weights, gap := nearest(&cell, x)
			if gap <= onIt*size {
				gap = 0
			}
			if gap <= nearIt*size && gap < locations[i].Gap {
				locations[i] = Location{t, weights, gap}
			}
		}
	}
	keepNearest(c, locations)
	return locations
}

// nearest returns the barycentric coordinates of the nearest point of a cell, and its
// distance. Outside a curved cell the point is only about the nearest.
func nearest(cell *simplex.Map, x space3.Vector) (weights simplex.Coordinates, gap float64) {
	gap = math.Inf(1)
	// It is the foot of the perpendicular on the cell itself, or a side, an edge or a corner.
	for subset := 1<<cell.Corners - 1; subset > 0 && gap > 0; subset-- {
		if w, distance := foot(cell, subset, x); slices.Min(w[:]) >= 0 && distance < gap {
			weights, gap = w, distance
		}
	}
	if !cell.IsCurved() {
		return weights, gap
	}
	if l, found := cell.Invert(x, weights); found {
		for k := range l {
			weights[k] = max(l[k], 0)
		}
		floats.Scale(1/floats.Sum(weights[:]), weights[:])
	}
	return weights, space3.Norm(space3.Sub(cell.At(weights), x))
}

// foot projects a point on the span of the corners whose bits are set.
func foot(cell *simplex.Map, subset int, x space3.Vector) (weights simplex.Coordinates, distance float64) {
	var chosen []int
	for k := range cell.Corners {
		if subset>>k&1 == 1 {
			chosen = append(chosen, k)
		}
	}
	origin, others := cell.Points[chosen[0]], chosen[1:]
	var edges space3.Matrix
	gram := space3.Identity
	for i, k := range others {
		edges[i] = space3.Sub(cell.Points[k], origin)
		for j := range i + 1 {
			gram[i][j] = space3.Dot(edges[i], edges[j])
			gram[j][i] = gram[i][j]
		}
	}
	rest, inverse := space3.Sub(x, origin), gram.Inverse()
	along := inverse.Times(edges.Times(rest))
	weights[chosen[0]] = 1
	for i, k := range others {
		weights[k] = along[i]
		weights[chosen[0]] -= along[i]
		rest = space3.AddScaled(rest, -along[i], edges[i])
	}
	return weights, space3.Norm(rest)
}

// keepNearest leaves each point to the lowest of the ranks that are nearest to it.
func keepNearest(c *dist.Comm, locations []Location) {
	gaps, owners := make([]float64, len(locations)), make([]int64, len(locations))
	for i, l := range locations {
		gaps[i] = l.Gap
	}
	c.Allreduce(dist.Min, gaps)
	for i, l := range locations {
		owners[i] = int64(c.Size())
		if l.Gap == gaps[i] {
			owners[i] = int64(c.Rank())
		}
	}
	c.AllreduceInts(dist.Min, owners)
	for i := range locations {
		locations[i].Gap = gaps[i]
		if owners[i] != int64(c.Rank()) {
			locations[i].Cell = -1
		}
	}
}

// Sample returns, on every rank, the values of a quadratic velocity and pressure at the locations. Collective.
func Sample(c *dist.Comm, locations []Location, shape *simplex.Shape, nodes func(cell int) []int32, velocity []space3.Vector, pressure []float64) ([]space3.Vector, []float64) {
	sums := make([]float64, 4*len(locations))
	for i, l := range locations {
		if l.Cell < 0 {
			continue
		}
		sum := sums[4*i:]
		basis := shape.Basis(l.Weights)
		for a, n := range nodes(l.Cell) {
			weight := basis[a]
			*(*space3.Vector)(sum) = space3.AddScaled(space3.Vector(sum), weight, velocity[n])
			sum[3] += weight * pressure[n]
		}
	}
	c.Allreduce(dist.Sum, sums)
	velocities, pressures := make([]space3.Vector, len(locations)), make([]float64, len(locations))
	for i := range locations {
		velocities[i], pressures[i] = space3.Vector(sums[4*i:]), sums[4*i+3]
	}
	return velocities, pressures
}
