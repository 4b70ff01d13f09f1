/* An algorithm's values go into the job as they were given; job_read checks them, for every client.
 */
#include "engine/library/run_options.h"

#include "common/parallel.h"
#include "common/suggest.h"
#include "engine/job/document.h"
#include "engine/job/job.h"
#include "formats/input/input.h"

/* What one of the algorithm's options is, and where its value goes. */
typedef struct {
    RunOptions *options;
    const json_t *option;
} Binding;

json_t *algorithm_named(const json_t *algorithms, const char *name)
{
    for (size_t i = 0; i < json_array_size(algorithms); i++) {
        if (strcmp(document_string(json_array_get(algorithms, i), "name"), name) == 0)
            return json_array_get(algorithms, i);
    }
    return NULL;
}

bool algorithm_refuse(const json_t *algorithms, const char *name, Error *error)
{
    Suggestion suggestion = {.typed = name};
    for (size_t i = 0; i < json_array_size(algorithms); i++)
        suggest_offer(&suggestion, document_string(json_array_get(algorithms, i), "name"));
    suggest_error(&suggestion, "algorithm", error);
    return false;
}

const char *algorithm_option_value_name(const json_t *option)
{
    static const struct {
        const char *type;
        const char *value_name;
    } names[] = {{"flag", NULL},   {"integer", "N"},  {"real", "X"},
                 {"vertex", "ID"}, {"edges", "FILE"}, {"labels", "FILE"}};
    for (size_t i = 0; i < COUNT_OF(names); i++) {
        if (strcmp(document_string(option, "type"), names[i].type) == 0)
            return names[i].value_name;
    }
    return "TEXT";
}

void algorithm_option_explain(const json_t *option, Buffer *help)
{
    buffer_printf(help, "%s%s%s", document_string(option, "help"),
                  json_is_true(json_object_get(option, "repeatable")) ? "; may be repeated" : "",
                  json_is_true(json_object_get(option, "required")) ? " [required]" : "");
    if (*document_string(option, "default"))
        buffer_printf(help, " [%s]", document_string(option, "default"));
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
    json_t *arguments = binding->options->arguments;
    json_t *value;
    if (has_type(binding->option, "edges") || has_type(binding->option, "labels")) {
        document_set(&binding->options->table_paths, option->name, json_string_nocheck(text));
        value = binding->options->table_paths ? json_array() : NULL;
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

bool run_options_start(RunOptions *options, Error *error)
{
    *options = (RunOptions){
        .vertices = json_array(), .arguments = json_object(), .table_paths = json_object()};
    const Option table[RUN_OPTION_ROOM] = {
        {"output-format", 0, OPTION_CHOICE, &options->format, ROW_FORMAT_CHOICES,
         .help = "how rows are written [tsv]"},
        {"top", 0, OPTION_INTEGER, &options->top, "K",
         "only the K largest values, largest first; unreachable vertices are left out", .min = 1},
        {"vertex", 0, OPTION_CALL, options->vertices, "ID",
         "only this vertex's row; may be repeated", .call = add_vertex},
        {"count", 0, OPTION_FLAG, &options->count,
         .help = "each value and its number of vertices, commonest first; --top limits these rows"},
        {"header", 0, OPTION_FLAG, &options->header, .help = "name the columns in a first line"},
        {"per-rank", 0, OPTION_FLAG, &options->per_rank,
         .help = "each rank writes its own rows, to FILE.RANK-of-RANKS"},
        {"threads", 0, OPTION_COUNT, &options->threads, "N",
         "threads in each rank [its share of the cores]", .min = 1, .max = MAX_THREADS},
        {"time-limit", 0, OPTION_REAL, &options->time_limit, "SECONDS",
         "fail a run that computes for longer [no limit]", .max = MAX_TIME_LIMIT},
        {"ignore-direction", 0, OPTION_FLAG, &options->ignore_direction,
         .help = "exchange values with every mirror, whichever way they flow; the results stay the "
                 "same, and --stats shows the extra traffic"},
        {"encoding", 0, OPTION_TEXT, &options->encoding, "NAME",
         .help = "of a pattern's files, such as CP1252 [detected]"},
    };
    memcpy(options->table, table, sizeof table);
    return (options->vertices && options->arguments && options->table_paths) || FAIL_MEMORY(error);
}

void run_options_free(RunOptions *options)
{
    json_decref(options->vertices);
    json_decref(options->arguments);
    json_decref(options->table_paths);
    arena_free(&options->arena);
}

bool run_options_add_algorithm(RunOptions *options, const json_t *algorithm, Error *error)
{
    const json_t *described = json_object_get(algorithm, "options");
    const size_t count = json_array_size(described);
    Option *table = ARENA_NEW(&options->arena, Option, count + 1);
    Binding *bindings = ARENA_NEW(&options->arena, Binding, count);
    Buffer help = {0};
    for (size_t i = 0; i < count && !options->arena.failed; i++) {
        const json_t *option = json_array_get(described, i);
        help.size = 0;
        algorithm_option_explain(option, &help);
        bindings[i] = (Binding){options, option};
        table[i] = (Option){.name = document_string(option, "name"),
                            .kind = OPTION_CALL,
                            .target = &bindings[i],
                            .value_name = algorithm_option_value_name(option),
                            .help = help.failed ? "" : arena_copy_text(&options->arena, help.data),
                            .call = store_argument};
    }
    options->algorithm = algorithm;
    options->algorithm_table = table;
    const bool ok = !(help.failed || options->arena.failed) || FAIL_MEMORY(error);
    buffer_free(&help);
    return ok;
}

bool run_options_read_tables(RunOptions *options, Error *error)
{
    const json_t *described = json_object_get(options->algorithm, "options");
    for (size_t i = 0; i < json_array_size(described); i++) {
        const json_t *option = json_array_get(described, i);
        const char *name = document_string(option, "name");
        const char *path = json_string_value(json_object_get(options->table_paths, name));
        if (!path)
            continue;
        const PairsKind kind = has_type(option, "edges") ? PAIRS_EDGES : PAIRS_LABELS;
        Texts texts;
        if (!input_read_pairs(path, kind, options->encoding, &options->arena, &texts, error))
            return FAIL_WITHIN(error, "--%s", name);
        json_t *pairs = json_array();
        for (uint32_t at = 0; at + 1 < texts.count; at += 2) {
            document_append(&pairs, json_pack("[oo]", json_from_bytes(texts_get(&texts, at)),
                                              json_from_bytes(texts_get(&texts, at + 1))));
        }
        if (json_object_set_new(options->arguments, name, pairs) != 0)
            return FAIL_MEMORY(error);
    }
    return true;
}

json_t *run_options_describe_job(const RunOptions *options, Error *error)
{
    json_t *job = json_pack(
        "{ss sO ss sf sb sb sb}", "algorithm", document_string(options->algorithm, "name"),
        "options", options->arguments, "format", format_name(options->format), "time_limit",
        options->time_limit, "ignore_direction", options->ignore_direction, "stats",
        options->statistics, "trace", options->trace);
    if (options->top)
        document_set(&job, "top", json_integer((json_int_t)MIN(options->top, INT64_MAX)));
    if (json_array_size(options->vertices))
        document_set(&job, "vertices", json_incref(options->vertices));
    if (options->count)
        document_set(&job, "count", json_true());
    if (options->header)
        document_set(&job, "header", json_true());
    if (options->threads)
        document_set(&job, "threads", json_integer(options->threads));
    if (!job)
        (void)FAIL_MEMORY(error);
    return job;
}
