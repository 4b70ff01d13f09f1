/*
 * Which options there are depends on the algorithm, and which algorithms there are depends on
 * --plugin and --socket. So the line is skimmed for those three before it is parsed. An algorithm's
 * values go into the job as they were typed; job_read checks them, for every kind of client alike.
 */
#include "tools/gengine/run_line.h"

#include "common/suggest.h"
#include "engine/job/document.h"
#include "engine/job/job.h"
#include "formats/input/input.h"

typedef struct {
    uint32_t format;
    uint64_t top;
    double time_limit;
    bool ignore_direction;
    json_t *vertices;
    json_t *arguments;
} Settings;

/* What one of the algorithm's options is, and where its value goes. */
typedef struct {
    RunLine *line;
    Settings *settings;
    const json_t *option;
} Binding;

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

static json_t *find_named(const json_t *array, const char *name)
{
    for (size_t i = 0; i < json_array_size(array); i++) {
        if (strcmp(document_string(json_array_get(array, i), "name"), name) == 0)
            return json_array_get(array, i);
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
    Leftovers leftovers = {.words = ARENA_NEW(&line->arena, const char *, (size_t)argc)};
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
        line->algorithm = find_named(line->algorithms, leftovers.words[i]);
        if (line->algorithm)
            return true;
        if (leftovers.words[i] == leftovers.surest)
            break;
    }
    Suggestion suggestion = {.typed = leftovers.surest ? leftovers.surest : leftovers.words[0]};
    for (size_t i = 0; i < json_array_size(line->algorithms); i++)
        suggest_offer(&suggestion, document_string(json_array_get(line->algorithms, i), "name"));
    suggest_error(&suggestion, "algorithm", error);
    return false;
}

/* Jansson's strings are UTF-8, as ids are. */
static bool check_text(const Option *option, const char *text, Error *error)
{
    json_t *string = json_from_bytes(text);
    const bool ok = string ? strcmp(json_string_value(string), text) == 0 ||
                                 FAIL_USAGE(error, "--%s takes UTF-8 text", option->name)
                           : FAIL_MEMORY(error);
    json_decref(string);
    return ok;
}

static bool add_vertex(const Option *option, const char *id, Error *error)
{
    return check_text(option, id, error) &&
           (json_array_append_new(option->target, json_string(id)) == 0 || FAIL_MEMORY(error));
}

static bool has_type(const json_t *option, const char *type)
{
    return strcmp(document_string(option, "type"), type) == 0;
}

static bool store_argument(const Option *option, const char *text, Error *error)
{
    const Binding *binding = option->target;
    json_t *arguments = binding->settings->arguments;
    json_t *value;
    if (has_type(binding->option, "edges") || has_type(binding->option, "labels")) {
        document_set(&binding->line->tables, option->name, json_string_nocheck(text));
        value = binding->line->tables ? json_array() : NULL;
    } else if (has_type(binding->option, "flag")) {
        value = json_true();
    } else if (!check_text(option, text, error)) {
        return false;
    } else if (has_type(binding->option, "vertex")) {
        json_t *earlier = json_object_get(arguments, option->name);
        value = earlier ? json_incref(earlier) : json_array();
        document_append(&value, json_string(text));
    } else {
        value = json_string(text);
    }
    return json_object_set_new(arguments, option->name, value) == 0 || FAIL_MEMORY(error);
}

static bool is_taken(const Option *common, const char *name)
{
    while (common->name && strcmp(common->name, name) != 0)
        common++;
    return common->name || strcmp(name, "help") == 0 || strcmp(name, "quiet") == 0;
}

/* Fills in the parts of the syntax that the algorithm decides. */
static bool add_algorithm_syntax(RunLine *line, Settings *settings, Syntax *syntax, Error *error)
{
    const json_t *options = json_object_get(line->algorithm, "options");
    const size_t count = json_array_size(options);
    Option *table = ARENA_NEW(&line->arena, Option, count + 1);
    Binding *bindings = ARENA_NEW(&line->arena, Binding, count);
    const char *name = document_string(line->algorithm, "name");
    Buffer text = {0};
    bool ok = true;
    for (size_t i = 0; ok && i < count && !line->arena.failed; i++) {
        const json_t *option = json_array_get(options, i);
        text.size = 0;
        setup_explain_option(option, &text);
        bindings[i] = (Binding){line, settings, option};
        table[i] = (Option){.name = document_string(option, "name"),
                            .kind = OPTION_CALL,
                            .target = &bindings[i],
                            .value_name = setup_value_name(option),
                            .help = text.failed ? "" : arena_copy_text(&line->arena, text.data),
                            .call = store_argument};
        ok = !is_taken(syntax->tables[1], table[i].name) ||
             FAIL(error, "%s has an option --%s, as gengine itself does; rename it in the plug-in",
                  name, table[i].name);
    }
    text.size = 0;
    buffer_printf(&text, "%s: %s", name, document_string(line->algorithm, "help"));
    syntax->about = text.failed ? "" : arena_copy_text(&line->arena, text.data);
    syntax->tables[0] = table;
    ok = ok && (!(text.failed || line->arena.failed) || FAIL_MEMORY(error));
    buffer_free(&text);
    return ok;
}

static bool check_combination(const RunLine *line, const Settings *settings, Error *error)
{
    if (!line->bundle == !line->setup.socket)
        return FAIL_USAGE(error, "give either a BUNDLE, or the --socket of a daemon that has one");
    if (line->setup.socket && (line->setup.ranks || line->per_rank))
        return FAIL_USAGE(error, "%s does not go with --socket: the daemon has its own ranks",
                          line->per_rank ? "--per-rank" : "-n");
    const char *rows_path = line->paths[FILE_ROWS];
    if (line->per_rank && (!rows_path || strcmp(rows_path, "-") == 0))
        return FAIL_USAGE(error, "--per-rank needs -o FILE, from which the files take their names");
    if (line->per_rank && settings->top)
        return FAIL_USAGE(error, "--top gives one list, so it does not go with --per-rank");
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

static bool describe_job(RunLine *line, const Settings *settings, Error *error)
{
    line->job = json_pack(
        "{ss sO ss sf sb sb sb}", "algorithm", document_string(line->algorithm, "name"), "options",
        settings->arguments, "format", format_name(settings->format), "time_limit",
        settings->time_limit, "ignore_direction", settings->ignore_direction, "stats",
        line->paths[FILE_STATISTICS] != NULL, "trace", line->paths[FILE_TRACE] != NULL);
    if (settings->top)
        document_set(&line->job, "top", json_integer((json_int_t)MIN(settings->top, INT64_MAX)));
    if (json_array_size(settings->vertices))
        document_set(&line->job, "vertices", json_incref(settings->vertices));
    if (line->setup.threads)
        document_set(&line->job, "threads", json_integer(line->setup.threads));
    return line->job || FAIL_MEMORY(error);
}

static bool parse(RunLine *line, Settings *settings, int argc, char **argv, Error *error)
{
    const Option common[] = {
        {"output", 'o', OPTION_TEXT, &line->paths[FILE_ROWS], "FILE",
         .help = "write the results here [standard output]"},
        {"output-format", 0, OPTION_CHOICE, &settings->format, ROW_FORMAT_CHOICES,
         .help = "how rows are written [tsv]"},
        {"top", 0, OPTION_INTEGER, &settings->top, "K",
         "only the K largest values, largest first; unreachable vertices are left out", .min = 1},
        {"vertex", 0, OPTION_CALL, settings->vertices, "ID",
         "only this vertex's row; may be repeated", .call = add_vertex},
        {"per-rank", 0, OPTION_FLAG, &line->per_rank,
         .help = "each rank writes its own rows, to FILE.RANK-of-RANKS"},
        {"stats", 0, OPTION_TEXT, &line->paths[FILE_STATISTICS], "FILE",
         .help = "write times, traffic and memory as JSON"},
        {"trace", 0, OPTION_TEXT, &line->paths[FILE_TRACE], "FILE",
         .help = "write a trace for Perfetto or Chrome"},
        setup_ranks_option(&line->setup),
        setup_threads_option(&line->setup),
        {"socket", 0, OPTION_TEXT, &line->setup.socket, "PATH",
         .help = "run on the graph that this daemon holds"},
        setup_plugin_option(&line->setup),
        {"time-limit", 0, OPTION_REAL, &settings->time_limit, "SECONDS",
         "fail a run that computes for longer [no limit]", .max = MAX_TIME_LIMIT},
        {"ignore-direction", 0, OPTION_FLAG, &settings->ignore_direction,
         .help = "exchange values with every mirror, whichever way they flow; the results stay the "
                 "same, and --stats shows the extra traffic"},
        {"encoding", 0, OPTION_TEXT, &line->encoding, "NAME",
         .help = "of a pattern's files, such as CP1252 [detected]"},
        {0},
    };
    Syntax syntax = {
        .usage = "gengine run ALGORITHM BUNDLE|--socket PATH [options]",
        .about =
            "Runs an algorithm, and prints one row per vertex in ascending id order.\n"
            "'gengine list' shows the algorithms; 'gengine run ALGORITHM --help' explains one.",
        .example = "gengine run bfs graph.bundle --source 1 -o hops.tsv",
        .tables = {NULL, common},
        .min_operands = 1,
        .max_operands = 2,
    };
    Operands operands;
    if (!choose_algorithm(line, common, argc, argv, error) ||
        (line->algorithm && !add_algorithm_syntax(line, settings, &syntax, error)) ||
        !options_parse(&syntax, argc, argv, &operands, error))
        return false;
    if (!line->algorithm || line->algorithm != find_named(line->algorithms, operands.values[0]))
        return FAIL_USAGE(error, "the algorithm must come first; usage: %s", syntax.usage);
    line->bundle = operands.count > 1 ? operands.values[1] : NULL;
    return check_combination(line, settings, error) && describe_job(line, settings, error);
}

bool run_line_parse(RunLine *line, int argc, char **argv, Error *error)
{
    *line = (RunLine){.tables = json_object()};
    Settings settings = {.vertices = json_array(), .arguments = json_object()};
    const bool ok = line->tables && settings.vertices && settings.arguments
                        ? parse(line, &settings, argc, argv, error)
                        : FAIL_MEMORY(error);
    json_decref(settings.vertices);
    json_decref(settings.arguments);
    return ok;
}

bool run_line_read_tables(RunLine *line, Error *error)
{
    const json_t *options = json_object_get(line->algorithm, "options");
    for (size_t i = 0; i < json_array_size(options); i++) {
        const json_t *option = json_array_get(options, i);
        const char *name = document_string(option, "name");
        const char *path = json_string_value(json_object_get(line->tables, name));
        if (!path)
            continue;
        const PairsKind kind = has_type(option, "edges") ? PAIRS_EDGES : PAIRS_LABELS;
        Texts texts;
        if (!input_read_pairs(path, kind, line->encoding, &line->arena, &texts, error))
            return FAIL_WITHIN(error, "--%s", name);
        json_t *pairs = json_array();
        for (uint32_t at = 0; at + 1 < texts.count; at += 2) {
            document_append(&pairs, json_pack("[oo]", json_from_bytes(texts_get(&texts, at)),
                                              json_from_bytes(texts_get(&texts, at + 1))));
        }
        if (json_object_set_new(json_object_get(line->job, "options"), name, pairs) != 0)
            return FAIL_MEMORY(error);
    }
    return true;
}

void run_line_free(RunLine *line)
{
    json_decref(line->job);
    json_decref(line->tables);
    json_decref(line->algorithms);
    arena_free(&line->arena);
    setup_free(&line->setup);
}
