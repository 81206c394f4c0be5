package main

import "slices"

// This file describes the Taylor-Hood element. With barycentric coordinates λ,
// the P2 basis is λᵢ(2λᵢ−1) at vertex i and 4λᵢλⱼ on edge ij.
//
// The geometry of an element of volume V is the nine numbers √V·∇λᵢ, i = 1, 2, 3,
// and √V.

const (
	nodeCount     = 10
	geometryCount = 10
	rootVolume    = 9 // the index of √V
)

var edges = [6][2]int{{0, 1}, {1, 2}, {0, 2}, {0, 3}, {1, 3}, {2, 3}}

// between returns the node on edge ij, or the vertex if i = j.
func between(i, j int) int {
	if i == j {
		return i
	}
	return 4 + slices.Index(edges[:], [2]int{min(i, j), max(i, j)})
}

type (
	vector [3]value
	tensor [3]vector // [component][direction]
)

func dot(u, v vector) value {
	return u[0].times(v[0]).plus(u[1].times(v[1])).plus(u[2].times(v[2]))
}

func (u vector) times(s value) vector { return vector{u[0].times(s), u[1].times(s), u[2].times(s)} }

func (t tensor) along(w vector) vector { return vector{dot(t[0], w), dot(t[1], w), dot(t[2], w)} }

func (t tensor) trace() value { return sum(t[0][0], t[1][1], t[2][2]) }

func (g *graph) coefficient(i int) value { return g.intern(node{op: coefficient, index: i}) }

func (g *graph) geometry(i int) value { return g.intern(node{op: geometry, index: i}) }

// nodal returns one component of a field at the first n nodes. Component 3 is the pressure.
func (g *graph) nodal(f field, component, n int) []value {
	values := make([]value, n)
	for i := range values {
		values[i] = g.intern(node{op: load, field: f, index: 4*i + component})
	}
	return values
}

// linear is a linear tensor field, by its values at the vertices.
type linear [4]tensor

// gradient returns scale·(√V/4)·∇u. At vertex k, ∂u/∂λᵢ = 4·u[between(i, k)] − u[i],
// and λ₀ is eliminated by Σλ = 1.
func (g *graph) gradient(f field, scale value) (grad linear) {
	var metric tensor // [direction][i−1]
	for i := range 9 {
		metric[i%3][i/3] = g.geometry(i).times(scale)
	}
	for c := range 3 {
		u := g.nodal(f, c, nodeCount)
		for k := range 4 {
			var reference vector
			for i := 1; i < 4; i++ {
				reference[i-1] = u[between(i, k)].minus(u[between(0, k)]).minus(u[i].minus(u[0]).scaled(0.25))
			}
			grad[k][c] = metric.along(reference)
		}
	}
	return grad
}

func (l linear) entry(c, d int) []value {
	return []value{l[0][c][d], l[1][c][d], l[2][c][d], l[3][c][d]}
}

func (l linear) trace() []value {
	return []value{l[0].trace(), l[1].trace(), l[2].trace(), l[3].trace()}
}

// linearProduct returns (20/V)·∫fv for linear f and v, since ∫λᵢλⱼ = V(1+δᵢⱼ)/20.
// The work falls on f, which should not be the test function.
func linearProduct(f, v []value) (integral value) {
	total := sum(f...)
	for k := range f {
		integral = integral.plus(f[k].plus(total).times(v[k]))
	}
	return integral
}

// combine returns Σ weights[i]·values[i] over the vertices and, if given, the
// edges. Symmetry makes many weights equal, so it takes the commonest one times
// the sum of all, which is shared between calls, and then adds what differs.
func combine(weights []float64, values []value) value {
	var common value
	var differences []float64
	for _, part := range [][2]int{{0, 4}, {4, len(values)}} {
		w := weights[part[0]:part[1]]
		base := commonest(w)
		common = common.plus(sum(values[part[0]:part[1]]...).scaled(base))
		for _, weight := range w {
			differences = append(differences, weight-base)
		}
	}
	for i, d := range differences {
		if d == 0 || slices.Index(differences, d) < i {
			continue
		}
		var equal value
		for j := range differences {
			if differences[j] == d {
				equal = equal.plus(values[j])
			}
		}
		common = common.plus(equal.scaled(d))
	}
	return common
}

func commonest(weights []float64) (best float64) {
	counts := map[float64]int{}
	for _, w := range weights {
		counts[w]++
	}
	for _, w := range weights {
		if counts[w] > counts[best] || counts[w] == counts[best] && w < best {
			best = w
		}
	}
	return best
}

// massRow returns row a of (420/V)·∫φₐφ_b.
func massRow(a int) []float64 {
	ends := func(n int) []int {
		if n < 4 {
			return []int{n}
		}
		return edges[n-4][:]
	}
	// By the number of edges among the two nodes, and of the vertices that they share.
	table := [3][]float64{{1, 6}, {-6, -4}, {8, 16, 32}}
	row := make([]float64, nodeCount)
	for b := range row {
		shared := 0
		for _, v := range ends(a) {
			if slices.Contains(ends(b), v) {
				shared++
			}
		}
		row[b] = table[len(ends(a))+len(ends(b))-2][shared]
	}
	return row
}

// point is a quadrature point. The weights of a rule sum to one.
type point struct {
	lambda [4]float64
	weight float64
}

func vertexOrbit(a, weight float64) (points []point) {
	for k := range 4 {
		p := point{[4]float64{a, a, a, a}, weight}
		p.lambda[k] = 1 - 3*a
		points = append(points, p)
	}
	return points
}

func edgeOrbit(a, weight float64) (points []point) {
	for _, e := range edges {
		p := point{[4]float64{a, a, a, a}, weight}
		p.lambda[e[0]], p.lambda[e[1]] = 0.5-a, 0.5-a
		points = append(points, p)
	}
	return points
}

// quintic is the 14-point rule of degree 5, which is exact for the convection term.
var quintic = slices.Concat(
	vertexOrbit(0.31088591926330060980, 6*0.018781320953002641800),
	vertexOrbit(0.092735250310891226402, 6*0.012248840519393658257),
	edgeOrbit(0.045503704125649649492, 6*0.0070910034628469110730),
)

// quadratic is the 4-point Gauss rule, of degree 2.
var quadratic = vertexOrbit(gaussOffset, 0.25)

const gaussOffset = 0.13819660112501051518 // (5 − √5)/20

// lagrangeMoments returns the means of φₐ·ℓ, where ℓ is linear, one at Gauss
// point k and zero at the others.
func lagrangeMoments(k int) (moments []float64) {
	for a := range nodeCount {
		mean, withLambda := -1.0/20, -1.0/60 // of φₐ and of φₐλₖ
		switch {
		case a == k:
			withLambda = 0
		case a >= 4 && slices.Contains(edges[a-4][:], k):
			mean, withLambda = 1.0/5, 1.0/15
		case a >= 4:
			mean, withLambda = 1.0/5, 1.0/30
		}
		moments = append(moments, (withLambda-gaussOffset*mean)/(1-4*gaussOffset))
	}
	return moments
}

// velocityAt returns a field's velocity at a point.
func (g *graph) velocityAt(f field, p point) (u vector) {
	var basis []float64
	for _, l := range p.lambda {
		basis = append(basis, l*(2*l-1))
	}
	for _, e := range edges {
		basis = append(basis, 4*p.lambda[e[0]]*p.lambda[e[1]])
	}
	for c := range u {
		u[c] = combine(basis, g.nodal(f, c, nodeCount))
	}
	return u
}

func (l linear) at(p point) (t tensor) {
	for i := range 9 {
		t[i/3][i%3] = combine(p.lambda[:], l.entry(i/3, i%3))
	}
	return t
}
