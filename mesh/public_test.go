package mesh

import (
	"encoding/csv"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/internal/testkit/disttest"
)

// publicMeshes returns the rows of a folder's index. The files are other projects', and not part of this repository.
func publicMeshes(t *testing.T, folder string) (fields []map[string]string) {
	index, err := os.ReadFile(filepath.Join(folder, "index.tsv"))
	if err != nil {
		t.Skipf("no public meshes beside the clone: %v", err)
	}
	table := csv.NewReader(strings.NewReader(string(index)))
	table.Comma, table.LazyQuotes = '\t', true
	rows, err := table.ReadAll()
	if err != nil {
		t.Fatal(err)
	}
	for _, row := range rows[1:] {
		field := map[string]string{}
		for i, key := range rows[0] {
			field[key] = row[i]
		}
		fields = append(fields, field)
	}
	return fields
}

func TestPublicMeshesOfOtherFormats(t *testing.T) {
	const folder = "../../shared/meshes/other"
	for _, field := range publicMeshes(t, folder) {
		d := read(t, filepath.Join(folder, field["file"])).Inspect()
		surfaces := listSurfaces(d)
		if strings.HasPrefix(field["surface_groups"], ":") { // the index gives only names
			surfaces = regexp.MustCompile(`(^|;)\d+`).ReplaceAllString(surfaces, "$1")
		}
		got := fmt.Sprintf("%d %d %s %d", d.Tetrahedra, d.Vertices, surfaces, d.Ungrouped.Faces)
		if want := field["tets"] + " " + field["vertices"] + " " + field["surface_groups"] + " 0"; got != want {
			t.Errorf("%s: got %s, want %s", field["file"], got, want)
		}
	}
}

func TestPublicMeshes(t *testing.T) {
	const folder = "../../shared/meshes"
	// The index counts these files' tetrahedra alone: a hexahedron adds 6, and a prism 3.
	cutMeshes := map[string]int64{"refuse_hex20.msh": 4 * 6, "refuse_tet_prism.msh": 117 + 60*3}
	for _, field := range publicMeshes(t, folder) {
		t.Run(field["file"], func(t *testing.T) {
			disttest.Each(t, func(t *testing.T, c *dist.Comm) {
				m, err := ReadGmsh(c, filepath.Join(folder, field["file"]))
				if err != nil {
					t.Fatalf("error %v for a file noted as %s", err, field["notes"])
				}
				m = m.Partition()
				checkMesh(t, m)
				d := m.Inspect()
				if m.Plane { // the index lists its triangles as a surface
					if got := fmt.Sprintf("%d::%d", d.Volumes[0].Tag, d.Triangles); got != field["surface_groups"] || d.Ungrouped.Faces != 0 {
						t.Errorf("%s: %s", got, summary(d))
					}
					return
				}
				if want, isCut := cutMeshes[field["file"]]; isCut {
					if d.Tetrahedra != want || d.Ungrouped.Faces != 0 {
						t.Errorf("%s, want %d tetrahedra and no face in no group", summary(d), want)
					}
					return
				}
				got := fmt.Sprintf("%d %d %s", d.Tetrahedra, d.Vertices, listSurfaces(d))
				if want := field["tets"] + " " + field["corner_vertices"] + " " + field["surface_groups"]; got != want {
					t.Errorf("got %s, want %s", got, want)
				}
				if volume, _ := strconv.ParseFloat(field["volume"], 64); !near(d.Volume, volume, 1e-10) {
					t.Errorf("volume %g, want %g", d.Volume, volume)
				}
				if want := fmt.Sprintf(", %d in no group", d.Ungrouped.Faces); !strings.Contains(field["notes"], want) {
					t.Errorf("%q is not in %q", want, field["notes"])
				}
			})
		})
	}
}

func listSurfaces(d Description) string {
	var parts []string
	for _, b := range d.Boundaries {
		parts = append(parts, fmt.Sprintf("%d:%s:%d", b.Tag, b.Name, b.Faces))
	}
	return strings.Join(parts, ";")
}
