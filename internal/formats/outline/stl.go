// Package outline writes the closed surface of a body: as STL, with a script that lets
// Gmsh mesh what it encloses, or for a plane body as SVG.
package outline

import (
	"bytes"
	"fmt"
	"strings"
	"unicode"

	"gonum.org/v1/gonum/spatial/r3"
)

// Part is a named part of the surface. Its facets are anticlockwise from outside. In a plane they
// are segments between their first two points, with the body on their left.
type Part struct {
	Name   string
	Facets [][3][3]float64
}

// STL returns the text of one solid for each part. Points that are equal here are equal there.
func STL(parts []Part) []byte {
	var text bytes.Buffer
	for _, part := range parts {
		name := strings.Map(func(r rune) rune {
			if r > unicode.MaxASCII || !unicode.IsLetter(r) && !unicode.IsDigit(r) {
				return '_'
			}
			return r
		}, part.Name)
		fmt.Fprintf(&text, "solid %s\n", name)
		for _, f := range part.Facets {
			normal := r3.Unit(r3.Triangle{vector(f[0]), vector(f[1]), vector(f[2])}.Normal())
			fmt.Fprintf(&text, "facet normal %.6g %.6g %.6g\n outer loop\n", normal.X, normal.Y, normal.Z)
			for _, x := range f {
				fmt.Fprintf(&text, "  vertex %.12g %.12g %.12g\n", x[0], x[1], x[2])
			}
			text.WriteString(" endloop\nendfacet\n")
		}
		fmt.Fprintf(&text, "endsolid %s\n", name)
	}
	return text.Bytes()
}

func vector(x [3]float64) r3.Vec { return r3.Vec{X: x[0], Y: x[1], Z: x[2]} }

// Geo returns a Gmsh script that fills the STL file of these parts, and makes each a physical surface.
func Geo(parts []Part, stlFile string) []byte {
	var text bytes.Buffer
	fmt.Fprintf(&text, "// Mesh the designed fluid with: gmsh -3 THIS_FILE\nMerge %q;\n", stlFile)
	text.WriteString("Surface Loop(1) = Surface{:};\nVolume(1) = {1};\nPhysical Volume(\"fluid\") = {1};\n")
	for i, part := range parts {
		fmt.Fprintf(&text, "Physical Surface(\"%s\") = {%d};\n", strings.ReplaceAll(part.Name, `"`, "'"), i+1)
	}
	return text.Bytes()
}
