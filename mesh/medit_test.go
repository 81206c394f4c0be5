package mesh

import (
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"
)

const meditVertices = `Vertices
5
0 0 0 0
1 0 0 0
0 1 0 0
0 0 1 0
1 1 1 7
`

const meditTets = "MeshVersionFormatted 2\nDimension 3\n" + meditVertices + `Triangles
2
1 2 3 5
1 2 4 6
Tetrahedra
2
1 2 3 4 8
3 2 4 5 9
End
`

func TestMeditAsProgramsAndEditorsSaveIt(t *testing.T) {
	const want = `2 tets, 5 vertices, volume 0.5, 4 ungrouped; surface 5 "" 0/1 0.5; surface 6 "" 0/1 0.5; volume 8 "" 1 0.166667; volume 9 "" 1 0.333333`
	utf16, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(meditTets)
	for name, text := range map[string]string{
		"plain":          meditTets,
		"CRLF":           edit(t, meditTets, "\n", "\r\n"),
		"CR, comments":   "# Vertices\r" + edit(t, meditTets, "\n", "# 1 Edges\r"),
		"one line":       edit(t, meditTets, "\n", "\t"),
		"UTF-16":         utf16,
		"capitals":       strings.ToUpper(meditTets),
		"no version":     edit(t, meditTets, "MeshVersionFormatted 2\n", ""),
		"Fortran":        edit(t, meditTets, "1 1 1 7", "0.1D+01 10.d-1 +1.E0 7.0"),
		"vertices last":  edit(t, meditTets, meditVertices, "", "End", meditVertices+"End"),
		"other sections": edit(t, meditTets, "Triangles", "Identifier\n\"two Tetrahedra here\"\nEdges 1\n1 2 3\nRidges 1 1\nNormals\n1\n0 0 -1e0\nPrisms 0\nTriangles"),
	} {
		if m := read(t, saved(t, text)); summary(m.Inspect()) != want || len(m.Notes) > 0 {
			t.Errorf("%s: %s %q", name, summary(m.Inspect()), m.Notes)
		}
	}
}

func TestLabelsThatCannotBeTags(t *testing.T) {
	m := read(t, saved(t, edit(t, meditTets, "1 2 3 5", "1 2 3 0", "1 2 4 6", "1 2 4 -6", "4 8", "4 0")))
	const want = `2 tets, 5 vertices, volume 0.5, 5 ungrouped; surface 1 "-6" 0/1 0.5; volume 9 "" 1 0.333333; volume 10 "0" 1 0.166667`
	if got := summary(m.Inspect()); got != want || !hasNote(m, "[boundary.0]") {
		t.Errorf("%s %q", got, m.Notes)
	}
	m = read(t, saved(t, edit(t, meditTets, "2\n1 2 3 5\n1 2 4 6", "0", "4 8", "4 0", "5 9", "5 0")))
	if len(m.Volumes) > 0 || !hasNote(m, "references of vertices are ignored") {
		t.Errorf("%v %q", m.Volumes, m.Notes)
	}
}

func TestMeditRefusals(t *testing.T) {
	for want, pair := range map[string][2]string{
		"must be 2 or 3":                        {"Dimension 3", "Dimension 4"},
		"a surface (2 triangles)":               {"Tetrahedra", "Unknown"},
		"claims 900000000000 vertices":          {"Vertices\n5", "Vertices\n900000000000"},
		"claims -2 elements":                    {"Triangles\n2", "Triangles\n-2"},
		"less than its header claims":           {"Vertices\n5", "Vertices\n6"},
		"more than its header claims":           {"Tetrahedra\n2", "Tetrahedra\n1"},
		"3 elements, but 10 numbers":            {"Tetrahedra\n2\n", "TetrahedraP2\n3 # with a comment\n"},
		`line 9, in "Vertices": found "1,0"`:    {"1 1 1 7", "1,0 1 1 7"},
		`line 13, in "Triangles": an element u`: {"1 2 4 6", "1 2 6 6"},
		"vertices count from 1":                 {"1 2 3 4 8", "0 1 2 3 8"},
		"reference 8.5":                         {"4 8", "4 8.5"},
		"a second mesh":                         {"End", "End\n" + meditTets},
		"second list of vertices":               {"End", meditVertices},
		"not supported":                         {"End", "Polyhedra 0"},
		"tetrahedron 2, at":                     {"1 1 1 7", "0.3 0.3 0.4 7"},
		"must be finite":                        {"1 1 1 7", "1 NaN 1 7"},
	} {
		refused(t, saved(t, edit(t, meditTets, pair[0], pair[1])), want)
	}
}

// Public files lack the End, so a file cut between sections can only be noted.
func TestEveryTruncationOfMeditIsToldOf(t *testing.T) {
	text := strings.TrimSpace(contents(t, "testdata/mixed-meshio.mesh"))
	for length := len("MeshVersionFormatted "); length < len(text); length++ {
		m, err := parse([]byte(text[:length]))
		if err == nil && !hasNote(m, "truncated") || err != nil && !strings.Contains(err.Error(), "truncated") {
			t.Fatalf("cut to %d bytes: %v", length, err)
		}
	}
}

func FuzzReadMedit(f *testing.F) {
	f.Add([]byte(meditTets))
	fuzzFiles(f, "testdata/*.mesh")
}
