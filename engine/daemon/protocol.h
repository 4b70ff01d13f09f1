/* The lines that travel on the daemon's socket, as docs/daemon.md specifies them. */
#pragma once

#include "engine/job/execute.h"

enum { PROTOCOL_VERSION = 1, MAX_REQUEST_BYTES = 1 << 20, MAX_ID_BYTES = 256 };

/* A request's "id" as JSON text; empty if it has none. */
typedef struct {
    char json[MAX_ID_BYTES + 1];
} RequestId;

typedef enum { REQUEST_RUN, REQUEST_STATUS, REQUEST_LIST, REQUEST_STOP } RequestKind;

typedef struct {
    RequestKind kind;
    RequestId id; /* Set on failure too, if it could be read. */
    bool names_version;
    Job job; /* For REQUEST_RUN. */
} DaemonRequest;

/* Reads one line, which may hold any bytes. Call job_free on its job even on failure. */
bool request_parse(DaemonRequest *request, const char *line, size_t length, const Catalog *catalog,
                   Error *error) MUST_CHECK;

/* Whose fault a failure is: the member "kind" of a reply. */
#define KIND_USAGE "usage"
#define KIND_FAILURE "failure"
#define KIND_BUSY "busy"
#define KIND_STOPPING "stopping"

/* The reply that ends a request. Add to them with document_set. */
json_t *reply_success(void) MUST_CHECK;
json_t *reply_refusal(const char *kind, const char *message) MUST_CHECK;
json_t *reply_error(const DaemonRequest *request, const Error *error) MUST_CHECK;
json_t *reply_report(const JobReport *report) MUST_CHECK;

/* Appends a reply as one line. NULL fails the buffer. */
void reply_print(Buffer *out, const json_t *reply, const RequestId *id);

#define TEXT_OPENING "{\"text\":"

/* Appends the line that carries some rows: as text if the job named a format, else as objects. */
void reply_rows(Buffer *out, const DaemonRequest *request, const char *text, size_t bytes);
