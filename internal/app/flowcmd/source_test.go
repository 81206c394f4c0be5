package flowcmd

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/internal/testkit/disttest"
)

func TestCasesFitInferredOrStoredGroups(t *testing.T) {
	load := func(t *testing.T, c *dist.Comm, path, mesh string) source {
		s, err := (&flags{Case: path, Mesh: "../../../mesh/testdata/" + mesh}).load(c)
		if err != nil {
			t.Fatal(err)
		}
		return s
	}
	caseWith := func(boundaries ...string) string {
		text := "viscosity = 1\n"
		for _, name := range boundaries {
			text += "[boundary." + name + "]\ntype = \"wall\"\n"
		}
		path := filepath.Join(t.TempDir(), "case.toml")
		if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
		return path
	}
	byDefault, byNumber := caseWith("default"), caseWith(strings.Fields("1 3 4 5 6 7 8 9 10 11")...)
	wholes, shares := caseWith("ends", "7", "default"), caseWith(strings.Fields("12 16 17 18 19 20 21")...)
	disttest.Each(t, func(t *testing.T, c *dist.Comm) {
		s := load(t, c, byDefault, "elementary-41.msh")
		data, err := s.data(0)
		if err != nil || data.Default == nil || len(s.mesh.Surfaces)+len(s.mesh.Interior)+len(s.notes()) > 0 {
			t.Errorf("the default alone: error %v, surfaces %v, notes %q", err, s.mesh.Surfaces, s.notes())
		}
		if data, err := load(t, c, byNumber, "elementary-41.msh").data(0); err != nil || len(data.Boundaries) != 10 {
			t.Errorf("by number: error %v, %d boundaries", err, len(data.Boundaries))
		}
		for i, path := range []string{wholes, shares} {
			want := []int{2, 7}[i]
			if data, err := load(t, c, path, "blocks-22-shares.msh").data(0); err != nil || len(data.Boundaries) != want {
				t.Errorf("partitions' groups: error %v, %d boundaries, want %d", err, len(data.Boundaries), want)
			}
		}
		if _, err := load(t, c, byDefault, "blocks-41.msh").data(0); err == nil {
			t.Error("the default covers physical groups")
		}
	})
}
