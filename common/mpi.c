#include "common/mpi.h"

#include <dlfcn.h>
#include <string.h>

#define LIBRARY "libmpi.so.40"

static const struct {
    const char *name;
    size_t offset;
} symbols[] = {
    {"MPI_Init_thread", offsetof(Mpi, init_thread)},
    {"MPI_Initialized", offsetof(Mpi, initialized)},
    {"MPI_Finalize", offsetof(Mpi, finalize)},
    {"MPI_Finalized", offsetof(Mpi, finalized)},
    {"MPI_Comm_c2f", offsetof(Mpi, comm_c2f)},
    {"MPI_Comm_f2c", offsetof(Mpi, comm_f2c)},
    {"MPI_Comm_test_inter", offsetof(Mpi, comm_test_inter)},
    {"MPI_Comm_dup", offsetof(Mpi, comm_dup)},
    {"MPI_Comm_split_type", offsetof(Mpi, comm_split_type)},
    {"MPI_Comm_free", offsetof(Mpi, comm_free)},
    {"MPI_Comm_rank", offsetof(Mpi, comm_rank)},
    {"MPI_Comm_size", offsetof(Mpi, comm_size)},
    {"MPI_Isend", offsetof(Mpi, isend)},
    {"MPI_Irecv", offsetof(Mpi, irecv)},
    {"MPI_Testall", offsetof(Mpi, testall)},
    {"MPI_Bcast", offsetof(Mpi, bcast)},
    {"MPI_Allreduce", offsetof(Mpi, allreduce)},
    {"ompi_mpi_comm_world", offsetof(Mpi, world)},
    {"ompi_mpi_comm_null", offsetof(Mpi, no_comm)},
    {"ompi_mpi_info_null", offsetof(Mpi, no_info)},
    {"ompi_mpi_byte", offsetof(Mpi, byte)},
    {"ompi_mpi_uint64_t", offsetof(Mpi, uint64)},
    {"ompi_mpi_op_sum", offsetof(Mpi, sum)},
    {"ompi_mpi_op_max", offsetof(Mpi, max)},
};

bool mpi_load(Mpi *mpi, Error *error)
{
    /* Global, because Open MPI's components look for its symbols there. */
    if (!dlsym(RTLD_DEFAULT, "MPI_Init_thread") && !dlopen(LIBRARY, RTLD_NOW | RTLD_GLOBAL))
        return FAIL(error, "several ranks need Open MPI 3 or later (Debian: openmpi-bin): %s",
                    dlerror());
    for (size_t i = 0; i < COUNT_OF(symbols); i++) {
        /* Not the library's own handle: a program that links it may hold copies of its objects. */
        void *address = dlsym(RTLD_DEFAULT, symbols[i].name);
        if (!address)
            return FAIL(error, "this process's MPI is not Open MPI: it has no %s", symbols[i].name);
        memcpy((char *)mpi + symbols[i].offset, &address, sizeof address);
    }
    return true;
}
