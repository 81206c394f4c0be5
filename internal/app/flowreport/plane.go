package flowreport

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/spatial/r3"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/internal/discrete/probe"
	"github.com/lnks-solver/lnks/stokes"
)

// A plane is the set of points with normal·x = offset. A picture of it has the axes across and up.
type plane struct {
	across, up, normal r3.Vec
	offset             float64
}

var coordinateAxes = []r3.Vec{{X: 1}, {Y: 1}, {Z: 1}}

func vector(x [3]float64) r3.Vec { return r3.Vec{X: x[0], Y: x[1], Z: x[2]} }

// local returns a vector's components across, up and along the normal.
func (p plane) local(x [3]float64) r3.Vec {
	v := vector(x)
	return r3.Vec{X: r3.Dot(p.across, v), Y: r3.Dot(p.up, v), Z: r3.Dot(p.normal, v)}
}

// axisName calls a direction x, y or z, or writes out its combination of them.
func axisName(v r3.Vec) string {
	if i := slices.Index(coordinateAxes, v); i >= 0 {
		return "xyz"[i : i+1]
	}
	return fmt.Sprintf("%.3f x %+.3f y %+.3f z", v.X, v.Y, v.Z)
}

// choosePlane returns the plane that shows most of the flows: the one that they cross
// least, through the middle of the domain, with the domain's long direction across.
// It prefers the coordinate axes where they do nearly as well. Collective.
func choosePlane(c *dist.Comm, flows []namedFlow) plane {
	// The domain's shape decides only where the flow does not, as when nothing moves.
	const shapeWeight, nearlyAsWell = 1e-6, 2e-3
	centre, shape := shapeOf(c, flows[0].Flow)
	crossing := mat.NewSymDense(3, nil)
	crossing.ScaleSym(shapeWeight, shape)
	for _, f := range flows {
		crossing.AddSym(crossing, secondMoment(c, f.Flow, func(node int32) r3.Vec { return vector(f.Velocity[node]) }))
	}
	p := planeFacing(leastDirection(crossing, nearlyAsWell), shape)
	p.offset = chooseOffset(c, flows[0].Flow, p.normal, r3.Dot(p.normal, centre))
	return p
}

// planeFacing returns a plane with a normal, in which a shape, given by its second
// moment of unit trace, lies with its long direction across. It overwrites that.
func planeFacing(normal r3.Vec, shape *mat.SymDense) plane {
	const clearlyLonger, ruledOut = 1.5, 100
	p := plane{normal: normal}
	if i := slices.Index(coordinateAxes, normal); i >= 0 {
		a, b := min((i+1)%3, (i+2)%3), max((i+1)%3, (i+2)%3)
		if shape.At(b, b) > clearlyLonger*shape.At(a, a) {
			a, b = b, a
		}
		p.across, p.up = coordinateAxes[a], coordinateAxes[b]
		return p
	}
	shape.ScaleSym(-1, shape)
	shape.SymRankOne(shape, ruledOut, mat.NewVecDense(3, []float64{normal.X, normal.Y, normal.Z}))
	p.up = r3.Unit(r3.Cross(normal, leastDirection(shape, 0)))
	p.across = r3.Cross(p.up, normal)
	return p
}

// corners returns those of a box, seen along its third axis.
func corners(b probe.Box) (lower, upper [2]float64) {
	return [2]float64(b.Lower[:]), [2]float64(b.Upper[:])
}

// addTo adds weight·v to three sums.
func addTo(sums []float64, weight float64, v r3.Vec) {
	sums[0], sums[1], sums[2] = sums[0]+weight*v.X, sums[1]+weight*v.Y, sums[2]+weight*v.Z
}

// addOuter adds weight·vvᵀ to nine sums.
func addOuter(sums []float64, weight float64, v r3.Vec) {
	for i, x := range [3]float64{v.X, v.Y, v.Z} {
		addTo(sums[3*i:], weight*x, v)
	}
}

func volumeOf(f *stokes.Flow, tet *[10]int32) float64 {
	edge := func(k int) r3.Vec { return r3.Sub(vector(f.Points[tet[k]]), vector(f.Points[tet[0]])) }
	return math.Abs(r3.Dot(r3.Cross(edge(1), edge(2)), edge(3))) / 6
}

// shapeOf returns the domain's centroid, and its second moment about that.
func shapeOf(c *dist.Comm, f *stokes.Flow) (r3.Vec, *mat.SymDense) {
	var sums [4]float64
	for t := range f.Tets {
		volume := volumeOf(f, &f.Tets[t])
		sums[3] += volume
		for _, node := range f.Tets[t][:4] {
			for k, x := range f.Points[node] {
				sums[k] += volume / 4 * x
			}
		}
	}
	c.Allreduce(dist.Sum, sums[:])
	centre := r3.Scale(1/sums[3], vector([3]float64(sums[:])))
	return centre, secondMoment(c, f, func(node int32) r3.Vec { return r3.Sub(vector(f.Points[node]), centre) })
}

// secondMoment approximates ∫vvᵀ, scaled to unit trace. It is zero if v is, or is not finite.
func secondMoment(c *dist.Comm, f *stokes.Flow, field func(node int32) r3.Vec) *mat.SymDense {
	sums := make([]float64, 9)
	for t := range f.Tets {
		volume := volumeOf(f, &f.Tets[t])
		for _, node := range f.Tets[t][4:] {
			addOuter(sums, volume, field(node))
		}
	}
	c.Allreduce(dist.Sum, sums)
	return unitTrace(sums)
}

// unitTrace scales nine sums to a matrix of unit trace, or to zero if that cannot be done.
func unitTrace(sums []float64) *mat.SymDense {
	moment := mat.NewSymDense(3, sums)
	if scale := 1 / moment.Trace(); scale > 0 && !math.IsInf(scale, 1) {
		moment.ScaleSym(scale, moment)
	} else {
		moment.Zero()
	}
	return moment
}

// leastDirection returns the unit vector that minimises vᵀAv, or the best coordinate
// axis if that comes within the given fraction of A's trace.
func leastDirection(a *mat.SymDense, tolerance float64) r3.Vec {
	best := 2
	for _, k := range []int{1, 0} {
		if a.At(k, k) < a.At(best, best) {
			best = k
		}
	}
	var eigen mat.EigenSym
	if !eigen.Factorize(a, true) || a.At(best, best) <= eigen.RawValues()[0]+tolerance*a.Trace() {
		return coordinateAxes[best]
	}
	return vector([3]float64(mat.Col(nil, 0, eigen.RawQ())))
}

// chooseOffset returns middle, unless the domain's section there is less than half
// of its largest, as between two parallel pipes.
func chooseOffset(c *dist.Comm, f *stokes.Flow, normal r3.Vec, middle float64) float64 {
	const levels = 65
	span := func(t int) (low, high float64) {
		low, high = math.Inf(1), math.Inf(-1)
		for _, node := range f.Tets[t][:4] {
			height := r3.Dot(normal, vector(f.Points[node])) - middle
			low, high = min(low, height), max(high, height)
		}
		return low, high
	}
	reach := 0.0
	for t := range f.Tets {
		low, high := span(t)
		reach = max(reach, -low, high)
	}
	step := 2 * c.Reduce(dist.Max, reach) / levels
	areas := make([]float64, levels)
	for t := range f.Tets {
		low, high := span(t)
		for level := math.Ceil(low / step); level*step < high; level++ {
			areas[levels/2+int(level)] += volumeOf(f, &f.Tets[t]) / (high - low)
		}
	}
	c.Allreduce(dist.Sum, areas)
	if largest := slices.Max(areas); areas[levels/2] < largest/2 {
		middle += float64(slices.Index(areas, largest)-levels/2) * step
	}
	unit := math.Pow(10, math.Floor(math.Log10(step)))
	return math.Floor(middle/unit+0.5) * unit // a number that reads well
}
