/*
 * Which options there are depends on the algorithm, and which algorithms there are depends on
 * --plugin and --socket. So the line is skimmed for those three before it is parsed.
 */
#include "tools/gengine/run_line.h"

#include "engine/job/document.h"

/* Plug-ins have never had options of these names. Any other may be a released plug-in's, and wins.
 */
static bool is_reserved(const char *name)
{
    static const char *const reserved[] = {
        "output",           "output-format", "top",    "vertex",
        "per-rank",         "stats",         "trace",  "ranks",
        "threads",          "socket",        "plugin", "time-limit",
        "ignore-direction", "encoding",      "help",   "quiet"};
    for (size_t i = 0; i < COUNT_OF(reserved); i++) {
        if (strcmp(reserved[i], name) == 0)
            return true;
    }
    return false;
}

static const Option *find_option(const Option *table, const char *word)
{
    const bool is_long = word[1] == '-';
    const size_t length = strcspn(word + 2, "=");
    for (; table->name; table++) {
        if (is_long ? strlen(table->name) == length && strncmp(table->name, word + 2, length) == 0
                    : table->letter == word[1])
            return table;
    }
    return NULL;
}

typedef struct {
    const char **words; /* Those that are not common options or their values. */
    size_t count;
    const char *surest; /* The first that cannot be an algorithm's option or its value. */
} Leftovers;

static bool skim(RunLine *line, const Option *common, int argc, char **argv, Leftovers *leftovers,
                 Error *error)
{
    bool may_be_value = false;
    for (int i = 1; i < argc; i++) {
        const char *word = argv[i];
        if (word[0] != '-' || !word[1]) {
            leftovers->words[leftovers->count++] = word;
            if (!may_be_value && !leftovers->surest)
                leftovers->surest = word;
            may_be_value = false;
            continue;
        }
        const Option *option = find_option(common, word);
        option = option && is_reserved(option->name) ? option : NULL;
        const char *equals = strchr(word, '=');
        may_be_value = !option && word[1] == '-' && !equals;
        if (!option || !option->value_name)
            continue;
        const bool joined = word[1] == '-' ? equals != NULL : word[2] != '\0';
        const char *value = !joined ? argv[++i] : equals ? equals + 1 : NULL;
        if (value && *value && option->target == &line->setup.socket)
            line->setup.socket = value;
        if (value && option->target == &line->setup.plugin_paths &&
            !option->call(option, value, error))
            return false;
    }
    return true;
}

/* Leaves `algorithm` NULL if none is named, as when asking for help. */
static bool choose_algorithm(RunLine *line, const Option *common, int argc, char **argv,
                             Error *error)
{
    Leftovers leftovers = {.words = ARENA_NEW(&line->run.arena, const char *, (size_t)argc)};
    if (!leftovers.words)
        return FAIL_MEMORY(error);
    if (!skim(line, common, argc, argv, &leftovers, error))
        return false;
    if (leftovers.count == 0)
        return true;
    line->algorithms = setup_algorithms(&line->setup, error);
    if (!line->algorithms)
        return false;
    for (size_t i = 0; i < leftovers.count; i++) {
        line->algorithm = algorithm_named(line->algorithms, leftovers.words[i]);
        if (line->algorithm)
            return true;
        if (leftovers.words[i] == leftovers.surest)
            break;
    }
    return algorithm_refuse(line->algorithms,
                            leftovers.surest ? leftovers.surest : leftovers.words[0], error);
}

static void remove_option(Option *table, const char *name)
{
    while (table->name && strcmp(table->name, name) != 0)
        table++;
    for (; table->name; table++)
        table[0] = table[1];
}

/* Fills in the parts of the syntax that the algorithm decides. */
static bool add_algorithm_syntax(RunLine *line, Option *common, Syntax *syntax, Error *error)
{
    if (!run_options_add_algorithm(&line->run, line->algorithm, error))
        return false;
    const char *name = document_string(line->algorithm, "name");
    syntax->tables[0] = line->run.algorithm_table;
    for (const Option *option = syntax->tables[0]; option->name; option++) {
        if (is_reserved(option->name))
            return FAIL(error,
                        "%s has an option --%s, as gengine itself does; rename it in the plug-in",
                        name, option->name);
        remove_option(common, option->name);
    }
    syntax->about = line->about =
        memory_format("%s: %s", name, document_string(line->algorithm, "help"));
    return line->about || FAIL_MEMORY(error);
}

static bool check_combination(const RunLine *line, Error *error)
{
    if (!line->bundle == !line->setup.socket)
        return FAIL_USAGE(error, "give either a BUNDLE, or the --socket of a daemon that has one");
    if (line->setup.socket && (line->setup.ranks || line->run.per_rank))
        return FAIL_USAGE(error, "%s does not go with --socket: the daemon has its own ranks",
                          line->run.per_rank ? "--per-rank" : "-n");
    const char *rows_path = line->paths[FILE_ROWS];
    if (line->run.per_rank && (!rows_path || strcmp(rows_path, "-") == 0))
        return FAIL_USAGE(error, "--per-rank needs -o FILE, from which the files take their names");
    for (size_t a = 0; a < FILE_COUNT; a++) {
        for (size_t b = 0; line->paths[a] && b < a; b++) {
            if (line->paths[b] && strcmp(line->paths[a], line->paths[b]) == 0 &&
                strcmp(line->paths[a], "-") != 0 && strncmp(line->paths[a], "/dev/", 5) != 0)
                return FAIL_USAGE(error, "%s is named for two outputs; give each its own file",
                                  line->paths[a]);
        }
    }
    return true;
}

/* The library takes flags for what the program writes to files. */
static bool ask_for_documents(RunLine *line, Error *error)
{
    static const char *const flags[FILE_COUNT][2] = {[FILE_STATISTICS] = {"stats", "true"},
                                                     [FILE_TRACE] = {"trace", "true"}};
    line->given.size -= sizeof(const char *);
    for (size_t i = FILE_STATISTICS; i < FILE_COUNT; i++)
        buffer_append(&line->given, flags[i], line->paths[i] ? sizeof flags[i] : 0);
    buffer_append(&line->given, &(const char *){NULL}, sizeof(const char *));
    return !line->given.failed || FAIL_MEMORY(error);
}

bool run_line_parse(RunLine *line, int argc, char **argv, Error *error)
{
    *line = (RunLine){0};
    if (!run_options_start(&line->run, error))
        return false;
    const Option own[] = {
        {"output", 'o', OPTION_TEXT, &line->paths[FILE_ROWS], "FILE",
         .help = "write the results here [standard output]"},
        {"stats", 0, OPTION_TEXT, &line->paths[FILE_STATISTICS], "FILE",
         .help = "write times, traffic and memory as JSON"},
        {"trace", 0, OPTION_TEXT, &line->paths[FILE_TRACE], "FILE",
         .help = "write a trace for Perfetto or Chrome"},
        setup_ranks_option(&line->setup),
        {"socket", 0, OPTION_TEXT, &line->setup.socket, "PATH",
         .help = "run on the graph that this daemon holds"},
        setup_plugin_option(&line->setup),
    };
    Option common[COUNT_OF(own) + RUN_OPTION_ROOM];
    for (size_t i = 0; i < COUNT_OF(own); i++) {
        common[i] = own[i];
        common[i].program_only = true;
    }
    memcpy(common + COUNT_OF(own), line->run.table, sizeof line->run.table);
    Syntax syntax = {
        .usage = "gengine run ALGORITHM BUNDLE|--socket PATH [options]",
        .about =
            "Runs an algorithm, and prints one row per vertex in ascending id order.\n"
            "'gengine list' shows the algorithms; 'gengine run ALGORITHM --help' explains one.",
        .example = "gengine run bfs graph.bundle --source 1 -o hops.tsv",
        .tables = {NULL, common},
        .min_operands = 1,
        .max_operands = 2,
        .given = &line->given,
    };
    Operands operands;
    if (!choose_algorithm(line, common, argc, argv, error) ||
        (line->algorithm && !add_algorithm_syntax(line, common, &syntax, error)) ||
        !options_parse(&syntax, argc, argv, &operands, error))
        return false;
    if (!line->algorithm ||
        line->algorithm != algorithm_named(line->algorithms, operands.values[0]))
        return FAIL_USAGE(error, "the algorithm must come first; usage: %s", syntax.usage);
    line->bundle = operands.count > 1 ? operands.values[1] : NULL;
    return check_combination(line, error) && ask_for_documents(line, error);
}

void run_line_free(RunLine *line)
{
    run_options_free(&line->run);
    buffer_free(&line->given);
    json_decref(line->algorithms);
    memory_free(line->about);
    setup_free(&line->setup);
}
