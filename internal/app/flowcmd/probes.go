package flowcmd

import (
	"fmt"
	"math"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/internal/app/casefile"
	"github.com/lnks-solver/lnks/internal/app/cli"
	"github.com/lnks-solver/lnks/internal/discrete/probe"
	"github.com/lnks-solver/lnks/internal/discrete/simplex"
	"github.com/lnks-solver/lnks/internal/input"
	"github.com/lnks-solver/lnks/mesh"
	"github.com/lnks-solver/lnks/stokes"
)

// reading is the flow at a probe.
type reading struct {
	Name     string        `json:"name"`
	Velocity [3]cli.Number `json:"velocity"`
	Pressure cli.Number    `json:"pressure"`
}

func (s source) probes() []casefile.Probe {
	if s.file == nil {
		return nil
	}
	return s.file.Probes
}

func locate(c *dist.Comm, probes []casefile.Probe, cells int, mapOf func(cell int) simplex.Map) []probe.Location {
	wanted := make([][3]float64, len(probes))
	for i, p := range probes {
		wanted[i] = p.Point
	}
	return probe.Locate(c, wanted, cells, mapOf)
}

// checkProbes refuses a probe outside the mesh, and returns notes on those that are only just outside. Collective.
func checkProbes(m *mesh.Mesh, probes []casefile.Probe) (notes []string, err error) {
	shape := simplex.Of(m.Plane)
	for i, l := range locate(m.Comm, probes, m.Cells(), func(t int) simplex.Map { return shape.Through(m.Points, m.Corners(t), m.Middle) }) {
		switch p := probes[i]; {
		case math.IsInf(l.Gap, 1):
			lower, upper := m.Bounds()
			return nil, input.Errorf("%s: the probe %q at %.6g is not in the fluid; the mesh reaches from %.6g to %.6g",
				p.Source, p.Name, p.Point[:shape.Dimension], lower[:shape.Dimension], upper[:shape.Dimension])
		case l.Gap > 0:
			notes = append(notes, fmt.Sprintf("%s: the probe %q is %.2g outside the mesh, and reads the nearest point in it", p.Source, p.Name, l.Gap))
		}
	}
	return notes, nil
}

// readProbes evaluates a flow at the probes. Collective.
func readProbes(c *dist.Comm, flow *stokes.Flow, probes []casefile.Probe) (readings []reading) {
	if len(probes) == 0 {
		return nil
	}
	shape := simplex.Of(flow.Plane)
	locations := locate(c, probes, flow.Cells(), func(t int) simplex.Map { return shape.NewMap(flow.Points, flow.Nodes(t)) })
	velocities, pressures := probe.Sample(c, locations, shape, flow.Nodes, flow.Velocity, flow.Pressure)
	for i, p := range probes {
		readings = append(readings, reading{p.Name, numbers(velocities[i]), cli.Number(pressures[i])})
	}
	return readings
}

func (r reading) describe(dimension int) string {
	return fmt.Sprintf("velocity %.6g, pressure %.6g", r.Velocity[:dimension], r.Pressure)
}
