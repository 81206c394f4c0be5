// Package offheap allocates the only memory that MPI may send from or receive into.
//
// An RDMA transport remembers which physical pages lie behind a buffer, until it
// sees libc's munmap or madvise. Go gives heap pages back by raw system calls,
// which it does not see, and the adapter would go on using the old pages. So
// buffers come from libc's allocator, and go back through it.
//
// New and Free belong to the thread that calls MPI, as they may run its hooks.
package offheap

import (
	"cmp"
	"runtime"
	"slices"
	"sync"
	"unsafe"
	"weak"
)

// Block is memory outside Go's heap. Its slices do not keep it alive: once the
// Block itself is unreachable, a later call of [New] frees the memory.
type Block struct {
	memory  unsafe.Pointer
	bytes   []byte
	cleanup runtime.Cleanup
}

type entry struct {
	start uintptr
	block weak.Pointer[Block]
}

var (
	lock        sync.Mutex
	allocated   []entry // by address
	unreachable []unsafe.Pointer
)

// New returns a block of zeros.
func New(bytes int) *Block {
	lock.Lock()
	defer lock.Unlock()
	for _, memory := range unreachable {
		release(memory)
	}
	unreachable = unreachable[:0]

	memory := allocate(max(bytes, 1))
	b := &Block{memory: memory, bytes: unsafe.Slice((*byte)(memory), bytes)}
	b.cleanup = runtime.AddCleanup(b, abandon, memory)
	at, _ := search(uintptr(memory))
	allocated = slices.Insert(allocated, at, entry{uintptr(memory), weak.Make(b)})
	return b
}

// Make returns n zeros in a new block. T must hold no pointers.
func Make[T any](n int) ([]T, *Block) {
	var one T
	b := New(n * int(unsafe.Sizeof(one)))
	return unsafe.Slice((*T)(b.memory), n), b
}

// Bytes returns the block's memory.
func (b *Block) Bytes() []byte { return b.bytes }

// Free gives the memory back at once.
func (b *Block) Free() {
	lock.Lock()
	defer lock.Unlock()
	b.cleanup.Stop()
	release(b.memory)
	b.memory, b.bytes = nil, nil
}

// Holding returns the block in which all of data lies, or nil.
func Holding(data []byte) *Block {
	lock.Lock()
	defer lock.Unlock()
	first := uintptr(unsafe.Pointer(unsafe.SliceData(data)))
	after, _ := search(first + 1)
	if after == 0 {
		return nil
	}
	e := allocated[after-1]
	b := e.block.Value()
	if b == nil || first+uintptr(len(data)) > e.start+uintptr(len(b.bytes)) {
		return nil
	}
	return b
}

func search(start uintptr) (at int, found bool) {
	return slices.BinarySearchFunc(allocated, start, func(e entry, start uintptr) int { return cmp.Compare(e.start, start) })
}

func abandon(memory unsafe.Pointer) {
	lock.Lock()
	defer lock.Unlock()
	unreachable = append(unreachable, memory)
}

func release(memory unsafe.Pointer) {
	if at, found := search(uintptr(memory)); found {
		allocated = slices.Delete(allocated, at, at+1)
		free(memory)
	}
}
