/*
 * gengine's public interface: an algorithm is sequential C over one subgraph.
 *
 * A graph is cut into subgraphs by edges. A vertex has a replica in each subgraph that holds one of
 * its edges; one replica is its master and the rest are mirrors. An algorithm keeps per-replica
 * values in fields, and marks those that it changes. The engine does the rest, in supersteps:
 *
 *     compute       on every subgraph that is awake
 *     Aggregate     marked mirrors' values are combined into their masters, in part order
 *     apply         on the masters, if the algorithm has this step
 *     Disseminate   marked or changed masters' values are copied to their mirrors
 *
 * A subgraph that votes to halt sleeps until a value reaches it. The run ends when all sleep.
 *
 * Callbacks for different subgraphs run at once, on any thread of any rank, so keep all state in
 * `state` and in fields. A callback may share its own loops among idle threads, with ge_for.
 * Later releases only append to the structures and enumerations here.
 */
#ifndef GENGINE_H
#define GENGINE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#define GE_ABI_VERSION 1

/* For a hot loop that is written once, and made into variants by constant arguments. */
#define GE_INLINE static inline __attribute__((always_inline))

/* For a hot function: also compiled for newer x86-64 processors, and chosen when loaded. */
#if defined(__x86_64__) && defined(__GNUC__) && __GNUC__ >= 12 && !defined(__SANITIZE_THREAD__)
#define GE_CLONED __attribute__((target_clones("arch=x86-64-v3", "default")))
#else
#define GE_CLONED
#endif

/* ---- The graph ---- */

typedef uint32_t GeVertex; /* A replica's number in its subgraph. */
typedef uint32_t GeEdge;   /* An arc's position in a GeEdges. */

/* A vertex's id; for string ids, its position among all ids in bytewise order. */
typedef uint64_t GeId;

#define GE_NONE UINT32_MAX /* No vertex, no label, or infinitely many hops. */

typedef struct {
    uint64_t vertex_count;
    uint64_t edge_count;
    GeId max_id;
    double min_weight; /* 1 and 1 if the graph has no weights. */
    double max_weight;
    uint32_t part_count;
    bool directed;
    bool weighted;
    bool labelled;
    bool named; /* Ids are strings. */
} GeGraph;

enum { GE_EDGE_PADDING = 8 };

/*
 * Replica v's neighbours, ascending, are vertices[offsets[v]] .. vertices[offsets[v + 1] - 1].
 * After the last arc come GE_EDGE_PADDING zeros, so that a loop may read a row in fixed steps.
 */
typedef struct {
    const GeEdge *offsets;
    const GeVertex *vertices;
    const float *float_weights; /* Where every weight of the graph is exact as a float; else: */
    const double *weights;      /* Both are NULL if the graph has none. */
} GeEdges;

static inline double ge_weight(const GeEdges *edges, GeEdge e)
{
    return edges->float_weights ? edges->float_weights[e] : edges->weights ? edges->weights[e] : 1;
}

static inline uint32_t ge_local_degree(const GeEdges *edges, GeVertex v)
{
    return edges->offsets[v + 1] - edges->offsets[v];
}

/* Which part of a superstep's computation this call is; see GE_SPLITS. */
typedef enum { GE_WHOLE, GE_BEFORE_EXCHANGE, GE_AFTER_EXCHANGE } GePass;

typedef struct {
    const GeGraph *graph;
    uint32_t part;

    /*
     * Masters without mirrors come first, then masters with mirrors, then mirrors. So the boundary,
     * the replicas that are shared, runs from `inner_count` to `vertex_count`.
     */
    GeVertex inner_count;
    GeVertex master_count;
    GeVertex vertex_count;
    const GeId *ids;

    /* These are there if ge_use asked for them. In an undirected graph `in` is `out`. */
    GeEdges out;                 /* To children. An undirected self-loop is one arc. */
    GeEdges in;                  /* From parents. */
    const uint64_t *out_degrees; /* In the whole graph. */
    const uint64_t *in_degrees;
    const uint32_t *labels; /* Numbers below `label_count`, or GE_NONE; see ge_label_text. */
    uint32_t label_count;

    const void *shared; /* What `plan` got from ge_shared. */
    void *state;        /* GeAlgorithm.state_size bytes, zeroed, for this subgraph. */
    uint64_t superstep; /* From 0, in each stage. */
    uint64_t stage;     /* From 0; see ge_request_stage. */
    GePass pass;
} GeSubgraph;

/* The replica of a vertex here, or GE_NONE. It searches: not for inner loops. */
GeVertex ge_find(const GeSubgraph *subgraph, GeId id);

/* The part that holds a replica's master. */
uint32_t ge_master_part(const GeSubgraph *subgraph, GeVertex v);

/* Label numbers differ between subgraphs; their texts do not. */
const char *ge_label_text(const GeSubgraph *subgraph, uint32_t label);

/* Whether so many arcs are active that sweeping all replicas beats following the active ones. */
static inline bool ge_is_dense(const GeSubgraph *subgraph, const GeEdges *edges, uint64_t active)
{
    return active > edges->offsets[subgraph->vertex_count] / 16;
}

/* ---- Planning a run ---- */

typedef struct GePlan GePlan;

enum { GE_MAX_FIELDS = 16, GE_MAX_REDUCTIONS = 16, GE_MAX_COLUMNS = 8 };

/* One further reduction, for a layer that builds algorithms: the others stay free for its users. */
enum { GE_LAYER_REDUCTION = GE_MAX_REDUCTIONS };

/* What to load. */
enum {
    GE_OUT_EDGES = 1 << 0,
    GE_IN_EDGES = 1 << 1,
    GE_WEIGHTS = 1 << 2,
    GE_DEGREES = 1 << 3,
    GE_LABELS = 1 << 4,
};

/* Promises about an algorithm, with which a suitable bundle needs one exchange per superstep. */
enum {
    /*
     * Its fields only ever improve, and it stays correct if values reach mirrors one superstep
     * late. A mirror then combines its master's value with its own, which may have improved
     * meanwhile. Where many replicas are marked, the engine may send the values of the others too.
     */
    GE_MONOTONE = 1 << 8,
    /*
     * It votes only in `apply`, and can compute in two passes, reducing in the first if at all.
     * GE_BEFORE_EXCHANGE reads no mirror, and produces all that mirrors send. GE_AFTER_EXCHANGE has
     * the mirrors' values, and writes only masters. No edge then joins two mirrors; see ge_rows.
     */
    GE_SPLITS = 1 << 9,
};

/* For small questions on large graphs. */
enum {
    /*
     * The run costs only what it touches. The engine keeps fields and sets from run to run, and
     * afterwards resets just the replicas in ge_touched. A GE_MIN field of GE_U32 then starts at
     * GE_NONE, and one of GE_F64 at infinity. ge_alloc still clears all that it returns.
     */
    GE_SPARSE = 1 << 10,
    /* The output has only the rows that ge_list_row names. */
    GE_LISTED_ROWS = 1 << 11,
};

/* Promises that save time and memory. */
enum {
    /*
     * It can compute in two passes on any bundle, as under GE_SPLITS, if mirrors have their values
     * before the first. The second then runs while what the first has produced travels.
     */
    GE_OVERLAPS = 1 << 16,
    /*
     * It reads no `ids`, calls no ge_find, reads degrees only in `init` and only for masters, and
     * outputs only memory of its own. A process that runs once then holds the ids packed during the
     * run, and frees the degrees after `init` and the edges before writing.
     */
    GE_LEAN = 1 << 17,
    /*
     * It reads `in` only through ge_sum_parents, and only for the rows of ge_rows. The engine may
     * then hold those edges in a smaller and faster form, and leave `in` empty.
     */
    GE_ONLY_SUMS = 1 << 18,
};

typedef enum {
    GE_U8,
    GE_U32,
    GE_U64,
    GE_I64,
    GE_F32,
    GE_F64,
    GE_RECORD, /* `size` bytes. */
    GE_BYTES,  /* A GeBytes, for values of any length up to 4 GiB. */
} GeType;

/*
 * Aggregate joins the marked replicas' bytes, the master's first. What the engine delivers is
 * aligned to 8 bytes, and lasts to the end of the next `compute`. With GE_KEEP it lasts for the
 * run, and so must, unchanged, any bytes that a master sends: mirrors in its process share them.
 * A mirror's bytes are sent as soon as `compute` returns, so they may lie in ge_scratch.
 */
typedef struct {
    const void *data;
    uint64_t size;
} GeBytes;

typedef enum { GE_MIN, GE_MAX, GE_SUM, GE_OR, GE_CUSTOM } GeCombiner;

/*
 * Which way a field's values cross edges. Forward: they are read at sources and written at targets,
 * so only mirrors with in-edges send, and only mirrors with out-edges receive.
 */
typedef enum { GE_BOTH_WAYS, GE_FORWARD, GE_BACKWARD } GeFlow;

enum {
    GE_AGGREGATE_ONLY = 1 << 0,
    GE_DISSEMINATE_ONLY = 1 << 1,
    GE_CONSUME = 1 << 2, /* A mirror's value is zeroed once it has been sent. */
    GE_KEEP = 1 << 3,    /* See GeBytes. */
};

typedef struct {
    GeType type;
    GeCombiner combiner; /* GE_CUSTOM for a GE_RECORD; ignored for GE_BYTES. */
    GeFlow flow;
    uint32_t flags;
    size_t size;
    /* For GE_CUSTOM: folds `value` into `into`, and returns whether that changed it. */
    bool (*combine)(void *into, const void *value, const void *shared);
    uint64_t reserved[4]; /* Leave zero. */
} GeFieldSpec;

typedef enum {
    GE_COLUMN_U32,
    GE_COLUMN_U64,
    GE_COLUMN_I64,
    GE_COLUMN_F64,
    GE_COLUMN_HOPS, /* uint32_t; GE_NONE is unreachable. */
    GE_COLUMN_ID,   /* GeId, printed as the vertex's original id. */
    GE_COLUMN_TEXT, /* GeBytes of UTF-8. */
} GeColumnType;

const GeGraph *ge_graph(const GePlan *plan);

/* Asks for data to be loaded, and makes promises: any of the flags above. */
void ge_use(GePlan *plan, uint32_t flags);

/* Zeroed memory that `plan` fills in and every subgraph reads; NULL, failing the run, if short. */
void *ge_shared(GePlan *plan, size_t bytes);

/*
 * About how many bytes the algorithm allocates for each replica and each edge, if that is more
 * than a few; calls add up. A run that may not fit then says more exactly what it needs.
 */
void ge_expect_memory(GePlan *plan, uint32_t per_replica, uint32_t per_edge);

/* Fields, reductions and columns are numbered by the algorithm, from 0. Fields start zeroed. */
void ge_declare_field(GePlan *plan, uint32_t field, const GeFieldSpec *spec);
void ge_declare_reduction(GePlan *plan, uint32_t slot, GeType u64_or_f64, GeCombiner combiner);
void ge_declare_column(GePlan *plan, uint32_t column, const char *name, GeColumnType type);

/* Ends the run with a message, before it starts. */
void ge_refuse(GePlan *plan, const char *format, ...) __attribute__((format(printf, 2, 3)));

/* ---- Options ---- */

typedef enum {
    GE_OPTION_FLAG,
    GE_OPTION_INTEGER, /* Not negative. */
    GE_OPTION_REAL,
    GE_OPTION_TEXT,
    GE_OPTION_VERTEX, /* The id of a vertex of the graph. */
    GE_OPTION_EDGES,  /* A small edge list, as pairs; on the command line, its file. */
    GE_OPTION_LABELS, /* A small table of ids and labels, likewise. */
} GeOptionType;

typedef struct {
    const char *name; /* NULL ends the list. */
    GeOptionType type;
    const char *help;
    const char *fallback; /* The default, as it would be typed; NULL for none. */
    double min;           /* The range of a number, unless both are 0. */
    double max;
    bool required;
    bool repeatable;      /* Vertices only. */
    uint64_t reserved[4]; /* Leave zero. */
} GeOption;

typedef struct {
    const char *first;
    const char *second;
} GePair;

/* Values last for the run. An option with no value and no default is 0 or NULL. */
bool ge_option_given(GePlan *plan, const char *name);
uint64_t ge_option_integer(GePlan *plan, const char *name);
double ge_option_real(GePlan *plan, const char *name);
const char *ge_option_text(GePlan *plan, const char *name);
const GeId *ge_option_vertices(GePlan *plan, const char *name, size_t *count);
const GePair *ge_option_pairs(GePlan *plan, const char *name, size_t *count);

/* ---- Running ---- */

/* A set of replicas that is quick to list and to empty, however few it holds. */
typedef struct {
    uint64_t *bits;  /* One per replica. */
    uint64_t *words; /* One per word of `bits`, set if that may not be 0. */
} GeSet;

/* An empty set that lasts for the run; see ge_alloc for failure. */
GeSet ge_set_create(GeSubgraph *subgraph);

static inline void ge_set_add(const GeSet *set, GeVertex v)
{
    set->bits[v / 64] |= UINT64_C(1) << (v % 64);
    set->words[v / 4096] |= UINT64_C(1) << (v / 64 % 64);
}

/* Adds first + i for each bit i of `bits`; `first` is a multiple of 64. */
static inline void ge_set_add_word(const GeSet *set, size_t first, uint64_t bits)
{
    set->bits[first / 64] |= bits;
    set->words[first / 4096] |= (uint64_t)(bits != 0) << (first / 64 % 64);
}

/* Quicker than one at a time, above all if they ascend. */
void ge_set_add_all(const GeSet *set, const GeVertex *vertices, size_t count);

static inline bool ge_set_has(const GeSet *set, GeVertex v)
{
    return set->bits[v / 64] >> (v % 64) & 1;
}

/* Lists a set's members, ascending, and returns their number. */
uint32_t ge_set_list(const GeSubgraph *subgraph, const GeSet *set, GeVertex *list);

/* Empties a set. Lists its members, ascending, and returns their number, unless `list` is NULL. */
uint32_t ge_set_take(const GeSubgraph *subgraph, const GeSet *set, GeVertex *list);

typedef struct {
    void *values; /* One per replica. */
    GeSet marks;
} GeField;

typedef struct {
    const GeVertex *vertices; /* Ascending. */
    uint32_t count;
} GeVertices;

GeField *ge_field(GeSubgraph *subgraph, uint32_t field);

static inline void *ge_values(GeSubgraph *subgraph, uint32_t field)
{
    return ge_field(subgraph, field)->values;
}

/* Says that a replica's value has changed and must be sent. Harmless for one that is not shared. */
static inline void ge_mark(const GeField *field, GeVertex v)
{
    ge_set_add(&field->marks, v);
}

/* Marks every replica (in `apply`, every master): the cheapest way to send everything. */
void ge_mark_all(GeSubgraph *subgraph, uint32_t field);

/*
 * The replicas that the exchanges have written since the last `compute`: in `apply` masters, and in
 * `compute` mirrors too. Where Aggregate is by GE_MIN, GE_MAX or GE_OR, only those that changed;
 * under GE_SUM after ge_mark_all, every shared master. The list lasts to the end of the callback.
 */
GeVertices ge_updated(GeSubgraph *subgraph, uint32_t field);

/* The same replicas as a set, which the algorithm must not change. */
const GeSet *ge_updated_set(const GeSubgraph *subgraph, uint32_t field);

/*
 * Under GE_SPARSE, the set to which the algorithm must add every replica whose fields it writes.
 * The engine adds those that the exchanges write. NULL in any other run.
 */
const GeSet *ge_touched(GeSubgraph *subgraph);

/* The replicas whose values this pass must produce, for a GE_SPLITS algorithm that pulls. */
static inline void ge_rows(const GeSubgraph *subgraph, GeVertex *first, GeVertex *end)
{
    *first = subgraph->pass == GE_BEFORE_EXCHANGE ? subgraph->master_count : 0;
    *end = subgraph->pass == GE_AFTER_EXCHANGE ? subgraph->master_count : subgraph->vertex_count;
}

/*
 * Contributions travel with the next Aggregate, and combine in part order. The result can be read
 * from then until the one after: so what `compute` gives, the same superstep's `apply` can read,
 * and what `apply` gives, the next one's. With no contribution it is the combiner's identity,
 * except that the last results stay for the next stage and for `finish`.
 */
void ge_reduce_u64(const GeSubgraph *subgraph, uint32_t slot, uint64_t value);
void ge_reduce_f64(const GeSubgraph *subgraph, uint32_t slot, double value);
uint64_t ge_reduced_u64(const GeSubgraph *subgraph, uint32_t slot);
double ge_reduced_f64(const GeSubgraph *subgraph, uint32_t slot);

/* For data that belongs to no replica, such as a contracted graph's. */
typedef struct {
    const void *data; /* Aligned to 16 bytes. */
    size_t size;
    uint32_t from; /* The sender's part. */
} GeMessage;

typedef struct {
    const GeMessage *items; /* By sender, and then in the order of sending. */
    size_t count;
} GeMessages;

/*
 * Sends `size` bytes to any part, this one included, with Aggregate. Returns the room for them,
 * which is not zeroed and must be filled before the next ge_send; NULL, failing the run, if short.
 * Only `compute` may send, and not in GE_AFTER_EXCHANGE.
 */
void *ge_send(GeSubgraph *subgraph, uint32_t part, size_t size);

/* In `apply`: what this superstep has sent to the subgraph, waking it. It lasts for the call. */
GeMessages ge_received(const GeSubgraph *subgraph);

/* Sleeps after this superstep, unless a value arrives after the vote. */
void ge_vote_to_halt(GeSubgraph *subgraph);

/* Once all subgraphs sleep, wakes them all in the next stage, where the run would have ended. */
void ge_request_stage(GeSubgraph *subgraph);

/* Adds to the run's statistics. */
void ge_count_work(GeSubgraph *subgraph, uint64_t vertices, uint64_t edges);

/* Ends the run with a message, once the callback returns. */
void ge_fail(GeSubgraph *subgraph, const char *format, ...) __attribute__((format(printf, 2, 3)));

/*
 * Memory that the engine frees after the run. Each returns NULL, having failed the run, if memory
 * is short. ge_alloc's is zeroed. ge_resize is realloc for its own blocks, which ge_release frees
 * early. ge_scratch returns the thread's one reused block, not zeroed, valid until the next such
 * call or the end of the callback.
 */
void *ge_alloc(GeSubgraph *subgraph, size_t count, size_t size);
void *ge_resize(GeSubgraph *subgraph, void *block, size_t count, size_t size);
void ge_release(GeSubgraph *subgraph, void *block);
void *ge_scratch(GeSubgraph *subgraph, size_t count, size_t size);

/*
 * A second block of the thread's, which is all zeros, and which the caller must leave so. It suits
 * a large table of which each use writes little. It lasts as ge_scratch's does.
 */
void *ge_zeroed_scratch(GeSubgraph *subgraph, size_t count, size_t size);

/* Names the array, one value per master, from which a column is printed after the run. */
void ge_output(GeSubgraph *subgraph, uint32_t column, const void *values);

/* Leaves out a master's whole row, or one of its values. */
void ge_omit_row(GeSubgraph *subgraph, GeVertex v);
void ge_omit_value(GeSubgraph *subgraph, uint32_t column, GeVertex v);

/* Under GE_LISTED_ROWS, gives a master its row, once. Rows ascend by `position`, then by id. */
void ge_list_row(GeSubgraph *subgraph, GeVertex v, uint64_t position);

/*
 * Gives a figure for the whole graph. Without columns these are the output, as `name value` lines;
 * with columns they go in the run's summary and statistics. Only part 0's count.
 */
void ge_summary(GeSubgraph *subgraph, const char *name, double value);

/* Tells the user how a long run is going, unless it is quiet. Only part 0's count. */
void ge_note(const GeSubgraph *subgraph, const char *format, ...)
    __attribute__((format(printf, 2, 3)));

/* ---- Sharing a subgraph's work among threads ---- */

/* A loop over the numbers from `first` up to `end`: replicas, or positions in a list. */
typedef struct {
    size_t first;
    size_t end;
    /* Ranges are cut at the multiples of this; 0 suits a body that does little for each number. */
    size_t grain;
    /*
     * Optional, for a loop over replicas that reads their rows: ranges then hold about `grain`
     * replicas and arcs together, and are cut anywhere.
     */
    const GeEdges *edges;
    uint64_t reserved[4]; /* Leave zero. */
} GeLoop;

typedef struct {
    size_t first;
    size_t end;
    size_t index;    /* Among the loop's ranges, which ascend; below ge_range_count. */
    uint32_t thread; /* Below ge_max_threads. No two ranges of a loop run at once with the same. */
} GeRange;

typedef void GeLoopBody(GeSubgraph *subgraph, const GeRange *range, void *context);

/*
 * Calls `body` for each of the loop's ranges, on this thread and any that are idle, and returns
 * when all are done: false if the run has failed. The ranges depend on the loop alone, never on the
 * threads, and some may be empty.
 *
 * A body must use the `subgraph` that it is given. With that it may call whatever only reads, and
 * also ge_reduce_*, ge_count_work, ge_fail and the functions for memory. Contributions combine in
 * the ranges' order. A range has its own scratch blocks, and the caller's stay valid. To add to a
 * set or to mark, see GE_SET_GRAIN and ge_set_add_atomic.
 */
bool ge_for(GeSubgraph *subgraph, const GeLoop *loop, GeLoopBody *body, void *context);

size_t ge_range_count(const GeLoop *loop);

/*
 * A product of the adjacency matrix and a vector, shared as by ge_for; it needs GE_IN_EDGES. For
 * each replica v from `first` up to `end`, it sets sums[v] to the sum of `values` over v's parents
 * here, each times its arc's weight if there are weights. The values are GE_F32 or GE_F64. `then`,
 * unless NULL, is called for each range of replicas as soon as it has its sums.
 */
bool ge_sum_parents(GeSubgraph *subgraph, GeVertex first, GeVertex end, GeType type,
                    const void *values, double *sums, GeLoopBody *then, void *context);

/* The rank's threads. */
uint32_t ge_max_threads(const GeSubgraph *subgraph);

/*
 * Whether the rank has more threads than subgraphs at work. If not, a loop will get little help,
 * and a sequential method that is cheaper, and gives the same result, is the better choice.
 */
bool ge_has_idle_threads(const GeSubgraph *subgraph);

/* The rank's threads for each of its subgraphs, rounded up: into how many pieces to cut state. */
uint32_t ge_threads_per_subgraph(const GeSubgraph *subgraph);

/* If `grain` is a multiple of this, a range may add its own replicas to sets in the plain way. */
enum { GE_SET_GRAIN = 4096 };

/* As ge_set_add_word, while other threads add too. Returns the bits that were not yet there. */
static inline uint64_t ge_set_add_word_atomic(const GeSet *set, size_t first, uint64_t bits)
{
    uint64_t *word = &set->bits[first / 64];
    if (!(bits & ~__atomic_load_n(word, __ATOMIC_RELAXED)))
        return 0;
    const uint64_t before = __atomic_fetch_or(word, bits, __ATOMIC_RELAXED);
    if (!before)
        __atomic_fetch_or(&set->words[first / 4096], UINT64_C(1) << (first / 64 % 64),
                          __ATOMIC_RELAXED);
    return bits & ~before;
}

/* As ge_set_add, while other threads add too. True for the one thread that added it. */
static inline bool ge_set_add_atomic(const GeSet *set, GeVertex v)
{
    return ge_set_add_word_atomic(set, v, UINT64_C(1) << (v % 64)) != 0;
}

/* ---- The algorithm ---- */

typedef struct {
    uint32_t abi_version; /* GE_ABI_VERSION */
    const char *name;
    const char *help;
    const GeOption *options; /* May be NULL. */
    size_t state_size;

    void (*plan)(GePlan *plan);            /* Once on each rank, and alike on all. */
    void (*init)(GeSubgraph *subgraph);    /* Optional. */
    void (*compute)(GeSubgraph *subgraph); /* Every subgraph is awake in a stage's superstep 0. */
    void (*apply)(GeSubgraph *subgraph);   /* Optional. It may write only masters' fields. */
    void (*finish)(GeSubgraph *subgraph);  /* Optional. */

    const void *data;     /* For a layer that builds algorithms; see ge_algorithm. */
    uint64_t reserved[8]; /* Leave zero. */
} GeAlgorithm;

const GeAlgorithm *ge_algorithm(const GePlan *plan);

/* A plug-in names its algorithms once: GE_PLUGIN(&first, &second). */
extern __attribute__((visibility("default"))) const GeAlgorithm *const ge_plugin_algorithms[];
#define GE_PLUGIN(...) const GeAlgorithm *const ge_plugin_algorithms[] = {__VA_ARGS__, NULL}

#ifdef __cplusplus
}
#endif

#endif
