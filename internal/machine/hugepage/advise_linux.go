package hugepage

import "golang.org/x/sys/unix"

// advise reports whether the kernel took the advice for a new block. Go aligns large blocks to pages.
func advise(bytes int) bool { return unix.Madvise(make([]byte, bytes), unix.MADV_HUGEPAGE) == nil }
