package stokes

import (
	"fmt"

	"gonum.org/v1/gonum/floats"

	"github.com/lnks-solver/lnks/internal/discrete/probe"
	"github.com/lnks-solver/lnks/internal/input"
)

// unitRatios are those between the usual units of length, and their names.
var unitRatios = []struct {
	ratio        float64
	small, large string
}{{1e6, "micrometres", "metres"}, {1e3, "millimetres", "metres"}, {1e2, "centimetres", "metres"}, {10, "millimetres", "centimetres"}}

// notePlacement says how many measured points miss the mesh, and refuses them if all do. Collective.
func (p *Problem) notePlacement(measurements []Measurement, given, inside float64) error {
	if given == 0 {
		return input.Errorf("there are no measurements to track")
	}
	var data, fluid probe.Box
	for i := range measurements {
		data.Include(measurements[i].Point)
	}
	for _, x := range p.space.Points {
		fluid.Include(x)
	}
	data, fluid = data.Joined(p.comm), fluid.Joined(p.comm)
	d := p.shape.Dimension
	ratio := floats.Distance(data.Upper[:d], data.Lower[:d], 2) / floats.Distance(fluid.Upper[:d], fluid.Lower[:d], 2)
	extents := fmt.Sprintf("they reach from %.4g to %.4g and the mesh from %.4g to %.4g%s",
		data.Lower[:d], data.Upper[:d], fluid.Lower[:d], fluid.Upper[:d], suggestUnits(ratio))
	const speck = 0.015 // of the mesh's extent
	switch {
	case inside == 0:
		return input.Errorf("none of the %.0f measured points lies in the mesh: %s", given, extents)
	case inside < given/2:
		p.note("most of the measured points, %.0f of %.0f, lie outside the mesh and are left out: %s", given-inside, given, extents)
	case inside < given:
		p.note("%.0f of the %.0f measured points lie outside the mesh and are left out", given-inside, given)
	}
	if inside >= given/2 && 0 < ratio && ratio < speck {
		p.note("the measured points fill only a speck of the mesh: %s", extents)
	}
	return nil
}

// suggestUnits explains a ratio of the data's extent to the mesh's, if other units could.
func suggestUnits(ratio float64) string {
	const near = 3.2 // about half a decade
	for _, u := range unitRatios {
		switch {
		case ratio > u.ratio/near && ratio < u.ratio*near:
			return fmt.Sprintf("; if the points are in %s and the mesh is in %s, set length_scale = %g", u.small, u.large, 1/u.ratio)
		case ratio*u.ratio > 1/near && ratio*u.ratio < near:
			return fmt.Sprintf("; if the points are in %s and the mesh is in %s, set length_scale = %g", u.large, u.small, u.ratio)
		}
	}
	return "; check that both have the same units, origin and axes"
}
