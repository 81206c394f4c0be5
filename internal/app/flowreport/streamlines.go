package flowreport

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/spatial/r2"

	"github.com/lnks-solver/lnks/internal/formats/report"
)

// A tracer follows a plane velocity field on a raster. Its lengths are in pixels.
type tracer struct {
	speed    report.Raster
	velocity [][2]float32
	pixel    r2.Vec // in the flow's units
	still    float64
	// visitor holds the number of the line that has passed through each square of side gap.
	visitor map[[2]int]int
	gap     float64
}

// streamlines returns lines that are about evenly spaced: each starts where there is
// room, and ends where it comes too near to another.
func streamlines(speed report.Raster, velocity [][2]float32) (lines [][][2]float64) {
	const squaresAcross, shortest, stride = 60, 40, 4
	t := tracer{
		speed: speed, velocity: velocity, visitor: map[[2]int]int{},
		pixel: r2.Vec{X: (speed.Upper[0] - speed.Lower[0]) / float64(speed.Columns), Y: (speed.Upper[1] - speed.Lower[1]) / float64(speed.Rows)},
		gap:   max(5, float64(min(speed.Columns, speed.Rows))/squaresAcross),
	}
	for _, v := range speed.Values {
		if v*1e-4 > t.still {
			t.still = v * 1e-4
		}
	}
	number := 0
	for x := t.gap / 2; x < float64(speed.Columns); x += t.gap {
		for y := t.gap / 2; y < float64(speed.Rows); y += t.gap {
			seed := r2.Vec{X: x, Y: y}
			if _, moves := t.direction(seed); !moves || !t.roomy(seed) {
				continue
			}
			number++
			path := t.follow(seed, -1, number)
			slices.Reverse(path)
			if path = append(path, t.follow(seed, 1, number)...); len(path) < shortest {
				continue
			}
			var line [][2]float64
			for i, p := range path {
				if i%stride == 0 || i == len(path)-1 {
					line = append(line, [2]float64{speed.Lower[0] + p.X*t.pixel.X, speed.Lower[1] + p.Y*t.pixel.Y})
				}
			}
			lines = append(lines, line)
		}
	}
	return lines
}

func (t *tracer) square(p r2.Vec) [2]int { return [2]int{int(p.X / t.gap), int(p.Y / t.gap)} }

func (t *tracer) roomy(p r2.Vec) bool {
	const reach = 2
	centre := t.square(p)
	for i := -reach; i <= reach; i++ {
		for j := -reach; j <= reach; j++ {
			if t.visitor[[2]int{centre[0] + i, centre[1] + j}] != 0 {
				return false
			}
		}
	}
	return true
}

// direction returns the unit direction of the flow, unless p is outside or the fluid is at rest there.
func (t *tracer) direction(p r2.Vec) (r2.Vec, bool) {
	if !(p.X >= 0 && p.X < float64(t.speed.Columns) && p.Y >= 0 && p.Y < float64(t.speed.Rows)) {
		return r2.Vec{}, false
	}
	u := t.velocity[int(p.Y)*t.speed.Columns+int(p.X)]
	v := r2.Vec{X: float64(u[0]), Y: float64(u[1])}
	return r2.Unit(r2.Vec{X: v.X / t.pixel.X, Y: v.Y / t.pixel.Y}), r2.Norm(v) > t.still
}

// follow takes midpoint steps with or against the flow, for at most half a turn, so that
// the two halves of a closed line go round once.
func (t *tracer) follow(p r2.Vec, sign float64, number int) (path []r2.Vec) {
	const step = 1.5
	last, _ := t.direction(p)
	for turned := 0.0; math.Abs(turned) < math.Pi && len(path) < 4*(t.speed.Columns+t.speed.Rows); {
		d, moves := t.direction(r2.Add(p, r2.Scale(sign*step/2, last)))
		if p = r2.Add(p, r2.Scale(sign*step, d)); !moves || r2.Dot(d, last) < 0 {
			break
		}
		turned += math.Atan2(r2.Cross(last, d), r2.Dot(last, d))
		visitor := t.visitor[t.square(p)]
		if last, moves = t.direction(p); !moves || visitor != 0 && visitor != number {
			break
		}
		turned += math.Atan2(r2.Cross(d, last), r2.Dot(d, last))
		t.visitor[t.square(p)] = number
		path = append(path, p)
	}
	return path
}
