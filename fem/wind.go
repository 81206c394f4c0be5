package fem

import (
	"math"

	"github.com/lnks-solver/lnks/mesh"
	"github.com/lnks-solver/lnks/vec"
)

// upwinding is the share of the classical streamline diffusion that is added.
// With less the cycles diverge, and with more they stray from the equations.
const upwinding = 0.7

// Wind is a convecting velocity w, in units of the viscosity, as preconditioners
// need it. Where convection dominates on the scale of the mesh, smoothers diverge
// on Galerkin's operator; so these operators, though never the equations
// themselves, get the streamline diffusion τ∫(w·∇u)·(w·∇v).
type Wind struct {
	space *Space
	field []float32 // w, and at the vertices the P2 level's τ
}

// NewWind returns the wind that is scale times a flow whose ghosts are up to date. Collective.
func NewWind(s *Space, scale float64, flow []float64) *Wind {
	w := &Wind{space: s, field: NewField[float32](s)}
	for i, v := range flow {
		w.field[i] = float32(scale * v)
	}
	sums := NewField[float64](s) // of τ·V and of V
	for e, nodes := range s.Tets {
		t := s.Tetrahedron(e)
		mean, along := w.across(&t)
		tau := streamlineTime(mean, along, 2)
		for _, n := range nodes[:4] {
			sums[4*n], sums[4*n+1] = sums[4*n]+tau*t.Volume, sums[4*n+1]+t.Volume
		}
	}
	s.Collect(sums)
	s.Update(sums)
	for _, n := range s.Vertices {
		w.field[4*n+3] = float32(sums[4*n] / sums[4*n+1])
	}
	return w
}

// across returns the mean wind in an element, and its product with each ∇λᵢ.
func (w *Wind) across(t *Tetrahedron) (mean [3]float64, along [4]float64) {
	for a, n := range w.space.Tets[t.Index] {
		weight := 1.0 / 5
		if a < 4 {
			weight = -1.0 / 20
		}
		for c := range mean {
			mean[c] += weight * float64(w.field[4*int(n)+c])
		}
	}
	for i, g := range t.Gradients {
		along[i] = dot(mean, g)
	}
	return mean, along
}

// streamlineTime returns τ = upwinding·h/(2|w|)·(1 − 1/Pe), or zero if Pe = |w|·h/2 is below
// one. Here h is the distance between nodes along the wind, for elements of a degree.
func streamlineTime(mean [3]float64, along [4]float64, degree float64) float64 {
	rate := degree * (math.Abs(along[0]) + math.Abs(along[1]) + math.Abs(along[2]) + math.Abs(along[3])) // 2|w|/h
	if speed2 := dot(mean, mean); speed2 > rate {
		return upwinding * (1/rate - 1/speed2)
	}
	return 0
}

// LinearConvection returns the P1 matrix of ∫(w·∇u)·v and its streamline diffusion on an element.
func (w *Wind) LinearConvection(t *Tetrahedron) (matrix [4][4]float64) {
	mean, along := w.across(t)
	tau := streamlineTime(mean, along, 1)
	for a := range matrix {
		for b := range matrix[a] {
			matrix[a][b] = t.Volume * (0.25 + tau*along[a]) * along[b]
		}
	}
	return matrix
}

// NormalSpeed returns the mean of w·n over a face.
func (w *Wind) NormalSpeed(f *Face) (speed float64) {
	for _, n := range f.Nodes[3:] {
		var u [3]float64
		vec.Convert(u[:], w.field[4*n:][:3])
		speed += dot(u, f.Normal) / 3
	}
	return speed
}

// diagonal returns what the wind adds to the smoother's D at each free node:
// the streamline diffusion, and a share of the convective couplings, whose own
// diagonal vanishes. Collective.
func (w *Wind) diagonal(viscous [][6]float64) []float64 {
	s := w.space
	const diffusion, streamline, mass = 0, 1, 2
	sums := NewField[float64](s)
	for e, nodes := range s.Tets {
		t := s.Tetrahedron(e)
		_, along := w.across(&t)
		tau := 0.0
		var squares [10]float64 // ∫(w·∇φ)², as in viscousDiagonal
		for i, g := range along {
			tau += float64(w.field[4*nodes[i]+3]) / 4
			squares[i] = 0.6 * t.Volume * g * g
		}
		for i, ends := range mesh.EdgeVertices {
			g, h := along[ends[0]], along[ends[1]]
			squares[4+i] = 1.6 * t.Volume * (g*g + g*h + h*h)
		}
		for a, n := range nodes {
			sums[4*n+diffusion] += tau * squares[a]
			sums[4*n+streamline] += squares[a]
			sums[4*n+mass] += t.Mass(a, a)
		}
	}
	s.Collect(sums)
	added := make([]float64, s.Free)
	for n, g := range viscous {
		// One direction's diffusion has larger Jacobi eigenvalues than the viscous term.
		added[n] = 1.5 * sums[4*n+diffusion]
		// Jacobi's method on a + ib needs a diagonal of about a + b²/a.
		added[n] += sums[4*n+streamline] * sums[4*n+mass] / (4*(g[0]+g[1]+g[2])/3 + added[n])
	}
	return added
}
