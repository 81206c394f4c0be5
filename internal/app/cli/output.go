package cli

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"

	"github.com/lnks-solver/lnks/internal/input"
	"github.com/lnks-solver/lnks/internal/machine/host"
	"github.com/lnks-solver/lnks/opt"
)

// The files in an output folder.
const (
	ResultFile     = "result.json"
	HistoryFile    = "history.csv"
	ReportFile     = "report.html"
	CheckpointFile = "checkpoint.lnks"
	// lockFile is held while a job uses the folder, and shows later that one has.
	lockFile = ".lock"
)

// Writing reports whether there is an output folder. Not collective.
func (j *Job) Writing() bool { return j.flags.Out != "" }

// Path returns the path of a file in the output folder. Not collective.
func (j *Job) Path(name string) string { return filepath.Join(j.flags.Out, name) }

// OpenOutput makes the output folder, and refuses one that cannot be written,
// is in use, or holds results that would be lost. It changes none of them.
// patterns match the files that the command writes beside those named here.
func (j *Job) OpenOutput(patterns ...string) error {
	if !j.Writing() {
		return nil
	}
	j.outputs = append([]string{ResultFile, ReportFile, HistoryFile, CheckpointFile}, patterns...)
	if err := j.OnRoot(j.claimFolder); err != nil {
		return err
	}
	j.resume = j.Comm.Any(j.resume)
	return j.Comm.Agree(j.tryWriting())
}

func (j *Job) claimFolder() error {
	dir, earlier := j.flags.Out, j.find(j.outputs)
	j.resume = j.flags.Restart && slices.Contains(earlier, CheckpointFile)
	_, unused := os.Stat(j.Path(lockFile))
	switch {
	case j.flags.Restart && !j.resume && (unused != nil || slices.Contains(earlier, ResultFile)):
		return input.Errorf("--restart: there is no checkpoint %s", j.Path(CheckpointFile))
	case len(earlier) > 0 && !j.flags.Restart && !j.flags.Overwrite:
		return input.Errorf("--out %s holds the results of an earlier run (%s): name another folder, "+
			"or add --restart to go on from them, or --overwrite to replace them", dir, earlier[0])
	}
	err := os.MkdirAll(dir, 0o777)
	if err == nil {
		j.lock, err = lockFolder(j.Path(lockFile), j.Warnf)
	}
	if errors.Is(err, errInUse) {
		return input.Errorf("--out %s is in use by a job that is still running", dir)
	}
	if err != nil {
		return j.unwritable(err)
	}
	if j.flags.Restart && !j.resume {
		j.Warnf("the run in %s ended before its first checkpoint: starting from the beginning", dir)
	}
	return nil
}

// find returns the names in the output folder that match the patterns.
func (j *Job) find(patterns []string) []string {
	var names []string
	for _, pattern := range patterns {
		found, _ := fs.Glob(os.DirFS(j.flags.Out), pattern) // the patterns are constants
		names = append(names, found...)
	}
	return names
}

// tryWriting writes from each host, as some may not see the folder. Collective.
func (j *Job) tryWriting() error {
	if !host.First(j.Comm) {
		return nil
	}
	probe := j.Path(fmt.Sprintf(".probe-%d", j.Comm.Rank()))
	err := os.WriteFile(probe, []byte{0}, 0o666)
	_ = os.Remove(probe)
	if err != nil {
		return j.unwritable(err)
	}
	return nil
}

func (j *Job) unwritable(err error) error {
	if path, ok := errors.AsType[*fs.PathError](err); ok {
		err = path.Err
	}
	return input.Errorf("--out %s cannot be written: %w", j.flags.Out, err)
}

// beginOutput clears the way for a run that starts from the beginning, and opens the history.
func (j *Job) beginOutput(resume *opt.Iterate) error {
	if resume == nil {
		if err := j.remove(j.outputs); err != nil {
			return err
		}
	}
	return j.history.open(j.Path(HistoryFile), resume)
}

// Remove deletes the files in the output folder that match the patterns.
func (j *Job) Remove(patterns ...string) error {
	return j.OnRoot(func() error { return j.remove(patterns) })
}

func (j *Job) remove(patterns []string) error {
	for _, name := range j.find(patterns) {
		if err := os.Remove(j.Path(name)); err != nil && !errors.Is(err, fs.ErrNotExist) {
			return j.unwritable(err)
		}
	}
	return nil
}

// WriteResult completes the history and writes result.json, whole or not at all.
func (j *Job) WriteResult(result Result) error {
	if !j.Writing() {
		return nil
	}
	return j.OnRoot(func() error {
		line, err := Marshal(result)
		if err != nil {
			return err
		}
		var text bytes.Buffer
		if err := json.Indent(&text, line, "", "  "); err != nil {
			return err
		}
		partial := j.Path(ResultFile + ".partial")
		if err := os.WriteFile(partial, text.Bytes(), 0o666); err != nil {
			_ = os.Remove(partial)
			return err
		}
		return errors.Join(os.Rename(partial, j.Path(ResultFile)), j.history.close())
	})
}
