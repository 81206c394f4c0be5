package mesh

import (
	"encoding/csv"
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/internal/input"
	"github.com/lnks-solver/lnks/internal/testkit/disttest"
)

// TestPublicMeshes reads other projects' files, which are not part of this repository.
func TestPublicMeshes(t *testing.T) {
	const folder = "../../shared/meshes"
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
		t.Run(field["file"], func(t *testing.T) {
			disttest.Each(t, func(t *testing.T, c *dist.Comm) {
				m, err := ReadGmsh(c, filepath.Join(folder, field["file"]))
				if refuse := strings.HasPrefix(field["notes"], "REFUSE"); refuse && input.IsBad(err) && strings.Contains(err.Error(), "tetrahedra") {
					return
				} else if refuse || err != nil {
					t.Fatalf("error %v for a file noted as %s", err, field["notes"])
				}
				m = m.Partition()
				checkMesh(t, m)
				d := m.Inspect()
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
