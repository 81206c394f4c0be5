package cli

import (
	"os"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
)

const (
	// garbagePercent is small, as the heap is mostly numbers, which cost nothing to scan.
	garbagePercent = 12
	// leastGarbage spares a small heap a collection every millisecond. On a cluster
	// all ranks would wait for whichever is collecting.
	leastGarbage = 8 << 20
	// leastHeap is the size that Go takes any smaller heap to have.
	leastHeap = 4 << 20
)

// tuneCollector sets the pace of garbage collection, unless the user has.
func tuneCollector() {
	if os.Getenv("GOGC") == "" {
		pace([]metrics.Sample{{Name: "/gc/heap/live:bytes"}})
	}
}

// pace sets the garbage that may build up, now and after each collection.
func pace(live []metrics.Sample) {
	metrics.Read(live)
	debug.SetGCPercent(max(garbagePercent, int(100*leastGarbage/max(live[0].Value.Uint64(), leastHeap))))
	runtime.AddCleanup(new(*byte), pace, live)
}
