package main

import (
	"fmt"
	"math"
	"slices"
	"strings"
)

// point is a quadrature point. The weights of a rule sum to one.
type point struct {
	lambda []float64
	weight float64
}

func (c cell) vertexOrbit(a, weight float64) (points []point) {
	for k := range c.corners() {
		p := point{slices.Repeat([]float64{a}, c.corners()), weight}
		p.lambda[k] = 1 - float64(c.dimension)*a
		points = append(points, p)
	}
	return points
}

// edgeOrbit is for tetrahedra.
func (c cell) edgeOrbit(a, weight float64) (points []point) {
	for _, e := range c.edges() {
		p := point{[]float64{a, a, a, a}, weight}
		p.lambda[e[0]], p.lambda[e[1]] = 0.5-a, 0.5-a
		points = append(points, p)
	}
	return points
}

// quintic returns a rule of degree 5, which is exact for the convection term on a straight cell.
func (c cell) quintic() []point {
	root := math.Sqrt(15)
	switch c.dimension {
	case 1:
		return append(c.vertexOrbit(0.5-root/10, 5.0/18), point{[]float64{0.5, 0.5}, 4.0 / 9})
	case 2:
		centre := []point{{[]float64{1.0 / 3, 1.0 / 3, 1.0 / 3}, 9.0 / 40}}
		return slices.Concat(c.vertexOrbit((6-root)/21, (155-root)/1200), c.vertexOrbit((6+root)/21, (155+root)/1200), centre)
	}
	return slices.Concat(
		c.vertexOrbit(0.31088591926330060980, 6*0.018781320953002641800),
		c.vertexOrbit(0.092735250310891226402, 6*0.012248840519393658257),
		c.edgeOrbit(0.045503704125649649492, 6*0.0070910034628469110730),
	)
}

// quadratic returns the Gauss rule of degree 2, with a point near each vertex.
func (c cell) quadratic() []point { return c.vertexOrbit(c.gaussOffset(), 1/float64(c.corners())) }

func (c cell) gaussOffset() float64 {
	if c.dimension == 2 {
		return 1.0 / 6
	}
	return 0.13819660112501051518 // (5 − √5)/20
}

// writeRules writes the quintic rules, for those who make the geometry of curved cells.
func writeRules(out *strings.Builder) {
	out.WriteString("\n// Rules holds, by dimension, the rule of degree 5 that curved cells use.\nvar Rules = [4][]Point{\n")
	for dimension := 1; dimension <= 3; dimension++ {
		fmt.Fprintf(out, "%d: {\n", dimension)
		for _, p := range (cell{dimension: dimension}).quintic() {
			var lambda [4]float64
			copy(lambda[:], p.lambda)
			fmt.Fprintf(out, "{%#v, %v},\n", lambda, p.weight)
		}
		out.WriteString("},\n")
	}
	out.WriteString("}\n")
}
