#include "partition/generate/generate.h"
#include "common/launch.h"
#include "common/options.h"
#include "common/parallel.h"
#include "tools/gpart/commands.h"

static const char about[] =
    "Writes a synthetic undirected graph as an edge list, the same for a seed at any thread or\n"
    "rank count. It has no self-loops. An edge may be listed twice, with the same weight.\n\n"
    "  kronecker  Graph500's generator: 16 edge lines per id\n"
    "  social     power-law degrees in nested communities: 10 edge lines per id\n"
    "  dense      overlapping circles of friends: 40 edge lines per id\n"
    "  road       a grid with 35% of its streets closed: 1.3 edge lines per id";

bool command_generate(int argc, char **argv, Error *error)
{
    Recipe recipe = {.seed = 1};
    const char *path = NULL;
    uint32_t threads = 0;
    Rank ranks = 0;
    const Option options[] = {
        {"scale", 0, OPTION_COUNT, &recipe.scale, "LOG2_VERTICES",
         .help = "ids are below 2 to this power [required]", .min = 1, .max = MAX_SCALE},
        {"seed", 0, OPTION_INTEGER, &recipe.seed, "N", .help = "which graph of the family [1]"},
        {"weights", 0, OPTION_FLAG, &recipe.weighted, .help = "add whole weights from 1 to 255"},
        {"output", 'o', OPTION_TEXT, &path, "FILE",
         .help = "where to write, compressed if it ends in .gz or .zst; with several ranks, a "
                 "folder for their shards [standard output]"},
        {"threads", 0, OPTION_COUNT, &threads, "N", .help = "threads per rank [all cores]",
         .min = 1, .max = MAX_THREADS},
        {"ranks", 'n', OPTION_COUNT, &ranks, "N", .help = "start N ranks through mpirun [1]",
         .min = 1, .max = MAX_RANKS},
        {0},
    };
    const Syntax syntax = {
        .usage = "gpart generate kronecker|social|dense|road --scale LOG2_VERTICES [options]",
        .about = about,
        .example = "gpart generate social --scale 16 --weights -o social.txt",
        .tables = {options},
        .min_operands = 1,
        .max_operands = 1,
    };
    Operands operands;
    if (!options_parse(&syntax, argc, argv, &operands, error))
        return false;
    recipe.family = family_find(operands.values[0], error);
    if (!recipe.family)
        return false;
    if (!recipe.scale)
        return FAIL_USAGE(error, "--scale is missing; --scale 16 gives up to 65,536 vertices");
    parallel_set_threads(threads);
    return launch_ranks(ranks, error) && generate_graph(&recipe, path, error);
}
