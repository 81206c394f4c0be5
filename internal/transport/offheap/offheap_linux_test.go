package offheap

import (
	"runtime"
	"slices"
	"testing"
	"time"
)

func TestHoldingFindsOnlyWhatLiesInABlock(t *testing.T) {
	var blocks []*Block
	for _, bytes := range []int{1, 24, 5000, 1 << 22} {
		blocks = append(blocks, New(bytes))
	}
	for _, b := range blocks {
		data := b.Bytes()
		if slices.Max(data) != 0 || Holding(data) != b || Holding(data[len(data)-1:]) != b {
			t.Errorf("a block of %d bytes is not zero, or is not found", len(data))
		}
		if Holding(slices.Clone(data)) != nil {
			t.Errorf("%d bytes of the heap pass for a block", len(data))
		}
		b.Free()
		if Holding(data) != nil {
			t.Errorf("a block of %d bytes outlives Free", len(data))
		}
	}
}

func TestUnreachableBlocksAreFreed(t *testing.T) {
	values, kept := Make[float64](1000)
	values[999] = 7
	for range 100 {
		New(8000)
	}
	for deadline := time.Now().Add(time.Minute); len(allocated) > 1; {
		if time.Now().After(deadline) {
			t.Fatalf("%d blocks are left", len(allocated))
		}
		runtime.GC()
		New(1).Free()
	}
	if values[999] != 7 || Holding(kept.Bytes()) != kept {
		t.Error("the reachable block is gone")
	}
}
