/*
 * Open MPI, loaded when a job first has several processes. Nothing links it or includes its header,
 * so whoever runs one process need not install it. The types and constants here are those of
 * libmpi.so.40, the binary interface that Open MPI 3, 4 and 5 share.
 */
#pragma once

#include "common/error.h"

typedef struct ompi_communicator_t *MpiComm;
typedef struct ompi_request_t *MpiRequest;
typedef struct ompi_datatype_t *MpiType;
typedef struct ompi_op_t *MpiOperation;
typedef struct ompi_info_t *MpiInfo;

enum { MPI_FUNNELED = 1, MPI_SPLIT_SHARED = 0 };

#define MPI_SAME_BUFFER ((void *)1) /* MPI_IN_PLACE */

/* Each function is the standard's of the same name: `comm_rank` is MPI_Comm_rank. */
typedef struct {
    int (*init_thread)(int *argc, char ***argv, int required, int *provided);
    int (*initialized)(int *flag);
    int (*finalize)(void);
    int (*finalized)(int *flag);
    int (*comm_c2f)(MpiComm comm);
    MpiComm (*comm_f2c)(int handle);
    int (*comm_test_inter)(MpiComm comm, int *flag);
    int (*comm_dup)(MpiComm comm, MpiComm *copy);
    int (*comm_split_type)(MpiComm comm, int kind, int key, MpiInfo info, MpiComm *part);
    int (*comm_free)(MpiComm *comm);
    int (*comm_rank)(MpiComm comm, int *rank);
    int (*comm_size)(MpiComm comm, int *size);
    int (*isend)(const void *data, int count, MpiType type, int to, int tag, MpiComm comm,
                 MpiRequest *request);
    int (*irecv)(void *data, int count, MpiType type, int from, int tag, MpiComm comm,
                 MpiRequest *request);
    int (*testall)(int count, MpiRequest *requests, int *done, void *statuses);
    int (*bcast)(void *data, int count, MpiType type, int root, MpiComm comm);
    int (*allreduce)(const void *from, void *to, int count, MpiType type, MpiOperation operation,
                     MpiComm comm);

    MpiComm world;
    MpiComm no_comm;
    MpiInfo no_info;
    MpiType byte;
    MpiType uint64;
    MpiOperation sum;
    MpiOperation max;
} Mpi;

/* Uses the copy that the process already has, if any. The library is never unloaded. */
bool mpi_load(Mpi *mpi, Error *error) MUST_CHECK;
