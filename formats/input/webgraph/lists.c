/*
 * A list has three parts, each ascending: successors copied from a recent list, in blocks that are
 * kept and dropped in turn; intervals of consecutive successors; and the gaps between the rest.
 * (Boldi and Vigna, "The WebGraph framework I: compression techniques", 2004.)
 */
#include "formats/input/webgraph/lists.h"

enum { LONG_LIST = 1 << 16 }; /* Its memory is asked for. */

static uint64_t read_number(BvGraph *graph, BvNumber kind)
{
    return bits_read_code(&graph->bits, graph->codes[kind]);
}

/* A first successor is given by its distance from the vertex: 0, -1, 1, -2, ... It may wrap. */
static uint64_t near_vertex(const BvGraph *graph, uint64_t code)
{
    return graph->decoded_vertices + (code / 2 ^ -(code % 2));
}

static bool read_copies(BvGraph *graph, uint64_t *left)
{
    const uint64_t back = graph->window ? read_number(graph, BV_REFERENCES) : 0;
    if (!back || back > MIN(graph->window, graph->decoded_vertices))
        return !back;
    const Buffer *reference = &graph->lists[(graph->decoded_vertices - back) % (graph->window + 1)];
    const uint64_t length = BUFFER_COUNT(reference, uint64_t),
                   blocks = read_number(graph, BV_BLOCK_COUNT);
    for (uint64_t block = 0, done = 0; block <= blocks; block++) {
        const uint64_t size =
            block == blocks ? length - done : read_number(graph, BV_BLOCKS) + (block > 0);
        const uint64_t kept = block % 2 ? 0 : size;
        if (size > length - done || kept > *left)
            return false;
        if (kept)
            buffer_append(&graph->parts[0], BUFFER_ITEMS(reference, uint64_t) + done,
                          kept * sizeof(uint64_t));
        *left -= kept;
        done += size;
    }
    return true;
}

static bool read_intervals(BvGraph *graph, uint64_t *left)
{
    const uint64_t count =
        *left && graph->shortest_interval ? bits_read_code(&graph->bits, CODE_GAMMA) : 0;
    for (uint64_t i = 0, end = 0; i < count; i++) {
        const uint64_t code = bits_read_code(&graph->bits, CODE_GAMMA);
        const uint64_t start = i ? end + code + 1 : near_vertex(graph, code);
        const uint64_t length = bits_read_code(&graph->bits, CODE_GAMMA) + graph->shortest_interval;
        end = start + length;
        if (length > *left || start >= graph->vertices || end > graph->vertices)
            return false;
        uint64_t *items = buffer_extend(&graph->parts[1], length * sizeof *items);
        for (uint64_t k = 0; items && k < length; k++)
            items[k] = start + k;
        *left -= length;
    }
    return true;
}

/* Reads the `left` other successors, and merges the three parts. */
static bool merge_residuals(BvGraph *graph, uint64_t left, uint64_t *list, uint64_t degree)
{
    const uint64_t *copied = BUFFER_ITEMS(&graph->parts[0], uint64_t),
                   *spans = BUFFER_ITEMS(&graph->parts[1], uint64_t);
    uint64_t residual = left ? near_vertex(graph, read_number(graph, BV_RESIDUALS)) : UINT64_MAX;
    for (uint64_t i = 0; i < degree; i++) {
        list[i] = MIN(MIN(*copied, *spans), residual);
        if (list[i] >= graph->vertices || (i && list[i] <= list[i - 1]))
            return false;
        if (list[i] == *copied)
            copied++;
        else if (list[i] == *spans)
            spans++;
        else
            residual = --left ? residual + read_number(graph, BV_RESIDUALS) + 1 : UINT64_MAX;
    }
    return true;
}

static bool read_list(BvGraph *graph, uint64_t degree, Buffer *list, Error *error)
{
    uint64_t left = degree;
    graph->parts[0].size = graph->parts[1].size = 0;
    const bool valid = read_copies(graph, &left) && read_intervals(graph, &left);
    for (size_t i = 0; i < COUNT_OF(graph->parts); i++)
        buffer_append(&graph->parts[i], &(uint64_t){UINT64_MAX}, sizeof(uint64_t));
    uint64_t *items = buffer_extend(list, degree * sizeof *items);
    if (!items || graph->parts[0].failed || graph->parts[1].failed)
        return FAIL_MEMORY(error);
    return (valid && merge_residuals(graph, left, items, degree)) ||
           FAIL(error, "its list of successors is not valid; if the file is damaged, fetch it and "
                       "its .properties again");
}

bool bv_next_list(BvGraph *graph, const InputFile *file, const Buffer **list, Error *error)
{
    Buffer *own = &graph->lists[graph->decoded_vertices % (graph->window + 1)];
    if (own->capacity > LONG_LIST * sizeof(uint64_t))
        buffer_free(own);
    own->size = 0;
    *list = own;
    const uint64_t degree = read_number(graph, BV_OUTDEGREES);
    graph->decoded_arcs += degree;
    bool ok = (degree <= graph->vertices && graph->decoded_arcs <= graph->arcs) ||
              FAIL(error, "there are more arcs than the .properties file declares; if the files "
                          "are damaged, fetch them again");
    ok = ok && (degree < LONG_LIST || (stream_check_expansion(stream_consumed(file->text.stream),
                                                              graph->decoded_arcs, error) &&
                                       reader_reserve(file, 2 * degree * sizeof(uint64_t), error)));
    ok = ok && (!degree || read_list(graph, degree, own, error));
    if (graph->bits.failed)
        *error = graph->bits.error;
    graph->decoded_vertices++;
    return ok && !graph->bits.failed;
}

void bv_free(BvGraph *graph)
{
    for (size_t i = 0; i < COUNT_OF(graph->parts); i++)
        buffer_free(&graph->parts[i]);
    for (size_t i = 0; i <= MIN(graph->window, BV_LARGEST_WINDOW); i++)
        buffer_free(&graph->lists[i]);
}
