package offheap

import (
	"fmt"
	"sync"
	"unsafe"

	"github.com/ebitengine/purego"
)

type allocator struct {
	calloc func(count, size uintptr) unsafe.Pointer
	free   func(unsafe.Pointer)
}

var libc = sync.OnceValue(func() (a allocator) {
	purego.RegisterLibFunc(&a.calloc, purego.RTLD_DEFAULT, "calloc")
	purego.RegisterLibFunc(&a.free, purego.RTLD_DEFAULT, "free")
	return a
})

func allocate(bytes int) unsafe.Pointer {
	memory := libc().calloc(uintptr(bytes), 1)
	if memory == nil {
		panic(fmt.Sprintf("out of memory for a message buffer of %d bytes", bytes))
	}
	return memory
}

func free(memory unsafe.Pointer) { libc().free(memory) }
