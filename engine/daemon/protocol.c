#include "engine/daemon/protocol.h"

#include "common/suggest.h"
#include "engine/job/document.h"
#include "engine/results/quote.h"

static const char *const command_names[] = {
    [REQUEST_RUN] = "run",
    [REQUEST_STATUS] = "status",
    [REQUEST_LIST] = "list",
    [REQUEST_STOP] = "stop",
};

static bool read_command(DaemonRequest *request, const json_t *root, Error *error)
{
    Suggestion suggestion = {.typed = json_string_value(json_object_get(root, "command"))};
    if (!suggestion.typed)
        return FAIL_USAGE(error, "a request needs a 'command': run, status, list or stop");
    for (size_t i = 0; i < COUNT_OF(command_names); i++) {
        request->kind = (RequestKind)i;
        if (strcmp(command_names[i], suggestion.typed) == 0)
            return true;
        suggest_offer(&suggestion, command_names[i]);
    }
    suggest_error(&suggestion, "command", error);
    return false;
}

static bool read_id(RequestId *id, const json_t *value, Error *error)
{
    if (!value || json_is_null(value))
        return true;
    const size_t length = json_is_string(value) || json_is_integer(value)
                              ? json_dumpb(value, id->json, MAX_ID_BYTES, JSON_ENCODE_ANY)
                              : SIZE_MAX;
    id->json[length <= MAX_ID_BYTES ? length : 0] = '\0';
    if (length > MAX_ID_BYTES)
        return FAIL_USAGE(error, "'id' takes an integer or a string, of at most %d bytes as JSON",
                          MAX_ID_BYTES);
    return length > 0 || FAIL_MEMORY(error);
}

static bool read_request(DaemonRequest *request, json_t *root, const Catalog *catalog, Error *error)
{
    if (!json_is_object(root))
        return FAIL_USAGE(error, "a request is a JSON object, such as {\"command\": \"status\"}");
    if (!read_id(&request->id, json_object_get(root, "id"), error))
        return false;
    const json_t *version = json_object_get(root, "version");
    request->names_version = version != NULL;
    if (version && json_number_value(version) != PROTOCOL_VERSION)
        return FAIL_USAGE(error, "this daemon speaks protocol version %d only", PROTOCOL_VERSION);
    if (!read_command(request, root, error))
        return false;
    json_object_del(root, "id");
    json_object_del(root, "version");
    json_object_del(root, "command");
    if (request->kind == REQUEST_RUN)
        return job_read(&request->job, root, catalog, error);
    return json_object_size(root) == 0 ||
           FAIL_USAGE(error, "unknown member '%.100s'; %s has none",
                      json_object_iter_key(json_object_iter(root)), command_names[request->kind]);
}

bool request_parse(DaemonRequest *request, const char *line, size_t length, const Catalog *catalog,
                   Error *error)
{
    *request = (DaemonRequest){0};
    json_error_t problem = {0};
    json_t *root;
    if (!json_parse(line, length, JSON_REJECT_DUPLICATES | JSON_DECODE_ANY, &root, &problem, error))
        return false;
    if (!root && json_error_code(&problem) == json_error_numeric_overflow)
        return FAIL_USAGE(error,
                          "the request has a number too large for JSON; send it as a string");
    if (!root)
        return FAIL_USAGE(error, "the request is not valid JSON: %s", problem.text);
    const bool ok = read_request(request, root, catalog, error);
    json_decref(root);
    return ok;
}

json_t *reply_success(void)
{
    return json_pack("{sb si}", "ok", true, "version", PROTOCOL_VERSION);
}

json_t *reply_refusal(const char *kind, const char *message)
{
    return json_pack("{sb si ss so}", "ok", false, "version", PROTOCOL_VERSION, "kind", kind,
                     "error", json_from_bytes(message));
}

json_t *reply_error(const DaemonRequest *request, const Error *error)
{
    /* Version 1 was frozen with an unknown vertex as a failure, and without ids. */
    const bool frozen = request->names_version && !request->id.json[0];
    const bool usage = error->kind == ERROR_USAGE || (error->unknown_vertex && !frozen);
    json_t *reply = reply_refusal(usage ? KIND_USAGE : KIND_FAILURE, error->message);
    if (error->unknown_vertex)
        document_set(&reply, "cause", json_string("unknown_vertex"));
    return reply;
}

json_t *reply_report(const JobReport *report)
{
    json_t *reply = reply_success();
    job_report_describe(report, &reply);
    return reply;
}

/* Ends the object that `out` has open, and its line. */
static void end_line(Buffer *out, const RequestId *id)
{
    if (id->json[0])
        buffer_printf(out, ",\"id\":%s", id->json);
    buffer_append(out, "}\n", 2);
}

void reply_print(Buffer *out, const json_t *reply, const RequestId *id)
{
    document_print(out, reply);
    if (out->failed)
        return;
    out->size -= strlen("}\n");
    end_line(out, id);
}

void reply_rows(Buffer *out, const DaemonRequest *request, const char *text, size_t bytes)
{
    static const char rows_opening[] = "{\"rows\":[";
    if (request->job.format_given) {
        buffer_append(out, TEXT_OPENING, strlen(TEXT_OPENING));
        quote_json(out, text, bytes);
    } else {
        /* The text is JSON lines, so its line ends become an array's commas and its bracket. */
        buffer_append(out, rows_opening, strlen(rows_opening));
        char *rows = buffer_extend(out, bytes);
        if (!rows)
            return;
        for (size_t i = 0; i < bytes; i++)
            rows[i] = (char)(text[i] == '\n' ? ',' : text[i]);
        rows[bytes - 1] = ']';
    }
    end_line(out, &request->id);
}
