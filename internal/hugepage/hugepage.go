// Package hugepage allocates the large arrays of hot loops on huge pages. Many
// systems give those only on request, and Go does not ask; with small pages the
// element kernels wait on address translation, and set-up on page faults.
package hugepage

import "unsafe"

const pageSize = 2 << 20

// Make is make([]T, n).
func Make[T any](n int) []T {
	data := make([]T, n)
	var zero T
	bytes := unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(data))), n*int(unsafe.Sizeof(zero)))
	skip := int(-uintptr(unsafe.Pointer(unsafe.SliceData(bytes))) % pageSize)
	if whole := (len(bytes) - skip) / pageSize * pageSize; whole > 0 {
		advise(bytes[skip:][:whole])
	}
	return data
}
