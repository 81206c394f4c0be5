package project

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"sync"
	"testing"

	"github.com/lnks-solver/lnks/internal/testkit/testenv"
)

// built is the folder of the commands that the tests share.
var built string

func TestMain(m *testing.M) {
	m.Run()
	_ = os.RemoveAll(built) // a leftover in the temporary folder is harmless
}

var buildCommands = sync.OnceValue(func() (err error) {
	built, err = os.MkdirTemp("", "lnks-commands")
	if err != nil {
		return err
	}
	build := exec.Command("go", "build", "-ldflags=-s", "-o", built, "./cmd/...")
	build.Dir = testenv.Root()
	output, err := build.CombinedOutput()
	if err != nil {
		return fmt.Errorf("%v: %w\n%s", build, err, output)
	}
	return nil
})

// commands returns a folder that holds the three commands.
func commands(t *testing.T) string {
	t.Helper()
	must(t, buildCommands())
	return built
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func read(t *testing.T, path string) string {
	t.Helper()
	data, err := os.ReadFile(path)
	must(t, err)
	return string(data)
}

// write makes a file, and the folders above it.
func write(t *testing.T, path, text string) {
	t.Helper()
	must(t, os.MkdirAll(filepath.Dir(path), 0o777))
	must(t, os.WriteFile(path, []byte(text), 0o666))
}
