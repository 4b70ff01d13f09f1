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

static bool is_help(const char *word)
{
    return strcmp(word, "--help") == 0 || strcmp(word, "-h") == 0;
}

/* Whether the line asks for the program's help or version. No launcher has a say in those. */
static bool print_about(const Program *program, int argc, char **argv)
{
    const bool help = argc > 1 && (is_help(argv[1]) || strcmp(argv[1], "help") == 0);
    const bool version = argc > 1 && strcmp(argv[1], "--version") == 0;
    if (help && launch_is_first())
        print_help(program);
    if (version && launch_is_first())
        printf("%s %s\n", program->name, PROJECT_VERSION);
    return help || version;
}

static bool dispatch(const Program *program, int argc, char **argv, Error *error)
{
    bool help = false;
    for (int i = 1; i < argc; i++)
        help = help || is_help(argv[i]);
    if (!(help || launch_check(error)) || !launch_join(error))
        return false;
    parallel_set_threads(0);
    if (argc < 2)
        return FAIL_USAGE(error, "no command given; '%s --help' lists them", program->name);
    Suggestion suggestion = {.typed = argv[1]};
    for (size_t i = 0; i < program->command_count; i++) {
        const Command *command = &program->commands[i];
        if (strcmp(argv[1], command->name) == 0)
            return !(ranks_self() == 0 || command->on_every_rank) ||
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
    const bool started = launch_start(argc, argv, &error);
    /* Until the ranks have joined, each must report its own failure. */
    const bool speaks = launch_is_first() || !started;
    Console console;
    Listener listener = console_listener(&console, program->name);
    if (speaks)
        context.listener = launch_listener(&listener);
    cleanup_start(speaks ? program->name : NULL);

    bool ok =
        started && (print_about(program, argc, argv) || dispatch(program, argc, argv, &error));
    if (ok && (fflush(stdout) != 0 || ferror(stdout)))
        ok = FAIL_SYSTEM(&error, "cannot write standard output");
    ok = ranks_agree(ok, &error);
    progress_end();
    if (!ok)
        log_error("%s", error.message);
    /* The first rank to exit with a failure has mpirun signal the rest, who are leaving anyway. */
    signal(SIGTERM, SIG_IGN);
    const int status = launch_finish(ok ? 0 : (int)error.kind);
    ranks_stop();
    context_enter(NULL);
    context_destroy(&context);
    return status;
}
