package main

import "slices"

// This file evaluates fields on the graph's cell. Vectors have three components in
// any dimension: those that it lacks are zero, and so cost no operation.

type (
	vector [3]value
	tensor [3]vector // [component][direction]
)

// pressureComponent follows the velocity among a node's four numbers.
const pressureComponent = 3

func dot(u, v vector) value {
	return u[0].times(v[0]).plus(u[1].times(v[1])).plus(u[2].times(v[2]))
}

func (u vector) times(s value) vector { return vector{u[0].times(s), u[1].times(s), u[2].times(s)} }

func (u vector) plus(v vector) vector {
	return vector{u[0].plus(v[0]), u[1].plus(v[1]), u[2].plus(v[2])}
}

func (t tensor) transposed() (flipped tensor) {
	for i := range 9 {
		flipped[i/3][i%3] = t[i%3][i/3]
	}
	return flipped
}

func (t tensor) along(w vector) vector { return vector{dot(t[0], w), dot(t[1], w), dot(t[2], w)} }

func (t tensor) trace() value { return sum(t[0][0], t[1][1], t[2][2]) }

func (g *graph) coefficient(i int) value { return g.intern(node{op: coefficient, index: i}) }

func (g *graph) cellwise() value { return g.intern(node{op: cellwise}) }

// rootVolume returns √V at a point of a curved cell, or with 0 that of a straight one.
func (g *graph) rootVolume(point int) value {
	return g.intern(node{op: geometry, index: (point+1)*g.geometryPerPoint() - 1})
}

// metric returns scale·√V·∇λᵢ₊₁ in column i, likewise.
func (g *graph) metric(point int, scale value) (metric tensor) {
	d := g.dimension
	for i := range d * d {
		metric[i%d][i/d] = g.intern(node{op: geometry, index: point*g.geometryPerPoint() + i}).times(scale)
	}
	return metric
}

// nodal returns one component of a field at the first n nodes.
func (g *graph) nodal(f field, component, n int) []value {
	values := make([]value, n)
	for i := range values {
		values[i] = g.intern(node{op: load, field: f, index: 4*i + component})
	}
	return values
}

// linear is a linear tensor field, by its values at the vertices.
type linear []tensor

// slopes returns ¼·∂u/∂λᵢ₊₁ at vertex k. There ∂u/∂λᵢ = 4·u[between(i, k)] − u[i],
// and λ₀ is eliminated by Σλ = 1.
func (g *graph) slopes(u []value, k int) (slopes vector) {
	for i := 1; i < g.corners(); i++ {
		slopes[i-1] = u[g.between(i, k)].minus(u[g.between(0, k)]).minus(u[i].minus(u[0]).scaled(0.25))
	}
	return slopes
}

// atVertices returns a linear map of each component's slopes.
func (g *graph) atVertices(f field, apply func(slopes vector) vector) linear {
	l := make(linear, g.corners())
	for c := range g.dimension {
		u := g.nodal(f, c, g.nodeCount())
		for k := range l {
			l[k][c] = apply(g.slopes(u, k))
		}
	}
	return l
}

// gradient returns scale·(√V/4)·∇u on a straight cell.
func (g *graph) gradient(f field, scale value) linear {
	return g.atVertices(f, g.metric(0, scale).along)
}

// gradientAt returns (√V/4)·∇u at a point of a curved cell's rule.
func (g *graph) gradientAt(f field, point int) (gradient tensor) {
	slopes := g.atVertices(f, func(slopes vector) vector { return slopes })
	metric := g.metric(point, g.constant(1))
	for c, row := range g.tensorAt(slopes, g.quintic()[point]) {
		gradient[c] = metric.along(row)
	}
	return gradient
}

func (l linear) entry(c, d int) (values []value) {
	for _, t := range l {
		values = append(values, t[c][d])
	}
	return values
}

func (l linear) trace() (values []value) {
	for _, t := range l {
		values = append(values, t.trace())
	}
	return values
}

// linearProduct returns (rising(2)/V)·∫fv for linear f and v, since ∫λᵢλⱼ = V(1+δᵢⱼ)/rising(2).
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
func (g *graph) combine(weights []float64, values []value) value {
	var common value
	var differences []float64
	for _, part := range [][2]int{{0, g.corners()}, {g.corners(), len(values)}} {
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

// velocityAt returns a field's velocity at a point.
func (g *graph) velocityAt(f field, p point) (u vector) {
	var basis []float64
	for _, l := range p.lambda {
		basis = append(basis, l*(2*l-1))
	}
	for _, e := range g.edges() {
		basis = append(basis, 4*p.lambda[e[0]]*p.lambda[e[1]])
	}
	for c := range g.dimension {
		u[c] = g.combine(basis, g.nodal(f, c, g.nodeCount()))
	}
	return u
}

func (g *graph) pressureAt(f field, p point) value {
	return g.combine(p.lambda, g.nodal(f, pressureComponent, g.corners()))
}

func (g *graph) tensorAt(l linear, p point) (t tensor) {
	for i := range 9 {
		t[i/3][i%3] = g.combine(p.lambda, l.entry(i/3, i%3))
	}
	return t
}
