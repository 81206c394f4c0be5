package main

import (
	"fmt"
	"strings"
)

var fieldNames = map[field]string{trial: "x", wind: "wind"}

// writePortable writes a kernel in Go. Values that are used once stay inside
// the expression that uses them.
func writePortable(out *strings.Builder, name string, c cell, bits int, nodes []node, order []int) {
	fmt.Fprintf(out, "\nfunc %sPortable%s {\n", name, signature(bits))
	fmt.Fprintf(out, "for ; len(nodes) > 0; nodes, geometry = nodes[%d:], geometry[%d:] {\n", c.nodeCount()+1, c.geometryCount())
	fmt.Fprintf(out, "n, g := (*[%d]Row[uint32])(nodes), (*[%d]Row[float%d])(geometry)\n", c.nodeCount(), c.geometryCount(), bits)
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
			text[id] = fmt.Sprintf("c%d", n.index)
			continue
		case store:
			fmt.Fprintf(out, "%s += %s\n", component("y", n.index), a)
			continue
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
	return strings.ReplaceAll("(nodes [][16]uint32, geometry [][16]T, y, x, wind []T, c0, c1 T)", "T", fmt.Sprint("float", bits))
}

func unexported(name string) string { return strings.ToLower(name[:1]) + name[1:] }

func countFlops(nodes []node, order []int) (flops int) {
	for _, id := range order {
		switch nodes[id].op {
		case add, subtract, multiply, store:
			flops++
		case mulAdd, mulSubtract, negMulAdd:
			flops += 2
		default:
		}
	}
	return flops
}
