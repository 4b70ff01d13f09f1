#include "common/options.h"
#include "common/ranks.h"
#include "formats/bundle/format.h"
#include "formats/bundle/reader.h"
#include "tools/gengine/commands.h"

#include <inttypes.h>
#include <stdio.h>

constexpr uint32_t EVERY_RANK = UINT32_MAX;

static void print_file(Rank rank, bool with_rank, const char *name)
{
    if (with_rank)
        printf("%" PRIu32 "\t", rank);
    puts(name);
}

static void print_files(Rank rank, Rank ranks, PartId parts, bool with_rank)
{
    print_file(rank, with_rank, MANIFEST_NAME);
    const PartId end = ranks_first_part(rank + 1, ranks, parts);
    for (PartId part = ranks_first_part(rank, ranks, parts); part < end; part++) {
        char name[PART_NAME_ROOM];
        part_file_name(part, name);
        print_file(rank, with_rank, name);
    }
}

bool command_files(int argc, char **argv, Error *error)
{
    Rank ranks = 1;
    Rank rank = EVERY_RANK;
    const Option options[] = {
        {"ranks", 'n', OPTION_COUNT, &ranks, "RANKS", "how many ranks the job will have [1]",
         .min = 1, .max = MAX_RANKS},
        {"rank", 0, OPTION_COUNT, &rank, "R",
         "only this rank's files, one name a line [every rank's, as rank TAB name]",
         .max = MAX_RANKS - 1},
        {0},
    };
    const Syntax syntax = {
        .usage = "gengine files BUNDLE -n RANKS [--rank R]",
        .about =
            "Prints the files in a bundle that each rank reads. A host needs only those of its\n"
            "own ranks. This reads just the manifest.",
        .example = "gengine files graph.bundle -n 4 --rank 2",
        .tables = {options},
        .min_operands = 1,
        .max_operands = 1,
    };
    Operands operands;
    if (!options_parse(&syntax, argc, argv, &operands, error))
        return false;
    if (rank != EVERY_RANK && rank >= ranks)
        return FAIL_USAGE(error, "--rank counts from 0, so it must be below -n, which is %" PRIu32,
                          ranks);
    Manifest manifest = {0};
    const bool ok = manifest_read(&manifest, operands.values[0], error);
    for (Rank r = 0; ok && r < ranks; r++) {
        if (rank == EVERY_RANK || r == rank)
            print_files(r, ranks, manifest.part_count, rank == EVERY_RANK);
    }
    manifest_free(&manifest);
    return ok;
}
