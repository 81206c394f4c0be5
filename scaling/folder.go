package scaling

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"time"

	"github.com/pelletier/go-toml/v2"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/internal/input"
	"github.com/lnks-solver/lnks/opt"
)

// What a study's folder holds, beside the report.
const (
	studiesFolder = "studies"
	runsFolder    = "runs"
	networkFile   = "network.json"
)

// outcome is how a run ended.
type outcome string

const (
	converged  outcome = "converged"
	overBudget outcome = "over budget"
	failed     outcome = "failed"
)

// record is a finished run.
type record struct {
	Version int `json:"version"`
	run
	Outcome  outcome   `json:"outcome"`
	Message  string    `json:"message,omitempty"`
	Launcher Launcher  `json:"launcher"`
	Ended    time.Time `json:"ended"`
	// Output is all that lnks-stokes printed, if that was JSON.
	Output json.RawMessage `json:"output,omitempty"`

	result result
}

// result is the part of that output which the report uses.
type result struct {
	Converged       bool          `json:"converged"`
	Status          opt.Status    `json:"status"`
	Message         string        `json:"message"`
	Error           string        `json:"error"`
	States          int64         `json:"states"`
	Controls        int64         `json:"controls"`
	Iterations      int           `json:"iterations"`
	OuterIterations int           `json:"outer_iterations"`
	Objective       float64       `json:"objective"`
	Ranks           int           `json:"ranks"`
	Seconds         float64       `json:"seconds"`
	Oversubscribed  bool          `json:"oversubscribed"`
	Profile         []rankProfile `json:"profile"`
}

type rankProfile struct {
	Phases []dist.Counts `json:"phases"`
}

// folder is the contents of a study's folder.
type folder struct {
	path    string
	studies []Study
	records map[string]*record
}

func openFolder(path string) (*folder, error) {
	f := &folder{path: path, records: map[string]*record{}}
	for _, file := range f.files(studiesFolder, "*.toml") {
		s, err := readStudy(file)
		if err != nil {
			return nil, err
		}
		f.studies = append(f.studies, s)
	}
	slices.SortStableFunc(f.studies, func(a, b Study) int {
		return cmp.Compare(slices.Index(builtIn, a.Name), slices.Index(builtIn, b.Name))
	})
	for _, file := range f.files(runsFolder, "*.json") {
		r := new(record)
		if err := readJSON(file, r, &r.Version); err != nil {
			return nil, err
		}
		if len(r.Output) > 0 {
			if err := json.Unmarshal(r.Output, &r.result); err != nil {
				return nil, input.Errorf("%s is damaged (%w): remove it to make the run again", file, err)
			}
		}
		f.records[r.key()] = r
	}
	return f, nil
}

func (f *folder) files(subfolder, pattern string) []string {
	names, _ := fs.Glob(os.DirFS(f.path), subfolder+"/"+pattern) // the patterns are constants
	for i, name := range names {
		names[i] = filepath.Join(f.path, name)
	}
	return names
}

// readJSON reads a file into a value, of which version is a field.
func readJSON[T any](path string, into *T, version *int) error {
	text, err := os.ReadFile(path)
	if err != nil {
		return err
	}
	err = json.Unmarshal(text, into)
	if *version > formatVersion {
		return input.Errorf("%s: version %d is of a later release; this one reads %d", path, *version, formatVersion)
	}
	if err == nil && *version < 1 {
		err = errors.New("it has no version")
	}
	if err != nil {
		return input.Errorf("%s is damaged (%w): remove it to make the run again", path, err)
	}
	return nil
}

func writeJSON[T any](path string, value T) error {
	text, err := json.Marshal(value)
	if err != nil {
		return err
	}
	return writeWhole(path, append(text, '\n'))
}

func (f *folder) saveStudy(s Study) error {
	text, err := toml.Marshal(s)
	if err != nil {
		return err
	}
	return writeWhole(filepath.Join(f.path, studiesFolder, s.Name+".toml"), text)
}

// writeWhole replaces a file so that an interruption leaves the old one or the new.
func writeWhole(path string, text []byte) error {
	if err := os.MkdirAll(filepath.Dir(path), 0o777); err != nil {
		return err
	}
	partial := fmt.Sprintf("%s.%d.partial", path, os.Getpid())
	file, err := os.Create(partial)
	if err != nil {
		return err
	}
	_, err = file.Write(text)
	if err = errors.Join(err, file.Sync(), file.Close()); err != nil {
		_ = os.Remove(partial) // the first error is the one that matters
		return err
	}
	return os.Rename(partial, path)
}
