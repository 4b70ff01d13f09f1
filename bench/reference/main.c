/* The reference program's commands. Each prints its findings as `name value` lines. */
#include "bench/reference/reference.h"

#include "common/console.h"
#include "common/hash.h"
#include "common/log.h"
#include "common/output.h"
#include "common/parallel.h"
#include "common/system.h"

#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* simplify TEXT GRAPH EDGES WEIGHTED_EDGES: also draws a source from the largest component. */
static bool simplify(char **words, Arena *arena, Error *error)
{
    PlainGraph graph;
    if (!plain_parse(words[0], arena, &graph, error) || !plain_save(&graph, words[1], error) ||
        !plain_print(&graph, false, words[2], error) || !plain_print(&graph, true, words[3], error))
        return false;
    const double *component = plain_solve(&graph, "wcc", 0, arena, error);
    VertexId *sizes = ARENA_NEW(arena, VertexId, graph.count);
    if (!component || !sizes)
        return FAIL_MEMORY(error);
    VertexId largest = 0;
    for (VertexId v = 0; v < graph.count; v++) {
        if (++sizes[(VertexId)component[v]] > sizes[largest])
            largest = (VertexId)component[v];
    }
    Random random = {1};
    uint64_t source;
    do
        source = random_below(&random, graph.count);
    while (component[source] != largest);
    printf("vertices %" PRIu32 "\nedges %" PRIu64 "\nsource %" PRIu64 "\n", graph.count,
           graph.starts[graph.count] / 2, source);
    return true;
}

/* parquet GRAPH FILE */
static bool parquet(char **words, Arena *arena, Error *error)
{
    PlainGraph graph;
    return plain_load(words[0], arena, &graph, error) &&
           plain_write_parquet(&graph, words[1], arena, error);
}

/* solve GRAPH ALGORITHM SOURCE ANSWER: the totals are for peers that print nothing more. */
static bool solve(char **words, Arena *arena, Error *error)
{
    PlainGraph graph;
    if (!plain_load(words[0], arena, &graph, error))
        return false;
    const uint64_t source = strtoull(words[2], NULL, 10);
    if (source >= graph.count)
        return FAIL_USAGE(error, "there is no vertex %s", words[2]);
    const double *values = plain_solve(&graph, words[1], (VertexId)source, arena, error);
    if (!values)
        return false;
    VertexId reached = 0;
    VertexId roots = 0;
    double sum = 0;
    double largest = 0;
    for (VertexId v = 0; v < graph.count; v++) {
        if (isinf(values[v]))
            continue;
        reached++;
        roots += values[v] == v;
        sum += values[v];
        largest = MAX(largest, values[v]);
    }
    printf("reached %" PRIu32 "\nroots %" PRIu32 "\nsum %.17g\nlargest %.17g\n", reached, roots,
           sum, largest);
    return output_save(words[3], values, graph.count * sizeof *values, error);
}

/* compare ANSWER RESULT TOLERANCE: the result has an `id value` line per vertex, in any order. */
static bool compare(char **words, Arena *arena, Error *error)
{
    size_t bytes;
    size_t length;
    double *answer = plain_read_file(words[0], arena, &bytes, error);
    char *text = answer ? plain_read_file(words[1], arena, &length, error) : NULL;
    if (!text)
        return false;
    const double tolerance = strtod(words[2], NULL);
    const size_t count = bytes / sizeof *answer;
    size_t lines = 0;
    for (; *text; lines++, text++) {
        const uint64_t v = strtoull(text, &text, 10);
        double value = strtod(text, &text);
        if (*text != '\n' || v >= count || isnan(answer[v]))
            return FAIL(error, "%s:%zu: not a new vertex and its value", words[1], lines + 1);
        if (value >= (double)INT64_MAX)
            value = INFINITY; /* As Graphalytics writes it. */
        if (isinf(answer[v]) ? value != answer[v]
                             : !(fabs(value - answer[v]) <= tolerance * answer[v]))
            return FAIL(error, "vertex %" PRIu64 " has %.17g, not %.17g", v, value, answer[v]);
        answer[v] = NAN;
    }
    return lines == count || FAIL(error, "%s has %zu vertices, not %zu", words[1], lines, count);
}

typedef struct {
    uint64_t *words;
    _Atomic uint64_t sum;
} MemoryPass;

static void fill_words(void *argument, size_t first, size_t end)
{
    uint64_t *words = ((MemoryPass *)argument)->words;
    for (size_t i = first; i < end; i++)
        words[i] = 1;
}

static void sum_words(void *argument, size_t first, size_t end)
{
    MemoryPass *pass = argument;
    const uint64_t *words = pass->words;
    uint64_t sum = 0;
    for (size_t i = first; i < end; i++)
        sum += words[i];
    pass->sum += sum;
}

/* bandwidth: the best of several passes in which every core reads far more than any cache holds. */
static bool bandwidth(char **words, Arena *arena, Error *error)
{
    enum { WORDS = 1 << 27, WORDS_PER_RANGE = 1 << 19, PASSES = 5 };
    (void)words;
    MemoryPass pass = {.words = ARENA_NEW(arena, uint64_t, WORDS)};
    if (!pass.words)
        return FAIL_MEMORY(error);
    parallel_for(WORDS, WORDS_PER_RANGE, fill_words, &pass);
    double best = INFINITY;
    for (int i = 0; i < PASSES; i++) {
        const double start = system_seconds();
        pass.sum = 0;
        parallel_for(WORDS, WORDS_PER_RANGE, sum_words, &pass);
        best = fmin(best, system_seconds() - start);
        if (pass.sum != WORDS)
            return FAIL(error, "memory did not read back as written");
    }
    printf("bytes_per_second %.0f\n", (double)sizeof *pass.words * WORDS / best);
    return true;
}

int main(int argc, char **argv)
{
    static const struct {
        const char *name;
        int operands;
        bool (*run)(char **words, Arena *arena, Error *error);
    } commands[] = {
        {"simplify", 4, simplify}, {"parquet", 2, parquet},     {"solve", 4, solve},
        {"compare", 3, compare},   {"bandwidth", 0, bandwidth},
    };
    Arena arena = {0};
    Error error = {ERROR_USAGE, .message = "see bench/reference/main.c for the commands"};
    bool ok = false;
    Console console;
    Context context;
    context_init(&context);
    context.listener = console_listener(&console, "reference");
    context_enter(&context);
    parallel_set_threads(0);
    for (size_t i = 0; i < COUNT_OF(commands); i++) {
        if (argc == 2 + commands[i].operands && strcmp(argv[1], commands[i].name) == 0)
            ok = commands[i].run(argv + 2, &arena, &error);
    }
    arena_free(&arena);
    if (!ok)
        log_error("%s", error.message);
    context_enter(NULL);
    context_destroy(&context);
    return ok ? 0 : (int)error.kind;
}
