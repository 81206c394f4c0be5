package probe

import (
	"math"

	"github.com/lnks-solver/lnks/fem"
	"github.com/lnks-solver/lnks/internal/discrete/simplex"
	"github.com/lnks-solver/lnks/internal/discrete/space3"
)

// finder finds points in one cell.
type finder struct {
	box       Box
	shape     simplex.Map
	curved    bool
	gradients [simplex.MaxCorners]space3.Vector // of the straight cell's coordinates
	slack     simplex.Coordinates               // how far those may fall below zero in the cell
	// at holds the coordinates of the last point that was found.
	at simplex.Coordinates
}

func (f *finder) moveTo(s *fem.Space, e int) {
	f.shape = simplex.Of(s.Plane).NewMap(s.Points, s.Nodes(e))
	f.curved = f.shape.IsCurved()
	for k, g := range s.Cell(e).Gradients {
		f.gradients[k], f.slack[k] = space3.Scale(1/s.Length, g), onIt
	}
	f.box = Box{}
	for _, x := range f.shape.Points[:f.shape.Corners] {
		f.box.Include(x)
	}
	if f.curved {
		f.includeBulges()
	}
	f.box.widen(onIt)
}

// includeBulges widens the box and the slack to the control points of the edges.
func (f *finder) includeBulges() {
	for node := f.shape.Corners; node < f.shape.Nodes; node++ {
		control := f.shape.ControlPoint(node)
		f.box.Include(control)
		for k, g := range f.gradients[:f.shape.Corners] {
			coordinate := 1 + space3.Dot(g, space3.Sub(control, f.shape.Points[k]))
			f.slack[k] = max(f.slack[k], onIt-coordinate)
		}
	}
}

// next returns the entries from the first on that is in the cell and not taken, or none.
func (f *finder) next(entries []entry) []entry {
	origin, g, slack := &f.shape.Points[0], &f.gradients, &f.slack
	for k := range entries {
		x := &entries[k].point
		dx, dy, dz := x[0]-origin[0], x[1]-origin[1], x[2]-origin[2]
		a := g[1][0]*dx + g[1][1]*dy + g[1][2]*dz
		b := g[2][0]*dx + g[2][1]*dy + g[2][2]*dz
		c := g[3][0]*dx + g[3][1]*dy + g[3][2]*dz
		rest := 1 - a - b - c
		// Most points miss, by a side that no branch could predict.
		signs := math.Float64bits(rest+slack[0]) | math.Float64bits(a+slack[1]) | math.Float64bits(b+slack[2]) | math.Float64bits(c+slack[3])
		if missed := int64(signs) < 0; missed || entries[k].taken {
			continue
		}
		f.at = simplex.Coordinates{rest, a, b, c}
		if !f.curved || f.bend(x) {
			return entries[k:]
		}
	}
	return nil
}

// bend takes a point's coordinates from the straight cell to the curved one, and reports whether it is in that.
func (f *finder) bend(x *space3.Vector) (found bool) {
	within := f.shape.Points[0]
	copy(within[:f.shape.Dimension], x[:])
	f.at, found = f.shape.Invert(within, f.at)
	return found && !f.isBelow(-onIt)
}

// isBelow reports whether one of the coordinates is.
func (f *finder) isBelow(limit float64) bool {
	for _, v := range f.at[:f.shape.Corners] {
		if v < limit {
			return true
		}
	}
	return false
}
