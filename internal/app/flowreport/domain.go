package flowreport

import (
	"gonum.org/v1/gonum/spatial/r3"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/internal/discrete/simplex"
	"github.com/lnks-solver/lnks/internal/formats/report"
	"github.com/lnks-solver/lnks/stokes"
	"github.com/lnks-solver/lnks/vec"
)

// wholePlane is [slice] for plane flows, which it shows whole. Collective.
func wholePlane(c *dist.Comm, flows []namedFlow) report.Fields {
	bounds := newBox()
	for _, x := range flows[0].Points {
		bounds.include(vector(x))
	}
	lower, upper := bounds.agree(c)
	fields := report.Fields{Label: "speed", XLabel: "x", YLabel: "y", FromZero: true, Caption: "Speed, with streamlines."}
	for _, f := range flows {
		raster := report.NewRaster(lower, upper)
		var samples []sample
		for _, nodes := range f.Triangles {
			samples = sampleTriangle(samples, f.Flow, nodes, raster)
		}
		if parts := dist.Gather(c, 0, samples); c.Rank() == 0 {
			fields.Panels = append(fields.Panels, panel(f.name, raster, parts))
		}
	}
	return fields
}

// quarters are the straight triangles between a triangle's nodes, which follow its curves.
var quarters = [4][3]int{{0, 3, 5}, {3, 1, 4}, {5, 4, 2}, {3, 4, 5}}

// sampleTriangle appends the quadratic velocity at the pixels inside a triangle.
func sampleTriangle(samples []sample, f *stokes.Flow, nodes [6]int32, r report.Raster) []sample {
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
			samples = append(samples, sample{int32(pixel), [3]float32{float32(u.X), float32(u.Y)}})
		})
	}
	return samples
}
