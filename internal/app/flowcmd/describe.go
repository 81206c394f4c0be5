package flowcmd

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"text/tabwriter"

	"github.com/lnks-solver/lnks/internal/app/casefile"
	"github.com/lnks-solver/lnks/internal/app/cli"
	"github.com/lnks-solver/lnks/internal/input"
	"github.com/lnks-solver/lnks/mesh"
)

// inspection is the result of --inspect and --write-case.
type inspection struct {
	Version int `json:"version"`
	mesh.Description
	Case string `json:"case,omitempty"` // the file that was written
}

func (f *flags) describe(job *cli.Job) (cli.Result, error) {
	s, err := f.load(job.Comm)
	if err != nil {
		return nil, err
	}
	m := f.spread(s.mesh, f.Refine)
	if f.WriteCase != "" {
		text := casefile.Starter(m, pathFrom(f.WriteCase, s.meshPath))
		if err := job.OnRoot(func() error { return writeCase(f.WriteCase, text, f.Overwrite) }); err != nil {
			return nil, err
		}
	}
	return inspection{cli.ResultVersion, m.Inspect(), f.WriteCase}, nil
}

// pathFrom returns the path of target as seen from the folder of file.
func pathFrom(file, target string) string {
	resolve := func(path string) (folder string) {
		folder, _ = filepath.Abs(filepath.Dir(path))
		if linked, err := filepath.EvalSymlinks(folder); err == nil {
			return linked
		}
		return folder
	}
	folder, err := filepath.Rel(resolve(file), resolve(target))
	if err != nil || filepath.IsAbs(target) && !filepath.IsLocal(folder) {
		return target
	}
	return filepath.Join(folder, filepath.Base(target))
}

func writeCase(path, text string, overwrite bool) error {
	if _, err := os.Stat(path); err == nil && !overwrite {
		return input.Errorf("--write-case %s: the file exists; add --overwrite to replace it", path)
	}
	err := os.WriteFile(path, []byte(text), 0o666)
	if failed, ok := errors.AsType[*fs.PathError](err); ok {
		return input.Errorf("--write-case %s cannot be written: %w", path, failed.Err)
	}
	return err
}

func (inspection) ExitStatus() int { return 0 }

// meshWords holds the names of the parts of a mesh, by its dimension.
var meshWords = map[int]struct{ cells, faces, region, surface, volume, area string }{
	2: {"triangles", "edges", "region", "curve", "area", "length"},
	3: {"tetrahedra", "faces", "volume", "surface", "volume", "area"},
}

func (d inspection) Summarise(w io.Writer) {
	q := d.Quality
	words := meshWords[d.Dimension]
	cli.Row(w, words.cells, "%s", cli.Count(d.Tetrahedra+d.Triangles))
	if d.Curved > 0 {
		cli.Row(w, "curved", "%s", cli.Count(d.Curved))
	}
	cli.Row(w, "vertices", "%s", cli.Count(d.Vertices))
	cli.Row(w, words.volume, "%.9g", d.Volume)
	cli.Row(w, "bounds", "%.6g to %.6g", d.Lower[:d.Dimension], d.Upper[:d.Dimension])
	cli.Row(w, "edges", "%.3g to %.3g long", q.MinEdge, q.MaxEdge)
	cli.Row(w, "quality", "%.2f at worst and %.2f on average (1 is regular, 0 flat)", q.Min, q.Mean)
	cli.Row(w, "angles", "%.1f° to %.1f° between %s", q.MinDihedral, q.MaxDihedral, words.faces)

	table := tabwriter.NewWriter(w, 0, 0, 3, ' ', 0)
	fmt.Fprintf(table, "\n%s\tname\t%s\t%s\n", words.surface, words.faces, words.area)
	for _, s := range d.Boundaries {
		inside := ""
		if s.InteriorFaces > 0 {
			inside = fmt.Sprintf("   (%d of the %s are inside the domain)", s.InteriorFaces, words.faces)
		}
		fmt.Fprintf(table, "%d\t%s\t%d\t%.6g%s\n", s.Tag, s.Name, s.Faces, s.Area, inside)
	}
	if d.Ungrouped.Faces > 0 {
		fmt.Fprintf(table, "-\t(in no group)\t%d\t%.6g\n", d.Ungrouped.Faces, d.Ungrouped.Area)
	}
	if len(d.Volumes) > 0 {
		fmt.Fprintf(table, "\n%s\tname\t%s\t%s\n", words.region, words.cells, words.volume)
	}
	for _, v := range d.Volumes {
		fmt.Fprintf(table, "%d\t%s\t%d\t%.6g\n", v.Tag, v.Name, v.Tetrahedra+v.Triangles, v.Volume)
	}
	_ = table.Flush()
	for _, note := range d.Notes {
		fmt.Fprintln(w, "\nnote:", note)
	}
	if d.Case != "" {
		fmt.Fprintf(w, "\nwrote %s: check its boundary conditions, then run lnks-stokes %s\n", d.Case, d.Case)
	}
}
