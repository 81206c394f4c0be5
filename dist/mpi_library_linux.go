package dist

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"unsafe"

	"github.com/ebitengine/purego"
	"golang.org/x/sys/unix"
)

// library is a loaded MPI library, with the functions that LNKS calls.
type library struct {
	file string // as the loader resolved it
	abi

	getLibraryVersion, initThread, finalize, abort uintptr
	commRank, commSize, commDup                    uintptr
	isend, issend, irecv, iprobe, testall          uintptr
	ibarrier, ibcast, iallreduce                   uintptr

	arguments [8]uintptr // on the heap, so that a call allocates nothing
}

// abi holds the constants in which the binary interfaces differ.
type abi struct {
	family                                 *family
	world, byteType, int64Type, doubleType uintptr
	ops                                    [3]uintptr // by [Op]
	anySource                              int
	funneled, statusIgnore, requestSize    uintptr
}

const pointerSize = unsafe.Sizeof(uintptr(0))

var (
	mpichABI = abi{
		family: mpich, world: 0x44000000, byteType: 0x4c00010d, int64Type: 0x4c00083a, doubleType: 0x4c00080b,
		ops:       [3]uintptr{Sum: 0x58000003, Max: 0x58000001, Min: 0x58000002},
		anySource: -2, funneled: 1, statusIgnore: 1, requestSize: 4,
	}
	// standardABI is version 1 of the interface that MPI 5.0 defines.
	standardABI = abi{
		family: standard, world: 0x101, byteType: 0x247, int64Type: 0x258, doubleType: 0x214,
		ops:       [3]uintptr{Sum: 0x21, Max: 0x23, Min: 0x22},
		anySource: -1, funneled: 1024, requestSize: pointerSize,
	}
)

// openMPIABI returns Open MPI's interface, whose handles are the addresses of symbols.
func openMPIABI(symbol func(name string) uintptr) abi {
	return abi{
		family: openMPI, world: symbol("ompi_mpi_comm_world"),
		byteType: symbol("ompi_mpi_byte"), int64Type: symbol("ompi_mpi_int64_t"), doubleType: symbol("ompi_mpi_double"),
		ops:       [3]uintptr{Sum: symbol("ompi_mpi_op_sum"), Max: symbol("ompi_mpi_op_max"), Min: symbol("ompi_mpi_op_min")},
		anySource: -1, funneled: 1, requestSize: pointerSize,
	}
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
		file:              resolvedPath(handle, file),
		getLibraryVersion: symbol("MPI_Get_library_version"),
		initThread:        symbol("MPI_Init_thread"),
		finalize:          symbol("MPI_Finalize"),
		abort:             symbol("MPI_Abort"),
		commRank:          symbol("MPI_Comm_rank"),
		commSize:          symbol("MPI_Comm_size"),
		commDup:           symbol("MPI_Comm_dup"),
		isend:             symbol("MPI_Isend"),
		issend:            symbol("MPI_Issend"),
		irecv:             symbol("MPI_Irecv"),
		iprobe:            symbol("MPI_Iprobe"),
		testall:           symbol("MPI_Testall"),
		ibarrier:          symbol("MPI_Ibarrier"),
		ibcast:            symbol("MPI_Ibcast"),
		iallreduce:        symbol("MPI_Iallreduce"),
	}
	_, notOpenMPI := purego.Dlsym(handle, "ompi_mpi_comm_world")
	switch version := l.standardVersion(handle); {
	case version == 1:
		l.abi = standardABI
	case version > 1:
		return nil, fmt.Errorf("%s has version %d of the standard ABI, and only version 1 is known", file, version)
	case notOpenMPI == nil:
		l.abi = openMPIABI(symbol)
	default:
		symbol("MPIR_Dup_fn") // in every library with MPICH's interface, and in no other
		l.abi = mpichABI
	}
	if !complete {
		return nil, fmt.Errorf("%s is not an MPI-3 library of Open MPI, the MPICH family or the standard ABI", file)
	}
	return l, nil
}

// standardVersion is below 1 for a library with an interface of its own, which
// from MPI 5.0 on has the function too.
func (l *library) standardVersion(handle uintptr) int {
	getVersion, err := purego.Dlsym(handle, "MPI_Abi_get_version")
	if err != nil {
		return 0
	}
	version := new([2]int32)
	l.call(getVersion, address(&version[0]), address(&version[1]))
	return int(version[0])
}

// resolvedPath returns the path at which the loader found a file.
func resolvedPath(handle uintptr, file string) string {
	dlinfo, err := purego.Dlsym(purego.RTLD_DEFAULT, "dlinfo")
	if err != nil {
		return file
	}
	const wantLinkMap = 2 // RTLD_DI_LINKMAP
	type linkMap struct {
		_    uintptr
		name *byte
	}
	loaded := new(*linkMap)
	if code, _, _ := purego.SyscallN(dlinfo, handle, wantLinkMap, address(loaded)); int32(code) != 0 {
		return file
	}
	path, err := filepath.Abs(unix.BytePtrToString((*loaded).name))
	if err != nil {
		return file
	}
	return path
}

// call calls an MPI function. Addresses among the arguments must be on the heap,
// where objects do not move, and the caller must keep the objects alive. The
// buffer of a transfer must be outside the heap altogether.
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

// String returns the library's own name for itself, and its path.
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
	folders := libraryFolders()
	choices := [][]string{openMPI.find(folders), mpich.find(folders), standard.find(folders)}
	library = cmp.Or(library, os.Getenv(LibraryVariable))
	if library == noLibrary {
		return "none (turned off)"
	} else if library != "" {
		choices = [][]string{{library}}
	} else if l := findLauncher(thisProcess()); l != nil && l.family != nil {
		choices = [][]string{l.family.find(folders)}
	}
	var found []string
	for _, files := range choices {
		l, err := loadFirst(files, purego.RTLD_LOCAL)
		if err != nil && len(choices) == 1 {
			return fmt.Sprintf("none (%v)", err)
		}
		if err == nil && !slices.Contains(found, l.String()) {
			found = append(found, l.String())
		}
	}
	return cmp.Or(strings.Join(found, " or "), "none installed")
}
