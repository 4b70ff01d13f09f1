/*
 * Wherever a number or an id is wanted, a string that spells it will do. So the command line passes
 * on what was typed, an option's default is read like any other value, and integers beyond 2^63,
 * which Jansson refuses, can still be given.
 */
#include "engine/job/job.h"

#include "common/number.h"
#include "common/suggest.h"

#include <math.h>
#include <stdio.h>

/* A scalar as it would be typed. NULL, with an error, for any other value. */
static const char *spell(Job *job, const json_t *value, const char *name, Error *error)
{
    char number[NUMBER_ROOM] = "";
    if (json_is_integer(value)) {
        snprintf(number, sizeof number, "%" JSON_INTEGER_FORMAT, json_integer_value(value));
    } else if (json_is_real(value)) {
        *number_format_real(number, json_real_value(value)) = '\0';
    } else if (!json_is_string(value)) {
        error_set(error, ERROR_USAGE, "'%s' takes a number or a string here", name);
        return NULL;
    }
    const char *text = arena_copy_text(&job->arena, *number ? number : json_string_value(value));
    if (!text)
        (void)FAIL_MEMORY(error);
    return text;
}

static bool read_flag(const json_t *value, const char *name, bool *flag, Error *error)
{
    *flag = json_is_true(value);
    return json_is_boolean(value) || FAIL_USAGE(error, "'%s' takes true or false", name);
}

static bool read_number(const GeOption *option, const char *text, Argument *argument, Error *error)
{
    const bool whole = option->type == GE_OPTION_INTEGER;
    const bool bounded = option->min != 0 || option->max != 0;
    if ((!whole || number_parse_integer(text, &argument->integer)) &&
        number_parse_real(text, &argument->real) &&
        (!bounded || (argument->real >= option->min && argument->real <= option->max)))
        return true;
    char range[3 * NUMBER_ROOM] = "";
    if (bounded && option->max < 0x1p63)
        snprintf(range, sizeof range, " from %.15g to %.15g", option->min, option->max);
    else if (bounded || whole)
        snprintf(range, sizeof range, ", %.15g or more", option->min);
    return FAIL_USAGE(error, "--%s takes a %snumber%s, not '%.100s'", option->name,
                      whole ? "whole " : "", range, text);
}

/* One id, or an array of them. */
static bool read_ids(Job *job, const json_t *value, const char *name, IdList *list, Error *error)
{
    const bool several = json_is_array(value);
    list->count = several ? json_array_size(value) : 1;
    list->ids = ARENA_NEW(&job->arena, const char *, list->count);
    if (!list->ids)
        return FAIL_MEMORY(error);
    for (size_t i = 0; i < list->count; i++) {
        const json_t *id = several ? json_array_get(value, i) : value;
        if (json_is_real(id) && fabs(json_real_value(id)) >= 0x1p53)
            return FAIL_USAGE(error, "'%s' has an id that is not exact; send it as a string", name);
        list->ids[i] = spell(job, id, name, error);
        if (!list->ids[i])
            return false;
    }
    return true;
}

static bool read_pairs(Job *job, const json_t *value, const char *name, Argument *argument,
                       Error *error)
{
    const size_t count = json_array_size(value);
    GePair *pairs = ARENA_NEW(&job->arena, GePair, count);
    if (!pairs)
        return FAIL_MEMORY(error);
    size_t i = 0;
    for (; i < count && json_array_size(json_array_get(value, i)) == 2; i++) {
        const json_t *pair = json_array_get(value, i);
        pairs[i].first = spell(job, json_array_get(pair, 0), name, error);
        pairs[i].second = spell(job, json_array_get(pair, 1), name, error);
        if (!pairs[i].first || !pairs[i].second)
            return false;
    }
    argument->pairs = pairs;
    argument->count = count;
    return (json_is_array(value) && i == count) ||
           FAIL_USAGE(error, "'%s' takes an array of pairs, such as [[1, 2], [2, 3]]", name);
}

static bool read_scalar(Job *job, const GeOption *option, const json_t *value, Argument *argument,
                        Error *error)
{
    argument->text = spell(job, value, option->name, error);
    return argument->text &&
           (option->type == GE_OPTION_TEXT || read_number(option, argument->text, argument, error));
}

static bool read_argument(Job *job, uint32_t i, const json_t *value, Error *error)
{
    const GeOption *option = &job->algorithm->options[i];
    Argument *argument = &job->arguments[i];
    IdList *ids = &job->argument_ids[i];
    argument->given = true;
    switch (option->type) {
    case GE_OPTION_FLAG:
        argument->integer = json_is_true(value);
        return read_flag(value, option->name, &argument->given, error);
    case GE_OPTION_VERTEX:
        if (!read_ids(job, value, option->name, ids, error))
            return false;
        return ids->count == 1 || (option->repeatable && ids->count > 0) ||
               FAIL_USAGE(error, "--%s takes %s vertex, not %zu", option->name,
                          option->repeatable ? "at least one" : "one", ids->count);
    case GE_OPTION_EDGES:
    case GE_OPTION_LABELS:
        return read_pairs(job, value, option->name, argument, error);
    default:
        return read_scalar(job, option, value, argument, error);
    }
}

static bool read_default(Job *job, uint32_t i, Error *error)
{
    const GeOption *option = &job->algorithm->options[i];
    if (option->required)
        return FAIL_USAGE(error, "%s needs --%s", job->algorithm->name, option->name);
    if (!option->fallback || option->type == GE_OPTION_FLAG)
        return true;
    json_t *value = json_string_nocheck(option->fallback);
    const bool ok = value ? read_argument(job, i, value, error) : FAIL_MEMORY(error);
    json_decref(value);
    job->arguments[i].given = false;
    return ok || FAIL_WITHIN(error, "%s has a bad default", job->algorithm->name);
}

static bool check_option_name(const GeAlgorithm *algorithm, const char *name, Error *error)
{
    Suggestion suggestion = {.typed = name};
    for (const GeOption *option = algorithm->options; option && option->name; option++) {
        if (strcmp(option->name, name) == 0)
            return true;
        suggest_offer(&suggestion, option->name);
    }
    if (!*suggestion.choices)
        return FAIL_USAGE(error, "unknown option '%.100s'; %s has none", name, algorithm->name);
    suggest_error(&suggestion, "option", error);
    return false;
}

/* A member that is null is not there. */
static json_t *member(const json_t *object, const char *name)
{
    json_t *value = json_object_get(object, name);
    return json_is_null(value) ? NULL : value;
}

static bool read_options(Job *job, json_t *options, Error *error)
{
    if (options && !json_is_object(options))
        return FAIL_USAGE(error, "'options' takes an object, such as {\"source\": 1}");
    for (void *at = json_object_iter(options); at; at = json_object_iter_next(options, at)) {
        if (!check_option_name(job->algorithm, json_object_iter_key(at), error))
            return false;
    }
    const uint32_t count = catalog_option_count(job->algorithm);
    job->arguments = ARENA_NEW(&job->arena, Argument, count);
    job->argument_ids = ARENA_NEW(&job->arena, IdList, count);
    if (job->arena.failed)
        return FAIL_MEMORY(error);
    for (uint32_t i = 0; i < count; i++) {
        const json_t *value = member(options, job->algorithm->options[i].name);
        if (!(value ? read_argument(job, i, value, error) : read_default(job, i, error)))
            return false;
    }
    return true;
}

static bool read_format(Job *job, const json_t *value, Error *error)
{
    Suggestion suggestion = {.typed = spell(job, value, "format", error)};
    if (!suggestion.typed)
        return false;
    job->format_given = true;
    for (job->format = 0; job->format < ROWS_FORMAT_COUNT; job->format++) {
        if (strcmp(format_name(job->format), suggestion.typed) == 0)
            return true;
        suggest_offer(&suggestion, format_name(job->format));
    }
    suggest_error(&suggestion, "format", error);
    return false;
}

static bool read_count(Job *job, const json_t *value, const char *name, uint64_t *count,
                       Error *error)
{
    const GeOption option = {name, GE_OPTION_INTEGER, .min = 1, .max = INFINITY};
    Argument argument = {0};
    const bool ok = read_scalar(job, &option, value, &argument, error);
    *count = argument.integer;
    return ok;
}

static bool read_time_limit(Job *job, const json_t *value, Error *error)
{
    const GeOption option = {"time-limit", GE_OPTION_REAL, .max = MAX_TIME_LIMIT};
    Argument argument = {0};
    const bool ok = read_scalar(job, &option, value, &argument, error);
    job->time_limit = argument.real;
    return ok;
}

typedef enum {
    KEY_ALGORITHM,
    KEY_OPTIONS,
    KEY_TOP,
    KEY_VERTICES,
    KEY_FORMAT,
    KEY_TIME_LIMIT,
    KEY_THREADS,
    KEY_IGNORE_DIRECTION,
    KEY_STATS,
    KEY_TRACE,
    KEY_HEADER,
    KEY_COUNT,
    JOB_KEYS,
} Key;

static const char *const key_names[JOB_KEYS] = {
    "algorithm", "options",          "top",   "vertices", "format", "time_limit",
    "threads",   "ignore_direction", "stats", "trace",    "header", "count",
};

static bool read_setting(Job *job, const char *name, const json_t *value, Error *error)
{
    Key key = 0;
    while (key < JOB_KEYS && strcmp(key_names[key], name) != 0)
        key++;
    if (key == JOB_KEYS) {
        Suggestion suggestion = {.typed = name};
        for (key = 0; key < JOB_KEYS; key++)
            suggest_offer(&suggestion, key_names[key]);
        suggest_error(&suggestion, "member", error);
        return false;
    }
    if (json_is_null(value))
        return true;
    switch (key) {
    case KEY_TOP:
        return read_count(job, value, name, &job->top, error);
    case KEY_VERTICES:
        return read_ids(job, value, name, &job->vertices, error);
    case KEY_FORMAT:
        return read_format(job, value, error);
    case KEY_TIME_LIMIT:
        return read_time_limit(job, value, error);
    case KEY_THREADS:
        return read_count(job, value, name, &job->threads, error);
    case KEY_IGNORE_DIRECTION:
        return read_flag(value, name, &job->ignore_direction, error);
    case KEY_STATS:
        return read_flag(value, name, &job->statistics, error);
    case KEY_HEADER:
        return read_flag(value, name, &job->header, error);
    case KEY_COUNT:
        return read_flag(value, name, &job->count, error);
    case KEY_TRACE:
        return read_flag(value, name, &job->trace, error);
    default:
        return true;
    }
}

bool job_read(Job *job, json_t *description, const Catalog *catalog, Error *error)
{
    *job = (Job){.format = ROWS_JSONL};
    for (void *at = json_object_iter(description); at;
         at = json_object_iter_next(description, at)) {
        if (!read_setting(job, json_object_iter_key(at), json_object_iter_value(at), error))
            return false;
    }
    const char *name = json_string_value(member(description, key_names[KEY_ALGORITHM]));
    if (!name)
        return FAIL_USAGE(error, "a run needs an 'algorithm', such as \"bfs\"");
    job->algorithm = catalog_find(catalog, name, error);
    return job->algorithm && read_options(job, member(description, key_names[KEY_OPTIONS]), error);
}

void job_free(Job *job)
{
    arena_free(&job->arena);
}
