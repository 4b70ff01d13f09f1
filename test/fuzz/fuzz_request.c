/* Any line to the daemon gets a reply that can be sent, and any job that parses can be run. */
#include "engine/daemon/protocol.h"
#include "test/fuzz/support.h"

static Engine engines[SAMPLE_COUNT];

void fuzzer_start(void)
{
    for (size_t i = 0; i < SAMPLE_COUNT; i++) {
        char path[PATH_MAX];
        Error error = {0};
        support_make_bundle(i, "bundle");
        REQUIRE(engine_open(&engines[i], support_path("bundle", path), &error));
        REQUIRE(engine_require(&engines[i], NEED_ALL, &error));
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    DaemonRequest request;
    Error error = {0};
    const bool ok = request_parse(&request, (const char *)data, size, &(Catalog){0}, &error) &&
                    (request.kind != REQUEST_RUN ||
                     support_run(&engines[size % SAMPLE_COUNT], &request.job, &error));
    job_free(&request.job);
    REQUIRE(ok || error.message[0]);
    json_t *reply = ok ? reply_success() : reply_error(&request, &error);
    Buffer line = {0};
    reply_print(&line, reply, &request.id);
    json_decref(reply);
    reply = json_loadb(line.data, line.size, 0, NULL);
    REQUIRE(json_is_object(reply));
    buffer_free(&line);
    json_decref(reply);
    return 0;
}
