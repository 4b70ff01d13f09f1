#include "common/program.h"
#include "tools/gengine/commands.h"

static const Command commands[] = {
    {"run", "run an algorithm on a bundle, or on a daemon's graph", command_run, true},
    {"list", "show the algorithms and their options", command_list, false},
    {"files", "print which of a bundle's files a rank needs", command_files, false},
    {"serve", "keep a bundle loaded, and answer runs on a socket", command_serve, true},
    {"status", "show a daemon's graph, memory and jobs", command_status, false},
    {"stop", "end a daemon", command_stop, false},
};

int main(int argc, char **argv)
{
    const Program gengine = {"gengine", "Runs graph algorithms on a bundle that gpart has made.",
                             commands, COUNT_OF(commands)};
    return program_run(&gengine, argc, argv);
}
