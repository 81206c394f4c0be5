package flowreport

import (
	"fmt"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/internal/discrete/probe"
	"github.com/lnks-solver/lnks/internal/discrete/simplex"
	"github.com/lnks-solver/lnks/internal/formats/report"
	"github.com/lnks-solver/lnks/mesh"
	"github.com/lnks-solver/lnks/stokes"
)

// slice returns the view of some flows on one plane. Collective.
func slice(c *dist.Comm, flows []namedFlow) view {
	p := choosePlane(c, flows)
	cuts := p.cut(flows[0].Flow)
	var bounds probe.Box
	for _, cut := range cuts {
		bounds.Include([3]float64{cut.lower[0], cut.lower[1]})
		bounds.Include([3]float64{cut.upper[0], cut.upper[1]})
	}
	v := view{comm: c, xLabel: axisName(p.across), yLabel: axisName(p.up), place: fmt.Sprintf(" on the plane %s = %.12g", axisName(p.normal), p.offset)}
	v.lower, v.upper = corners(bounds.Joined(c))
	v.sample = func(f *stokes.Flow, r report.Raster) (samples []sample) {
		for _, cut := range cuts {
			samples = p.sample(samples, f, cut, r)
		}
		return samples
	}
	return v
}

// A cut is a tetrahedron that meets the plane, with the bounds of its section.
type cut struct {
	tet          int
	corners      [4]r3.Vec // in the plane's coordinates
	lower, upper [2]float64
}

func (p plane) cut(f *stokes.Flow) (cuts []cut) {
	for t := range f.Tets {
		c, section := cut{tet: t}, probe.Box{}
		for k := range c.corners {
			c.corners[k] = p.local(f.Points[f.Tets[t][k]])
			c.corners[k].Z -= p.offset
		}
		for _, e := range mesh.EdgeVertices {
			if a, b := c.corners[e[0]], c.corners[e[1]]; (a.Z > 0) != (b.Z > 0) {
				crossing := r3.Add(a, r3.Scale(a.Z/(a.Z-b.Z), r3.Sub(b, a)))
				section.Include([3]float64{crossing.X, crossing.Y})
			}
		}
		c.lower, c.upper = corners(section)
		if section.Filled {
			cuts = append(cuts, c)
		}
	}
	return cuts
}

// sample appends the quadratic velocity at the pixels inside a tetrahedron.
func (p plane) sample(samples []sample, f *stokes.Flow, c cut, r report.Raster) []sample {
	const onTheFace = -1e-9
	var gradients [3]r3.Vec // of the barycentric coordinates 1 to 3
	edge := func(k int) r3.Vec { return r3.Sub(c.corners[k%3+1], c.corners[0]) }
	for k := range gradients {
		normal := r3.Cross(edge(k+1), edge(k+2))
		gradients[k] = r3.Scale(1/r3.Dot(normal, edge(k)), normal)
	}
	var nodal [10]r3.Vec
	for k, node := range f.Tets[c.tet] {
		nodal[k] = p.local(f.Velocity[node])
	}
	left, right := r.Span(0, c.lower[0], c.upper[0])
	bottom, top := r.Span(1, c.lower[1], c.upper[1])
	for row := bottom; row < top; row++ {
		for column := left; column < right; column++ {
			at := r.Centre(column, row)
			x := r3.Sub(r3.Vec{X: at[0], Y: at[1]}, c.corners[0])
			l := [4]float64{0, r3.Dot(gradients[0], x), r3.Dot(gradients[1], x), r3.Dot(gradients[2], x)}
			if l[0] = 1 - l[1] - l[2] - l[3]; min(l[0], l[1], l[2], l[3]) >= onTheFace {
				u := interpolate(&nodal, l)
				samples = append(samples, sample{pixel: int32(row*r.Columns + column), cell: int32(c.tet), velocity: [3]float32{float32(u.X), float32(u.Y), float32(u.Z)}})
			}
		}
	}
	return samples
}

func interpolate(nodal *[10]r3.Vec, l [4]float64) (u r3.Vec) {
	for a, weight := range simplex.Tetrahedron.Basis(l) {
		u = r3.Add(u, r3.Scale(weight, nodal[a]))
	}
	return u
}
