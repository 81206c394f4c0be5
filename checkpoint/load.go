package checkpoint

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"slices"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/internal/input"
	"github.com/lnks-solver/lnks/opt"
	"github.com/lnks-solver/lnks/vec"
)

// Load returns the saved iterate in p's partition, for [opt.Settings].Resume. A
// vector that was left out is nil. It refuses a checkpoint that is damaged or
// belongs to another problem. Collective; all ranks return the same error.
func (f File) Load(p opt.Problem) (*opt.Iterate, error) {
	defer p.Comm().Enter("checkpoint").Leave()
	it, err := f.load(p)
	if err != nil {
		return nil, input.Errorf("the checkpoint %s %w", f.Path, err)
	}
	return it, nil
}

func (f File) load(p opt.Problem) (*opt.Iterate, error) {
	c := p.Comm()
	file, err := os.Open(f.Path)
	if err != nil {
		err = fmt.Errorf("cannot be read: %w", err)
	} else {
		defer func() { _ = file.Close() }()
	}
	if err = c.Agree(err); err != nil {
		return nil, err
	}
	m, err := shareManifest(c, file)
	if err != nil {
		return nil, err
	}
	if m.Fingerprint != f.Fingerprint {
		return nil, f.otherProblem(m)
	}
	it := m.scalars()
	for index, v := range vectorsOf(p, it) {
		stored, needed := m.entries(index), c.ReduceInt(dist.Sum, int64(len(v.keys)))
		if stored == 0 && needed > 0 {
			continue
		}
		if stored != needed {
			return nil, fmt.Errorf("belongs to another problem: its %s has %d entries, not %d", v.name, stored, needed)
		}
		entries, err := m.readShare(c, file, index)
		if err = c.Agree(err); err != nil {
			return nil, err
		}
		if *v.values = lookUp(c, entries, v.keys); *v.values == nil {
			return nil, fmt.Errorf("belongs to another problem: the entries of its %s have other keys", v.name)
		}
	}
	return it, nil
}

func (f File) otherProblem(m manifest) error {
	if m.Description == f.Description {
		return errors.New("belongs to another problem: the data has changed since it was written")
	}
	return fmt.Errorf("belongs to another problem: it was written for %q, and this is %q", m.Description, f.Description)
}

// shareManifest reads the manifest on one rank for all.
func shareManifest(c *dist.Comm, file *os.File) (m manifest, err error) {
	var text []byte
	err = onRoot(c, func() error {
		info, err := file.Stat()
		if err != nil {
			return fmt.Errorf("cannot be read: %w", err)
		}
		text, err = readManifest(file, info.Size())
		return err
	})
	if err == nil {
		err = json.Unmarshal(dist.Broadcast(c, 0, text), &m)
	}
	return m, err
}

func (m manifest) entries(vector int) (total int64) {
	for _, k := range m.Chunks {
		if k.Vector == vector {
			total += int64(k.Entries)
		}
	}
	return total
}

// readShare deals the chunks of a vector out to the ranks, and returns the entries of this rank's.
func (m manifest) readShare(c *dist.Comm, file *os.File, vector int) ([]entry, error) {
	var entries []entry
	end, dealt := int64(prefixBytes), 0
	for _, k := range m.Chunks {
		start := end
		if end += int64(k.Bytes); k.Vector != vector {
			continue
		}
		if dealt++; dealt%c.Size() != c.Rank() {
			continue
		}
		data := make([]byte, k.Bytes)
		if err := readAt(file, data, start); err != nil {
			return nil, err
		}
		if checksum(data) != k.Checksum {
			return nil, fmt.Errorf("is damaged: bytes %d to %d fail their checksum", start, end-1)
		}
		for i := range k.Entries {
			entries = append(entries, decodeEntry(data[i*entryBytes:]))
		}
	}
	return entries, nil
}

// lookUp returns the values of keys among the entries of all ranks, or nil on
// all ranks if one is missing. Entries and questions meet on a rank that the key
// decides.
func lookUp(c *dist.Comm, entries []entry, keys []int64) []float64 {
	home := func(key int64) int {
		return min(int((vec.Noise(0, key)+1)/2*float64(c.Size())), c.Size()-1)
	}
	send := make([][]entry, c.Size())
	for _, e := range entries {
		to := home(e.key)
		send[to] = append(send[to], e)
	}
	held := slices.Concat(dist.Alltoall(c, send)...)
	slices.SortFunc(held, func(a, b entry) int { return cmp.Compare(a.key, b.key) })
	missing := false
	values := dist.Ask(c, keys, home, func(asked []int64) []float64 {
		answers := make([]float64, len(asked))
		for i, key := range asked {
			at, found := slices.BinarySearchFunc(held, key, func(e entry, key int64) int { return cmp.Compare(e.key, key) })
			if found {
				answers[i] = held[at].value
			}
			missing = missing || !found
		}
		return answers
	})
	if c.Any(missing) {
		return nil
	}
	return values
}
