package hugepage

import (
	"strings"
	"unsafe"

	"golang.org/x/sys/unix"
)

// advise reports whether the kernel took the advice for a new block. Go aligns large blocks to pages.
func advise(bytes int) bool {
	// make would clear the whole block, on small pages, whenever its start has been
	// used before. A Builder's room is not cleared.
	var block strings.Builder
	block.Grow(bytes)
	block.WriteByte(0)
	return unix.Madvise(unsafe.Slice(unsafe.StringData(block.String()), bytes), unix.MADV_HUGEPAGE) == nil
}
