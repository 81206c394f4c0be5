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
func (s *Space) Tetrahedron(e int) Tetrahedron {
	nodes := &s.Tets[e]
	a, b, c := s.span(nodes[0], nodes[1]), s.span(nodes[0], nodes[2]), s.span(nodes[0], nodes[3])
	t := Tetrahedron{Index: e, Gradients: [4][3]float64{1: cross(b, c), 2: cross(c, a), 3: cross(a, b)}}
	determinant := dot(a, t.Gradients[1])
	t.Volume = determinant / 6
	inverse := 1 / determinant
	for i := 1; i < 4; i++ {
		for d := range 3 {
			t.Gradients[i][d] *= inverse
			t.Gradients[0][d] -= t.Gradients[i][d]
		}
	}
	return t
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
