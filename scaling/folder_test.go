package scaling

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/lnks-solver/lnks/internal/input"
)

// copyFixture returns a copy of a folder that version 1 wrote. Every release must open it.
func copyFixture(t *testing.T) string {
	t.Helper()
	dir := t.TempDir()
	if err := os.CopyFS(dir, os.DirFS("testdata/v1")); err != nil {
		t.Fatal(err)
	}
	return dir
}

func TestVersion1StillOpens(t *testing.T) {
	r, calls := lawfulRunner(t)
	r.Dir = copyFixture(t)
	checkReport(t, r.Dir, Network{}, "report.md", "| states | 2,964 | 6,096 |", "| default | 34 (1) | 33 (2) |", "| short | >5 | >5 |", "a latency of 236 µs")
	studies, err := Load(filepath.Join(r.Dir, "studies", "fixture.toml"))
	if err != nil {
		t.Fatal(err)
	}
	if mustRun(t.Context(), t, r, studies[0], Tally{Converged: 5, OverBudget: 2}); calls() != 0 {
		t.Errorf("%d of its runs were made again", calls())
	}
}

func TestUnreadableRecordsAreNamed(t *testing.T) {
	for text, want := range map[string]string{`{"version":1,"ra`: "is damaged", `{}`: "no version", `{"version":2}`: "later release"} {
		dir := copyFixture(t)
		if err := os.WriteFile(filepath.Join(dir, "runs", "odd.json"), []byte(text), 0o666); err != nil {
			t.Fatal(err)
		}
		_, err := WriteReport(dir, Network{})
		if !input.IsBad(err) || !strings.Contains(err.Error(), "odd.json") || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", text, err, want)
		}
	}
}
