package cli

import (
	"os"
	"runtime/debug"
	"strings"
)

const (
	// garbagePercent is small, as the heap is mostly numbers, which cost nothing to scan.
	garbagePercent = 25
	// leastGarbage spares a small heap a collection every millisecond. On a cluster
	// all ranks would wait for whichever is collecting.
	leastGarbage = 8 << 20
)

// ballast counts as live heap, but is never touched, and so takes no memory.
var ballast strings.Builder

// tuneCollector sets the pace of garbage collection, unless the user has.
func tuneCollector() {
	if os.Getenv("GOGC") == "" {
		debug.SetGCPercent(garbagePercent)
		ballast.Grow(leastGarbage * 100 / garbagePercent)
	}
}
