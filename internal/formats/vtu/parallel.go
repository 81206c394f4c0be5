package vtu

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"

	"github.com/lnks-solver/lnks/internal/formats/meshfile"
)

// A part is a piece, with the document that holds it.
type part struct {
	*document
	*piece
	name string // for messages, if there are several
}

// partsOf returns the pieces of a .vtu file, or of the files that a .pvtu file lists.
func partsOf(d *document, path string) ([]part, error) {
	if len(d.Listed) == 0 {
		if list := listerOf(path); list != "" {
			return nil, fmt.Errorf("the file is only a piece of the mesh that %s lists: give that file", list)
		}
		return d.parts("")
	}
	var parts []part
	seen, total := map[string]bool{}, 0
	for i, source := range d.sources(path) {
		name := fmt.Sprintf("%.200q", d.Listed[i].Source)
		data, err := meshfile.Load(source)
		total += len(data)
		switch {
		case err != nil:
			return nil, fmt.Errorf("%s: %w", name, err)
		case seen[source]:
			return nil, fmt.Errorf("%s is listed twice", name)
		case total > meshfile.MaxBytes:
			return nil, fmt.Errorf("the pieces together are larger than the limit of %d GiB", meshfile.MaxBytes>>30)
		}
		seen[source] = true
		more, err := parseParts(data, name)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", name, err)
		}
		parts = append(parts, more...)
	}
	return parts, nil
}

func parseParts(data []byte, name string) ([]part, error) {
	d, err := parseDocument(data)
	if err != nil {
		return nil, err
	}
	return d.parts(name + ": ")
}

func (d *document) parts(prefix string) (parts []part, err error) {
	if len(d.Grid) == 0 {
		return nil, errors.New("the file has no Piece of an UnstructuredGrid")
	}
	for i := range d.Grid {
		name := prefix
		if len(d.Grid) > 1 {
			name += fmt.Sprintf("piece %d: ", i)
		}
		parts = append(parts, part{d, &d.Grid[i], name})
	}
	return parts, nil
}

// sources returns the paths of the files that the .pvtu file at path lists.
func (d *document) sources(path string) (paths []string) {
	for _, listed := range d.Listed {
		source := filepath.Clean(listed.Source)
		if !filepath.IsAbs(source) {
			source = filepath.Join(filepath.Dir(path), source)
		}
		paths = append(paths, source)
	}
	return paths
}

// listerOf returns a .pvtu file that lists the file at path among others, or "". Nothing
// in a piece marks it, but its list is in the same folder or the one above.
func listerOf(path string) string {
	path, _ = filepath.Abs(path)
	for _, folder := range []string{filepath.Dir(path), filepath.Dir(filepath.Dir(path))} {
		entries, _ := os.ReadDir(folder) // a folder that cannot be read shows no list
		for _, entry := range entries {
			list := filepath.Join(folder, entry.Name())
			if filepath.Ext(list) == ".pvtu" && listsAmongOthers(list, path) {
				return list
			}
		}
	}
	return ""
}

func listsAmongOthers(list, path string) bool {
	data, err := meshfile.Load(list)
	if err != nil {
		return false
	}
	d, err := parseDocument(data)
	return err == nil && len(d.Listed) > 1 && slices.Contains(d.sources(list), path)
}
