#include "formats/input/markup/labels.h"

void labels_free(VertexLabels *labels)
{
    names_free(labels->ids);
    names_free(labels->distinct);
    buffer_free(&labels->texts);
    buffer_free(&labels->ends);
    labels->ids = labels->distinct = NULL;
}

static bool add(VertexLabels *labels, Span id, Span label, Error *error)
{
    if (!labels->ids) {
        labels->ids = names_create();
        labels->distinct = names_create();
    }
    const size_t count = BUFFER_COUNT(&labels->ends, uint64_t);
    buffer_append(&labels->texts, label.at, label.length);
    buffer_append(&labels->ends, &(uint64_t){labels->texts.size}, sizeof(uint64_t));
    if (!labels->ids || !labels->distinct || labels->ends.failed ||
        !text_finish(&labels->texts, false, error))
        return FAIL_MEMORY(error);
    label.at = labels->texts.data + labels->texts.size - label.length;
    uint32_t numbers[2];
    if (!names_add(labels->ids, id.at, id.length, &numbers[0], error) ||
        !names_add(labels->distinct, label.at, label.length, &numbers[1], error))
        return false;
    labels->fault = value_name_fault(label);
    labels->unfit = numbers[0] != count || numbers[1] != count || labels->fault;
    return true;
}

bool labels_add(VertexLabels *labels, Span id, Span label, Error *error)
{
    labels->seen |= label.length > 0;
    labels->unfit |= !label.length;
    if (!labels->unfit && !add(labels, id, label, error))
        return false;
    if (labels->unfit)
        labels_free(labels);
    return true;
}

void labels_settle(VertexLabels *labels, uint64_t vertices, bool complete, InputFile *file)
{
    const uint64_t count = BUFFER_COUNT(&labels->ends, uint64_t);
    const bool fit = count && count >= vertices;
    labels->in_use = fit && (complete || count == vertices);
    if (labels->in_use)
        reader_describe(file, "labels as ids");
    else if (labels->fault)
        reader_warn(file, "vertices keep their numbers, since a label %s", labels->fault);
    else if (labels->seen && !labels->unfit && !complete)
        reader_warn(file, "vertices keep their numbers, since a pipe cannot be searched for all "
                          "their labels; name a file to have the labels as ids");
    else if (labels->seen)
        reader_describe(file, "labels ignored, as some are missing or repeated");
    names_free(labels->distinct);
    labels->distinct = NULL;
    if (!labels->in_use)
        labels_free(labels);
}

bool labels_rename(const VertexLabels *labels, Span *id)
{
    if (!labels->in_use)
        return true;
    NameQuery query = {.text = id->at, .length = (uint32_t)id->length};
    names_find(labels->ids, &query, 1);
    if (query.number == NO_NAME)
        return false;
    const uint64_t *ends = BUFFER_ITEMS(&labels->ends, uint64_t);
    const uint64_t start = query.number ? ends[query.number - 1] : 0;
    *id = (Span){labels->texts.data + start, ends[query.number] - start};
    return true;
}

size_t labels_bytes(const VertexLabels *labels)
{
    return labels->distinct
               ? names_bytes(labels->ids) + names_bytes(labels->distinct) + labels->texts.size
               : 0;
}
