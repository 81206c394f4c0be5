package casefile

import (
	"errors"
	"io/fs"
	"math"
	"os"
	"slices"
	"strings"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/internal/discrete/space3"
	"github.com/lnks-solver/lnks/internal/formats/velocimetry"
	"github.com/lnks-solver/lnks/mesh"
	"github.com/lnks-solver/lnks/stokes"
)

// dataFile is the measurements that a term tracks. Each rank holds an equal part.
type dataFile struct {
	*node
	file                       string
	lengthScale, velocityScale float64
	scaled                     bool // the case file gives either
	measurements               []stokes.Measurement
	hasZ                       bool
	solid                      bool // it has a w, or several z
}

// readDataKeys returns nil if a term tracks no data.
func (f *File) readDataKeys(r *reader, keys map[string]*node) *dataFile {
	n := keys["data"]
	for _, key := range []string{"length_scale", "velocity_scale"} {
		if keys[key] != nil && n == nil {
			r.fail(keys[key], "%s is for the numbers in a data file, and there is none", key)
		}
	}
	if n == nil {
		return nil
	}
	for _, key := range []string{"target", "volumes"} {
		if keys[key] != nil {
			r.fail(keys[key], "tracking of data takes no %s: the file gives the points and their velocities", key)
		}
	}
	return &dataFile{
		node: n, file: f.resolve(r.text(n)), scaled: keys["length_scale"] != nil || keys["velocity_scale"] != nil,
		lengthScale: r.positive(keys["length_scale"], 1), velocityScale: r.positive(keys["velocity_scale"], 1),
	}
}

// readData reads the data files on rank 0, and deals out their rows. Collective.
func (f *File) readData(c *dist.Comm) error {
	for _, t := range f.terms {
		if t.data == nil {
			continue
		}
		table := new(velocimetry.Table)
		var err error
		if c.Rank() == 0 {
			table, err = f.load(t.data)
		}
		if err = c.Agree(err); err != nil {
			return err
		}
		t.data.take(deal(c, table.Samples))
		t.data.hasZ, t.data.solid = c.Any(t.data.hasZ), c.Any(t.data.solid)
		for note := range strings.Lines(string(dist.Broadcast(c, 0, []byte(strings.Join(table.Notes, "\n"))))) {
			f.Warnings = append(f.Warnings, t.data.file+": "+strings.TrimSpace(note))
		}
	}
	return nil
}

// deal gives each rank an equal part of the first's samples.
func deal(c *dist.Comm, all []velocimetry.Sample) []velocimetry.Sample {
	part := func(rank int) []velocimetry.Sample { return all[rank*len(all)/c.Size() : (rank+1)*len(all)/c.Size()] }
	var parts []dist.Message[velocimetry.Sample]
	for rank := 1; rank < c.Size() && c.Rank() == 0; rank++ {
		parts = append(parts, dist.Message[velocimetry.Sample]{Rank: rank, Data: part(rank)})
	}
	if received := dist.Deliver(c, parts); len(received) > 0 {
		return received[0].Data
	}
	return part(0)
}

// take scales some samples to the case's units.
func (d *dataFile) take(samples []velocimetry.Sample) {
	d.measurements = make([]stokes.Measurement, len(samples))
	for i, s := range samples {
		d.measurements[i] = stokes.Measurement{Point: space3.Scale(d.lengthScale, s.Point), Velocity: space3.Scale(d.velocityScale, s.Velocity), Weight: s.Weight}
	}
}

func (f *File) load(d *dataFile) (*velocimetry.Table, error) {
	contents, err := os.ReadFile(d.file)
	if failed, ok := errors.AsType[*fs.PathError](err); ok {
		return nil, f.locate(d.errorf("cannot read the data file %s: %v", d.file, failed.Err))
	}
	table, err := velocimetry.Parse(d.file, contents)
	if err != nil {
		return nil, err
	}
	d.hasZ = table.Has[velocimetry.Z]
	d.solid = slices.ContainsFunc(table.Samples, func(s velocimetry.Sample) bool {
		return math.Abs(s.Velocity[2]) > 0 || s.Point[2] != table.Samples[0].Point[2]
	})
	length, speed := table.LengthUnit, table.VelocityUnit
	if perTime := strings.FieldsFunc(speed, func(r rune) bool { return strings.ContainsRune("/_ ", r) }); !d.scaled && length != "" && len(perTime) > 0 && perTime[0] != length {
		table.Notes = append(table.Notes, "the points are in "+length+" and the velocities in "+speed+
			"; both are taken as they stand, unless length_scale or velocity_scale takes them to the case's units")
	}
	return table, nil
}

func (f *File) bindData(d *dataFile, m *mesh.Mesh) ([]stokes.Measurement, error) {
	switch {
	case !m.Plane && !d.hasZ:
		return nil, d.errorf("%s has no column z, which it needs since the mesh is 3D", d.file)
	case m.Plane && d.solid:
		f.warn(d.node, "the columns z and w of %s are not used, since the mesh is 2D", d.file)
	}
	return d.measurements, nil
}
