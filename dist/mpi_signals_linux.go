package dist

import (
	"unsafe"

	"golang.org/x/sys/unix"
)

// signalHandlers holds the kernel's struct sigaction of each standard signal.
// MPI libraries install handlers that run on the wrong stack for Go, and that
// take away signals which the program waits for.
type signalHandlers [32][4]uint64

func saveSignalHandlers() *signalHandlers {
	saved := new(signalHandlers)
	for signal := 1; signal < len(saved); signal++ {
		sigaction(signal, nil, &saved[signal])
	}
	return saved
}

func (saved *signalHandlers) restore() {
	for signal := 1; signal < len(saved); signal++ {
		sigaction(signal, &saved[signal], nil)
	}
}

// sigaction fails only for SIGKILL and SIGSTOP, which have no handlers.
func sigaction(signal int, set, get *[4]uint64) {
	const maskBytes = 8
	_, _, _ = unix.RawSyscall6(unix.SYS_RT_SIGACTION, uintptr(signal),
		uintptr(unsafe.Pointer(set)), uintptr(unsafe.Pointer(get)), maskBytes, 0, 0)
}
