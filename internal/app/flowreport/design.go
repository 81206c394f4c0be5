package flowreport

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/internal/discrete/probe"
	"github.com/lnks-solver/lnks/internal/formats/outline"
	"github.com/lnks-solver/lnks/internal/formats/report"
	"github.com/lnks-solver/lnks/stokes"
)

// The files of a designed topology.
const stlName, geoName, svgName, designName = "fluid.stl", "fluid.geo", "fluid.svg", "design.png"

// design is what rank 0 shows of a topology.
type design struct {
	*stokes.Appraisal
	plane            bool
	box              probe.Box
	parts            []outline.Part
	density, history report.Fields
}

// drawDesign returns nil without a topology. Collective.
func drawDesign(v view, flow *stokes.Flow, a *stokes.Appraisal) *design {
	if a == nil {
		return nil
	}
	d := &design{Appraisal: a, plane: flow.Plane, parts: namedParts(flow.Loads, slices.Concat(dist.Gather(v.comm, 0, a.Surface)...))}
	for _, x := range flow.Points {
		d.box.Include(x)
	}
	d.box = d.box.Joined(v.comm)
	d.density = report.Fields{Label: "density: 0 is solid and 1 fluid", XLabel: v.xLabel, YLabel: v.yLabel, FromZero: true}
	d.history = d.density
	d.density.Caption, d.history.Caption = "The design"+v.place+".", "The design"+v.place+" at the end of each earlier stage."
	densities := [][]float64{flow.Density}
	for _, snapshot := range a.History {
		densities = append(densities, snapshot.Density)
	}
	for i, raster := range v.cellValues(flow, densities) {
		if i == 0 {
			d.density.Panels = []report.Panel{{Raster: raster}}
		} else {
			d.history.Panels = append(d.history.Panels, report.Panel{Title: fmt.Sprintf("After %d designs", a.History[i-1].Designs), Raster: raster})
		}
	}
	return d
}

// namedParts sorts facets by their boundaries, with the designed wall first.
func namedParts(loads []stokes.Load, facets []stokes.Facet) (parts []outline.Part) {
	names := map[int]string{-1: "solid", 0: "ungrouped"}
	for _, l := range loads {
		if l.Tag != 0 {
			names[l.Tag] = cmp.Or(l.Name, fmt.Sprint("surface_", l.Tag))
		}
	}
	byTag := map[int][][3][3]float64{}
	for _, f := range facets {
		byTag[f.Tag] = append(byTag[f.Tag], f.Points)
	}
	for _, tag := range slices.Sorted(maps.Keys(byTag)) {
		if i := slices.IndexFunc(parts, func(p outline.Part) bool { return p.Name == names[tag] }); i >= 0 {
			parts[i].Facets = append(parts[i].Facets, byTag[tag]...)
		} else {
			parts = append(parts, outline.Part{Name: names[tag], Facets: byTag[tag]})
		}
	}
	return parts
}

func (d *design) body() report.Body {
	b := report.Body{Box: r3.Box{Min: vector(d.box.Lower), Max: vector(d.box.Upper)}, Caption: "The fluid, from two sides, as in " + stlName + "."}
	for _, part := range d.parts {
		triangles := make([]r3.Triangle, len(part.Facets))
		for i, f := range part.Facets {
			triangles[i] = r3.Triangle{vector(f[0]), vector(f[1]), vector(f[2])}
		}
		b.Parts = append(b.Parts, report.BodyPart{Name: part.Name, Triangles: triangles})
	}
	return b
}

func (d *design) write(out *folder) {
	switch {
	case d == nil:
	case d.plane:
		lower, upper := corners(d.box)
		out.write(svgName, outline.SVG(d.parts, lower, upper))
		out.draw(designName, d.density.WritePNG)
	default:
		out.write(stlName, outline.STL(d.parts))
		out.write(geoName, outline.Geo(d.parts, stlName))
		out.draw(designName, d.body().WritePNG)
	}
}

func (d *design) addTo(p *report.Page) {
	if d == nil {
		return
	}
	rounded := fmt.Sprintf("%.8g, with a fluid fraction of %.4f", d.Rounded, d.RoundedFraction)
	if math.IsNaN(d.Rounded) {
		rounded = "that flow could not be solved"
	}
	p.Heading("Design")
	p.Facts([][2]string{
		{"Fluid fraction", fmt.Sprintf("%.4f", d.FluidFraction)},
		{"Grey, the mean of 4γ(1 − γ)", fmt.Sprintf("%.4f", d.Grey)},
		{"Objective when rounded to solid and fluid", rounded},
		{"Share of the flow that leaks through the solid", fmt.Sprintf("%.2f%%, at alpha_max = %.4g", 100*d.Leak, d.AlphaMax)},
	})
	if !d.plane {
		p.Body(d.body())
	}
	for _, fields := range []report.Fields{d.density, d.history} {
		if len(fields.Panels) > 0 {
			p.Fields(fields)
		}
	}
}
