// Package flowreport writes the fields of a flow for ParaView, and a report on it.
package flowreport

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"path/filepath"
	"slices"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/internal/discrete/simplex"
	"github.com/lnks-solver/lnks/internal/formats/report"
	"github.com/lnks-solver/lnks/internal/formats/vtk"
	"github.com/lnks-solver/lnks/internal/optcore/tradeoff"
	"github.com/lnks-solver/lnks/opt"
	"github.com/lnks-solver/lnks/stokes"
)

// Input is what a run has to show. Only the flows and the design are needed on every rank.
type Input struct {
	Title string
	// One of the flows may be nil. If there are both, they are on the same mesh.
	Controlled, Uncontrolled *stokes.Flow
	History                  []opt.Progress
	// Tradeoff holds the solves of a series of prices, and Design is what a topology came to. Each may be nil.
	Tradeoff []tradeoff.Point
	Design   *stokes.Appraisal
	// Facts are the lines of the summary, Probes those of the probes, and Notes the warnings at the top.
	Facts, Probes [][2]string
	Notes         []string
}

const fieldsName, reportName, sliceName = "flow", "report.html", "slice.png"

// Patterns holds the globs, within its folder, of the files that [Write] makes.
var Patterns = append(vtk.Patterns(fieldsName), reportName, sliceName, fitName, tradeoffName, stlName, geoName, svgName, designName)

// A namedFlow is one of the flows to compare.
type namedFlow struct {
	name string
	*stokes.Flow
}

// Write writes the fields, the report, its pictures and the surface of a design into dir. Collective.
func Write(c *dist.Comm, dir string, in Input) error {
	flows := []namedFlow{{"Without control", in.Uncontrolled}, {"With control", in.Controlled}}
	if in.Design != nil {
		flows[0].name, flows[1].name = "Without solid", "Designed"
	}
	flows = slices.DeleteFunc(flows, func(f namedFlow) bool { return f.Flow == nil })
	if len(flows) == 0 {
		return errors.New("there is no flow to write")
	}
	if c.Any(!slices.Equal(flows[0].Points, flows[len(flows)-1].Points)) {
		return errors.New("the flows with and without control are on different meshes")
	}
	if err := vtk.Write(c, dir, fieldsName, in.grid(c)); err != nil {
		return err
	}
	shown := in.draw(c, flows)
	out := folder{path: dir}
	if c.Rank() == 0 {
		out.err = in.page(flows, shown).WriteFile(filepath.Join(dir, reportName))
		out.draw(sliceName, shown.speeds.WritePNG)
		shown.design.write(&out)
		terms := flows[len(flows)-1].Terms
		if i := slices.IndexFunc(terms, func(t stokes.TermValue) bool { return t.Measured > 0 }); i >= 0 {
			out.draw(fitName, fitPlot(terms[i]).WritePNG)
		}
		if len(in.Tradeoff) > 1 {
			out.draw(tradeoffName, tradeoffPlot(in.Tradeoff).WritePNG)
		}
	}
	return c.Agree(out.err)
}

// folder takes files, and keeps the errors.
type folder struct {
	path string
	err  error
}

func (f *folder) write(name string, contents []byte) {
	f.err = errors.Join(f.err, os.WriteFile(filepath.Join(f.path, name), contents, 0o666))
}

func (f *folder) draw(name string, encode func(io.Writer) error) {
	var image bytes.Buffer
	if f.err = errors.Join(f.err, encode(&image)); f.err == nil {
		f.write(name, image.Bytes())
	}
}

// figures are those for which all ranks are needed.
type figures struct {
	speeds   report.Fields
	controls controlFigures
	design   *design
}

// controlFigures are pictures of a controlled surface, or plots along controlled curves.
type controlFigures struct {
	pictures []report.Fields
	plots    []report.Plot
}

// draw returns the figures on rank 0. Collective.
func (in Input) draw(c *dist.Comm, flows []namedFlow) (f figures) {
	var v view
	if flows[0].Plane {
		v, f.controls.plots = wholePlane(c, flows[0].Flow), controlPlots(c, in.Controlled)
	} else {
		v, f.controls.pictures = slice(c, flows), controlPictures(c, in.Controlled)
	}
	f.speeds, f.design = v.speeds(flows), drawDesign(v, in.Controlled, in.Design)
	return f
}

func (f controlFigures) addTo(p *report.Page) {
	if len(f.pictures)+len(f.plots) > 0 {
		p.Heading("Control")
	}
	for _, picture := range f.pictures {
		p.Fields(picture)
	}
	if len(f.plots) > 0 {
		p.Text("Each curve is followed with the fluid on its left. The outward velocity is suction where it is positive, and blowing where it is negative.")
	}
	for _, plot := range f.plots {
		p.Plot(plot)
	}
}

// grid lists the fields that some rank has. Collective.
func (in Input) grid(c *dist.Comm) vtk.Grid {
	flow := cmp.Or(in.Controlled, in.Uncontrolled)
	g := vtk.Grid{Points: flow.Points, Nodes: simplex.Flatten(flow.Tets), Plane: flow.Plane}
	if flow.Plane {
		g.Nodes = simplex.Flatten(flow.Triangles)
	}
	vectors := func(name string, values [][3]float64) {
		if c.Any(len(values) > 0) {
			g.Fields = append(g.Fields, vtk.Vectors(name, values))
		}
	}
	scalars := func(name string, values []float64) {
		if c.Any(len(values) > 0) {
			g.Fields = append(g.Fields, vtk.Scalars(name, values))
		}
	}
	vectors("velocity", flow.Velocity)
	scalars("pressure", flow.Pressure)
	vectors("wall_shear_stress", flow.WallShear)
	if in.Design != nil {
		g.CellFields = append(g.CellFields, vtk.Scalars("density", flow.Density))
	} else if in.Controlled != nil {
		vectors("adjoint_velocity", flow.AdjointVelocity)
		scalars("adjoint_pressure", flow.AdjointPressure)
		vectors("control", flow.Control)
		vectors("control_force", flow.Force)
	}
	if in.Controlled != nil && in.Uncontrolled != nil {
		vectors("uncontrolled_velocity", in.Uncontrolled.Velocity)
		scalars("uncontrolled_pressure", in.Uncontrolled.Pressure)
	}
	return g
}

func (in Input) page(flows []namedFlow, shown figures) *report.Page {
	p := report.New(in.Title)
	for _, note := range in.Notes {
		p.Note(note)
	}
	p.Heading("Objective")
	addObjective(p, flows)
	if len(in.Tradeoff) > 1 {
		addTradeoff(p, in.Tradeoff)
	}
	shown.design.addTo(p)
	p.Heading("Flow")
	p.Fields(shown.speeds)
	shown.controls.addTo(p)
	if len(in.Probes) > 0 {
		p.Heading("Probes")
		p.Facts(in.Probes)
	}
	p.Heading("Boundaries")
	p.Text("The flux is the volume that leaves through a boundary in unit time. The force is that of the fluid on it.")
	for _, f := range flows {
		addLoads(p, f)
	}
	if len(in.History) > 0 {
		p.Heading("Convergence")
		addConvergence(p, in.History)
	}
	if len(in.Facts) > 0 {
		p.Heading("Run")
		p.Facts(in.Facts)
	}
	return p
}

func addLoads(p *report.Page, f namedFlow) {
	// Each kind of number is shown to six digits of its largest, so that rounding errors show as zero.
	var flux, force, pressure float64
	for _, l := range f.Loads {
		flux, force = max(flux, math.Abs(l.Flux)), max(force, math.Abs(l.Force[0]), math.Abs(l.Force[1]), math.Abs(l.Force[2]))
		pressure = max(pressure, math.Abs(l.MeanPressure))
	}
	var rows [][]string
	dimension := simplex.Of(f.Plane).Dimension
	for _, l := range f.Loads {
		name := cmp.Or(l.Name, fmt.Sprint("surface ", l.Tag))
		if l.Tag == 0 {
			name = "(faces in no group)"
		}
		row := []string{name, beside(l.Flux, flux)}
		for _, component := range l.Force[:dimension] {
			row = append(row, beside(component, force))
		}
		rows = append(rows, append(row, beside(l.MeanPressure, pressure)))
	}
	forces := []string{"Force x", "Force y", "Force z"}[:dimension]
	p.Table(slices.Concat([]string{f.name, "Flux"}, forces, []string{"Mean pressure"}), rows)
}

// beside formats x to the precision that suits the largest number of its column.
func beside(x, largest float64) string {
	const digits = 6
	switch {
	case math.Abs(x) <= 0.5e-6*largest:
		return "0"
	case largest >= 1e-3 && largest < 1e6:
		return fmt.Sprintf("%.*f", digits-1-int(math.Floor(math.Log10(largest))), x)
	}
	return fmt.Sprintf("%.4e", x)
}

func addConvergence(p *report.Page, history []opt.Progress) {
	const mostPoints, mostMarkers = 2000, 40
	label, work := "Krylov iterations", func(h opt.Progress) int { return h.KrylovIterations }
	if work(history[len(history)-1]) == 0 {
		label, work = "iterations", func(h opt.Progress) int { return h.Iterations }
	}
	series := func(name string, inner bool, x func(opt.Progress) int, y func(opt.Progress) float64) report.Series {
		s := report.Series{Name: name}
		rows := slices.DeleteFunc(slices.Clone(history), func(h opt.Progress) bool { return h.Inner != inner })
		for i, h := range rows {
			if i%(len(rows)/mostPoints+1) == 0 || i == len(rows)-1 {
				s.X, s.Y = append(s.X, float64(x(h))), append(s.Y, y(h))
			}
		}
		s.Markers = !inner && len(rows) <= mostMarkers
		s.Unjoined = s.Markers && len(rows) < len(history)
		return s
	}
	optimality := func(h opt.Progress) float64 { return h.Optimality }
	p.Plot(report.Plot{Title: "Residual", XLabel: label, LogY: true, Series: []report.Series{
		series("relative residual, as the Krylov method estimates it", true, work, optimality),
		series("optimality", false, work, optimality),
		series("feasibility", false, work, func(h opt.Progress) float64 { return h.Feasibility }),
	}})
	objective := series("", false, func(h opt.Progress) int { return h.Iterations }, func(h opt.Progress) float64 { return h.Objective })
	if objective.Unjoined = false; len(objective.X) > 2 {
		p.Plot(report.Plot{Title: "Objective", XLabel: "outer iterations", Series: []report.Series{objective}})
	}
}
