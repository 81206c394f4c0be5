package flowreport

import (
	"gonum.org/v1/gonum/spatial/r3"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/internal/discrete/probe"
	"github.com/lnks-solver/lnks/internal/discrete/simplex"
	"github.com/lnks-solver/lnks/internal/formats/report"
	"github.com/lnks-solver/lnks/stokes"
	"github.com/lnks-solver/lnks/vec"
)

// wholePlane returns the view of all of a plane flow. Collective.
func wholePlane(c *dist.Comm, flow *stokes.Flow) view {
	var bounds probe.Box
	for _, x := range flow.Points {
		bounds.Include(x)
	}
	v := view{comm: c, xLabel: "x", yLabel: "y", sample: func(f *stokes.Flow, r report.Raster) (samples []sample) {
		for t := range f.Triangles {
			samples = sampleTriangle(samples, f, t, r)
		}
		return samples
	}}
	v.lower, v.upper = corners(bounds.Joined(c))
	return v
}

// quarters are the straight triangles between a triangle's nodes, which follow its curves.
var quarters = [4][3]int{{0, 3, 5}, {3, 1, 4}, {5, 4, 2}, {3, 4, 5}}

// sampleTriangle appends the quadratic velocity at the pixels inside a triangle.
func sampleTriangle(samples []sample, f *stokes.Flow, t int, r report.Raster) []sample {
	nodes := f.Triangles[t]
	for _, quarter := range quarters {
		var corners [3][2]float64
		for k, a := range quarter {
			corners[k] = [2]float64(f.Points[nodes[a]][:])
		}
		r.Cover(corners, func(pixel int, weights [3]float64) {
			var l simplex.Coordinates
			for k, a := range quarter {
				at := simplex.Triangle.Node(a)
				vec.Axpy(l[:], weights[k], at[:])
			}
			var u r3.Vec
			basis := simplex.Triangle.Basis(l)
			for a, n := range nodes {
				u = r3.Add(u, r3.Scale(basis[a], vector(f.Velocity[n])))
			}
			samples = append(samples, sample{pixel: int32(pixel), cell: int32(t), velocity: [3]float32{float32(u.X), float32(u.Y)}})
		})
	}
	return samples
}
