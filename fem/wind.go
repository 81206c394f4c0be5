package fem

import (
	"math"

	"github.com/lnks-solver/lnks/internal/discrete/simplex"
	"github.com/lnks-solver/lnks/internal/discrete/space3"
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
	for e := range s.Cells() {
		t := s.Cell(e)
		mean, along := w.across(&t)
		tau := streamlineTime(mean, along, 2)
		for _, n := range s.Corners(e) {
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
func (w *Wind) across(t *Cell) (mean [3]float64, along [4]float64) {
	for a, n := range w.space.Nodes(t.Index) {
		weight := t.shape().Weight(a, 1)
		for c := range mean {
			mean[c] += weight * float64(w.field[4*int(n)+c])
		}
	}
	for i, g := range t.Gradients {
		along[i] = space3.Dot(mean, g)
	}
	return mean, along
}

// streamlineTime returns τ = upwinding·h/(2|w|)·(1 − 1/Pe), or zero if Pe = |w|·h/2 is below
// one. Here h is the distance between nodes along the wind, for elements of a degree.
func streamlineTime(mean [3]float64, along [4]float64, degree float64) float64 {
	rate := degree * (math.Abs(along[0]) + math.Abs(along[1]) + math.Abs(along[2]) + math.Abs(along[3])) // 2|w|/h
	if speed2 := space3.Dot(mean, mean); speed2 > rate {
		return upwinding * (1/rate - 1/speed2)
	}
	return 0
}

// LinearConvection returns the P1 matrix of ∫(w·∇u)·v and its streamline diffusion on an element.
func (w *Wind) LinearConvection(t *Cell) (matrix [4][4]float64) {
	mean, along := w.across(t)
	tau := streamlineTime(mean, along, 1)
	corners := t.shape().Corners
	for a := range corners {
		for b := range corners {
			matrix[a][b] = t.Volume * (1/float64(corners) + tau*along[a]) * along[b]
		}
	}
	return matrix
}

// NormalSpeed returns the mean of w·n over a face.
func (w *Wind) NormalSpeed(f *Face) float64 { return flux(f, w.field) / f.Area }

// diagonal returns what the wind adds to the smoother's D at each free node:
// the streamline diffusion, and a share of the convective couplings, whose own
// diagonal vanishes. Collective.
func (w *Wind) diagonal(viscous [][6]float64) []float64 {
	s := w.space
	const diffusion, streamline, mass = 0, 1, 2
	sums := NewField[float64](s)
	shape := s.shape()
	atVertex, onEdge := vertexSlopeSquare(shape), 32/shape.Pairs
	for e := range s.Cells() {
		t, nodes := s.Cell(e), s.Nodes(e)
		_, along := w.across(&t)
		tau := 0.0
		var squares [simplex.MaxNodes]float64 // ∫(w·∇φ)², as in viscousDiagonal
		for i, g := range along[:shape.Corners] {
			tau += float64(w.field[4*nodes[i]+3]) / float64(shape.Corners)
			squares[i] = atVertex * t.Volume * g * g
		}
		for i, ends := range shape.Edges {
			g, h := along[ends[0]], along[ends[1]]
			squares[shape.Corners+i] = onEdge * t.Volume * (g*g + g*h + h*h)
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
		added[n] += sums[4*n+streamline] * sums[4*n+mass] / (float64(shape.Corners)*(g[0]+g[1]+g[2])/float64(shape.Dimension) + added[n])
	}
	return added
}
