package main

import "math"

type operation int

const (
	constant    operation = iota // number
	coefficient                  // the kernel's scalar argument number index
	geometry                     // the element's geometry number index
	cellwise                     // the element's own coefficient
	load                         // component index%4 of local node index/4 of a field
	add                          // a + b
	subtract                     // a − b
	multiply                     // a·b
	inverseRoot                  // 1/√a
	mulAdd                       // a·b + c
	mulSubtract                  // a·b − c
	negMulAdd                    // c − a·b
	store                        // a is added to component index%4 of local node index/4 of a test function's result
)

// field names a kernel's vector arguments. The test functions are none: a kernel
// computes the derivatives of a weak form with respect to them.
type field int

const (
	trial field = iota
	wind
	dual    // a second trial function
	adjoint // the multiplier of the equations
	force
	test
	dualTest
	cellTest // one number for each element
)

func (f field) isTest() bool { return f >= test }

// node is one operation. Operands are indices of earlier nodes.
type node struct {
	op      operation
	a, b, c int
	field   field
	index   int
	number  float64
}

func (n node) operands() []int {
	switch n.op {
	case add, subtract, multiply:
		return []int{n.a, n.b}
	case mulAdd, mulSubtract, negMulAdd:
		return []int{n.a, n.b, n.c}
	case store, inverseRoot:
		return []int{n.a}
	default:
		return nil
	}
}

// graph is a straight-line program in which equal expressions are one node.
type graph struct {
	cell
	nodes []node
	known map[node]int
	// sharesGradients says that several forms use the gradient of the same test function.
	sharesGradients bool
}

// value is a node with a sign, so that negation costs no operation. The zero
// value is the number zero.
type value struct {
	g       *graph
	id      int
	negated bool
}

func newGraph(c cell) *graph { return &graph{cell: c, known: map[node]int{}} }

func (g *graph) intern(n node) value {
	id, found := g.known[n]
	if !found {
		id = len(g.nodes)
		g.nodes, g.known[n] = append(g.nodes, n), id
	}
	return value{g: g, id: id}
}

func (g *graph) constant(number float64) value {
	if number == 0 {
		return value{}
	}
	v := g.intern(node{op: constant, number: math.Abs(number)})
	v.negated = number < 0
	return v
}

func (v value) isZero() bool { return v.g == nil }

func (v value) isUnit() bool { return v.g.nodes[v.id] == node{op: constant, number: 1} }

func (v value) neg() value { return value{v.g, v.id, !v.negated && !v.isZero()} }

func (v value) plus(w value) value {
	switch {
	case v.isZero():
		return w
	case w.isZero():
		return v
	case v.negated == w.negated:
		s := v.g.intern(node{op: add, a: min(v.id, w.id), b: max(v.id, w.id)})
		s.negated = v.negated
		return s
	case v.negated:
		return w.plus(v)
	}
	return v.g.intern(node{op: subtract, a: v.id, b: w.id})
}

func (v value) minus(w value) value { return v.plus(w.neg()) }

func (v value) times(w value) value {
	var product value
	switch {
	case v.isZero() || w.isZero():
		return value{}
	case v.isUnit():
		product = w
	case w.isUnit():
		product = v
	default:
		product = v.g.intern(node{op: multiply, a: min(v.id, w.id), b: max(v.id, w.id)})
	}
	product.negated = v.negated != w.negated
	return product
}

func (v value) scaled(factor float64) value {
	if v.isZero() {
		return v
	}
	return v.times(v.g.constant(factor))
}

func (v value) inverseRoot() value {
	return v.g.intern(node{op: inverseRoot, a: v.g.unsigned(v)})
}

// along returns, by forward accumulation, the derivative of v as one field moves along another.
func (g *graph) along(v value, moving, direction field) value {
	slopes := make([]value, v.id+1)
	for id, n := range g.nodes[:v.id+1] {
		a, b, result := value{g: g, id: n.a}, value{g: g, id: n.b}, value{g: g, id: id}
		switch {
		case n.op == load && n.field == moving:
			slopes[id] = g.intern(node{op: load, field: direction, index: n.index})
		case n.op == add:
			slopes[id] = slopes[n.a].plus(slopes[n.b])
		case n.op == subtract:
			slopes[id] = slopes[n.a].minus(slopes[n.b])
		case n.op == multiply:
			slopes[id] = slopes[n.a].times(b).plus(a.times(slopes[n.b]))
		case n.op == inverseRoot && !slopes[n.a].isZero():
			slopes[id] = result.times(result).times(result).scaled(-0.5).times(slopes[n.a])
		}
	}
	if v.negated {
		return slopes[v.id].neg()
	}
	return slopes[v.id]
}

func sum(values ...value) value {
	var total value
	for _, v := range values {
		total = total.plus(v)
	}
	return total
}

// differentiate appends, by reverse accumulation, the derivatives of a weak
// form with respect to the test function, and stores them.
func (g *graph) differentiate(form value) {
	dependent := make([]bool, form.id+1)
	for id, n := range g.nodes[:form.id+1] {
		dependent[id] = n.op == load && n.field.isTest()
		for _, operand := range n.operands() {
			dependent[id] = dependent[id] || dependent[operand]
		}
	}
	adjoint := make([]value, form.id+1)
	adjoint[form.id] = g.constant(1)
	adjoint[form.id].negated = form.negated
	pass := func(to int, seed, factor value) {
		if dependent[to] {
			adjoint[to] = adjoint[to].plus(seed.times(factor))
		}
	}
	for id := form.id; id >= 0; id-- {
		n, seed := g.nodes[id], adjoint[id]
		switch {
		case seed.isZero():
		case n.op == add:
			pass(n.a, seed, g.constant(1))
			pass(n.b, seed, g.constant(1))
		case n.op == subtract:
			pass(n.a, seed, g.constant(1))
			pass(n.b, seed, g.constant(-1))
		case n.op == multiply:
			pass(n.a, seed, value{g: g, id: n.b})
			pass(n.b, seed, value{g: g, id: n.a})
		case n.op == load:
			g.intern(node{op: store, a: g.unsigned(seed), field: n.field, index: n.index})
		}
	}
}

// unsigned returns a node that holds v, sign included.
func (g *graph) unsigned(v value) int {
	if !v.negated {
		return v.id
	}
	return g.intern(node{op: multiply, a: g.intern(node{op: constant, number: -1}).id, b: v.id}).id
}

// program returns the graph's nodes with products fused into the sums that
// alone use them, and the order of those that the stores need.
func (g *graph) program() (nodes []node, order []int) {
	nodes = append(nodes, g.nodes...)
	uses := countUses(nodes)
	fusable := func(id int) bool { return nodes[id].op == multiply && uses[id] == 1 }
	for id, n := range nodes {
		if n.op != add && n.op != subtract {
			continue
		}
		op, product, term := mulAdd, n.b, n.a
		if !fusable(product) {
			product, term = term, product
		}
		if n.op == subtract {
			if op = mulSubtract; product == n.b {
				op = negMulAdd
			}
		}
		if fusable(product) {
			nodes[id] = node{op: op, a: nodes[product].a, b: nodes[product].b, c: term}
		}
	}
	for id, count := range countUses(nodes) {
		if count > 0 || nodes[id].op == store {
			order = append(order, id)
		}
	}
	return nodes, order
}

// countUses counts the uses of each node on the way to a store.
func countUses(nodes []node) []int {
	uses := make([]int, len(nodes))
	for id := len(nodes) - 1; id >= 0; id-- {
		if uses[id] > 0 || nodes[id].op == store {
			for _, operand := range nodes[id].operands() {
				uses[operand]++
			}
		}
	}
	return uses
}
