// Package hugepage puts the heap on huge pages. Many systems give those only on
// request, and Go does not ask; with small pages the kernels wait on address
// translation, and set-up on page faults.
package hugepage

import "runtime"

// worthwhile is the size from which the gain outweighs a garbage collection.
const worthwhile = 32 << 20

// Reserve makes about so many bytes of later allocations land on huge pages. It
// advises a block and frees it untouched, and Go reuses the addresses.
func Reserve(bytes int) {
	if bytes >= worthwhile && advise(bytes) {
		runtime.GC()
	}
}
