#include "formats/bundle/verify.h"
#include "common/log.h"
#include "common/parallel.h"
#include "tools/gpart/commands.h"
#include "tools/gpart/threads_option.h"

#include <inttypes.h>

bool command_verify(int argc, char **argv, Error *error)
{
    uint32_t threads = 0;
    const Option options[] = {THREADS_OPTION(&threads), {0}};
    const Syntax syntax = {
        .usage = "gpart verify BUNDLE",
        .about =
            "Checks every byte of a bundle against its checksums, and that the parts make one\n"
            "graph: both sides of every route, one master per vertex, true degrees, and no edge\n"
            "stored twice. The exit status is 0 if all is well.",
        .example = "gpart verify social.bundle",
        .tables = {options},
        .min_operands = 1,
        .max_operands = 1,
    };
    Operands operands;
    if (!options_parse(&syntax, argc, argv, &operands, error))
        return false;
    parallel_set_threads(threads);
    Bundle bundle;
    const bool ok =
        bundle_open(&bundle, operands.values[0], error) && bundle_verify(&bundle, error);
    const Manifest *manifest = &bundle.manifest;
    if (ok)
        log_note("%s: ok (vertices %" PRIu64 ", edges %" PRIu64 ", parts %u)", bundle.directory,
                 manifest->total.masters, manifest->total.edges, manifest->part_count);
    bundle_free(&bundle);
    return ok;
}
