// Command block writes the AVX2 kernels of internal/kernels/block. They are bound
// by memory traffic, so wider vectors would gain nothing.
package main

//go:generate go run . -out ../../block/kernels_amd64.s -stubs ../../block/kernels_amd64.go -pkg block

import "github.com/mmcloughlin/avo/build"

func main() {
	build.ConstraintExpr("amd64")
	for _, s := range []storage{half, single} {
		for _, shape := range [][2]int{{2, 2}, {2, 3}, {3, 2}, {3, 3}, {3, 6}, {6, 3}, {6, 6}} {
			rowKernel{s, shape[0], shape[1]}.write()
		}
	}
	rowKernel{single, 1, 1}.write()
	rowKernel{mixed, 3, 3}.write()
	for _, shape := range [][2]int{{1, 1}, {1, 3}, {3, 1}, {3, 3}} {
		rowKernel{double, shape[0], shape[1]}.write()
	}
	for _, sizes := range [][3]int{{2, 2, 2}, {2, 2, 3}, {3, 2, 3}, {3, 3, 3}, {3, 3, 6}, {6, 3, 6}, {6, 6, 6}} {
		writeProduct(sizes[0], sizes[1], sizes[2])
	}
	build.Generate()
}
