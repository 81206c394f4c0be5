package hugepage

import (
	"bytes"
	"runtime"
	"testing"

	"github.com/lnks-solver/lnks/internal/machine/memory"
)

var garbage []byte

func TestReserveTouchesNothingAfterGarbage(t *testing.T) {
	const reserved = 512 << 20
	runtime.GC()                              // so that the collector's own memory lies below the garbage
	garbage = bytes.Repeat([]byte{1}, 16<<20) // leaves used pages at the top of the heap
	garbage = nil
	runtime.GC()
	before := memory.Kilobytes("/proc/self/status", "VmHWM:")
	Reserve(reserved)
	if grown := (memory.Kilobytes("/proc/self/status", "VmHWM:") - before) << 10; grown > reserved/4 {
		t.Errorf("reserving %d bytes made %d resident", reserved, grown)
	}
}
