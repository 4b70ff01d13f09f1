#include "engine/job/catalog.h"

#include "common/memory.h"
#include "common/suggest.h"
#include "engine/algorithms/algorithms.h"
#include "engine/job/document.h"

#include <dlfcn.h>
#include <inttypes.h>
#include <math.h>
#include <unistd.h>

static const char *const type_names[] = {
    [GE_OPTION_FLAG] = "flag",     [GE_OPTION_INTEGER] = "integer", [GE_OPTION_REAL] = "real",
    [GE_OPTION_TEXT] = "text",     [GE_OPTION_VERTEX] = "vertex",   [GE_OPTION_EDGES] = "edges",
    [GE_OPTION_LABELS] = "labels",
};

static bool has_added(const Catalog *catalog, const char *name)
{
    for (size_t i = 0; i < BUFFER_COUNT(&catalog->added, const void *); i++) {
        const GeAlgorithm *added = BUFFER_ITEMS(&catalog->added, const void *)[i];
        if (strcmp(added->name, name) == 0)
            return true;
    }
    return false;
}

/* NULL past the last. A plug-in's algorithm hides a built-in one of its name. */
static const GeAlgorithm *algorithm_at(const Catalog *catalog, size_t i)
{
    for (const GeAlgorithm *const *built_in = algorithms_built_in(); *built_in; built_in++) {
        if (!has_added(catalog, (*built_in)->name) && i-- == 0)
            return *built_in;
    }
    if (i >= BUFFER_COUNT(&catalog->added, const void *))
        return NULL;
    return BUFFER_ITEMS(&catalog->added, const void *)[i];
}

const GeAlgorithm *catalog_find(const Catalog *catalog, const char *name, Error *error)
{
    const GeAlgorithm *algorithm;
    for (size_t i = 0; (algorithm = algorithm_at(catalog, i)); i++) {
        if (strcmp(algorithm->name, name) == 0)
            return algorithm;
    }
    Suggestion suggestion = {.typed = name};
    for (size_t i = 0; (algorithm = algorithm_at(catalog, i)); i++)
        suggest_offer(&suggestion, algorithm->name);
    suggest_error(&suggestion, "algorithm", error);
    return NULL;
}

uint32_t catalog_option_count(const GeAlgorithm *algorithm)
{
    uint32_t count = 0;
    while (algorithm->options && algorithm->options[count].name)
        count++;
    return count;
}

/* Whether a name can be typed as one word of a command line. */
static bool is_word(const char *name)
{
    static const char allowed[] =
        "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789-_.";
    return name && *name && *name != '-' && name[strspn(name, allowed)] == '\0';
}

static bool check_options(const GeAlgorithm *algorithm, Error *error)
{
    const uint32_t count = catalog_option_count(algorithm);
    if (count > MAX_ALGORITHM_OPTIONS)
        return FAIL(error, "it has more than %d options", MAX_ALGORITHM_OPTIONS);
    for (uint32_t i = 0; i < count; i++) {
        const GeOption *option = &algorithm->options[i];
        if (!is_word(option->name))
            return FAIL(error, "option '%s' needs a name of letters, digits and dashes",
                        option->name);
        if ((size_t)option->type >= COUNT_OF(type_names))
            return FAIL(error, "option '%s' has a type that this release does not know",
                        option->name);
        if (option->repeatable && option->type != GE_OPTION_VERTEX)
            return FAIL(error, "option '%s' is repeatable, as only a vertex can be", option->name);
        for (uint32_t j = 0; j < i; j++) {
            if (strcmp(algorithm->options[j].name, option->name) == 0)
                return FAIL(error, "it has two options named '%s'", option->name);
        }
    }
    return true;
}

static bool add_algorithm(Catalog *catalog, const GeAlgorithm *algorithm, Error *error)
{
    /* Nothing else in the structure means anything until the version is known. */
    if (algorithm->abi_version < 1 || algorithm->abi_version > GE_ABI_VERSION)
        return FAIL(error,
                    "it has ABI version %" PRIu32 ", but this gengine has version %d; set "
                    ".abi_version to GE_ABI_VERSION, and build it with this release's gengine.h",
                    algorithm->abi_version, GE_ABI_VERSION);
    if (!is_word(algorithm->name))
        return FAIL(error, "each algorithm needs a name of letters, digits and dashes");
    if (algorithms_reserve_name(algorithm->name) || has_added(catalog, algorithm->name))
        return FAIL(error, "there is already an algorithm named '%s'; rename this one",
                    algorithm->name);
    if (!algorithm->plan || !algorithm->compute)
        return FAIL(error, "algorithm '%s' needs both .plan and .compute", algorithm->name);
    if (!check_options(algorithm, error))
        return FAIL_WITHIN(error, "algorithm '%s'", algorithm->name);
    buffer_append(&catalog->added, &(const void *){algorithm}, sizeof(const void *));
    return !catalog->added.failed || FAIL_MEMORY(error);
}

static bool load(Catalog *catalog, const char *path, Error *error)
{
    if (access(path, R_OK) != 0)
        return FAIL_SYSTEM(error, "cannot read it");
    /* Given a bare name, dlopen would search the system's libraries instead. */
    char *explicit_path = memory_format("%s%s", strchr(path, '/') ? "" : "./", path);
    const bool has_room = explicit_path && buffer_reserve(&catalog->plugins, sizeof(void *));
    void *handle = has_room ? dlopen(explicit_path, RTLD_NOW | RTLD_LOCAL) : NULL;
    memory_free(explicit_path);
    if (!handle)
        return has_room ? FAIL(error, "cannot load it: %s", dlerror()) : FAIL_MEMORY(error);
    buffer_append(&catalog->plugins, &handle, sizeof handle);

    const GeAlgorithm *const *algorithms = dlsym(handle, "ge_plugin_algorithms");
    if (!algorithms || !*algorithms)
        return FAIL(error, "it has no algorithms; name them with GE_PLUGIN(&algorithm)");
    for (; *algorithms; algorithms++) {
        if (!add_algorithm(catalog, *algorithms, error))
            return false;
    }
    return true;
}

bool catalog_load(Catalog *catalog, const char *path, Error *error)
{
    return load(catalog, path, error) || FAIL_WITHIN(error, "plug-in %s", path);
}

void catalog_free(Catalog *catalog)
{
    for (size_t i = 0; i < BUFFER_COUNT(&catalog->plugins, void *); i++)
        dlclose(BUFFER_ITEMS(&catalog->plugins, void *)[i]);
    buffer_free(&catalog->plugins);
    buffer_free(&catalog->added);
}

static json_t *describe_bound(const GeOption *option, double bound)
{
    return (option->min != 0 || option->max != 0) && isfinite(bound) ? json_real(bound)
                                                                     : json_null();
}

static json_t *describe_options(const GeAlgorithm *algorithm)
{
    json_t *options = json_array();
    for (const GeOption *option = algorithm->options; option && option->name; option++) {
        document_append(
            &options, json_pack("{ss ss so so so so sb sb}", "name", option->name, "type",
                                type_names[option->type], "help",
                                json_from_bytes(option->help ? option->help : ""), "default",
                                option->fallback ? json_from_bytes(option->fallback) : json_null(),
                                "min", describe_bound(option, option->min), "max",
                                describe_bound(option, option->max), "required", option->required,
                                "repeatable", option->repeatable));
    }
    return options;
}

json_t *catalog_describe(const Catalog *catalog)
{
    json_t *algorithms = json_array();
    const GeAlgorithm *algorithm;
    for (size_t i = 0; (algorithm = algorithm_at(catalog, i)); i++) {
        document_append(&algorithms,
                        json_pack("{ss so so}", "name", algorithm->name, "help",
                                  json_from_bytes(algorithm->help ? algorithm->help : ""),
                                  "options", describe_options(algorithm)));
    }
    return algorithms;
}
