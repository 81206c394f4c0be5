// Command measured writes the kernels of internal/kernels/measured. A register holds the
// four entries of one node, so AVX2 serves AVX-512 processors too.
//
// They work in the monomials λᵢλⱼ of the barycentric coordinates, in which a quadratic has the
// coefficients cᵢᵢ = uᵢ and cᵢⱼ = 4uᵢⱼ − uᵢ − uⱼ. Horner's rule then needs no basis functions.
package main

//go:generate go run . -out ../../measured/kernels_amd64.s -stubs ../../measured/kernels_amd64.go -pkg measured

import (
	"fmt"
	"math"
	"slices"

	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// The layouts of measured.Point and measured.cell, and of a node in a field, in bytes.
const (
	velocityOffset, weightOffset, pointBytes = 32, 56, 64
	countOffset, cellBytes                   = 40, 44
	nodeShift, nodeBytes                     = 5, 32
)

// How far the kernels prefetch. The first is measured.cellsAhead.
const cellsAhead, pointsAhead = 4, 32

// All sixteen registers are in use: a moment for each monomial, the coordinates, and two for work.
var (
	moments     = []reg.VecPhysical{reg.Y0, reg.Y1, reg.Y2, reg.Y3, reg.Y4, reg.Y5, reg.Y6, reg.Y7, reg.Y8, reg.Y9}
	coordinates = []reg.VecPhysical{reg.Y10, reg.Y11, reg.Y12, reg.Y13}
	miss, work  = reg.Y14, reg.Y15
)

var edges = [][2]int{{0, 1}, {1, 2}, {0, 2}, {0, 3}, {1, 3}, {2, 3}}

func main() {
	build.ConstraintExpr("amd64")
	four := build.GLOBL("four", build.RODATA|build.NOPTR)
	for lane := range 4 {
		build.DATA(8*lane, operand.U64(math.Float64bits(4)))
	}
	velocities := build.GLOBL("velocities", build.RODATA|build.NOPTR)
	for lane, mask := range []operand.U64{math.MaxUint64, math.MaxUint64, math.MaxUint64, 0} {
		build.DATA(8*lane, mask)
	}
	for _, corners := range []int{3, 4} {
		k := kernel{corners: corners, edges: edges[:corners*(corners-1)/2], four: four, velocities: velocities}
		k.write()
	}
	build.Generate()
}

type kernel struct {
	corners          int
	edges            [][2]int
	four, velocities operand.Mem // constants: the second masks the pressure
	// On the stack.
	coefficients       []operand.Mem
	share, scale, cost operand.Mem
	y, x, cell, point  reg.Register
}

// monomial returns the number of λᵢλⱼ for i ≤ j, which is that of its node.
func (k *kernel) monomial(i, j int) int {
	if i == j {
		return i
	}
	return k.corners + slices.Index(k.edges, [2]int{i, j})
}

func (k *kernel) write() {
	name := fmt.Sprintf("pull%d", k.corners)
	build.TEXT(name, 0, "func(y, x *float64, cells *int32, count int, points *float64, share, scale float64) float64")
	build.Doc(fmt.Sprintf("%s is [Points.Pull] on some cells with %d corners, each of which has a point.", name, k.corners))
	build.Pragma("noescape")
	load := func(parameter string) reg.Register { return build.Load(build.Param(parameter), build.GP64()) }
	k.y, k.x, k.cell, k.point = load("y"), load("x"), load("cells"), load("points")
	k.share, k.scale, k.cost = broadcast("share"), broadcast("scale"), build.AllocLocal(nodeBytes)
	for range k.corners + len(k.edges) {
		k.coefficients = append(k.coefficients, build.AllocLocal(nodeBytes))
	}
	build.VXORPD(work, work, work)
	build.VMOVUPD(work, k.cost)

	repeat("cell", load("count"), func() {
		k.prefetch()
		k.gather()
		points := build.GP32()
		build.MOVL(operand.Mem{Base: k.cell, Disp: countOffset}, points)
		repeat("point", points.As64(), k.pull)
		k.scatter()
		build.ADDQ(operand.U32(cellBytes), k.cell)
	})

	build.VMOVUPD(k.cost, reg.X0)
	build.VADDPD(k.cost.Offset(nodeBytes/2), reg.X0, reg.X0)
	build.VHADDPD(reg.X0, reg.X0, reg.X0)
	build.VZEROUPPER()
	build.Store(reg.X0, build.ReturnIndex(0))
	build.RET()
}

// broadcast puts four copies of a parameter on the stack.
func broadcast(parameter string) operand.Mem {
	copies := build.AllocLocal(nodeBytes)
	build.VBROADCASTSD(build.Load(build.Param(parameter), reg.X15), work)
	build.VMOVUPD(work, copies)
	return copies
}

// repeat runs a body at least once, and counts down.
func repeat(label string, count reg.Register, body func()) {
	build.Label(label)
	body()
	build.DECQ(count)
	build.JG(operand.LabelRef(label))
}

// node returns the place of the cell's node a in a field.
func (k *kernel) node(field reg.Register, a int) operand.Mem {
	offset := build.GP64()
	build.MOVLQSX(operand.Mem{Base: k.cell, Disp: 4 * a}, offset)
	build.SHLQ(operand.U8(nodeShift), offset)
	return operand.Mem{Base: field, Index: offset, Scale: 1}
}

// prefetch asks for the nodes of a later cell, which need not be one of those to be done.
func (k *kernel) prefetch() {
	for a := range k.coefficients {
		node := k.node(k.x, a+cellsAhead*cellBytes/4)
		build.PREFETCHT0(node)
		node.Base = k.y
		build.PREFETCHT0(node)
	}
}

// gather sets the cell's coefficients, and clears its moments.
func (k *kernel) gather() {
	for i, corner := range coordinates[:k.corners] {
		build.VMOVUPD(k.node(k.x, i), corner)
		build.VMOVUPD(corner, k.coefficients[i])
	}
	build.VMOVUPD(k.four, work)
	for e, ends := range k.edges {
		build.VADDPD(coordinates[ends[0]], coordinates[ends[1]], miss)
		build.VFMSUB231PD(k.node(k.x, k.corners+e), work, miss)
		build.VMOVUPD(miss, k.coefficients[k.corners+e])
	}
	for _, moment := range moments[:len(k.coefficients)] {
		build.VXORPD(moment, moment, moment)
	}
}

// pull adds a point's weighted miss to the moments, and moves on to the next.
func (k *kernel) pull() {
	const ordered = 7
	l := coordinates[:k.corners]
	build.VXORPD(miss, miss, miss)
	for i := range l {
		build.VBROADCASTSD(operand.Mem{Base: k.point, Disp: 8 * i}, l[i])
	}
	for i := range l {
		build.VMULPD(k.coefficients[i], l[i], work)
		for j := i + 1; j < len(l); j++ {
			build.VFMADD231PD(k.coefficients[k.monomial(i, j)], l[j], work)
		}
		build.VFMADD231PD(work, l[i], miss)
	}
	build.VMOVUPD(operand.Mem{Base: k.point, Disp: velocityOffset}, work)
	build.VFNMADD231PD(k.share, work, miss)
	build.VCMPPD(operand.U8(ordered), work, work, work)
	build.VANDPD(k.velocities, work, work)
	build.VANDPD(work, miss, miss)

	build.VBROADCASTSD(operand.Mem{Base: k.point, Disp: weightOffset}, work)
	build.VMULPD(miss, work, work)
	build.VFMADD213PD(k.cost, work, miss)
	build.VMOVUPD(miss, k.cost)
	for i := range l {
		build.VMULPD(work, l[i], miss)
		for j := i; j < len(l); j++ {
			build.VFMADD231PD(miss, l[j], moments[k.monomial(i, j)])
		}
	}
	build.PREFETCHT0(operand.Mem{Base: k.point, Disp: pointsAhead * pointBytes})
	build.ADDQ(operand.U32(pointBytes), k.point)
}

// scatter is the transpose of gather, and adds to y.
func (k *kernel) scatter() {
	for e, ends := range k.edges {
		edge := moments[k.corners+e]
		for _, end := range ends {
			build.VSUBPD(edge, moments[end], moments[end])
		}
		build.VMULPD(k.four, edge, edge)
	}
	build.VMOVUPD(k.scale, work)
	for a, force := range moments[:len(k.coefficients)] {
		node := k.node(k.y, a)
		build.VFMADD213PD(node, work, force)
		build.VMOVUPD(force, node)
	}
}
