package dist

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"strings"
	"unsafe"

	"github.com/ebitengine/purego"
	"golang.org/x/sys/unix"
)

// library is a loaded MPI library: the functions that LNKS calls, and the
// constants in which the two binary interfaces differ.
type library struct {
	file   string
	family *family

	getLibraryVersion, initThread, finalize, abort uintptr
	commRank, commSize                             uintptr
	isend, irecv, testall                          uintptr
	bcast, alltoall, allgather, iallreduce         uintptr

	world, byteType, int64Type, maxOp uintptr
	inPlace, statusesIgnore           uintptr
	requestSize                       uintptr

	arguments [8]uintptr // on the heap, so that a call allocates nothing
}

// loadFirst returns the first of the files that loads.
func loadFirst(files []string, scope int) (*library, error) {
	var reasons []string
	for _, file := range files {
		l, err := load(file, scope)
		if err == nil {
			return l, nil
		}
		reasons = append(reasons, err.Error())
	}
	return nil, errors.New(strings.Join(reasons, "; "))
}

func load(file string, scope int) (*library, error) {
	defer saveSignalHandlers().restore()
	handle, err := purego.Dlopen(file, purego.RTLD_NOW|scope)
	if err != nil {
		return nil, err
	}
	complete := true
	symbol := func(name string) uintptr {
		address, err := purego.Dlsym(handle, name)
		complete = complete && err == nil
		return address
	}
	l := &library{
		file:              file,
		getLibraryVersion: symbol("MPI_Get_library_version"),
		initThread:        symbol("MPI_Init_thread"),
		finalize:          symbol("MPI_Finalize"),
		abort:             symbol("MPI_Abort"),
		commRank:          symbol("MPI_Comm_rank"),
		commSize:          symbol("MPI_Comm_size"),
		isend:             symbol("MPI_Isend"),
		irecv:             symbol("MPI_Irecv"),
		testall:           symbol("MPI_Testall"),
		bcast:             symbol("MPI_Bcast"),
		alltoall:          symbol("MPI_Alltoall"),
		allgather:         symbol("MPI_Allgather"),
		iallreduce:        symbol("MPI_Iallreduce"),
	}
	if world, err := purego.Dlsym(handle, "ompi_mpi_comm_world"); err == nil {
		l.family, l.world = openMPI, world
		l.byteType, l.int64Type, l.maxOp = symbol("ompi_mpi_byte"), symbol("ompi_mpi_int64_t"), symbol("ompi_mpi_op_max")
		l.inPlace, l.statusesIgnore, l.requestSize = 1, 0, unsafe.Sizeof(world)
	} else {
		symbol("MPIR_Dup_fn") // in every library with MPICH's interface, and in no other
		l.family, l.world = mpich, 0x44000000
		l.byteType, l.int64Type, l.maxOp = 0x4c00010d, 0x4c00083a, 0x58000001
		l.inPlace, l.statusesIgnore, l.requestSize = ^uintptr(0), 1, 4
	}
	if !complete {
		return nil, fmt.Errorf("%s is not an MPI-3 library of Open MPI or the MPICH family", file)
	}
	return l, nil
}

// call calls an MPI function. Addresses among the arguments must be on the heap,
// where objects do not move, and the caller must keep the objects alive.
func (l *library) call(function uintptr, arguments ...uintptr) {
	n := copy(l.arguments[:], arguments)
	if code, _, _ := purego.SyscallN(function, l.arguments[:n]...); int32(code) != 0 {
		panic(fmt.Sprintf("dist: %s returned error code %d", l.file, int32(code)))
	}
}

// heapOnly is never true. It keeps the compiler from putting on a stack, which
// can move, anything whose address goes to MPI.
var heapOnly struct {
	never   bool
	pointer unsafe.Pointer
}

func address[T any](p *T) uintptr {
	if heapOnly.never {
		heapOnly.pointer = unsafe.Pointer(p)
	}
	return uintptr(unsafe.Pointer(p))
}

func addressOf[T any](data []T) uintptr { return address(unsafe.SliceData(data)) }

// String returns the library's own name for itself, and its file.
func (l *library) String() string {
	text, length := make([]byte, 8192), new(int32) // the largest MPI_MAX_LIBRARY_VERSION_STRING
	l.call(l.getLibraryVersion, addressOf(text), address(length))
	name := string(text[:*length])
	if end := strings.IndexAny(name, ",\n\x00"); end >= 0 {
		name = name[:end]
	}
	name = strings.Join(strings.Fields(strings.Replace(name, "Version:", "", 1)), " ")
	return fmt.Sprintf("%s (%s)", name, l.file)
}

// DescribeMPI names, in one line, the MPI library that [Run] loads when given
// this [Config.Library]. Without a launcher to decide between them, it names
// each one that is installed. It does not start MPI.
func DescribeMPI(library string) string {
	choices := [][]string{openMPI.files, mpich.files}
	library = cmp.Or(library, os.Getenv(LibraryVariable))
	if library == noLibrary {
		return "none (turned off)"
	} else if library != "" {
		choices = [][]string{{library}}
	} else if l := findLauncher(os.Getenv); l != nil && l.family != nil {
		choices = [][]string{l.family.files}
	}
	var found []string
	for _, files := range choices {
		if l, err := loadFirst(files, purego.RTLD_LOCAL); err == nil {
			found = append(found, l.String())
		} else if len(choices) == 1 {
			return fmt.Sprintf("none (%v)", err)
		}
	}
	return cmp.Or(strings.Join(found, " or "), "none installed")
}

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
