package probe

import (
	"math"

	"github.com/lnks-solver/lnks/fem"
	"github.com/lnks-solver/lnks/internal/discrete/simplex"
	"github.com/lnks-solver/lnks/internal/discrete/space3"
)

// A curved cell reaches beyond the box of its nodes by less than this share of the diagonal.
const curvedMargin = 0.15

// finder finds points in one cell.
type finder struct {
	box       Box
	shape     simplex.Map
	curved    bool
	gradients [simplex.MaxCorners]space3.Vector // of the straight cell's coordinates
	// at holds the coordinates of the last point that was found.
	at simplex.Coordinates
}

func (f *finder) moveTo(s *fem.Space, e int) {
	f.shape = simplex.Of(s.Plane).NewMap(s.Points, s.Nodes(e))
	f.curved = f.shape.IsCurved()
	f.box = Box{}
	hull, margin := f.shape.Corners, onIt
	if f.curved {
		hull, margin = f.shape.Nodes, curvedMargin
	}
	for _, x := range f.shape.Points[:hull] {
		f.box.Include(x)
	}
	f.box.widen(margin)
	for k, g := range s.Cell(e).Gradients {
		f.gradients[k] = space3.Scale(1/s.Length, g)
	}
}

// next returns the entries from the first on that is in the cell and not taken, or none.
func (f *finder) next(entries []entry) []entry {
	origin, g := &f.shape.Points[0], &f.gradients
	for k := range entries {
		x := &entries[k].point
		dx, dy, dz := x[0]-origin[0], x[1]-origin[1], x[2]-origin[2]
		a := g[1][0]*dx + g[1][1]*dy + g[1][2]*dz
		b := g[2][0]*dx + g[2][1]*dy + g[2][2]*dz
		c := g[3][0]*dx + g[3][1]*dy + g[3][2]*dz
		rest := 1 - a - b - c
		// Most points miss, by a side that no branch could predict.
		signs := math.Float64bits(a+onIt) | math.Float64bits(b+onIt) | math.Float64bits(c+onIt) | math.Float64bits(rest+onIt)
		if missed := int64(signs) < 0; missed && !f.curved || entries[k].taken {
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
