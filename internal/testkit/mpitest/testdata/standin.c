// A stand-in for MPI libraries and networks that a test machine lacks. It shows
// one of three binary interfaces, and has the installed MPICH do the work.
//
//   -DSTANDARD_ABI   the interface of MPI 5.0
//   -DOPEN_MPI       Open MPI's, as a build for PMI-2 would
//   neither          MPICH's own
//
// It aborts the job if a transfer uses Go's heap or a goroutine's stack, as an
// RDMA adapter might corrupt it. These variables add faults:
//
//   STANDIN_BINDS           MPI_Init binds its thread to one core, as MVAPICH does
//   STANDIN_FINALIZE_HANGS  MPI_Finalize does not return
//   STANDIN_STALE_PAGES     long messages arrive with a wrong byte
//   STANDIN_UNEQUAL_SUMS    rank 1 rounds its sums differently
#define _GNU_SOURCE
#include <sched.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

enum {
	MPICH_WORLD = 0x44000000, MPICH_BYTE = 0x4c00010d, MPICH_INT64 = 0x4c00083a, MPICH_DOUBLE = 0x4c00080b,
	MPICH_MAX = 0x58000001, MPICH_MIN = 0x58000002, MPICH_SUM = 0x58000003, MPICH_ANY_SOURCE = -2, MPICH_FUNNELED = 1,
};
#define MPICH_IGNORE ((void *)1)

int PMPI_Init_thread(void *, void *, int, int *), PMPI_Finalize(void), PMPI_Abort(int, int);
int PMPI_Comm_rank(int, int *), PMPI_Comm_size(int, int *), PMPI_Comm_dup(int, int *);
int PMPI_Isend(void *, int, int, int, int, int, int *), PMPI_Issend(void *, int, int, int, int, int, int *);
int PMPI_Irecv(void *, int, int, int, int, int, int *), PMPI_Iprobe(int, int, int, int *, void *);
int PMPI_Testall(int, int *, int *, void *), PMPI_Ibarrier(int, int *), PMPI_Ibcast(void *, int, int, int, int, int *);
int PMPI_Iallreduce(void *, void *, int, int, int, int, int *);

#if defined(STANDARD_ABI)
typedef uintptr_t handle;
enum { WORLD = 0x101, BYTE = 0x247, INT64 = 0x258, DOUBLE = 0x214, SUM = 0x21, MIN = 0x22, MAX = 0x23, ANY_SOURCE = -1, FUNNELED = 1024, ABI = 1 };
#define IGNORE NULL
#elif defined(OPEN_MPI)
typedef uintptr_t handle;
char ompi_mpi_comm_world, ompi_mpi_byte, ompi_mpi_int64_t, ompi_mpi_double, ompi_mpi_op_sum, ompi_mpi_op_min, ompi_mpi_op_max;
#define WORLD (handle)&ompi_mpi_comm_world
#define BYTE (handle)&ompi_mpi_byte
#define INT64 (handle)&ompi_mpi_int64_t
#define DOUBLE (handle)&ompi_mpi_double
#define SUM (handle)&ompi_mpi_op_sum
#define MIN (handle)&ompi_mpi_op_min
#define MAX (handle)&ompi_mpi_op_max
enum { ANY_SOURCE = -1, FUNNELED = 1, ABI = -1 };
#define IGNORE NULL
#else
typedef int handle;
enum {
	WORLD = MPICH_WORLD, BYTE = MPICH_BYTE, INT64 = MPICH_INT64, DOUBLE = MPICH_DOUBLE, SUM = MPICH_SUM,
	MIN = MPICH_MIN, MAX = MPICH_MAX, ANY_SOURCE = MPICH_ANY_SOURCE, FUNNELED = MPICH_FUNNELED, ABI = -1,
};
#define IGNORE MPICH_IGNORE
#endif

enum { MOST_REQUESTS = 4096, LONG_MESSAGE = 1 << 19 };
static int rank, duplicate, sums;
static char *in_go_heap;
static char *to_spoil; // a byte that changes when its request completes
static handle *spoiling;

static void require(int condition, const char *fault) {
	if (!condition) {
		fprintf(stderr, "stand-in: %s\n", fault);
		sleep(1); // for the launcher to pass it on
		PMPI_Abort(MPICH_WORLD, 99);
	}
}

static int translate(handle h) {
	const handle ours[] = {WORLD, BYTE, INT64, DOUBLE, SUM, MIN, MAX, duplicate};
	const int theirs[] = {MPICH_WORLD, MPICH_BYTE, MPICH_INT64, MPICH_DOUBLE, MPICH_SUM, MPICH_MIN, MPICH_MAX, duplicate};
	for (size_t i = 0; i < sizeof ours / sizeof *ours; i++)
		if (h == ours[i]) return theirs[i];
	require(0, "an unknown handle");
	return 0;
}

static int source(int from) {
	require(from >= 0 || from == ANY_SOURCE, "an unknown source");
	return from < 0 ? MPICH_ANY_SOURCE : from;
}

// Go takes its heap and stacks from one stretch of addresses, far from libc's.
static void *safe(void *buffer) {
	require(llabs((intptr_t)buffer - (intptr_t)in_go_heap) > 1LL << 32, "a transfer uses Go's memory");
	return buffer;
}

#define START(call) int started, code = call; *request = started; return code

int MPI_Abi_get_version(int *major, int *minor) {
	*major = ABI, *minor = ABI == 1 ? 0 : -1;
	return 0;
}

int MPI_Get_library_version(char *text, int *length) {
	*length = sprintf(text, "Stand-in 1.0");
	return 0;
}

int MPI_Init_thread(void *argc, void *argv, int level, int *provided) {
	require(level == FUNNELED, "an unexpected thread level");
	in_go_heap = (char *)provided;
	int code = PMPI_Init_thread(argc, argv, MPICH_FUNNELED, provided);
	*provided = FUNNELED;
	PMPI_Comm_rank(MPICH_WORLD, &rank);
	if (getenv("STANDIN_BINDS")) {
		cpu_set_t all, one;
		sched_getaffinity(0, sizeof all, &all);
		CPU_ZERO(&one);
		for (int core = 0, seen = 0; core < CPU_SETSIZE; core++)
			if (CPU_ISSET(core, &all) && seen++ == rank % CPU_COUNT(&all)) CPU_SET(core, &one);
		sched_setaffinity(0, sizeof one, &one);
	}
	return code;
}

int MPI_Finalize(void) {
	if (rank == 0) fprintf(stderr, "stand-in: %d sums by MPI_Iallreduce\n", sums);
	int code = PMPI_Finalize();
	while (getenv("STANDIN_FINALIZE_HANGS")) pause();
	return code;
}

int MPI_Abort(handle comm, int status) { return PMPI_Abort(translate(comm), status); }
int MPI_Comm_rank(handle comm, int *out) { return PMPI_Comm_rank(translate(comm), out); }
int MPI_Comm_size(handle comm, int *out) { return PMPI_Comm_size(translate(comm), out); }

int MPI_Comm_dup(handle comm, handle *out) {
	int code = PMPI_Comm_dup(translate(comm), &duplicate);
	*out = duplicate;
	return code;
}

int MPI_Isend(void *buffer, int count, handle type, int to, int tag, handle comm, handle *request) {
	if (count >= LONG_MESSAGE && getenv("STANDIN_STALE_PAGES")) ((char *)buffer)[count / 2] ^= 1;
	START(PMPI_Isend(safe(buffer), count, translate(type), to, tag, translate(comm), &started));
}

int MPI_Issend(void *buffer, int count, handle type, int to, int tag, handle comm, handle *request) {
	START(PMPI_Issend(safe(buffer), count, translate(type), to, tag, translate(comm), &started));
}

int MPI_Irecv(void *buffer, int count, handle type, int from, int tag, handle comm, handle *request) {
	START(PMPI_Irecv(safe(buffer), count, translate(type), source(from), tag, translate(comm), &started));
}

int MPI_Iprobe(int from, int tag, handle comm, int *flag, void *status) {
	require(status == IGNORE, "an unexpected status");
	return PMPI_Iprobe(source(from), tag, translate(comm), flag, MPICH_IGNORE);
}

int MPI_Ibarrier(handle comm, handle *request) { START(PMPI_Ibarrier(translate(comm), &started)); }

int MPI_Ibcast(void *buffer, int count, handle type, int root, handle comm, handle *request) {
	START(PMPI_Ibcast(safe(buffer), count, translate(type), root, translate(comm), &started));
}

int MPI_Iallreduce(void *mine, void *all, int count, handle type, handle op, handle comm, handle *request) {
	sums += type == DOUBLE;
	if (type == DOUBLE && rank == 1 && getenv("STANDIN_UNEQUAL_SUMS")) to_spoil = all, spoiling = request;
	START(PMPI_Iallreduce(safe(mine), safe(all), count, translate(type), translate(op), translate(comm), &started));
}

int MPI_Testall(int count, handle *requests, int *flag, void *statuses) {
	require(count <= MOST_REQUESTS && statuses == IGNORE, "unexpected requests or statuses");
	int theirs[MOST_REQUESTS];
	for (int i = 0; i < count; i++) theirs[i] = (int)requests[i];
	int code = PMPI_Testall(count, theirs, flag, MPICH_IGNORE);
	for (int i = 0; i < count; i++) requests[i] = theirs[i];
	if (*flag && requests == spoiling) *to_spoil ^= 1, spoiling = NULL;
	return code;
}
