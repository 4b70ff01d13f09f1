/* Formats of lines. The first byte picks a file name and options, and the rest is the file. */
#include "test/fuzz/readers.h"

static const struct {
    const char *name;
    InputOptions options;
} ways[] = {
    {"g", {0}},
    {"g.csv", {.vertices = ""}},
    {"g", {.vertices = ""}},
    {"g.mtx", {0}},
    {"g.graph", {0}},
    {"g.gr", {0}},
    {"g.adj", {0}},
    {"g.bin32", {0}},
    {"g.bin64", {0}},
    {"g", {.format = "konect"}},
    {"g", {.no_weights = true}},
    {"g", {.header = true, .decimal = "comma"}},
    {"g", {.no_header = true, .delimiter = ";", .comments = "!"}},
    {"g", {.source_column = "b", .weight_column = "1"}},
    {"g", {.source_column = "3", .target_column = "2"}},
    {"g", {.encoding = "shift_jis"}},
    {"g", {.bipartite = true, .duplicates = "count"}},
    {"g", {.skip_rows = 2, .delimiter = "::"}},
    {"g", {.format = "transposed"}},
};

void fuzzer_start(void)
{
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    if (!size)
        return 0;
    const size_t way = data[0] % 32 % COUNT_OF(ways); /* So saved cases keep their ways. */
    readers_try(ways[way].name, data + 1, size - 1, ways[way].options);
    return 0;
}
