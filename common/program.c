#include "common/program.h"

#include "common/cleanup.h"
#include "common/console.h"
#include "common/launch.h"
#include "common/log.h"
#include "common/parallel.h"
#include "common/suggest.h"

#include <signal.h>
#include <stdio.h>

static void print_help(const Program *program)
{
    printf("Usage: %s COMMAND [options]\n\n%s\n\nCommands:\n", program->name, program->about);
    for (size_t i = 0; i < program->command_count; i++)
        printf("  %-10s %s\n", program->commands[i].name, program->commands[i].summary);
    printf("\n'%s COMMAND --help' explains a command; '%s --version' prints the version.\n",
           program->name, program->name);
}

static bool dispatch(const Program *program, int argc, char **argv, Error *error)
{
    if (argc < 2)
        return FAIL_USAGE(error, "no command given; '%s --help' lists them", program->name);
    const char *word = argv[1];
    const bool first_rank = ranks_self() == 0;
    if (strcmp(word, "--help") == 0 || strcmp(word, "-h") == 0 || strcmp(word, "help") == 0) {
        if (first_rank)
            print_help(program);
        return true;
    }
    if (strcmp(word, "--version") == 0) {
        if (first_rank)
            printf("%s %s\n", program->name, PROJECT_VERSION);
        return true;
    }
    Suggestion suggestion = {.typed = word};
    for (size_t i = 0; i < program->command_count; i++) {
        const Command *command = &program->commands[i];
        if (strcmp(word, command->name) == 0)
            return !(first_rank || command->on_every_rank) ||
                   command->run(argc - 1, argv + 1, error) || error->kind == ERROR_NONE;
        suggest_offer(&suggestion, command->name);
    }
    suggest_error(&suggestion, "command", error);
    return false;
}

int program_run(const Program *program, int argc, char **argv)
{
    Context context;
    context_init(&context);
    context_enter(&context);
    Error error = {.kind = ERROR_FAILURE};
    bool ok = ranks_start(&error);
    const bool first_rank = ranks_self() == 0;
    Console console;
    if (first_rank)
        context.listener = console_listener(&console, program->name);
    cleanup_start(first_rank ? program->name : NULL);
    parallel_set_threads(0);

    ok = ok && launch_remember(argc, argv, &error) && dispatch(program, argc, argv, &error);
    if (ok && (fflush(stdout) != 0 || ferror(stdout)))
        ok = FAIL_SYSTEM(&error, "cannot write standard output");
    ok = ranks_agree(ok, &error);
    progress_end();
    if (!ok)
        log_error("%s", error.message);
    /* The first rank to exit with a failure has mpirun signal the rest, who are leaving anyway. */
    signal(SIGTERM, SIG_IGN);
    ranks_stop();
    context_enter(NULL);
    context_destroy(&context);
    return ok ? 0 : (int)error.kind;
}
