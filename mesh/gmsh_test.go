package mesh

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/internal/input"
	"github.com/lnks-solver/lnks/internal/testkit/disttest"
)

// fixtures returns the meshes of testdata/blocks.geo, by the end of their names.
func fixtures(t testing.TB) map[string]string {
	files := map[string]string{}
	paths, _ := filepath.Glob("testdata/blocks-*.msh")
	for _, path := range paths {
		data, err := os.ReadFile(path)
		if err != nil {
			t.Fatal(err)
		}
		files[strings.TrimSuffix(strings.TrimPrefix(filepath.Base(path), "blocks-"), ".msh")] = string(data)
	}
	if len(files) == 0 {
		t.Fatal("no fixtures")
	}
	return files
}

func saved(t *testing.T, contents string) string {
	path := filepath.Join(t.TempDir(), "saved.msh")
	if err := os.WriteFile(path, []byte(contents), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

// edit replaces each old text, which must occur, by the new one after it.
func edit(t *testing.T, text string, pairs ...string) string {
	for pair := range slices.Chunk(pairs, 2) {
		if !strings.Contains(text, pair[0]) {
			t.Fatalf("no %q to replace", pair[0])
		}
		text = strings.ReplaceAll(text, pair[0], pair[1])
	}
	return text
}

func summary(d Description) string {
	text := fmt.Sprintf("%d tets, %d vertices, volume %.6g, %d ungrouped", d.Tetrahedra, d.Vertices, d.Volume, d.Ungrouped.Faces)
	for _, b := range d.Boundaries {
		text += fmt.Sprintf("; surface %d %q %d/%d %.6g", b.Tag, b.Name, b.InteriorFaces, b.Faces, b.Area)
	}
	for _, v := range d.Volumes {
		text += fmt.Sprintf("; volume %d %q %d %.6g", v.Tag, v.Name, v.Tetrahedra, v.Volume)
	}
	return text
}

const blocks = `12 tets, 12 vertices, volume 2, 12 ungrouped; surface 1 "entrée gauche" 0/2 1; surface 2 "ends" 0/4 2; ` +
	`surface 3 "middle" 2/2 1; surface 7 "" 0/4 2; volume 1 "fluid" 12 2; volume 2 "left" 6 1`

func TestEveryFormatGivesTheSameMesh(t *testing.T) {
	for name := range fixtures(t) {
		t.Run(name, func(t *testing.T) {
			disttest.Each(t, func(t *testing.T, c *dist.Comm) {
				m, err := Read(c, "testdata/blocks-"+name+".msh")
				if err != nil {
					t.Fatal(err)
				}
				m = m.Partition()
				checkMesh(t, m)
				if got := summary(m.Inspect()); got != blocks {
					t.Error(got)
				}
				curved := strings.Contains(name, "parametric") || strings.Contains(name, "cubic")
				if strings.Contains(fmt.Sprint(m.Notes), "corners used") != curved {
					t.Errorf("notes: %q", m.Notes)
				}
			})
		})
	}
}

func TestFilesAsEditorsAndOtherProgramsSaveThem(t *testing.T) {
	old, recent := fixtures(t)["22"], fixtures(t)["41"]
	utf16, _ := unicode.UTF16(unicode.BigEndian, unicode.UseBOM).NewEncoder().String(recent)
	western, _ := charmap.Windows1252.NewEncoder().String(recent)
	names := old[strings.Index(old, "$PhysicalNames"):strings.Index(old, "$Nodes")]
	for name, text := range map[string]string{
		"CRLF":              edit(t, recent, "\n", "\r\n"),
		"CR":                edit(t, old, "\n", "\r"),
		"blank lines, tabs": edit(t, old, "\n", " \t\n\n "),
		"no last newline":   strings.TrimSpace(recent),
		"byte-order mark":   "\ufeff" + recent,
		"UTF-16":            utf16,
		"Windows-1252":      western,
		"decomposed accent": edit(t, old, "é", "e\u0301"),
		"unquoted name":     edit(t, old, `"entrée gauche"`, "entrée gauche"),
		"version 2":         edit(t, old, "2.2 0 8", "2 0 8"),
		"version 2.1":       edit(t, old, "2.2 0 8", "2.1 0 8"),
		"names last":        edit(t, old, names, "") + names,
		"unknown sections":  "made by hand\n$Comments\n$Nodes\n$EndComments\n" + recent + "$NodeData\n1\n\"p\"\n$EndNodeData\n",
		"unused node":       edit(t, old, "$Nodes\n12\n", "$Nodes\n13\n9000000000 nan 0 0\n"),
	} {
		m := serial(t, func(c *dist.Comm) (*Mesh, error) { return ReadGmsh(c, saved(t, text)) })
		if got := summary(m.Inspect()); got != blocks {
			t.Errorf("%s: %s", name, got)
		}
	}
}

// twoTets has gaps in its numbers, both orientations, and names as version 2.0 writes them.
const twoTets = `$MeshFormat
2.0 0 8
$EndMeshFormat
$PhysicalNames
1
5 "floor"
$EndPhysicalNames
$Nodes
5
70 0 0 0
2 1 0 0
3000000 0 1 0
4 0 0 1
5 1 1 1
$EndNodes
$Elements
3
11 2 3 5 1 0 70 2 3000000
12 4 0 70 2 3000000 4
13 4 0 3000000 2 4 5
$EndElements
`

func TestVersion20(t *testing.T) {
	m := serial(t, func(c *dist.Comm) (*Mesh, error) { return ReadGmsh(c, saved(t, twoTets)) })
	checkMesh(t, m)
	if got := summary(m.Inspect()); got != `2 tets, 5 vertices, volume 0.5, 5 ungrouped; surface 5 "floor" 0/1 0.5` {
		t.Error(got)
	}
}

// oneTet returns the binary files that today's Gmsh does not write: version 4.0, big-endian, or of 32 bits.
func oneTet(version string, order binary.ByteOrder, sizeBytes int) string {
	var file bytes.Buffer
	put := func(values any) { _ = binary.Write(&file, order, values) } // a buffer does not fail
	sizes := func(values ...int64) {
		for _, v := range values {
			if sizeBytes == 4 {
				put(int32(v))
			} else {
				put(v)
			}
		}
	}
	fmt.Fprintf(&file, "$MeshFormat\n%s 1 %d\n", version, sizeBytes)
	put(int32(1))
	file.WriteString("\n$EndMeshFormat\n$Entities\n")
	sizes(0, 0, 0, 1)
	put(int32(6))
	put([6]float64{})
	sizes(1)
	put(int32(9))
	sizes(0)
	file.WriteString("\n$EndEntities\n$Nodes\n")
	points := [4][3]float64{{}, {1, 0, 0}, {0, 2, 0}, {0, 0, 3}}
	if version == "4.1" {
		sizes(1, 4, 1, 4)
		put([]int32{3, 6, 0})
		sizes(4, 1, 2, 3, 4)
		put(points)
		file.WriteString("\n$EndNodes\n$Elements\n")
		sizes(1, 1, 1, 1)
		put([]int32{3, 6, 4})
		sizes(1, 1, 1, 2, 3, 4)
	} else {
		sizes(1, 4)
		put([]int32{6, 3, 0})
		sizes(4)
		for i, p := range points {
			put(int32(i + 1))
			put(p)
		}
		file.WriteString("\n$EndNodes\n$Elements\n")
		sizes(1, 1)
		put([]int32{6, 3, 4})
		sizes(1)
		put([]int32{1, 1, 2, 3, 4})
	}
	return file.String() + "\n$EndElements\n"
}

func TestRareBinaryFiles(t *testing.T) {
	for i, text := range []string{oneTet("4", binary.LittleEndian, 8), oneTet("4.1", binary.BigEndian, 8), oneTet("4.1", binary.LittleEndian, 4)} {
		m := serial(t, func(c *dist.Comm) (*Mesh, error) { return ReadGmsh(c, saved(t, text)) })
		if got := summary(m.Inspect()); got != `1 tets, 4 vertices, volume 1, 4 ungrouped; volume 9 "" 1 1` {
			t.Errorf("file %d: %s", i, got)
		}
	}
}

func TestRefusals(t *testing.T) {
	const last = "13 4 0 3000000 2 4 5"
	withElement := func(line string) string {
		return edit(t, twoTets, "$Elements\n3", "$Elements\n4", last, last+"\n"+line)
	}
	withNode := func(text, line string) string { return edit(t, text, "$Nodes\n5", "$Nodes\n6\n"+line) }
	recent, packed := fixtures(t)["41"], fixtures(t)["41-binary"]
	for want, text := range map[string]string{
		"the file is empty":               " \n",
		"compressed":                      "\x1f\x8b\x08",
		"version 1 is not supported":      "$NOD\n1\n",
		"geometry, not a mesh":            "Point(1) = {0, 0, 0};",
		"no $MeshFormat":                  "1 2 3\n",
		"one that mesh.Read reads":        "MeshVersionFormatted 2\n",
		"version 3 is not supported":      edit(t, twoTets, "2.0 0", "3 0"),
		"a second mesh":                   twoTets + twoTets,
		"byte-order check":                edit(t, twoTets, "2.0 0", "2.0 1"),
		"line ends were converted":        edit(t, packed, "\n", "\r\n"),
		"claims 900000000000 nodes":       edit(t, twoTets, "$Nodes\n5", "$Nodes\n900000000000"),
		"claims -5 nodes":                 edit(t, twoTets, "$Nodes\n5", "$Nodes\n-5"),
		"less than its header claims":     edit(t, twoTets, "$Nodes\n5", "$Nodes\n6"),
		"more than its header claims":     edit(t, twoTets, "$Elements\n3", "$Elements\n2"),
		"13 nodes, but the section holds": edit(t, recent, " 12 1 12\n", " 13 1 12\n"),
		`line 14, in $Nodes: found "1,0"`: edit(t, twoTets, "5 1 1 1", "5 1,0 1 1"),
		"node 4 is defined twice":         withNode(twoTets, "4 2 2 2"),
		"element 13 uses node 6":          edit(t, twoTets, "2 4 5", "2 4 6"),
		"element type 999":                withElement("14 999 0 2"),
		"pyramid 14, at":                  withElement("14 7 0 70 2 3000000 4 5"),
		"a surface (2 quadrangles":        edit(t, twoTets, "12 4 0", "12 3 0", "13 4 0", "13 3 0"),
		"must be finite":                  edit(t, twoTets, "5 1 1 1", "5 1 inf 1"),
		"tetrahedron 13, at":              edit(t, twoTets, "5 1 1 1", "5 0.3 0.3 0.4"),
		"is flat":                         edit(t, twoTets, "2 4 5", "2 4 4"),
		"overlap":                         edit(t, twoTets, "5 1 1 1", "5 0.1 0.1 0.1"),
		"are duplicates":                  withElement("14 4 0 2 3000000 4 5"),
		"non-manifold":                    withNode(withElement("14 4 0 2 3000000 4 6"), "6 2 2 2"),
	} {
		path := saved(t, text)
		disttest.On(t, 2, func(t *testing.T, c *dist.Comm) {
			if _, err := ReadGmsh(c, path); !input.IsBad(err) || !strings.Contains(err.Error(), want) || !strings.HasPrefix(err.Error(), path) {
				t.Errorf("got %v, want %s", err, want)
			}
		})
	}
	disttest.On(t, 2, func(t *testing.T, c *dist.Comm) {
		for _, path := range []string{"testdata", "testdata/missing.msh"} {
			if _, err := ReadGmsh(c, path); !input.IsBad(err) {
				t.Errorf("%s: %v", path, err)
			}
		}
	})
}

func TestEveryTruncationIsCalledSo(t *testing.T) {
	files := fixtures(t)
	for _, name := range []string{"22", "22-binary", "40", "41", "41-binary"} {
		data := bytes.TrimSpace([]byte(files[name]))
		for length := len("$MeshFormat"); length < len(data); length++ {
			if _, err := parse(data[:length]); err == nil || !strings.Contains(err.Error(), "truncated") {
				t.Fatalf("%s cut to %d bytes: %v", name, length, err)
			}
		}
	}
}

func TestPiecesAreRefused(t *testing.T) {
	for _, version := range []string{"22", "41"} {
		for _, piece := range []string{"1", "2"} {
			refused(t, "testdata/piece-"+version+"_"+piece+".msh", "only piece "+piece+" of a partitioned mesh")
		}
	}
	// Other programs put a whole mesh in partition 1.
	whole := edit(t, twoTets, "70", "1", "3000000", "3", "12 4 0", "12 4 4 1 1 1 1", "13 4 0", "13 4 4 1 1 1 1")
	if m := read(t, saved(t, whole)); len(m.Tets) != 2 || !hasNote(m, "every cell is in partition 1") {
		t.Errorf("%d tetrahedra, and the notes %q", len(m.Tets), m.Notes)
	}
}

func TestElementaryTags(t *testing.T) {
	want := "12 tets, 12 vertices, volume 2, 0 ungrouped"
	for tag := 1; tag <= 11; tag++ {
		want += fmt.Sprintf(`; surface %d "" %d/2 1`, tag, map[int]int{2: 2}[tag])
	}
	want += `; volume 1 "" 6 1; volume 2 "" 6 1`
	for _, path := range glob(t, "testdata/elementary-*") {
		m := read(t, path)
		if got := summary(m.Inspect()); got != want {
			t.Errorf("%s: %s", path, got)
		}
		if filepath.Ext(path) != ".msh" {
			continue
		}
		plain := serial(t, func(c *dist.Comm) (*Mesh, error) { return ReadGmsh(c, path) })
		if len(plain.Labels) != 1 || len(plain.Surfaces)+len(plain.Volumes) > 0 || hasNote(plain, "elementary") {
			t.Errorf("%s: ReadGmsh gives the groups %v and %v", path, plain.Surfaces, plain.Volumes)
		}
		if !slices.Equal(m.Tets, plain.Tets) || !slices.Equal(m.Points, plain.Points) || !hasNote(m, "elementary") {
			t.Errorf("%s: Read and ReadGmsh give different cells, or there is no note in %q", path, m.Notes)
		}
	}
}

func TestVersion2RepeatsASolidInEachGroup(t *testing.T) {
	m := read(t, saved(t, edit(t, twoTets, "5 1 1 1", "5 1 1 0",
		"12 4 0 70 2 3000000 4", "12 7 1 8 70 2 5 3000000 4", "13 4 0 3000000 2 4 5", "13 7 1 9 70 2 5 3000000 4")))
	// The floor's triangle decides the diagonal of the pyramid's base.
	const want = `2 tets, 5 vertices, volume 0.333333, 5 ungrouped; surface 5 "floor" 0/1 0.5; volume 8 "" 2 0.333333; volume 9 "" 2 0.333333`
	if got := summary(m.Inspect()); got != want {
		t.Error(got)
	}
}

func TestConditionsNeedBoundaryFaces(t *testing.T) {
	path := saved(t, edit(t, fixtures(t)["41"], `0 1 "corner"`, `2 8 "unused"`))
	disttest.Each(t, func(t *testing.T, c *dist.Comm) {
		m, err := ReadGmsh(c, path)
		if err != nil {
			t.Fatal(err)
		}
		m = m.Partition().Refine()
		checkMesh(t, m)
		if middle := m.Inspect().Boundaries[2]; middle.InteriorFaces != 8 || middle.Area != 1 {
			t.Errorf("%+v", middle)
		}
		if err := m.CheckBoundaries([]int{1, 3}); !input.IsBad(err) || !strings.Contains(err.Error(), `"middle" (tag 3) lies inside`) {
			t.Error(err)
		}
		if m.CheckBoundaries([]int{8}) == nil || m.CheckBoundaries([]int{1, 2, 7}) != nil {
			t.Error("an empty group passes, or a good one fails")
		}
	})
}

// FuzzReadGmsh holds that any file is refused, or gives a valid mesh.
func FuzzReadGmsh(f *testing.F) {
	for _, text := range fixtures(f) {
		f.Add([]byte(text))
	}
	f.Add([]byte(twoTets))
	f.Add([]byte(oneTet("4", binary.BigEndian, 8)))
	fuzzFiles(f, "testdata/mixed-*.msh", "testdata/elementary-*.msh", "testdata/piece-*")
}
