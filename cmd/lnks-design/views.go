package main

import (
	"github.com/lnks-solver/lnks/internal/formats/report"
	"github.com/lnks-solver/lnks/models/nozzle"
)

func nozzleView(f nozzle.Profiles) view {
	curve := func(name string, y []float64, dashed bool) report.Series {
		return report.Series{Name: name, X: f.Position, Y: y, Dashed: dashed}
	}
	kilopascals := func(pascals []float64) (scaled []float64) {
		for _, p := range pascals {
			scaled = append(scaled, p/1000)
		}
		return scaled
	}
	return view{
		columns: []column{
			{"position", f.Position}, {"area", f.Area}, {"deformed_area", f.Deformed}, {"target_area", f.TargetArea},
			{"pressure", f.Pressure}, {"target_pressure", f.TargetPressure}, {"mach", f.Mach},
		},
		draw: func(page *report.Page) {
			page.Plot(report.Plot{
				Title: "Area", XLabel: "position (m)", YLabel: "area (m²)",
				Caption: "The design is the unloaded area. The fall of pressure pulls the wall in.",
				Series: []report.Series{
					curve("unloaded", f.Area, false), curve("target", f.TargetArea, true), curve("deformed", f.Deformed, false),
				},
			})
			page.Plot(report.Plot{
				Title: "Pressure", XLabel: "position (m)", YLabel: "pressure (kPa)",
				Series: []report.Series{
					curve("flow", kilopascals(f.Pressure), false), curve("target", kilopascals(f.TargetPressure), true),
				},
			})
		},
	}
}

// structure is a grid of elements with a thickness and a stress each.
type structure interface {
	Grid() (nx, ny int)
	Fields(state, design []float64) (thickness, stress []float64, err error)
}

func showStructure(s structure, supports string) func(state, design []float64) (view, error) {
	return func(state, design []float64) (view, error) {
		thickness, stress, err := s.Fields(state, design)
		nx, ny := s.Grid()
		var i, j []float64
		for e := range thickness {
			i, j = append(i, float64(e%nx)), append(j, float64(e/nx))
		}
		picture := func(label, caption string, values []float64) report.Fields {
			raster := report.Raster{Upper: [2]float64{float64(nx), float64(ny)}, Columns: nx, Rows: ny, Values: values}
			return report.Fields{
				Label: label, XLabel: "x (elements)", YLabel: "y (elements)", Caption: caption,
				FromZero: true, Panels: []report.Panel{{Raster: raster}},
			}
		}
		return view{
			columns: []column{{"i", i}, {"j", j}, {"thickness", thickness}, {"stress_over_limit", stress}},
			draw: func(page *report.Page) {
				page.Fields(picture("thickness", "Thickness. "+supports, thickness))
				page.Fields(picture("stress / limit", "Von Mises stress. The constraints are active where it is 1.", stress))
			},
		}, err
	}
}

// designView plots the variables of a model that has no fields.
func designView(design []float64) view {
	return view{draw: func(page *report.Page) {
		page.Plot(report.Plot{
			Title: "Design variables", XLabel: "index", YLabel: "value",
			Series: []report.Series{{X: indices(len(design)), Y: design, Markers: true}},
		})
	}}
}

func indices(n int) []float64 {
	x := make([]float64, n)
	for i := range x {
		x[i] = float64(i)
	}
	return x
}
