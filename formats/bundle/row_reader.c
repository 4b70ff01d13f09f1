/*
 * The rows' lengths come first, and say where every other number belongs. Each row's first target
 * is then put in place with a mark, and one flat loop that knows nothing of rows fills in the
 * targets between the marks from their gaps.
 *
 * Frames are decoded in any order. One that starts inside a row cannot know the target before it,
 * so it counts from 0, and that end of it is corrected afterwards.
 */
#include "formats/bundle/row_reader.h"

#include "common/parallel.h"

constexpr uint32_t ROW_START = UINT32_C(1) << 31; /* Above every local number. */

enum { BLOCK_ROWS = BATCH_ITEMS, BLOCKS_PER_RANGE = 64 };

static const char out_of_range[] = "an edge's target is out of range";

/* What the rows before some row hold. */
typedef struct {
    uint64_t edges;
    uint64_t firsts; /* The rows that are not empty. */
} RowCounts;

/* The positions, at the start of a frame of gaps, that continue a row. */
typedef struct {
    LocalEdge first;
    LocalEdge end;
} Continuation;

typedef struct {
    Part *part;
    bool directed;
    RowCounts *blocks; /* Before each block of rows, and after the last. */
    size_t block_count;
    Continuation *continuations;
} RowReader;

static bool read_lengths(void *argument, Frame *frame)
{
    const RowReader *reader = argument;
    uint64_t any = 0;
    while (frame_next(frame)) {
        LocalEdge *ends = reader->part->offsets + frame->first + 1;
        RowCounts counts = {0};
        for (size_t i = 0; i < frame->count; i++) {
            const uint64_t length = frame->numbers[i];
            any |= length;
            counts.firsts += length != 0;
            ends[i] = (LocalEdge)(counts.edges += length);
        }
        reader->blocks[frame->first / BLOCK_ROWS + 1] = counts;
    }
    return any <= MAX_PART_EDGES;
}

/* Until now each block's offsets have counted from its own start. */
static void add_block_starts(void *argument, size_t first, size_t end)
{
    const RowReader *reader = argument;
    for (size_t block = first; block < end; block++) {
        const LocalEdge start = (LocalEdge)reader->blocks[block].edges;
        LocalEdge *ends = reader->part->offsets + 1;
        const size_t last = MIN((block + 1) * BLOCK_ROWS, reader->part->vertex_count);
        for (size_t v = block * BLOCK_ROWS; v < last; v++)
            ends[v] += start;
    }
}

static bool read_offsets(Decoder *decoder, RowReader *reader, Arena *arena)
{
    static const char fault[] = "its rows do not add up to its edges";
    Part *part = reader->part;
    if (!decoder_open(decoder, SECTION_ROW_LENGTHS, part->vertex_count))
        return false;
    reader->block_count = ((size_t)part->vertex_count + BLOCK_ROWS - 1) / BLOCK_ROWS;
    part->offsets = ARENA_NEW(arena, LocalEdge, (size_t)part->vertex_count + 1);
    RowCounts *blocks = reader->blocks = NEW(RowCounts, reader->block_count + 1);
    if (!part->offsets || !blocks)
        return FAIL_MEMORY(decoder->error);
    if (!decoder_read(decoder, read_lengths, reader, fault))
        return false;
    for (size_t block = 0; block < reader->block_count; block++) {
        blocks[block + 1].edges += blocks[block].edges;
        blocks[block + 1].firsts += blocks[block].firsts;
    }
    if (blocks[reader->block_count].edges != part->edge_count)
        return FAIL_DAMAGED(decoder->error, "%s", fault);
    parallel_run((Loop){reader->block_count, BLOCKS_PER_RANGE, .threads = decoder->threads},
                 add_block_starts, reader);
    return true;
}

static uint64_t items_of(RowCounts counts, bool gaps)
{
    return gaps ? counts.edges - counts.firsts : counts.firsts;
}

/* The first row before which there are at least so many gaps, or first targets; and its counts. */
static size_t row_after(const RowReader *reader, uint64_t items, bool gaps, RowCounts *counts)
{
    size_t block = 0;
    for (size_t size = reader->block_count; size > 1; size -= size / 2)
        block += items_of(reader->blocks[block + size / 2], gaps) < items ? size / 2 : 0;
    const LocalEdge *offsets = reader->part->offsets;
    size_t v = block * BLOCK_ROWS;
    for (*counts = reader->blocks[block]; items_of(*counts, gaps) < items; v++)
        *counts = (RowCounts){offsets[v + 1], counts->firsts + (offsets[v] < offsets[v + 1])};
    return v;
}

/* An empty row writes to the next row's place, which that row then overwrites. */
static bool read_first_targets(void *argument, Frame *frame)
{
    const RowReader *reader = argument;
    const LocalEdge *offsets = reader->part->offsets;
    LocalVertex *targets = reader->part->targets;
    const uint64_t limit = reader->part->vertex_count;
    const uint64_t row_mask = reader->directed ? 0 : UINT64_MAX;
    bool sound = true;
    RowCounts counts;
    size_t v = row_after(reader, frame->first, false, &counts);
    while (frame_next(frame)) {
        for (size_t i = 0; i < frame->count; v++) {
            const uint64_t target = frame->numbers[i];
            sound &= (target < limit) & (target >= (v & row_mask));
            targets[offsets[v]] = (LocalVertex)target | ROW_START;
            i += offsets[v] < offsets[v + 1];
        }
    }
    return sound;
}

/* The positions from just after the last of so many gaps to the end of that gap's row. */
static Continuation after_gaps(const RowReader *reader, uint64_t gaps)
{
    RowCounts counts;
    row_after(reader, gaps, true, &counts);
    return (Continuation){(LocalEdge)(gaps + counts.firsts), (LocalEdge)counts.edges};
}

static bool read_gaps(void *argument, Frame *frame)
{
    const RowReader *reader = argument;
    const Continuation rest = after_gaps(reader, frame->first);
    reader->continuations[frame->first / FRAME_ITEMS] =
        (Continuation){rest.first, (LocalEdge)MIN(rest.end, (uint64_t)rest.first + FRAME_ITEMS)};
    LocalVertex *next = reader->part->targets + rest.first;
    uint32_t target = 0;
    uint32_t highest = 0;
    uint64_t any = 0;
    while (frame_next(frame)) {
        const uint64_t *gaps = frame->numbers;
        const size_t count = frame->count;
        for (size_t i = 0; i < count; i++)
            any |= gaps[i];
        for (size_t i = 0; i < count; next++) {
            const uint32_t marked = *next;
            const uint32_t follows = (marked >> 31) - 1; /* All ones, unless a row starts here. */
            target =
                (target & follows) + ((((uint32_t)gaps[i] + 1) & follows) | (marked & ~ROW_START));
            highest = MAX(highest, target);
            *next = target;
            i += follows & 1;
        }
    }
    return any < ROW_START && highest < reader->part->vertex_count;
}

/* Adds to each continuation the target before it. False if that takes one out of range. */
static bool join_frames(const RowReader *reader, size_t frames)
{
    LocalVertex *targets = reader->part->targets;
    for (size_t i = 1; i < frames; i++) {
        const Continuation rest = reader->continuations[i];
        const LocalVertex before = targets[rest.first - 1];
        for (size_t e = rest.first; e < rest.end; e++)
            targets[e] += before;
        if (targets[rest.end - 1] >= reader->part->vertex_count)
            return false;
    }
    return true;
}

static bool read_targets(Decoder *decoder, RowReader *reader, Arena *arena)
{
    Part *part = reader->part;
    const RowCounts all = reader->blocks[reader->block_count];
    const uint64_t gaps = items_of(all, true);
    const size_t frames = (gaps + FRAME_ITEMS - 1) / FRAME_ITEMS;
    if (!decoder_open(decoder, SECTION_FIRST_TARGETS, all.firsts))
        return false;
    part->targets = ARENA_NEW(arena, LocalVertex, part->edge_count);
    reader->continuations = NEW(Continuation, frames);
    if (!part->targets || !reader->continuations)
        return FAIL_MEMORY(decoder->error);
    if (!decoder_read(decoder, read_first_targets, reader, out_of_range) ||
        !decoder_open(decoder, SECTION_TARGET_GAPS, gaps) ||
        !decoder_read(decoder, read_gaps, reader, out_of_range))
        return false;
    for (size_t e = after_gaps(reader, gaps).first; e < part->edge_count; e++)
        part->targets[e] &= ~ROW_START;
    return join_frames(reader, frames) || FAIL_DAMAGED(decoder->error, "%s", out_of_range);
}

bool part_read_rows(Decoder *decoder, Part *part, bool directed, Arena *arena)
{
    RowReader reader = {.part = part, .directed = directed};
    const bool ok = read_offsets(decoder, &reader, arena) && read_targets(decoder, &reader, arena);
    memory_free(reader.blocks);
    memory_free(reader.continuations);
    return ok;
}
