package flowreport

import (
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/internal/testkit/disttest"
	"github.com/lnks-solver/lnks/internal/testkit/meshtest"
	"github.com/lnks-solver/lnks/mesh"
	"github.com/lnks-solver/lnks/opt"
	"github.com/lnks-solver/lnks/stokes"
)

// flowOn interpolates a velocity on a mesh.
func flowOn(m *mesh.Mesh, velocity stokes.Field) *stokes.Flow {
	f := &stokes.Flow{}
	f.Points, f.Tets = meshtest.Quadratic(m)
	for _, x := range f.Points {
		f.Velocity, f.Pressure = append(f.Velocity, velocity(x)), append(f.Pressure, x[0])
	}
	return f
}

func shear(x [3]float64) [3]float64 { return [3]float64{x[2] * (1 - x[2]), 0, x[0] * x[1] / 10} }

func TestSliceIsExactForQuadratics(t *testing.T) {
	disttest.Each(t, func(t *testing.T, c *dist.Comm) {
		// The first mesh leaves a rank empty. In the second, the plane runs along faces.
		for _, cells := range [][3]int{{1, 1, 1}, {3, 2, 2}} {
			flows := []namedFlow{{"", flowOn(mesh.Box(c, cells, [3]float64{8, 2, 1}), shear)}}
			fields := slice(c, flows).speeds(flows)
			if c.Rank() != 0 {
				continue
			}
			r := fields.Panels[0].Raster
			if !strings.Contains(fields.Caption, "y = 1,") || fields.XLabel != "x" || r.Lower != [2]float64{} || r.Upper != [2]float64{8, 1} {
				t.Fatalf("%s %s from %v to %v", fields.Caption, fields.XLabel, r.Lower, r.Upper)
			}
			for i, speed := range r.Values {
				at := r.Centre(i%r.Columns, i/r.Columns)
				if want := r3.Norm(vector(shear([3]float64{at[0], 1, at[1]}))); !(math.Abs(speed-want) < 1e-6) {
					t.Fatalf("speed %g at %v, want %g", speed, at, want)
				}
			}
		}
	})
}

func TestPlaneFollowsATurnedMesh(t *testing.T) {
	rotation := r3.NewRotation(1, r3.Vec{X: 1, Y: 2, Z: 3})
	disttest.On(t, 2, func(t *testing.T, c *dist.Comm) {
		f := flowOn(mesh.Box(c, [3]int{4, 2, 2}, [3]float64{8, 2, 1}), shear)
		for i := range f.Points {
			x, u := rotation.Rotate(vector(f.Points[i])), rotation.Rotate(vector(f.Velocity[i]))
			f.Points[i], f.Velocity[i] = [3]float64{x.X + 1e6, x.Y, x.Z}, [3]float64{u.X, u.Y, u.Z}
		}
		p := choosePlane(c, []namedFlow{{"", f}})
		if math.Abs(r3.Dot(p.normal, rotation.Rotate(r3.Vec{Y: 1}))) < 0.9999 || math.Abs(r3.Dot(p.across, rotation.Rotate(r3.Vec{X: 1}))) < 0.9999 {
			t.Errorf("%+v", p)
		}
	})
}

func TestPlaneAvoidsTheGapBetweenTwoChannels(t *testing.T) {
	disttest.On(t, 2, func(t *testing.T, c *dist.Comm) {
		f := flowOn(mesh.Box(c, [3]int{4, 3, 2}, [3]float64{8, 3, 1}), shear)
		f.Tets = slices.DeleteFunc(f.Tets, func(v [10]int32) bool {
			return math.Abs(f.Points[v[4]][1]+f.Points[v[9]][1]-3) < 1
		})
		if p := choosePlane(c, []namedFlow{{"", f}}); p.normal.Y != 1 || math.Abs(p.offset-1.5) < 0.5 {
			t.Errorf("%+v", p)
		}
	})
}

func TestStreamlinesOfARotationAreCircles(t *testing.T) {
	disttest.On(t, 1, func(t *testing.T, c *dist.Comm) {
		f := flowOn(mesh.Box(c, [3]int{2, 2, 2}, [3]float64{2, 2, 2}), func(x [3]float64) [3]float64 { return [3]float64{1 - x[1], x[0] - 1, 0} })
		flows := []namedFlow{{"", f}}
		lines := slice(c, flows).speeds(flows).Panels[0].Lines
		if len(lines) < 8 {
			t.Fatalf("%d lines", len(lines))
		}
		for _, line := range lines {
			for i := 1; i < len(line); i++ {
				a, b := line[i-1], line[i]
				drift := math.Hypot(b[0]-1, b[1]-1) - math.Hypot(line[0][0]-1, line[0][1]-1)
				if anticlockwise := (a[0]-1)*(b[1]-1) > (a[1]-1)*(b[0]-1); math.Abs(drift) > 0.005 || !anticlockwise {
					t.Fatalf("a line from %v goes from %v to %v", line[0], a, b)
				}
			}
		}
	})
}

func TestWrite(t *testing.T) {
	dir := t.TempDir()
	disttest.On(t, 7, func(t *testing.T, c *dist.Comm) {
		m := mesh.Box(c, [3]int{1, 1, 1}, [3]float64{8, 2, 1})
		before, after := flowOn(m, func([3]float64) [3]float64 { return [3]float64{} }), flowOn(m, shear)
		before.Objective, after.Objective, after.Control = 4, 3, after.Velocity
		after.Loads = []stokes.Load{{Tag: 1, Name: "<b>lid", Flux: 1e-17, Force: [3]float64{12.5}}, {Flux: -0.25}}
		in := Input{Title: "A & B", Controlled: after, Uncontrolled: before, History: []opt.Progress{{Inner: true, Optimality: 1}}}
		if err := Write(c, dir, in); err != nil {
			t.Fatal(err)
		}
		if Write(c, filepath.Join(dir, "missing"), in) == nil || Write(c, dir, Input{}) == nil {
			t.Error("no error without a folder, or without a flow")
		}
	})
	for name, wanted := range map[string][]string{
		reportName:  {"A &amp; B", "-25.00%", "<td>&lt;b&gt;lid</td><td>0</td><td>12.5000</td>", "no group)</td><td>-0.250000", "With control</text>", "Residual</text>"},
		"flow.pvtu": {`"velocity"`, `"pressure"`, `"control"`, `"uncontrolled_velocity"`},
	} {
		text, err := os.ReadFile(filepath.Join(dir, name))
		for _, want := range wanted {
			if !strings.Contains(string(text), want) {
				t.Errorf("%s lacks %s (%v)", name, want, err)
			}
		}
	}
	var listed []string
	for _, pattern := range Patterns {
		matches, _ := filepath.Glob(filepath.Join(dir, pattern))
		listed = append(listed, matches...)
	}
	if written, _ := os.ReadDir(dir); len(written) != len(listed) || len(listed) != 9 {
		t.Errorf("wrote %v, but the patterns give %v", written, listed)
	}
}

func TestADivergedFlowIsStillWritten(t *testing.T) {
	dir := t.TempDir()
	disttest.On(t, 2, func(t *testing.T, c *dist.Comm) {
		f := flowOn(mesh.Box(c, [3]int{1, 1, 1}, [3]float64{8, 2, 1}), func(x [3]float64) [3]float64 { return [3]float64{1 / x[0], math.NaN()} })
		if err := Write(c, dir, Input{Uncontrolled: f}); err != nil {
			t.Error(err)
		}
	})
}

func TestControlPicturesAreExactForQuadratics(t *testing.T) {
	control := func(x [3]float64) [3]float64 { return [3]float64{x[2] * (1 - x[2]), x[0] * x[2] * (1 + x[1]), 0} }
	disttest.Each(t, func(t *testing.T, c *dist.Comm) {
		m := mesh.Box(c, [3]int{2, 1, 1}, [3]float64{8, 2, 1})
		f := flowOn(m, control)
		f.Control = f.Velocity
		for _, face := range m.Faces {
			const yMin, yMax = 3, 4
			if tag := m.Labels[face.Label][0]; tag != yMin && tag != yMax {
				continue
			}
			var nodes [6]int32
			corners := mesh.SideVertices[face.Side]
			for k, ends := range mesh.EdgeVertices[:3] {
				a, b := corners[ends[0]], corners[ends[1]]
				nodes[k], nodes[3+k] = f.Tets[face.Tet][corners[k]], f.Tets[face.Tet][4+slices.Index(mesh.EdgeVertices[:], [2]int{min(a, b), max(a, b)})]
			}
			f.ControlFaces = append(f.ControlFaces, nodes)
		}
		pictures := controlPictures(c, f)
		if c.Rank() != 0 {
			return
		}
		for side, factor := range []float64{3, -1} { // (1 + y) times the normal
			across, along := pictures[0].Panels[side], pictures[1].Panels[side]
			for i, outward := range across.Values {
				at := across.Centre(i%across.Columns, i/across.Columns)
				if !(math.Abs(outward-factor*at[0]*at[1]) < 1e-5 && math.Abs(along.Values[i]-at[1]*(1-at[1])) < 1e-6) {
					t.Fatalf("%s: %g outwards and %g along at %v", across.Title, outward, along.Values[i], at)
				}
			}
		}
	})
}
