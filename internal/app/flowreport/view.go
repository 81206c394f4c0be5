package flowreport

import (
	"slices"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/internal/formats/report"
	"github.com/lnks-solver/lnks/stokes"
)

// A view is a rectangle on which flows are drawn. Each rank evaluates the pixels that lie
// in its cells, so what rank 0 receives does not grow with the mesh.
type view struct {
	comm           *dist.Comm
	lower, upper   [2]float64
	xLabel, yLabel string
	place          string // completes a caption, unless the view is the whole fluid
	sample         func(f *stokes.Flow, r report.Raster) []sample
}

// A sample is the velocity at a pixel, in the view's coordinates, and the local cell there.
type sample struct {
	pixel, cell int32
	velocity    [3]float32
	solid       bool // what seeps there gets no streamlines
}

func (v view) isEmpty() bool { return !(v.lower[0] < v.upper[0] && v.lower[1] < v.upper[1]) }

// speeds returns, on rank 0, pictures of the flows. Collective.
func (v view) speeds(flows []namedFlow) report.Fields {
	if v.isEmpty() {
		return report.Fields{Caption: "No plane was found that cuts the mesh."}
	}
	fields := report.Fields{Label: "speed", XLabel: v.xLabel, YLabel: v.yLabel, FromZero: true, Caption: "Speed, with streamlines."}
	if v.place != "" {
		fields.Caption = "Speed" + v.place + ", with the streamlines of the velocity within the plane."
	}
	if len(flows) > 1 && !v.comm.Any(slices.ContainsFunc(flows[0].Velocity, func(u [3]float64) bool { return u != [3]float64{} })) {
		flows = flows[1:] // only the control drives this fluid
	}
	for _, f := range flows {
		raster := report.NewRaster(v.lower, v.upper)
		samples := v.sample(f.Flow, raster)
		for i := range samples {
			samples[i].solid = f.Density != nil && f.Density[samples[i].cell] < 0.5
		}
		if parts := dist.Gather(v.comm, 0, samples); v.comm.Rank() == 0 {
			fields.Panels = append(fields.Panels, panel(f.name, raster, parts))
		}
	}
	return fields
}

func panel(title string, speed report.Raster, parts [][]sample) report.Panel {
	velocity := make([][2]float32, len(speed.Values))
	for _, part := range parts {
		for _, s := range part {
			u := s.velocity
			speed.Values[s.pixel] = r3.Norm(r3.Vec{X: float64(u[0]), Y: float64(u[1]), Z: float64(u[2])})
			if !s.solid {
				velocity[s.pixel] = [2]float32{u[0], u[1]}
			}
		}
	}
	return report.Panel{Title: title, Raster: speed, Lines: streamlines(speed, velocity)}
}

// cellValues returns, on rank 0, a raster for each of some lists of a value for each of a flow's cells. Collective.
func (v view) cellValues(f *stokes.Flow, lists [][]float64) (rasters []report.Raster) {
	type dot struct {
		pixel int32
		value float32
	}
	if v.isEmpty() {
		return nil
	}
	samples := v.sample(f, report.NewRaster(v.lower, v.upper))
	for _, values := range lists {
		dots, raster := make([]dot, len(samples)), report.NewRaster(v.lower, v.upper)
		for i, s := range samples {
			dots[i] = dot{s.pixel, float32(values[s.cell])}
		}
		for _, part := range dist.Gather(v.comm, 0, dots) {
			for _, d := range part {
				raster.Values[d.pixel] = float64(d.value)
			}
		}
		rasters = append(rasters, raster)
	}
	return rasters
}
