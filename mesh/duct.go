package mesh

import (
	"math"

	"github.com/lnks-solver/lnks/dist"
)

// The dimensions of the Schäfer-Turek benchmark.
const ductLength, ductWidth, cylinderRadius = 2.5, 0.41, 0.05

var cylinderCentre = [2]float64{0.5, 0.2}

// The edge length grows linearly from a third at the cylinder to the whole at the nearer wall.
const cylinderSize, gradedDistance = 1.0 / 3, 0.15

// Duct returns a mesh of the duct [0, 2.5] × [0, 0.41]² around a cylinder of radius
// 0.05 that stands along z at (0.5, 0.2). Its surfaces are inlet (tag 1, at x = 0),
// outlet (2), wall (3), cylinder_front (4) and cylinder_back (5), and its volume is
// fluid (10). Edges at the cylinder are a third as long as those far from it.
// The rest is as for [Pipe]. Collective.
func Duct(c *dist.Comm, states int64) (*Mesh, error) {
	e := extrusion{axis: 2, bottom: wallTag, top: wallTag, surfaces: flowSurfaces()}
	e.round(cylinderCentre, cylinderRadius, cylinderFrontTag, cylinderBackTag)
	return ducts.extrude(c, states, e)
}

var ducts = family{length: ductWidth, coarsest: ductWidth / 3, section: ductSection}

func sizeAtRadius(r float64) float64 {
	return min(cylinderSize+(1-cylinderSize)*(r-cylinderRadius)/gradedDistance, 1)
}

func ductSection(h float64, layers int) (*section, float64) {
	s := &section{holes: [][2]float64{cylinderCentre}, size: func(at [2]float64) float64 {
		x, y := at[0]-cylinderCentre[0], at[1]-cylinderCentre[1]
		return sizeAtRadius(math.Sqrt(x*x + y*y))
	}}
	along, across := int(math.Round(ductLength/h)), int(math.Round(ductWidth/h))
	s.addDuctWalls(along, across)
	s.addCylinder(h)
	// A point near each corner keeps the corner's triangles from lying wholly on the boundary.
	inset := 0.8 * min(ductLength/float64(along), ductWidth/float64(across))
	for _, x := range []float64{inset, ductLength - inset} {
		s.add([2]float64{x, inset}, 0)
		s.add([2]float64{x, ductWidth - inset}, 0)
	}
	s.fixed = len(s.columns)
	s.addDuctRings(h, func(at [2]float64) bool {
		x, y := min(at[0], ductLength-at[0]), min(at[1], ductWidth-at[1])
		return min(x, y) > 0.5*h && math.Hypot(x-inset, y-inset) > 0.65*h
	})
	s.setLayers(layers)
	onOutlet := (2*across - 1) * (2*layers - 1)
	return s, s.states() + 3*float64(onOutlet)
}

func (s *section) addDuctWalls(along, across int) {
	for i := 1; i < along; i++ {
		x := float64(i) / float64(along) * ductLength
		s.add([2]float64{x, 0}, 1<<wallTag)
		s.add([2]float64{x, ductWidth}, 1<<wallTag)
	}
	for j := range across + 1 {
		var corner uint8
		if j == 0 || j == across {
			corner = 1 << wallTag
		}
		y := float64(j) / float64(across) * ductWidth
		s.add([2]float64{0, y}, 1<<inletTag|corner)
		s.add([2]float64{ductLength, y}, 1<<outletTag|corner)
	}
}

// addCylinder goes round from the top, so that both ends of the front half are points.
func (s *section) addCylinder(h float64) {
	half := max(4, int(math.Ceil(math.Pi*cylinderRadius/(cylinderSize*h))))
	for i := range 2 * half {
		var sides uint8
		if i <= half {
			sides |= 1 << cylinderFrontTag
		}
		if i >= half || i == 0 {
			sides |= 1 << cylinderBackTag
		}
		s.add(onCircle(cylinderCentre, cylinderRadius, math.Pi*(0.5+float64(i)/float64(half))), sides)
	}
}

// addDuctRings fills the section with circles about the cylinder. Those that the
// walls cut need not close, and form a hexagonal lattice along the duct's axis.
func (s *section) addDuctRings(h float64, keep func([2]float64) bool) {
	halfWidth := ductWidth - cylinderCentre[1]
	for k, r := 1, float64(cylinderRadius); r < ductLength-cylinderCentre[0]+halfWidth; k++ {
		step := rowSpacing * h
		r += step * sizeAtRadius(r+step*sizeAtRadius(r)/2)
		if r < halfWidth {
			s.ring(cylinderCentre, r, pointsAround(r, h*sizeAtRadius(r)), k, keep)
			continue
		}
		reach := math.Asin(halfWidth / r)
		for _, axis := range [2]float64{0, math.Pi} {
			for j := -math.Ceil(reach*r/h) - float64(k%2)/2; j*h/r < reach; j++ {
				if at := onCircle(cylinderCentre, r, axis+j*h/r); j*h/r > -reach && keep(at) {
					s.add(at, 0)
				}
			}
		}
	}
}
