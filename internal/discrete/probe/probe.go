// Package probe finds points in a distributed mesh, and evaluates fields there.
package probe

import (
	"cmp"
	"math"
	"slices"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/internal/discrete/space3"
	"github.com/lnks-solver/lnks/mesh"
)

// The distances from a tetrahedron, in its longest edges, up to which a point is on
// it, and near it. A point on a curved wall may be outside the faceted one.
const onIt, nearIt = 1e-6, 0.1

// Location is a point's place in the mesh, or the nearest.
type Location struct {
	// Tet is the local tetrahedron, or −1 on all ranks but one.
	Tet int
	// Weights are the barycentric coordinates in it.
	Weights [4]float64
	// Gap is the distance of a point outside the mesh, or +Inf if it is not near. It is the same on all ranks.
	Gap float64
}

// Locate finds the same points on every rank, among each rank's tetrahedra. Collective.
func Locate(c *dist.Comm, points []space3.Vector, tets int, corners func(tet int) [4]space3.Vector) []Location {
	if len(points) == 0 {
		return nil
	}
	byX := make([]int, len(points))
	for i := range byX {
		byX[i] = i
	}
	slices.SortFunc(byX, func(i, j int) int { return cmp.Compare(points[i][0], points[j][0]) })
	locations := slices.Repeat([]Location{{Tet: -1, Gap: math.Inf(1)}}, len(points))
	for t := range tets {
		tet := corners(t)
		size := longestEdge(&tet)
		reach := (1 + nearIt) * size
		first, _ := slices.BinarySearchFunc(byX, tet[0][0]-reach, func(i int, x float64) int { return cmp.Compare(points[i][0], x) })
		for _, i := range byX[first:] {
			if points[i][0] > tet[0][0]+reach {
				break
			}
			if space3.Norm(space3.Sub(points[i], tet[0])) > reach {
				continue
			}
			weights, gap := nearest(&tet, points[i])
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

func longestEdge(tet *[4]space3.Vector) (longest float64) {
	for _, ends := range mesh.EdgeVertices {
		longest = max(longest, space3.Norm(space3.Sub(tet[ends[0]], tet[ends[1]])))
	}
	return longest
}

// nearest returns the barycentric coordinates of the nearest point of a tetrahedron, and its distance.
func nearest(tet *[4]space3.Vector, x space3.Vector) (weights [4]float64, gap float64) {
	gap = math.Inf(1)
	// It is the foot of the perpendicular on the tetrahedron itself, or a side, an edge or a corner.
	for subset := 0b1111; subset > 0 && gap > 0; subset-- {
		if w, distance := foot(tet, subset, x); slices.Min(w[:]) >= 0 && distance < gap {
			weights, gap = w, distance
		}
	}
	return weights, gap
}

// foot projects a point on the span of the corners whose bits are set.
func foot(tet *[4]space3.Vector, subset int, x space3.Vector) (weights [4]float64, distance float64) {
	var chosen []int
	for k := range tet {
		if subset>>k&1 == 1 {
			chosen = append(chosen, k)
		}
	}
	origin, others := tet[chosen[0]], chosen[1:]
	var edges space3.Matrix
	gram := space3.Identity
	for i, k := range others {
		edges[i] = space3.Sub(tet[k], origin)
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
			locations[i].Tet = -1
		}
	}
}

// Basis returns the values of the ten quadratic basis functions at some barycentric coordinates.
func Basis(l [4]float64) (basis [10]float64) {
	for k := range l {
		basis[k] = l[k] * (2*l[k] - 1)
	}
	for k, ends := range mesh.EdgeVertices {
		basis[4+k] = 4 * l[ends[0]] * l[ends[1]]
	}
	return basis
}

// Sample returns, on every rank, the values of a quadratic velocity and pressure at the locations. Collective.
func Sample(c *dist.Comm, locations []Location, tets [][10]int32, velocity []space3.Vector, pressure []float64) ([]space3.Vector, []float64) {
	sums := make([]float64, 4*len(locations))
	for i, l := range locations {
		if l.Tet < 0 {
			continue
		}
		sum := sums[4*i:]
		for a, weight := range Basis(l.Weights) {
			n := tets[l.Tet][a]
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
