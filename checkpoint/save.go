package checkpoint

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"regexp"
	"strings"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/opt"
)

// Save replaces the checkpoint by it, an iterate of p. A vector that is empty on
// all ranks is left out. If Save fails, the earlier checkpoint is untouched.
// Collective; all ranks return the same error.
func (f File) Save(p opt.Problem, it *opt.Iterate) error {
	c := p.Comm()
	defer c.Enter("checkpoint").Leave()
	partial := f.newPartial(c)
	err := f.saveThrough(partial, c, vectorsOf(p, it), it)
	if err == nil {
		return nil
	}
	if c.Rank() == 0 {
		_ = os.Remove(partial) // only to give back the space
	}
	return fmt.Errorf("cannot write the checkpoint %s: %w", f.Path, err)
}

// partialEnding follows the checkpoint's name while it is written. Earlier releases had no number in it.
var partialEnding = regexp.MustCompile(`^(\.[0-9a-f]{16})?\.partial$`)

// newPartial returns a path that no save has used. NFS clients remember names, so
// on another host an old one may still stand for what is now the checkpoint. Collective.
func (f File) newPartial(c *dist.Comm) string {
	return fmt.Sprintf("%s.%016x.partial", f.Path, c.ReduceInt(dist.Max, rand.Int64()))
}

// begin makes an empty file, and removes those that killed jobs have left unfinished.
func (f File) begin(partial string) error {
	folder, name := filepath.Dir(f.Path), filepath.Base(f.Path)
	entries, _ := os.ReadDir(folder) // they cost only space
	for _, entry := range entries {
		if ending, ours := strings.CutPrefix(entry.Name(), name); ours && partialEnding.MatchString(ending) {
			_ = os.Remove(filepath.Join(folder, entry.Name()))
		}
	}
	return os.WriteFile(partial, nil, 0o666)
}

func (f File) saveThrough(partial string, c *dist.Comm, vectors []vector, it *opt.Iterate) error {
	data, chunks, err := encodePart(c, vectors)
	if err = c.Agree(err); err != nil {
		return err
	}
	offset, size := c.PrefixSum(int64(len(data)))
	if err := onRoot(c, func() error { return f.begin(partial) }); err != nil {
		return err
	}
	if err := c.Agree(writeAt(partial, data, offset)); err != nil {
		return err
	}
	var all []chunk
	for _, part := range dist.Gather(c, 0, chunks) {
		all = append(all, part...)
	}
	return onRoot(c, func() error {
		ending, err := newManifest(f, it, all).encode()
		if err != nil {
			return err
		}
		if err := writeAt(partial, ending, size); err != nil {
			return err
		}
		return commit(partial, f.Path)
	})
}

// encodePart returns this rank's stretch of the file, and its chunks. Collective.
func encodePart(c *dist.Comm, vectors []vector) (data []byte, chunks []chunk, err error) {
	entries := 0
	for _, v := range vectors {
		entries += len(*v.values)
	}
	page := os.Getpagesize()
	data = make([]byte, 0, prefixBytes+entries*entryBytes+page)
	if c.Rank() == 0 {
		data = append(data, prefix()...)
	}
	closeChunk := func(vector, entries, start int) {
		chunks = append(chunks, chunk{vector, entries, len(data) - start, checksum(data[start:])})
	}
	for index, v := range vectors {
		values := *v.values
		if c.Any(len(values) > 0) && len(values) != len(v.keys) {
			err = fmt.Errorf("the %s has %d entries on rank %d, where the problem has %d", v.name, len(values), c.Rank(), len(v.keys))
			continue
		}
		for lo := 0; lo < len(values); lo += chunkEntries {
			start, hi := len(data), min(lo+chunkEntries, len(values))
			for i := lo; i < hi; i++ {
				data = entry{v.keys[i], values[i]}.appendTo(data)
			}
			closeChunk(index, hi-lo, start)
		}
	}
	// Network file systems cache whole pages, so two ranks must not share one.
	if start := len(data); start%page != 0 && c.Rank() < c.Size()-1 {
		data = append(data, make([]byte, page-start%page)...)
		closeChunk(0, 0, start)
	}
	return data, chunks, err
}

// writeAt returns once the data is on disk.
func writeAt(path string, data []byte, offset int64) error {
	if len(data) == 0 {
		return nil
	}
	file, err := os.OpenFile(path, os.O_WRONLY, 0)
	if err != nil {
		return err
	}
	if _, err = file.WriteAt(data, offset); err == nil {
		err = file.Sync()
	}
	return errors.Join(err, file.Close())
}

// commit puts the finished file in its place, in one step.
func commit(partial, path string) error {
	if err := os.Rename(partial, path); err != nil {
		return err
	}
	// Some file systems cannot sync a folder. Either checkpoint is whole, whichever survives.
	if folder, err := os.Open(filepath.Dir(path)); err == nil {
		_ = folder.Sync()
		_ = folder.Close()
	}
	return nil
}
