package velocimetry

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"
	"pgregory.net/rapid"

	"github.com/lnks-solver/lnks/internal/input"
	_ "github.com/lnks-solver/lnks/internal/testkit/seeded"
)

const meaning = "[{[0.5 -1 2] [0.0015 NaN 3] 1} {[1 2 3] [NaN 4.25 NaN] 1}]"

var savedForms = []string{
	"x,y,z,u,v,w\n0.5,-1,2,1.5e-3,,3\n1,2,3,NaN,4.25,nan\n",
	"\ufeffW;V;U;Z;Y;X\r\n3;;1,5E-03;2;−1;0,5\r\n;;;;;\r\n\r\n;4,25;#N/A;3;2;1",
	"Run 7, of 3 May\nsep=,\n\nX [mm], Y (mm), z/mm, U [m/s], \"v, m/s\", w_m/s\n 0.5, -1, 2, .0015, -, 3,\n1,2,3,,4.25,\n",
	"x\ty\tz\tu\tv\tw\nmm\tmm\tmm\tm/s\tm/s\tm/s\n0,5\t-1\t2\t0,0015\t\t3\n1\t2\t3\t\t4,25\n",
	"# x [\xb5m] y [\xb5m] z [\xb5m] vx vy vz\n  0.5  -1 2 0.0015 NaN 3 \n# a remark\n1 2 3 NaN 4.25 NaN\n",
	`"Velocity:0","Velocity:1","Velocity:2","Points:0","Points:1","Points:2",id` + "\n" + `"0,0015",,3,"0,5",-1,2,a` + "\n" + `,"4,25",,1,2,3,b`,
	"x,y,z,u,v,w,weight\r0.5,-1,2,0.0015,,3,\rx,y,z,u,v,w,weight\r1,2,3,,4.25,,1\r",
}

func TestFilesAsPeopleSaveThem(t *testing.T) {
	wide, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(savedForms[3])
	for _, text := range append(savedForms, wide) {
		if table, err := Parse("f.csv", []byte(text)); err != nil || fmt.Sprint(table.Samples) != meaning {
			t.Errorf("%q gave %v, %v", text, table, err)
		}
	}
}

func TestWhatIsAmbiguousIsRefused(t *testing.T) {
	for text, want := range map[string]string{
		"x,y,u\n0,5,1,2,3":              "f.csv:2: the row has 5 cells and the header 3: if the numbers have decimal commas",
		"x;y;u\n0.5;1;2\n\n1,234;1;2":   "f.csv:4: in the column x, \"1,234\" has ',' and line 2 has '.'",
		"x;y;u\n1.234,5;1;2":            "several separators",
		"x y u v\n1 2 3":                "not clear which is missing",
		"x,y,u,U\n1,2,3,4":              "f.csv:1: the columns \"u\" and \"U\" both give u",
		"x [mm],y [m],u\n1,2,3":         "different units, mm and m",
		"x,y,u\n1,2,3\n1,,3":            "f.csv:3: the row has a velocity, but not all",
		"x,y,u\n1,2,inf":                "not a finite number",
		"x,y,u\n1,2,3\nmean,,3":         "f.csv:3: in the column x, \"mean\" is not",
		"x,y,u,weight\n1,2,3,-1":        "must not be negative",
		"1,2,3\n4,5,6":                  "no row names the columns",
		"x,y,u\n":                       "no points",
		"PK\x03\x04[Content_Types].xml": "save the table as CSV",
	} {
		if _, err := Parse("f.csv", []byte(text)); !input.IsBad(err) || !strings.Contains(err.Error(), want) {
			t.Errorf("%q gave %v, want %q", text, err, want)
		}
	}
}

func TestCommasThatCouldMarkThousandsGetANote(t *testing.T) {
	for text, notes := range map[string]int{"x;y;u\n1,500;2;-12,250": 1, "x;y;u\n1,500;2;0,250": 0} {
		if table, err := Parse("f.csv", []byte(text)); err != nil || len(table.Notes) != notes || table.Samples[0].Point[0] != 1.5 {
			t.Errorf("%q gave %v, %v", text, table, err)
		}
	}
}

func TestNumbersSurviveAnyDialect(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		dialect := rapid.SampledFrom([]string{",.", ";.", ";,", "\t.", "\t,", " .", " ,"}).Draw(t, "delimiter and mark")
		v := rapid.SliceOfN(rapid.Float64Range(-1e9, 1e9), 3, 3).Draw(t, "values")
		text := strings.NewReplacer(",", dialect[:1], ".", dialect[1:]).Replace(fmt.Sprintf("v,x,y\n%g,%g,%g\n", v[0], v[1], v[2]))
		if table, err := Parse("f.csv", []byte(text)); err != nil || table.Samples[0].Point != [3]float64{v[1], v[2]} || table.Samples[0].Velocity[1] != v[0] {
			t.Fatalf("%q gave %v, %v", text, table, err)
		}
	})
}

func FuzzParse(f *testing.F) {
	for _, text := range savedForms {
		f.Add([]byte(text))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		table, err := Parse("f.csv", data)
		if err != nil {
			if !input.IsBad(err) {
				t.Fatal(err)
			}
			return
		}
		for _, s := range table.Samples {
			if !(s.Weight >= 0) || math.IsNaN(s.Point[0]*0+s.Point[1]*0+s.Point[2]*0) {
				t.Fatal(s)
			}
		}
	})
}
