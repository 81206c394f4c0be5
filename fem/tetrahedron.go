package fem

import "github.com/lnks-solver/lnks/mesh"

// Tetrahedron is the geometry of one element, in units of the space's Length.
// With barycentric coordinates λ, the P1 basis is λᵢ, and the P2 basis φ is
// λᵢ(2λᵢ−1) at vertex i and 4λᵢλⱼ on edge ij.
type Tetrahedron struct {
	Index     int // into the space's Tets
	Volume    float64
	Gradients [4][3]float64 // ∇λᵢ
}

// Tetrahedron returns the geometry of element e.
func (s *Space) Tetrahedron(e int) (t Tetrahedron) {
	s.measure(&t, e)
	return t
}

// measure sets t to the geometry of element e. It is written out in scalars,
// which stay in registers as small arrays do not.
func (s *Space) measure(t *Tetrahedron, e int) {
	nodes, scale := &s.Tets[e], 1/s.Length
	o, p, q, r := &s.Points[nodes[0]], &s.Points[nodes[1]], &s.Points[nodes[2]], &s.Points[nodes[3]]
	a0, a1, a2 := (p[0]-o[0])*scale, (p[1]-o[1])*scale, (p[2]-o[2])*scale
	b0, b1, b2 := (q[0]-o[0])*scale, (q[1]-o[1])*scale, (q[2]-o[2])*scale
	c0, c1, c2 := (r[0]-o[0])*scale, (r[1]-o[1])*scale, (r[2]-o[2])*scale
	n0, n1, n2 := b1*c2-b2*c1, b2*c0-b0*c2, b0*c1-b1*c0
	determinant := a0*n0 + a1*n1 + a2*n2
	t.Index, t.Volume = e, determinant/6
	g, w := &t.Gradients, 1/determinant
	g[1][0], g[1][1], g[1][2] = w*n0, w*n1, w*n2
	g[2][0], g[2][1], g[2][2] = w*(c1*a2-c2*a1), w*(c2*a0-c0*a2), w*(c0*a1-c1*a0)
	g[3][0], g[3][1], g[3][2] = w*(a1*b2-a2*b1), w*(a2*b0-a0*b2), w*(a0*b1-a1*b0)
	for d := range 3 {
		g[0][d] = -g[1][d] - g[2][d] - g[3][d]
	}
}

func (s *Space) span(from, to int32) [3]float64 {
	p, q, scale := &s.Points[from], &s.Points[to], 1/s.Length
	return [3]float64{(q[0] - p[0]) * scale, (q[1] - p[1]) * scale, (q[2] - p[2]) * scale}
}

func cross(a, b [3]float64) [3]float64 {
	return [3]float64{a[1]*b[2] - a[2]*b[1], a[2]*b[0] - a[0]*b[2], a[0]*b[1] - a[1]*b[0]}
}

func dot(a, b [3]float64) float64 { return a[0]*b[0] + a[1]*b[1] + a[2]*b[2] }

// slope is one term f·∇λ of a P2 basis function's gradient. The factor f is
// linear, and given by its values at the vertices.
type slope struct {
	direction int
	factor    [4]float64
}

var slopes = func() (all [10][]slope) {
	for i := range 4 {
		all[i] = []slope{{i, [4]float64{-1, -1, -1, -1}}}
		all[i][0].factor[i] = 3
	}
	for e, ends := range mesh.EdgeVertices {
		for k, i := range ends {
			term := slope{direction: i}
			term.factor[ends[1-k]] = 4
			all[4+e] = append(all[4+e], term)
		}
	}
	return all
}()

// meanProduct returns the mean of f·g for linear f and g: ∫λᵢλⱼ = V(1+δᵢⱼ)/20.
func meanProduct(f, g *[4]float64) float64 {
	return ((f[0]+f[1]+f[2]+f[3])*(g[0]+g[1]+g[2]+g[3]) + f[0]*g[0] + f[1]*g[1] + f[2]*g[2] + f[3]*g[3]) / 20
}

// addViscous adds weight·((g·h)I + h⊗g), the viscous block of a test gradient g and a trial gradient h.
func addViscous(block []float64, weight float64, g, h *[3]float64) {
	g0, g1, g2 := weight*g[0], weight*g[1], weight*g[2]
	trace := g0*h[0] + g1*h[1] + g2*h[2]
	for c := range 3 {
		row := (*[3]float64)(block[3*c:])
		row[0] += h[c] * g0
		row[1] += h[c] * g1
		row[2] += h[c] * g2
		row[c] += trace
	}
}

// AddViscous adds to a 3×3 block scale·∫(∇u + ∇uᵀ):∇v for the P2 test node a and trial node b.
func (t *Tetrahedron) AddViscous(block []float64, scale float64, a, b int) {
	for i := range slopes[a] {
		for j := range slopes[b] {
			test, trial := &slopes[a][i], &slopes[b][j]
			weight := scale * t.Volume * meanProduct(&test.factor, &trial.factor)
			addViscous(block, weight, &t.Gradients[test.direction], &t.Gradients[trial.direction])
		}
	}
}

// AddLinearViscous is AddViscous for P1 velocities at the vertices a and b.
func (t *Tetrahedron) AddLinearViscous(block []float64, scale float64, a, b int) {
	addViscous(block, scale*t.Volume, &t.Gradients[a], &t.Gradients[b])
}

// Mass returns ∫φₐφ_b.
func (t *Tetrahedron) Mass(a, b int) float64 { return t.Volume * meanMass[a][b] }

// LinearMass returns ∫λₐλ_b.
func (t *Tetrahedron) LinearMass(a, b int) float64 {
	if a == b {
		return t.Volume / 10
	}
	return t.Volume / 20
}

// LinearStiffness returns ∫∇λₐ·∇λ_b.
func (t *Tetrahedron) LinearStiffness(a, b int) float64 {
	return t.Volume * dot(t.Gradients[a], t.Gradients[b])
}

// BasisGradient returns ∇φₐ at vertex k.
func (t *Tetrahedron) BasisGradient(a, k int) (gradient [3]float64) {
	for _, term := range slopes[a] {
		for d, g := range t.Gradients[term.direction] {
			gradient[d] += term.factor[k] * g
		}
	}
	return gradient
}

// monomial is a coefficient times the product of the listed barycentric coordinates.
type monomial struct {
	coefficient float64
	factors     []int
}

// basisPolynomial returns φₐ.
func basisPolynomial(a int) []monomial {
	if a < 4 {
		return []monomial{{2, []int{a, a}}, {-1, []int{a}}}
	}
	return []monomial{{4, mesh.EdgeVertices[a-4][:]}}
}

// meanOfProduct returns the mean of f·g over a simplex: that of λ^α is α!·d!/(|α|+d)!.
func meanOfProduct(dimension int, f, g []monomial) (mean float64) {
	for _, p := range f {
		for _, q := range g {
			term, degree := p.coefficient*q.coefficient, dimension
			var powers [4]int
			for _, factors := range [][]int{p.factors, q.factors} {
				for _, i := range factors {
					powers[i]++
					degree++
					term *= float64(powers[i]) / float64(degree)
				}
			}
			mean += term
		}
	}
	return mean
}

var meanMass = func() (table [10][10]float64) {
	for a := range 10 {
		for b := range 10 {
			table[a][b] = meanOfProduct(3, basisPolynomial(a), basisPolynomial(b))
		}
	}
	return table
}()
