package vtk

import (
	"bytes"
	"encoding/json"
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"testing"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/internal/discrete/simplex"
	"github.com/lnks-solver/lnks/internal/testkit/disttest"
	"github.com/lnks-solver/lnks/internal/testkit/meshtest"
	"github.com/lnks-solver/lnks/internal/testkit/testenv"
	"github.com/lnks-solver/lnks/mesh"
)

func velocity(x [3]float64) [3]float64 { return [3]float64{x[0] * x[1], x[2] * x[2], 1 - x[0]*x[2]} }

const oddName = `p <"é">`

// cube has six tetrahedra, so that of seven ranks one has none.
func cube(c *dist.Comm) (g Grid) {
	points, tets := meshtest.Quadratic(mesh.Box(c, [3]int{1, 1, 1}, [3]float64{1, 2, 3}))
	g.Points, g.Nodes = points, simplex.Flatten(tets)
	var u [][3]float64
	var p []float64
	for _, x := range g.Points {
		u, p = append(u, velocity(x)), append(p, x[1]*x[1])
	}
	g.Fields = []Field{Scalars(oddName, p), Vectors("velocity", u)}
	var heights []float64
	for _, tet := range tets {
		heights = append(heights, points[tet[1]][2]+points[tet[2]][1])
	}
	g.CellFields = []Field{Scalars("height", heights)}
	return g
}

type probed struct {
	Vectors string
	Cells   []struct {
		Type    int
		Corners [4][3]float64
		Point   [3]float64
		Values  map[string][]float64
	}
}

func TestVTKReadsQuadraticFields(t *testing.T) {
	const python = "/usr/bin/python3" // Debian's, which has Debian's VTK
	if err := exec.CommandContext(t.Context(), python, "-c", "import vtkmodules").Run(); err != nil {
		testenv.Missing(t, "python3-vtk9 is not installed: %v", err)
	}
	dir, arguments := t.TempDir(), []string{"testdata/probe.py"}
	for _, job := range []struct{ ranks, mostPieces, pieces int }{{1, 9, 1}, {2, 9, 2}, {3, 9, 3}, {7, 9, 6}, {2, 1, 1}, {7, 3, 3}, {20, 2, 2}} {
		name := fmt.Sprint("a & b on ", job)
		if err := dist.Local(job.ranks, func(c *dist.Comm) error { return write(c, dir, name, cube(c), job.mostPieces) }); err != nil {
			t.Fatal(err)
		}
		arguments = append(arguments, filepath.Join(dir, name+".pvtu"))
		if pieces, _ := filepath.Glob(filepath.Join(dir, Patterns(name)[1])); len(pieces) != job.pieces {
			t.Errorf("%+v wrote %v", job, pieces)
		}
	}
	var complaints bytes.Buffer
	reader := exec.CommandContext(t.Context(), python, arguments...)
	reader.Stderr = &complaints
	output, err := reader.Output()
	if err != nil || complaints.Len() > 0 {
		t.Fatalf("%v\n%s", err, &complaints)
	}
	lines := json.NewDecoder(bytes.NewReader(output))
	for _, path := range arguments[1:] {
		var grid probed
		if err := lines.Decode(&grid); err != nil || len(grid.Cells) != 6 || grid.Vectors != "velocity" {
			t.Fatalf("%s: %v, %+v", path, err, grid)
		}
		checkCells(t, grid)
	}
}

func checkCells(t *testing.T, grid probed) {
	for _, cell := range grid.Cells {
		x, v := cell.Point, cell.Corners
		miss := math.Abs(cell.Values[oddName][0]-x[1]*x[1]) + math.Abs(cell.Values["height"][0]-v[1][2]-v[2][1])
		for k, u := range velocity(x) {
			miss += math.Abs(cell.Values["velocity"][k] - u)
			// With its nodes in the right order, the cell is an affine image.
			miss += math.Abs(0.4*v[0][k] + 0.1*v[1][k] + 0.2*v[2][k] + 0.3*v[3][k] - x[k])
		}
		if cell.Type != 24 || miss > 1e-13 {
			t.Errorf("%+v is off by %g", cell, miss)
		}
	}
}

func TestManyRanksWriteFewFiles(t *testing.T) {
	dir := t.TempDir()
	g := cube(dist.Self())
	if err := dist.Local(2000, func(c *dist.Comm) error { return Write(c, dir, "flow", g) }); err != nil {
		t.Fatal(err)
	}
	pieces, _ := filepath.Glob(filepath.Join(dir, "*.vtu"))
	cells := 0
	for _, piece := range pieces {
		text, _ := os.ReadFile(piece)
		_, rest, _ := bytes.Cut(text, []byte(`NumberOfCells="`))
		count, _, _ := bytes.Cut(rest, []byte(`"`))
		n, _ := strconv.Atoi(string(count))
		cells += n
	}
	if len(pieces) > mostPieces || cells != 2000*len(g.Nodes)/10 {
		t.Errorf("%d pieces hold %d cells", len(pieces), cells)
	}
}

func TestOneRanksErrorReachesAll(t *testing.T) {
	dir := t.TempDir()
	disttest.Each(t, func(t *testing.T, c *dist.Comm) {
		g := cube(c)
		if Write(c, filepath.Join(dir, "missing"), "flow", g) == nil {
			t.Error("wrote into a missing folder")
		}
		if c.Rank() == c.Size()-1 {
			g.Fields[0] = Scalars("short", nil)
		}
		if Write(c, dir, "flow", g) == nil {
			t.Error("wrote a short field")
		}
	})
	if index, _ := filepath.Glob(filepath.Join(dir, "*.pvtu")); index != nil {
		t.Errorf("%v lists missing pieces", index)
	}
}
