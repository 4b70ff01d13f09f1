#include "common/program.h"
#include "tools/gpart/commands.h"

static const Command commands[] = {
    {"partition", "split a graph into parts and write them as a bundle", command_partition, true},
    {"update", "add edges to a bundle, and remove others", command_update, false},
    {"report", "describe a bundle's quality", command_report, false},
    {"compare", "try several methods on a graph and recommend one", command_compare, false},
    {"verify", "check that a bundle is whole and consistent", command_verify, false},
    {"export", "print a bundle's edges or vertices", command_export, false},
    {"generate", "write a synthetic graph", command_generate, true},
};

int main(int argc, char **argv)
{
    const Program gpart = {"gpart", "Partitions a graph once, into a bundle for gengine to run on.",
                           commands, COUNT_OF(commands)};
    return program_run(&gpart, argc, argv);
}
