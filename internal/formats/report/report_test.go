package report

import (
	"bytes"
	"image/png"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"pgregory.net/rapid"

	_ "github.com/lnks-solver/lnks/internal/testkit/seeded"
)

func samplePage(name string) *Page {
	p := New(name)
	p.Heading(name)
	p.Text(name)
	p.Note(name)
	p.Facts([][2]string{{name, name}})
	p.Table([]string{name}, [][]string{{name}})
	p.Plot(Plot{Title: name, XLabel: name, YLabel: name, Caption: name, LogY: true, Series: []Series{
		{Name: name, X: []float64{0, 1, 2, 3}, Y: []float64{1, 1e-3, 0, 1e-9}, Markers: true},
	}})
	cells := Raster{Upper: [2]float64{2, 2}, Columns: 2, Rows: 2, Values: []float64{1, 2, 3, math.NaN()}}
	p.Fields(Fields{Label: name, XLabel: name, YLabel: name, Caption: name, Panels: []Panel{{Title: name, Raster: cells}}})
	return p
}

func TestNamesStayText(t *testing.T) {
	path := filepath.Join(t.TempDir(), "report.html")
	if err := samplePage(`</text><script>é&`).WriteFile(path); err != nil {
		t.Fatal(err)
	}
	html, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	if n := bytes.Count(html, []byte("&lt;/text&gt;&lt;script&gt;é&amp;")); n != 19 || bytes.Contains(html, []byte("<script")) {
		t.Errorf("the name is escaped in %d of 19 places", n)
	}
	if links := bytes.Count(html, []byte("href=")); links != 2 || bytes.Count(html, []byte(`href="data:image/png;`)) != links {
		t.Errorf("%d links, want the two embedded pictures only", links)
	}
}

func TestAnyDataCanBePlotted(t *testing.T) {
	value := rapid.OneOf(rapid.Float64(), rapid.SampledFrom([]float64{0, 1, 1 + 1e-15, -1, 1e-200, math.NaN(), math.Inf(1)}))
	rapid.Check(t, func(t *rapid.T) {
		n := rapid.IntRange(0, 4).Draw(t, "n")
		p := New("")
		p.Plot(Plot{LogX: rapid.Bool().Draw(t, "log"), XTicks: rapid.SliceOf(value).Draw(t, "ticks"), Series: []Series{
			{X: rapid.SliceOfN(value, n, n).Draw(t, "x"), Y: rapid.SliceOfN(value, n, n).Draw(t, "y")},
		}})
		if html, err := p.HTML(); err != nil || strings.Contains(string(html), "NaN") {
			t.Fatalf("%v\n%s", err, html)
		}
	})
}

func TestMisshapenDataIsAnError(t *testing.T) {
	plot, field := New(""), New("")
	plot.Plot(Plot{Series: []Series{{X: []float64{1}}}})
	field.Fields(Fields{Panels: []Panel{{Raster: Raster{Upper: [2]float64{1, 1}, Columns: 2, Rows: 2}}}})
	for _, p := range []*Page{plot, field} {
		if _, err := p.HTML(); err == nil {
			t.Error("no error")
		}
	}
}

func TestTicks(t *testing.T) {
	for want, ticks := range map[string][]float64{
		"0 0.2 0.4 0.6 0.8 1":                     {0, 1, 0},
		"1000000 1000001 1000002 1000003 1000004": {1e6, 1e6 + 4, 0},
		"1 2 5 10 20 50":                          {1, 64, 1},
		"1e-12 1e-10 1e-8 1e-6 1e-4 1e-2 1e0":     {1e-12, 1, 1},
		"0 1e-09 2e-09 3e-09 4e-09":               {0, 4e-9, 0},
	} {
		made := linearTicks(ticks[0], ticks[1])
		if ticks[2] == 1 {
			made = logTicks(ticks[0], ticks[1])
		}
		var labels []string
		for _, tick := range made {
			labels = append(labels, tick.Label)
		}
		if got := strings.Join(labels, " "); got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}

func TestTrianglesReproduceALinearField(t *testing.T) {
	triangles := [][3][2]float64{{{0, 0}, {4, 0}, {0, 1}}}
	r := Triangles(triangles, func(i, k int) float64 { return triangles[i][k][0] - 2*triangles[i][k][1] })
	for i, v := range r.Values {
		p := r.Centre(i%r.Columns, i/r.Columns)
		if edge := p[0]/4 + p[1] - 1; edge > 1e-6 && !math.IsNaN(v) || edge < 0 && !(math.Abs(v-p[0]+2*p[1]) < 1e-12) {
			t.Fatalf("%g at %v", v, p)
		}
	}
}

func TestPictureIsUprightAndToScale(t *testing.T) {
	var file bytes.Buffer
	dark := Raster{Upper: [2]float64{4, 1}, Columns: 1, Rows: 2, Values: []float64{0, 1}}
	if err := (Fields{Panels: []Panel{{Raster: dark}}}).WritePNG(&file); err != nil {
		t.Fatal(err)
	}
	picture, err := png.Decode(&file)
	if err != nil {
		t.Fatal(err)
	}
	isYellow := func(x, y int) bool { r, _, b, _ := picture.At(x, y).RGBA(); return r > 0xe000 && b < 0x6000 }
	size, width, height := picture.Bounds().Max, 0, 0
	for x := range size.X {
		if isYellow(x, size.Y/4) {
			width++
		}
	}
	for y := range size.Y {
		if isYellow(size.X/4, y) {
			height++
		}
	}
	if math.Abs(float64(width)/float64(height)-8) > 0.2 {
		t.Errorf("the upper cell, 4 by 0.5, has %d by %d pixels", width, height)
	}
}
