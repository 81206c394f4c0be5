package main

import (
	"fmt"
	"slices"
	"strings"
)

var fieldNames = map[field]string{trial: "x", wind: "wind", dual: "dual", adjoint: "adjoint", force: "force", test: "y", dualTest: "dualY"}

// place returns the list of a kernel's arguments that holds a field, and its index there.
func (f field) place() (list string, index int) {
	if f.isTest() {
		return "Y", int(f - test)
	}
	return "X", int(f)
}

// fieldsOf returns the fields that a program reads or adds to, and whether it has a number for each cell.
func fieldsOf(nodes []node, order []int) (fields []field, cells bool) {
	for _, id := range order {
		switch n := nodes[id]; {
		case n.op == cellwise || n.op == store && n.field == cellTest:
			cells = true
		case n.op == load || n.op == store:
			fields = append(fields, n.field)
		}
	}
	slices.Sort(fields)
	return slices.Compact(fields), cells
}

// writePortable writes a kernel in Go. Values that are used once stay inside
// the expression that uses them.
func writePortable(out *strings.Builder, name string, c cell, bits int, nodes []node, order []int) {
	fmt.Fprintf(out, "\nfunc %sPortable%s {\n", name, signature(bits))
	fields, _ := fieldsOf(nodes, order)
	for _, f := range fields {
		list, index := f.place()
		fmt.Fprintf(out, "%s := a.%s[%d]\n", fieldNames[f], list, index)
	}
	fmt.Fprintf(out, "for b := range len(nodes)/%d {\n", c.nodeCount()+1)
	fmt.Fprintf(out, "n, g := (*[%d]Row[uint32])(nodes[%d*b:]), (*[%d]Row[float%d])(geometry[%[3]d*b:])\n", c.nodeCount(), c.nodeCount()+1, c.geometryCount(), bits)
	out.WriteString("for l := range Lanes {\n")
	uses := countUses(nodes)
	text := map[int]string{}
	declared := map[string]bool{}
	component := func(vector string, index int) string {
		name := fmt.Sprintf("%s%d", vector, index/4)
		if !declared[name] {
			declared[name] = true
			fmt.Fprintf(out, "%s := (*[4]float%d)(%s[n[%d][l]:])\n", name, bits, vector, index/4)
		}
		return fmt.Sprintf("%s[%d]", name, index%4)
	}
	for _, id := range order {
		n := nodes[id]
		a, b, c := text[n.a], text[n.b], text[n.c]
		switch n.op {
		case constant:
			text[id] = fmt.Sprint(n.number)
			continue
		case coefficient:
			text[id] = fmt.Sprintf("a.C[%d]", n.index)
			continue
		case store:
			to := "cells[b][l]"
			if n.field != cellTest {
				to = component(fieldNames[n.field], n.index)
			}
			fmt.Fprintf(out, "%s += %s\n", to, a)
			continue
		case cellwise:
			text[id] = "cells[b][l]"
		case inverseRoot:
			text[id] = "(1/math.Sqrt(" + a + "))"
		case geometry:
			text[id] = fmt.Sprintf("g[%d][l]", n.index)
		case load:
			text[id] = component(fieldNames[n.field], n.index)
		case add:
			text[id] = "(" + a + "+" + b + ")"
		case subtract:
			text[id] = "(" + a + "-" + b + ")"
		case multiply:
			text[id] = "(" + a + "*" + b + ")"
		case mulAdd:
			text[id] = "(" + a + "*" + b + "+" + c + ")"
		case mulSubtract:
			text[id] = "(" + a + "*" + b + "-" + c + ")"
		case negMulAdd:
			text[id] = "(" + c + "-" + a + "*" + b + ")"
		}
		if uses[id] > 1 || len(text[id]) > 100 {
			fmt.Fprintf(out, "t%d := %s\n", id, text[id])
			text[id] = fmt.Sprintf("t%d", id)
		}
	}
	out.WriteString("}\n}\n}\n")
}

func signature(bits int) string {
	return strings.ReplaceAll("(nodes [][16]uint32, geometry [][16]T, cells [][16]T, a *struct{Y [2][]T; X [5][]T; C [2]T})", "T", fmt.Sprint("float", bits))
}

func unexported(name string) string { return strings.ToLower(name[:1]) + name[1:] }

func countFlops(nodes []node, order []int) (flops int) {
	for _, id := range order {
		switch nodes[id].op {
		case add, subtract, multiply, inverseRoot, store:
			flops++
		case mulAdd, mulSubtract, negMulAdd:
			flops += 2
		default:
		}
	}
	return flops
}
