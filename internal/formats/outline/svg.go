package outline

import (
	"bytes"
	"fmt"
	"slices"
)

// SVG returns a drawing of a plane body within a rectangle, as one path of closed loops. Its coordinates are the body's, with y negated.
func SVG(parts []Part, lower, upper [2]float64) []byte {
	const pixels = 800
	width, height := upper[0]-lower[0], upper[1]-lower[1]
	scale := pixels / max(width, height)
	var text bytes.Buffer
	fmt.Fprintf(&text, "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"%.0f\" height=\"%.0f\" viewBox=\"%.12g %.12g %.12g %.12g\">\n",
		scale*width, scale*height, lower[0], 0-upper[1], width, height)
	fmt.Fprintf(&text, "<path fill=\"#9ecae9\" fill-rule=\"evenodd\" stroke=\"#14406b\" stroke-width=\"%.3g\" d=\"", 1/scale)
	for _, loop := range loops(parts) {
		command := 'M'
		for _, x := range loop {
			fmt.Fprintf(&text, "%c%.12g %.12g ", command, x[0], 0-x[1])
			command = 'L'
		}
		text.WriteString("Z\n")
	}
	text.WriteString("\"/>\n</svg>\n")
	return text.Bytes()
}

// loops joins the segments end to start.
func loops(parts []Part) (loops [][][3]float64) {
	var starts [][3]float64
	ends := map[[3]float64][][3]float64{}
	for _, part := range parts {
		for _, f := range part.Facets {
			starts, ends[f[0]] = append(starts, f[0]), append(ends[f[0]], f[1])
		}
	}
	for _, x := range starts {
		var loop [][3]float64
		for len(ends[x]) > 0 {
			next := ends[x][0]
			loop, ends[x] = append(loop, x), slices.Delete(ends[x], 0, 1)
			x = next
		}
		if loop != nil {
			loops = append(loops, loop)
		}
	}
	return loops
}
