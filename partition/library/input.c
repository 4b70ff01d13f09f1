/* The calls of gpart.h that say what the input is. */
#include "common/suggest.h"
#include "partition/library/library.h"

static bool add_file(GpartContext *context, const char *path, Error *error)
{
    if (!path)
        return FAIL_USAGE(error, "the input's path is NULL");
    char *copy = arena_copy_text(&context->arena, path);
    if (!copy || !buffer_reserve(&context->paths, sizeof copy))
        return FAIL_MEMORY(error);
    buffer_append(&context->paths, &copy, sizeof copy);
    return true;
}

GpartStatus gpart_add_file(GpartContext *context, const char *path)
{
    Error *error = handle_enter(&context->handle);
    return (GpartStatus)handle_leave(&context->handle, add_file(context, path, error));
}

static bool check_array(const InputArray *array, bool holds_text, Error *error)
{
    if (array->type > ITEM_TEXT || (array->type == ITEM_TEXT) != holds_text)
        return FAIL_USAGE(error, "%s must hold %s", array->name, holds_text ? "text" : "numbers");
    return array->data || array->count == 0 || FAIL_USAGE(error, "%s is NULL", array->name);
}

static bool set_array(InputArrays *arrays, InputArray array, Error *error)
{
    static const char repeatable[] = "vertex-weights";
    const struct {
        const char *name;
        InputArray *place;
        bool holds_text;
    } known[] = {
        {"sources", &arrays->sources, false},
        {"targets", &arrays->targets, false},
        {"offsets", &arrays->offsets, false},
        {"weights", &arrays->weights, false},
        {"vertices", &arrays->vertices, false},
        {"names", &arrays->names, true},
        {"labels", &arrays->labels, true},
        {repeatable, arrays->vertex_weights + arrays->vertex_weight_count, false},
    };
    Suggestion suggestion = {.typed = array.name ? array.name : ""};
    for (size_t i = 0; i < COUNT_OF(known); i++) {
        suggest_offer(&suggestion, known[i].name);
        if (strcmp(known[i].name, suggestion.typed) != 0)
            continue;
        array.name = known[i].name;
        if (!check_array(&array, known[i].holds_text, error))
            return false;
        if (array.name == repeatable && arrays->vertex_weight_count == MAX_VERTEX_WEIGHTS)
            return FAIL_USAGE(error, "at most %d weights for each vertex can be balanced",
                              MAX_VERTEX_WEIGHTS);
        *known[i].place = array;
        arrays->vertex_weight_count += array.name == repeatable;
        return true;
    }
    suggest_error(&suggestion, "array", error);
    return false;
}

GpartStatus gpart_set_array(GpartContext *context, const char *name, GpartType type,
                            const void *data, size_t count, ptrdiff_t stride)
{
    Error *error = handle_enter(&context->handle);
    const InputArray array = {name, (ItemType)type, data, count, stride};
    const bool ok = set_array(&context->arrays, array, error);
    context->has_arrays |= ok;
    return (GpartStatus)handle_leave(&context->handle, ok);
}

void gpart_clear_input(GpartContext *context)
{
    buffer_free(&context->paths);
    arena_free(&context->arena);
    context->arrays = (InputArrays){0};
    context->has_arrays = false;
}
