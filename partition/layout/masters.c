/*
 * Chooses each vertex's master so that every part aggregates about as many mirrors as any other.
 *
 * Each replica draws a ticket, a hash of its key and part times its part's price, and the lowest
 * ticket wins. That is a minimum, so threads and ranks can take replicas in any order and agree.
 * The prices are tuned beforehand on a sample of the vertices, which every rank has whole: a part
 * that would win too much becomes dearer.
 */
#include "common/sort.h"
#include "common/spin.h"
#include "partition/layout/steps.h"

#include <math.h>

enum {
    PART_BITS = 15,
    SAMPLE_REPLICAS = 1 << 17,
    SAMPLE_PER_PART = 128,
    TUNING_ROUNDS = 12,
    SMOOTHING = 4, /* Added to each load, so that a few mirrors do not swing a price. */
};
_Static_assert(MAX_PARTS <= 1U << PART_BITS, "a ticket must hold its part");

#define PART_MASK ((1U << PART_BITS) - 1)
#define PRICE_RANGE 1e6F

static const char purpose[] = "choose the masters";

typedef struct {
    const Vertices *held;
    uint64_t sample_below; /* A vertex is in the sample if its hash is at most this. */
    Buffer sample;         /* Per replica: the low bits of its vertex's hash, then its part. */
    float *prices;
    uint32_t *tickets; /* Per held vertex: the lowest so far. */
    atomic_bool locked;
} Lottery;

/* Fills the chunk's spare room with its vertices' hashes. */
static void hash_vertices(const Vertices *held, const Chunk *chunk)
{
    const uint64_t *replicas = chunk->columns[0];
    const VertexKey *keys = held->keys;
    uint64_t *hashes = chunk->spare;
    const size_t count = chunk->count;
    const bool gapless = vertices_are_gapless(held);
    const VertexKey low = gapless ? keys[0] : 0;
    for (size_t i = 0; i < count; i++)
        hashes[i] = gapless ? low + replica_vertex(replicas[i]) : keys[replica_vertex(replicas[i])];
    for (size_t i = 0; i < count; i++)
        hashes[i] = hash_mix(hashes[i] ^ GOLDEN_GAMMA);
}

static uint64_t entry_of(uint64_t hash, PartId part)
{
    return hash << PART_BITS | part;
}

/* Positive floats order as their bits do; the lowest bits make way for the part. */
static uint32_t ticket_of(uint64_t entry, float price)
{
    const float score = (float)(int32_t)(hash_mix(entry) >> 33) * price;
    uint32_t bits;
    memcpy(&bits, &score, sizeof bits);
    return (bits << 1 & ~PART_MASK) | (entry & PART_MASK);
}

static void sample_chunk(void *context, Chunk *chunk)
{
    Lottery *lottery = context;
    const uint64_t below = lottery->sample_below;
    hash_vertices(lottery->held, chunk);
    size_t kept = 0;
    for (size_t i = 0, count = chunk->count; i < count; i++) {
        const uint64_t hash = chunk->spare[i];
        chunk->spare[kept] = entry_of(hash, chunk->bin);
        kept += hash <= below;
    }
    spin_lock(&lottery->locked);
    buffer_append(&lottery->sample, chunk->spare, kept * sizeof *chunk->spare);
    spin_unlock(&lottery->locked);
}

/* Adds to each part the mirrors of the sampled vertices that it would win. Returns their sum. */
static uint64_t play_sample(const uint64_t *entries, size_t count, const float *prices,
                            uint64_t *loads)
{
    uint64_t total = 0;
    uint32_t lowest = UINT32_MAX;
    uint64_t mirrors = 0;
    for (size_t i = 0; i < count; i++) {
        const uint32_t ticket = ticket_of(entries[i], prices[entries[i] & PART_MASK]);
        lowest = MIN(lowest, ticket);
        /* Masks in place of a branch, which would be mispredicted once a vertex. */
        const uint64_t last =
            -(uint64_t)(i + 1 == count || (entries[i] ^ entries[i + 1]) > PART_MASK);
        loads[lowest & PART_MASK] += mirrors & last;
        total += mirrors & last;
        mirrors = (mirrors + 1) & ~last;
        lowest |= (uint32_t)last;
    }
    return total;
}

static void tune_prices(const uint64_t *entries, size_t count, PartId parts, uint64_t *loads,
                        float *prices)
{
    for (PartId part = 0; part < parts; part++)
        prices[part] = 1;
    for (uint32_t round = 0; round < TUNING_ROUNDS; round++) {
        memset(loads, 0, parts * sizeof *loads);
        const float mean = (float)play_sample(entries, count, prices, loads) / (float)parts;
        /* Long steps first, then short ones that settle. */
        for (PartId part = 0; part < parts; part++) {
            const float excess = ((float)loads[part] + SMOOTHING) / (mean + SMOOTHING);
            const float price = prices[part] * (round < TUNING_ROUNDS / 2 ? excess : sqrtf(excess));
            prices[part] = MIN(MAX(price, 1 / PRICE_RANGE), PRICE_RANGE);
        }
    }
}

static uint64_t sample_size(const Layout *layout)
{
    return MAX(SAMPLE_REPLICAS, (uint64_t)SAMPLE_PER_PART * layout->manifest->part_count);
}

static bool set_prices(const Layout *layout, Lottery *lottery, Error *error)
{
    const PartId parts = layout->manifest->part_count;
    uint64_t replicas = 0;
    for (PartId part = 0; part < parts; part++)
        replicas += layout->sizes[part];
    const uint64_t size = sample_size(layout);
    lottery->sample_below = replicas <= size ? UINT64_MAX : UINT64_MAX / replicas * size;
    Buffer all = {0};
    const Buffer *own = &lottery->sample;
    bool ok =
        store_scan(layout->replicas,
                   (Scan){.visit = sample_chunk, .context = lottery, .abreast = true}, error) &&
        (!own->failed || FAIL_MEMORY(error)) && ranks_gather_all(own->data, own->size, &all, error);
    buffer_free(&lottery->sample);
    const size_t count = BUFFER_COUNT(&all, uint64_t);
    uint64_t *spare = ok ? NEW(uint64_t, MAX(count, parts)) : NULL;
    ok = ok && (spare || FAIL_MEMORY(error));
    if (ok) {
        sort_keys(BUFFER_ITEMS(&all, uint64_t), spare, count, PART_BITS);
        tune_prices(BUFFER_ITEMS(&all, uint64_t), count, parts, spare, lottery->prices);
    }
    memory_free(spare);
    buffer_free(&all);
    return ok;
}

static void draw_chunk(void *context, Chunk *chunk)
{
    Lottery *lottery = context;
    const float price = lottery->prices[chunk->bin];
    uint64_t *words = chunk->columns[0];
    const size_t count = chunk->count;
    uint32_t *tickets = lottery->tickets;
    hash_vertices(lottery->held, chunk);
    for (size_t i = 0; i < count; i++) {
        const VertexId v = replica_vertex(words[i]);
        __builtin_prefetch(&tickets[v], 1);
        words[i] = pair_of(v, ticket_of(entry_of(chunk->spare[i], chunk->bin), price));
    }
    /* A turn is too short to sleep for, and cheaper than an atomic minimum for each ticket. */
    spin_lock(&lottery->locked);
    for (size_t i = 0; i < count; i++) {
        uint32_t *lowest = &tickets[pair_first(words[i])];
        *lowest = MIN(*lowest, pair_second(words[i]));
    }
    spin_unlock(&lottery->locked);
}

static uint32_t *blank_tickets(Arena *arena, VertexId count)
{
    uint32_t *tickets = ARENA_NEW(arena, uint32_t, count);
    return tickets ? memset(tickets, UINT8_MAX, count * sizeof *tickets) : NULL;
}

bool choose_masters(Layout *layout, Error *error)
{
    Placement *placement = layout->placement;
    const VertexId count = placement->held->count;
    const VertexId homes = ranks_count() > 1 ? placement->home->count : 0;
    const uint64_t bytes = count * (sizeof(uint32_t) + sizeof(PartTag)) + homes * sizeof(uint32_t) +
                           3 * sample_size(layout) * sizeof(uint64_t);
    if (!pool_make_room(layout->pool, bytes, 0, purpose, error))
        return false;
    Arena arena = {0};
    Lottery lottery = {.held = placement->held,
                       .prices = ARENA_NEW(&arena, float, layout->manifest->part_count),
                       .tickets = blank_tickets(&arena, count)};
    uint32_t *at_home = blank_tickets(&arena, homes);
    placement->masters = NEW(PartTag, count);
    /* Abreast, the parts' replicas are of much the same vertices, which so stay in the cache. */
    const Scan draw = {draw_chunk, &lottery, .step = "choosing masters", .abreast = true};
    const bool ok =
        ((!arena.failed && placement->masters) || FAIL_MEMORY(error)) &&
        set_prices(layout, &lottery, error) && store_scan(layout->replicas, draw, error) &&
        (ranks_count() == 1 ||
         (directory_send(placement->directory, lottery.tickets, FOLD_MIN, at_home, error) &&
          directory_fetch(placement->directory, at_home, lottery.tickets, error)));
#pragma omp parallel for schedule(static)
    for (VertexId v = 0; v < (ok ? count : 0); v++)
        placement->masters[v] = lottery.tickets[v] & PART_MASK;
    arena_free(&arena);
    return ok;
}
