//go:build !linux

package offheap

import "unsafe"

// MPI runs on Linux only, so elsewhere Go's heap serves.

func allocate(bytes int) unsafe.Pointer { return unsafe.Pointer(&make([]uint64, bytes/8+1)[0]) }

func free(unsafe.Pointer) {}
