package hugepage

import "golang.org/x/sys/unix"

// advise may fail, which costs only speed.
func advise(pages []byte) { _ = unix.Madvise(pages, unix.MADV_HUGEPAGE) }
