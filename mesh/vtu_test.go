package mesh

import (
	"bytes"
	"compress/zlib"
	"encoding/binary"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"github.com/lnks-solver/lnks/internal/formats/vtu"
)

// voxelGrid is a unit voxel, with a pixel on its floor and a polygon on its lid.
const voxelGrid = `<?xml version="1.0" encoding="ISO-8859-1"?>
<VTKFile type="UnstructuredGrid"><UnstructuredGrid><Piece NumberOfPoints="8" NumberOfCells="3">
<Points><DataArray type="Float32" Name="xyz" NumberOfComponents="3" format="ascii">
0 0 0  1 0 0  0 1 0  1 1 0  0 0 1  1 0 1  0 1 1  1 1 1
</DataArray></Points>
<Cells>
<DataArray type="Int32" Name="connectivity" format="ascii">0 1 2 3 4 5 6 7  0 1 2 3  4 5 7 6</DataArray>
<DataArray type="Int32" Name="offsets" format="ascii">8 12 16</DataArray>
<DataArray type="UInt8" Name="types" format="ascii">11 8 7</DataArray>
</Cells>
<CellData></CellData>
</Piece></UnstructuredGrid></VTKFile>
`

// withCellData takes each array as its type, its name and its values.
func withCellData(t *testing.T, arrays ...string) string {
	text := "<CellData>"
	for _, array := range arrays {
		parts := strings.SplitN(array, " ", 3)
		text += fmt.Sprintf(`<DataArray type="%s" Name="%s" format="ascii">%s</DataArray>`, parts[0], parts[1], parts[2])
	}
	return edit(t, voxelGrid, "<CellData>", text)
}

func TestWhichCellDataAreLabels(t *testing.T) {
	for _, c := range []struct {
		arrays       []string
		groups, note string
	}{
		{nil, "[] []", "no boundary has a label"},
		{[]string{"Int32 GlobalElementID 1 2 3", "Float64 p 0.5 1 1.5"}, "[] []", "no boundary has a label"},
		{[]string{"Float64 f 3 1 2"}, "[1 2] [3]", `cell data "f"`},
		{[]string{"Int8 r\xe9gion 3 1 2"}, "[1 2] [3]", `cell data "région"`},
		{[]string{"Float64 f 3 1 2", "Int32 a 6 4 5"}, "[4 5] [6]", `"a", and not by ["f"]`},
		{[]string{"Int32 a 3 1 2", "Int32 Label 6 4 5"}, "[4 5] [6]", `"Label"`},
		{[]string{"Int32 gmsh:geometrical 3 1 2", "Int32 gmsh:physical 0 4 4"}, "[4] [3]", `volumes are numbered by the cell data "gmsh:geometrical"`},
	} {
		m := read(t, saved(t, withCellData(t, c.arrays...)))
		d := m.Inspect()
		if got := fmt.Sprint(m.Surfaces, m.Volumes); got != c.groups || !hasNote(m, c.note) || !near(d.Volume, 1, 1e-14) {
			t.Errorf("%q: groups %s, volume %g, notes %q", c.arrays, got, d.Volume, m.Notes)
		}
		if len(m.Surfaces) > 0 && d.Ungrouped.Faces != 8 {
			t.Errorf("%q: %s", c.arrays, summary(d))
		}
	}
}

func TestGhostCellsOfPiecesAreLeftOut(t *testing.T) {
	ghosts := withCellData(t, "UInt8 vtkGhostType 1 1 1")
	piece := ghosts[strings.Index(ghosts, "<Piece"):strings.Index(ghosts, "</UnstructuredGrid>")]
	if m := read(t, saved(t, edit(t, voxelGrid, "</Piece>", "</Piece><Piece/>"+piece))); len(m.Tets) != 6 || m.Vertices != 8 {
		t.Error(summary(m.Inspect()))
	}
	refused(t, saved(t, ghosts), "only a piece")
}

func TestListedPieces(t *testing.T) {
	refused(t, "testdata/pieces/mixed_1.vtu", "mixed-parallel.pvtu lists: give that file")
	piece, err := filepath.Abs("testdata/pieces/mixed_0.vtu")
	if err != nil {
		t.Fatal(err)
	}
	list := edit(t, contents(t, "testdata/mixed-parallel.pvtu"), "pieces/mixed_0.vtu", piece)
	refused(t, saved(t, list), `"pieces/mixed_1.vtu": no such file`)
	refused(t, saved(t, edit(t, list, "pieces/mixed_1.vtu", piece)), "listed twice")
	refused(t, saved(t, edit(t, list, "pieces/mixed_1.vtu", "saved.msh")), `"saved.msh": the file has no Piece`)
}

func TestVTURefusals(t *testing.T) {
	for want, pair := range map[string][2]string{
		"no Piece":                              {"Piece", "Part"},
		"line 10: the XML is truncated or dam":  {"</Cells>", "</Cell>"},
		"up to the limit of 350000000":          {`Points="8"`, `Points="900000000000"`},
		"claims 900000000 values":               {`Points="8"`, `Points="300000000"`},
		"24 values, but the piece needs 27":     {`Points="8"`, `Points="9"`},
		"3 values, but the piece needs 2":       {`Cells="3"`, `Cells="2"`},
		`array "xyz": found "1,0" in place of`:  {"1 1 1\n", "1,0 1 1\n"},
		`no array "types"`:                      {"types", "kinds"},
		`type "String"`:                         {"UInt8", "String"},
		`format "text"`:                         {"ascii", "text"},
		"cell 2 uses point 8":                   {"7 6<", "7 8<"},
		"cell 1 ends at offset 6":               {"8 12 16", "8 6 16"},
		"cell 0 is a general polygon or polyhe": {"11 8 7", "42 8 7"},
		"cell 0 has type 16":                    {"11 8 7", "16 8 7"},
		"tetrahedron (type 10), but has 8":      {"11 8 7", "10 8 7"},
		"a surface (2 quadrangles":              {"11 8 7", "4 8 7"},
		"hexahedron 0, at":                      {"11 8 7", "12 8 7"},
		"byte_order":                            {"<VTKFile ", `<VTKFile byte_order="Native" `},
	} {
		refused(t, saved(t, edit(t, voxelGrid, pair[0], pair[1])), want)
	}
	packed := contents(t, "testdata/mixed-raw-zlib.vtu")
	refused(t, "testdata/refused-lzma.vtu", "LZMA compression is not supported")
	refused(t, saved(t, edit(t, packed, "ZLib", "Zstd")), `"vtkZstdDataCompressor" is not supported`)
	refused(t, saved(t, edit(t, packed, "x\x9c", "x\x9d")), "block is damaged")
	refused(t, saved(t, edit(t, packed, `Points="26"`, `Points="27"`)), "but the piece needs 648 bytes")
	refused(t, saved(t, edit(t, contents(t, "testdata/mixed-binary-plain.vtu"), `Points="26"`, `Points="25"`)), "claims 624 bytes")
}

func TestDecompressionBombsAllocateLittle(t *testing.T) {
	const blockBytes, blocks = 3 << 20, 100
	var block bytes.Buffer
	packer := zlib.NewWriter(&block)
	_, _ = packer.Write(make([]byte, blockBytes)) // a buffer does not fail
	_ = packer.Close()
	bomb := func(points int, header ...uint32) []byte {
		file := fmt.Appendf(nil, `<VTKFile type="UnstructuredGrid" compressor="vtkZLibDataCompressor"><UnstructuredGrid>`+
			`<Piece NumberOfPoints="%d"><Points><DataArray type="Float32" format="appended" offset="0"/></Points></Piece>`+
			`</UnstructuredGrid><AppendedData encoding="raw">_`, points)
		file, _ = binary.Append(file, binary.LittleEndian, header)
		for range header[0] {
			file = binary.LittleEndian.AppendUint32(file, uint32(block.Len()))
		}
		return append(file, bytes.Repeat(block.Bytes(), int(header[0]))...)
	}
	for want, file := range map[string][]byte{
		"limit of 100 times the file's size": bomb(blocks*blockBytes/12, blocks, blockBytes, 0),
		"but the piece needs 12 bytes":       bomb(1, blocks, blockBytes, 0),
		"not of the size that its header":    bomb(1, 1, 12, 0),
	} {
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		_, err := vtu.Parse(file, "testdata/bomb.vtu")
		runtime.ReadMemStats(&after)
		if used := after.TotalAlloc - before.TotalAlloc; err == nil || !strings.Contains(err.Error(), want) || used > blockBytes/2 {
			t.Errorf("got %v after %d bytes, want %s", err, used, want)
		}
	}
}

func TestEveryTruncationOfVTUIsCalledSo(t *testing.T) {
	for _, name := range []string{"ascii", "base64-zlib", "raw-plain-big"} {
		text := contents(t, "testdata/mixed-"+name+".vtu")
		end := strings.LastIndex(text, "</AppendedData>") - len("\n  ") // nothing that is needed follows
		if end < 0 {
			end = strings.LastIndex(text, ">")
		}
		for length := strings.Index(text, " type="); length < end; length += 3 {
			if _, err := parse([]byte(text[:length])); err == nil || !strings.Contains(err.Error(), "truncated") {
				t.Fatalf("%s cut to %d bytes: %v", name, length, err)
			}
		}
	}
}

// withSurface returns the path of a grid that has one .vtp file beside it.
func withSurface(t *testing.T, grid, surface string) string {
	path := saved(t, grid)
	folder := filepath.Join(filepath.Dir(path), "mesh-surfaces")
	if err := os.Mkdir(folder, 0o700); err != nil {
		t.Fatal(err)
	}
	for name, text := range map[string]string{"lid.vtp": surface, "._lid.vtp": "macOS adds this", "notes.txt": ""} {
		if err := os.WriteFile(filepath.Join(folder, name), []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	return path
}

const voxelLid = `<VTKFile type="PolyData"><PolyData><Piece NumberOfPoints="4" NumberOfPolys="1">
<PointData><DataArray type="Int32" Name="GlobalNodeID" format="ascii">5 6 8 7</DataArray></PointData>
<Points><DataArray type="Float64" format="ascii">0 0 1  1 0 1  1 1 1  0 1 1</DataArray></Points>
<Polys><DataArray type="Int32" Name="connectivity" format="ascii">0 1 2 3</DataArray>
<DataArray type="Int32" Name="offsets" format="ascii">4</DataArray></Polys>
</Piece></PolyData></VTKFile>`

func TestSimVascularSurfaces(t *testing.T) {
	const want = `49 tets, 26 vertices, volume 3, 34 ungrouped; surface 1 "floor" 0/6 3; surface 2 "inlet" 0/4 1; ` +
		`surface 3 "middle" 4/4 1; volume 4 "" 24 2; volume 5 "" 25 1`
	if got := summary(read(t, "testdata/simvascular/mixed.vtu").Inspect()); got != want {
		t.Error(got)
	}
	grid := edit(t, voxelGrid, "<Points>",
		`<PointData><DataArray type="Int32" Name="GlobalNodeID" format="ascii">1 2 3 4 5 6 7 8</DataArray></PointData><Points>`)
	for name, lid := range map[string]string{
		"rounded places": edit(t, voxelLid, "1 1 1", "1 1.000004 1"),
		"stale IDs":      edit(t, voxelLid, "5 6 8 7", "1 2 4 3"),
	} {
		m := read(t, withSurface(t, grid, lid))
		if got := listSurfaces(m.Inspect()); got != "1:lid:2" {
			t.Errorf("%s: %s", name, got)
		}
		for _, f := range m.Faces {
			if isLid := m.sideNormal(int(f.Tet), f.Side)[2] > 0; isLid != (f.Label != 0) {
				t.Errorf("%s: face %v", name, f)
			}
		}
	}
	refused(t, withSurface(t, grid, edit(t, voxelLid, "1 1 1", "1 2 1")), "mesh-surfaces/lid.vtp: its point at [1 2 1] is not in the mesh")
	refused(t, withSurface(t, grid, voxelLid[:200]), "mesh-surfaces/lid.vtp: line 3: the XML is truncated")
}

func FuzzReadVTU(f *testing.F) {
	f.Add([]byte(voxelGrid))
	fuzzFiles(f, "testdata/*.vtu")
}

// FuzzReadVTP holds that any surface beside a grid is refused, or gives a valid mesh.
func FuzzReadVTP(f *testing.F) {
	grid := contents(f, "testdata/simvascular/mixed.vtu")
	f.Add(voxelLid)
	for _, path := range glob(f, "testdata/simvascular/mesh-surfaces/*.vtp") {
		f.Add(contents(f, path))
	}
	f.Fuzz(func(t *testing.T, surface string) {
		path := withSurface(t, grid, surface)
		file, err := vtu.Parse([]byte(grid), path)
		if err != nil {
			return
		}
		if m, err := fromFile(file); err == nil {
			checkValid(t, m)
		}
	})
}
