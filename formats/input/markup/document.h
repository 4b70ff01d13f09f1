/*
 * What GraphML, GEXF, GML and Pajek share. A grammar parses the text piece by piece, and reports
 * the vertices and edges in it to a document.
 */
#pragma once

#include "formats/input/reader.h"

enum { DEEPEST_NESTING = 256, LONGEST_TOKEN = LONGEST_ROW };

typedef struct Document Document;

struct Grammar {
    const char *name;
    size_t state_bytes;   /* The state starts zeroed. */
    bool weights_default; /* The format says that an edge with no weight has weight 1. */

    /* Parses from the front of `text`, and leaves in it a token that the next piece may continue.
     */
    bool (*feed)(Document *document, void *state, Span *text, bool last, Error *error);
    void (*free)(void *state); /* Optional: frees what the state holds. */
};

/* The members that make a Reader read documents in the grammar `syntax`. */
#define DOCUMENT_READER(syntax)                                                                   \
    .head = HEAD_OF_TEXT, .one_id_space = true, .grammar = (syntax), .prepare = document_prepare, \
    .decode = document_decode, .close = document_close, .parse = document_parse

bool document_prepare(InputFile *file, Error *error) MUST_CHECK;
bool document_decode(InputFile *file, InputRound *round, Error *error) MUST_CHECK;
void document_parse(const InputFile *file, InputChunk *chunk);
void document_close(void *decoder);

/* The rest is for grammars. Errors get the file's name and the line that was last set. */
const InputFile *document_file(const Document *document);
void document_set_line(Document *document, uint64_t line);

/* The direction of edges that state none. */
bool document_direction(Document *document, Direction direction, Error *error) MUST_CHECK;

/* The vertices are 1 to `count`. */
bool document_numbering(Document *document, uint64_t count, Error *error) MUST_CHECK;

/* If every vertex has a label of its own, the labels take the place of the ids. */
bool document_vertex(Document *document, Span id, Span label, Error *error) MUST_CHECK;

/* Whether an attribute of edges with this name could be their weight. */
bool document_wants(const Document *document, Span name);

/* An attribute of the next edge, or if `is_default` of every edge that lacks it. */
bool document_attribute(Document *document, Span name, Span value, bool is_default,
                        Error *error) MUST_CHECK;
bool document_edge(Document *document, Span source, Span target, Direction direction,
                   Error *error) MUST_CHECK;

static inline Span buffer_span(const Buffer *buffer)
{
    return (Span){buffer->size ? buffer->data : "", buffer->size};
}

static inline void buffer_set(Buffer *buffer, Span text)
{
    buffer->size = 0;
    buffer_append(buffer, text.at, text.length);
}
