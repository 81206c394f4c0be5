// Package velocimetry reads velocities at scattered points from a table of text, as
// spreadsheets and the programs for PIV and flow MRI save it.
package velocimetry

import (
	"cmp"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"math"
	"regexp"
	"slices"
	"strings"

	"github.com/lnks-solver/lnks/internal/formats/text"
	"github.com/lnks-solver/lnks/internal/input"
)

// Sample is a row of the table. A component that was not measured is NaN.
type Sample struct {
	Point, Velocity [3]float64
	Weight          float64
}

// Table is what a file holds.
type Table struct {
	Samples []Sample
	// Has tells, for each of the [Names], whether there is such a column.
	Has []bool
	// LengthUnit and VelocityUnit are as the header states them, or empty. Nothing is converted.
	LengthUnit, VelocityUnit string
	// Notes says what was left out or assumed.
	Notes []string
}

// Parse reads the contents of the file at path. Its errors are bad input, and name the line.
func Parse(path string, data []byte) (*Table, error) {
	r := reader{rest: text.Decode(data)}
	err := r.findHeader()
	if err == nil {
		err = r.readRows()
	}
	if err == nil {
		err = r.finish()
	}
	switch {
	case err != nil && r.line > 0:
		return nil, input.Errorf("%s:%d: %w", path, r.line, err)
	case err != nil:
		return nil, input.Errorf("%s: %w", path, err)
	}
	return &r.Table, nil
}

type reader struct {
	Table
	*header
	numbers
	rest             string // the text after the header
	line, headerLine int
	unplaced         int // rows with a velocity but no point
}

// spacedUnit matches the space before a unit, which must not part it from its title, and the mark of a comment.
var spacedUnit = regexp.MustCompile(` +([\[(])|^ *[#%] *`)

// findHeader skips the rows before the first that some delimiter makes a header.
func (r *reader) findHeader() error {
	const mostTitleRows = 1000
	if strings.HasPrefix(r.rest, "PK\x03\x04") {
		return errors.New("this is a spreadsheet's own format, or an archive: save the table as CSV")
	}
	for r.line = 1; r.rest != "" && r.line <= mostTitleRows; r.line++ {
		var row string
		row, r.rest, _ = strings.Cut(r.rest, "\n")
		for _, delimiter := range "\t;,| " {
			cells, _ := newSplitter(strings.NewReader(spacedUnit.ReplaceAllString(row, "$1")), delimiter).Read()
			if h, err := readHeader(cells); h != nil {
				r.header, r.headerLine, h.delimiter = h, r.line, delimiter
				return err
			}
		}
	}
	r.line = 0
	return errors.New("no row names the columns: one must have x and y, in 3D z, and at least one of u, v and w, as in x,y,z,u,v,w")
}

func newSplitter(rows io.Reader, delimiter rune) *csv.Reader {
	s := csv.NewReader(rows)
	s.Comma, s.FieldsPerRecord, s.LazyQuotes, s.ReuseRecord = delimiter, -1, true, true
	s.TrimLeadingSpace = delimiter != '\t'
	return s
}

func (r *reader) readRows() error {
	r.Samples = make([]Sample, 0, strings.Count(r.rest, "\n")+1)
	rows := newSplitter(strings.NewReader(r.rest), r.delimiter)
	for {
		cells, err := rows.Read()
		if err != nil {
			return ignoreEnd(err)
		}
		below, _ := rows.FieldPos(0)
		r.line = r.headerLine + below
		if err := r.readRow(cells); err != nil && !r.isAside(cells) {
			return err
		}
	}
}

func ignoreEnd(err error) error {
	if errors.Is(err, io.EOF) {
		return nil
	}
	return err
}

// isAside reports whether a row is blank, a comment, the header again, or the units under that.
func (r *reader) isAside(cells []string) bool {
	joined := strings.Trim(strings.Join(cells, ""), blanks)
	isComment := strings.HasPrefix(joined, "#") && !strings.ContainsAny(cells[0], "!/") || strings.HasPrefix(joined, "%")
	again, _ := readHeader(cells)
	return joined == "" || isComment || again != nil && slices.Equal(again.columns, r.columns) || len(r.Samples) == 0 && r.takeUnits(cells)
}

// checkLength allows empty cells to be added at the end of a row, and with tabs, which editors trim, to be lost there.
func (r *reader) checkLength(cells []string) error {
	isBlank := func(cell string) bool { return strings.Trim(cell, blanks) == "" }
	switch surplus := cells[min(len(cells), len(r.titles)):]; {
	case slices.ContainsFunc(surplus, func(cell string) bool { return !isBlank(cell) }) && r.delimiter == ',':
		return fmt.Errorf("the row has %d cells and the header %d: if the numbers have decimal commas, part the columns by semicolons", len(cells), len(r.titles))
	case slices.ContainsFunc(surplus, func(cell string) bool { return !isBlank(cell) }):
		return fmt.Errorf("the row has %d cells and the header %d", len(cells), len(r.titles))
	case r.delimiter != '\t' && slices.ContainsFunc(r.titles[min(len(cells), len(r.titles)):], func(title string) bool { return !isBlank(title) }):
		return fmt.Errorf("the row has %d cells and the header %d, so it is not clear which is missing: write NaN in its place", len(cells), len(r.titles))
	}
	return nil
}

func (r *reader) readRow(cells []string) (err error) {
	if r.delimiter == ' ' && cells[len(cells)-1] == "" {
		cells = cells[:len(cells)-1]
	}
	if err := r.checkLength(cells); err != nil {
		return err
	}
	nan := math.NaN()
	values := [...]float64{nan, nan, 0, nan, nan, nan, nan}
	for quantity, column := range r.columns {
		switch {
		case column < 0:
		case column >= len(cells):
			values[quantity] = nan
		default:
			if values[quantity], err = r.read(cells[column], r.line); err != nil {
				return fmt.Errorf("in the column %s, %w", Names[quantity], err)
			}
		}
	}
	s := Sample{[3]float64(values[X:]), [3]float64(values[U:]), values[weight]}
	switch {
	case s.Weight < 0:
		return fmt.Errorf("the weight is %g, and must not be negative", s.Weight)
	case !math.IsNaN(s.Point[0] + s.Point[1] + s.Point[2]):
		if math.IsNaN(s.Weight) {
			s.Weight = 1
		}
		r.Samples = append(r.Samples, s)
	case slices.ContainsFunc(s.Velocity[:], func(v float64) bool { return !math.IsNaN(v) }):
		r.unplaced = cmp.Or(r.unplaced, r.line)
	}
	return nil
}

func (r *reader) finish() error {
	if r.line = r.unplaced; r.unplaced > 0 {
		return errors.New("the row has a velocity, but not all of its point's coordinates")
	}
	r.line = r.headerLine
	var lengthErr, velocityErr error
	r.LengthUnit, lengthErr = r.unitOf(X)
	r.VelocityUnit, velocityErr = r.unitOf(U)
	if len(r.Samples) == 0 {
		return errors.New("there are no points under this header")
	}
	for quantity := range Names {
		r.Has = append(r.Has, r.has(quantity))
	}
	if r.mark != 0 && !r.certain {
		r.Notes = append(r.Notes, fmt.Sprintf("the commas, as on line %d, are read as decimal marks, though each could also set off thousands", r.markLine))
	}
	if len(r.ignored) > 0 {
		r.Notes = append(r.Notes, fmt.Sprintf("the columns %.200q are not used: only %s are", r.ignored, strings.Join(Names, ", ")))
	}
	return cmp.Or(lengthErr, velocityErr)
}
