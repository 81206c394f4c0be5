package flowcmd

import (
	"fmt"
	"math"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/internal/app/casefile"
	"github.com/lnks-solver/lnks/internal/app/cli"
	"github.com/lnks-solver/lnks/internal/discrete/probe"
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

func locate[Tet [4]int32 | [10]int32](c *dist.Comm, probes []casefile.Probe, points [][3]float64, tets []Tet) []probe.Location {
	wanted := make([][3]float64, len(probes))
	for i, p := range probes {
		wanted[i] = p.Point
	}
	return probe.Locate(c, wanted, len(tets), func(t int) (corners [4][3]float64) {
		for k := range corners {
			corners[k] = points[tets[t][k]]
		}
		return corners
	})
}

// checkProbes refuses a probe outside the mesh, and returns notes on those that are only just outside. Collective.
func checkProbes(m *mesh.Mesh, probes []casefile.Probe) (notes []string, err error) {
	for i, l := range locate(m.Comm, probes, m.Points, m.Tets) {
		switch p := probes[i]; {
		case math.IsInf(l.Gap, 1):
			lower, upper := m.Bounds()
			return nil, input.Errorf("%s: the probe %q at %.6g is not in the fluid; the mesh reaches from %.6g to %.6g", p.Source, p.Name, p.Point, lower, upper)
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
	velocities, pressures := probe.Sample(c, locate(c, probes, flow.Points, flow.Tets), flow.Tets, flow.Velocity, flow.Pressure)
	for i, p := range probes {
		readings = append(readings, reading{p.Name, numbers(velocities[i]), cli.Number(pressures[i])})
	}
	return readings
}

func (r reading) describe() string {
	return fmt.Sprintf("velocity %.6g, pressure %.6g", r.Velocity, r.Pressure)
}
