// Package host tells the ranks of a job which of them share a machine.
package host

import (
	"hash/fnv"
	"os"

	"github.com/lnks-solver/lnks/dist"
)

// First reports whether this is the lowest rank on its host. Collective.
func First(c *dist.Comm) bool {
	name, _ := os.Hostname() // without it, all ranks count as neighbours
	return firstWith(c, name)
}

func firstWith(c *dist.Comm, name string) bool {
	hash := fnv.New64a()
	hash.Write([]byte(name))
	home := func(key uint64) int { return int(key % uint64(c.Size())) }
	return dist.Ask(c, []uint64{hash.Sum64()}, home, func(keys []uint64) []bool {
		seen, first := map[uint64]bool{}, make([]bool, len(keys))
		for i, key := range keys { // in rank order
			first[i] = !seen[key]
			seen[key] = true
		}
		return first
	})[0]
}
