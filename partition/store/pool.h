/*
 * The memory behind every store: blocks of one size, each in a frame of memory or, when the budget
 * has no more room, in a slot of the spill file. Failure is sticky: work on, and test pool_ok once.
 */
#pragma once

#include "common/arena.h"
#include "common/buffer.h"
#include "common/error.h"

#include <pthread.h>

enum {
    CHUNK = 1 << 15, /* Records that a thread handles at a time: a column fits its cache. */
    MAX_COLUMNS = 4,
    MAX_BINS = MAX_PARTS,
};

typedef struct {
    uint64_t *words; /* NULL if spilled. */
    uint32_t place;  /* Its frame, its slot in the file, or ON_HEAP. */
    uint16_t count;  /* Records; 0 once released. */
    uint16_t room;   /* For this many records, which is also the distance between its columns. */
} Block;

/* A bin's first block starts small, outside the frames, so that thinly filled bins cost little. */
constexpr uint32_t ON_HEAP = UINT32_MAX;

/* One thread's working memory. */
typedef struct {
    uint64_t columns[MAX_COLUMNS][CHUNK];
    uint64_t spare[2 * CHUNK];
    uint16_t bins[CHUNK];
    uint16_t order[CHUNK + 1];     /* A chunk's records by bin... */
    uint16_t filled[MAX_BINS];     /* ...the bins that have any... */
    uint32_t starts[MAX_BINS + 2]; /* ...and where each of those begins. */
    uint32_t filled_count;
} Workspace;

typedef struct {
    uint64_t budget;        /* For the whole process, less the context's memory_excluded. */
    uint32_t outer_threads; /* The context's settings before the pool was opened. */
    bool outer_small_pages;
    uint32_t block_words;
    uint64_t most_records; /* A bound on any one store's, once the graph's size is known. */
    Workspace *workspaces;
    struct Store *stores; /* All that are open. */

    pthread_mutex_t lock;
    Buffer slabs;       /* uint64_t *: the allocations that frames are cut from. */
    Buffer free_frames; /* uint32_t */
    Buffer free_slots;  /* uint32_t */
    uint64_t used_frames;
    uint64_t frame_limit; /* With more in use, a block is spilled as soon as it is full. */
    uint32_t slot_count;

    const char *folder;
    int file;
    uint64_t spilled_bytes;

    bool filling;         /* The input is being read, and the context's progress is that step's. */
    bool short_of_memory; /* pool_make_room has refused. */

    atomic_bool failed;
    Error error;
} Pool;

/* `folder` must outlive the pool. Until it closes, a tight budget means fewer threads and small
 * pages. */
bool pool_open(Pool *pool, uint64_t budget, const char *folder, Error *error) MUST_CHECK;

/* Also closes the stores that are still open. */
void pool_close(Pool *pool);

/* Opens the spill file ahead of need, to find out early whether that is possible. */
bool pool_open_file(Pool *pool, Error *error) MUST_CHECK;

/* False, with the first failure of any thread, if there has been one. */
bool pool_ok(Pool *pool, Error *error) MUST_CHECK;
void pool_fail(Pool *pool, const Error *error);
void pool_fail_memory(Pool *pool);

/* The least budget under which the process could allocate `bytes` more and fill `bins` bins. */
uint64_t pool_needs(const Pool *pool, uint64_t bytes, uint32_t bins);

/*
 * Spills enough for that, and gives the rest of the budget to the stores. Every step calls this
 * before it allocates, outside any parallel loop. `purpose` completes "too little memory to".
 */
bool pool_make_room(Pool *pool, uint64_t bytes, uint32_t bins, const char *purpose,
                    Error *error) MUST_CHECK;

/* Returns the free frames to the system. */
void pool_trim(Pool *pool);

/* For stores, from any thread. */
bool pool_take(Pool *pool, Block *block) MUST_CHECK;
void pool_filled(Pool *pool, Block *block);
void pool_read(Pool *pool, const Block *block, size_t first_word, uint64_t *words);
void pool_write(Pool *pool, const Block *block, size_t first_word, const uint64_t *words);
void pool_release(Pool *pool, Block *block);
