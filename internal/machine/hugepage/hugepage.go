// Package hugepage puts the heap on huge pages. Many systems give those only on
// request, and Go does not ask; with small pages the kernels wait on address
// translation, and set-up on page faults.
package hugepage

import "runtime"

// Reserve makes about so many bytes of later allocations land on huge pages. It
// advises a block and frees it untouched, and Go reuses the addresses.
func Reserve(bytes int) {
	if bytes > 0 && advise(bytes) {
		runtime.GC()
	}
}
