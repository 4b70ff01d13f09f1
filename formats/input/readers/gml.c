/*
 * GML: pairs of a key and a value, which may be a list of pairs in square brackets.
 *
 *     graph [ directed 1 node [ id 0 label "a" ] edge [ source 0 target 0 weight 2.5 ] ]
 */
#include "formats/input/markup/document.h"

#include <stdlib.h>

typedef enum { TOKEN_NONE, TOKEN_WORD, TOKEN_STRING, TOKEN_OPEN, TOKEN_CLOSE } TokenKind;
typedef enum { LIST_OTHER, LIST_NODE, LIST_EDGE } ListKind;
typedef enum {
    VALUE_ID,
    VALUE_LABEL,
    VALUE_NAME,
    VALUE_SOURCE,
    VALUE_TARGET,
    VALUE_COUNT
} ValueSlot;

typedef struct {
    uint64_t breaks; /* Line breaks so far. */
    uint32_t depth;
    bool in_graph;
    bool has_graph;
    ListKind list; /* At depth 2. */
    Buffer key;    /* Empty while one is expected. */
    Buffer values[VALUE_COUNT];
} Gml;

static bool is_space(char c)
{
    return is_blank(c) || c == '\n';
}

/* Takes nothing, and gives TOKEN_NONE, where the token may go on after `text`. */
static TokenKind take_token(Span *text, bool last, uint64_t *breaks, Span *token)
{
    while (text->length && (is_space(text->at[0]) || text->at[0] == '#')) {
        const char *end = text->at[0] == '#' ? memchr(text->at, '\n', text->length) : text->at;
        if (!end) {
            text->length = last ? 0 : text->length;
            return TOKEN_NONE;
        }
        *breaks += *end == '\n';
        *text = span_between(end + 1, span_end(*text));
    }
    if (!text->length)
        return TOKEN_NONE;
    const char first = text->at[0];
    if (first == '"') {
        const char *end = memchr(text->at + 1, '"', text->length - 1);
        if (!end)
            return TOKEN_NONE;
        *token = span_between(text->at + 1, end);
        *breaks += span_count(*token, '\n');
        *text = span_between(end + 1, span_end(*text));
        return TOKEN_STRING;
    }
    const bool bracket = first == '[' || first == ']';
    *token = (Span){text->at, 1};
    while (!bracket && token->length < text->length && !is_space(*span_end(*token)) &&
           !strchr("[]\"", *span_end(*token)))
        token->length++;
    if (!bracket && token->length == text->length && !last)
        return TOKEN_NONE;
    *text = span_after(*text, token->length);
    return first == '[' ? TOKEN_OPEN : first == ']' ? TOKEN_CLOSE : TOKEN_WORD;
}

/* The character that an entity such as &amp; or &#233; stands for, given what is between; or 0. */
static uint32_t entity_code(Span name)
{
    static const char *const names[] = {"amp", "lt", "gt", "quot", "apos"};
    for (size_t i = 0; i < COUNT_OF(names); i++) {
        if (span_is(name, names[i]))
            return (uint8_t)"&<>\"'"[i];
    }
    if (!span_starts(name, "#"))
        return 0;
    const bool hex = span_starts(name, "#x");
    char *end;
    const unsigned long code = strtoul(name.at + 1 + hex, &end, hex ? 16 : 10);
    return end == span_end(name) && code <= 0x10ffff ? (uint32_t)code : 0;
}

static void append_utf8(Buffer *out, uint32_t code)
{
    const uint32_t more = code < 0x80 ? 0 : code < 0x800 ? 1 : code < 0x10000 ? 2 : 3;
    uint8_t bytes[4] = {(uint8_t)(more ? 0xff80U >> more | code >> 6 * more : code)};
    for (uint32_t i = 1; i <= more; i++)
        bytes[i] = (uint8_t)(0x80 | (code >> 6 * (more - i) & 0x3f));
    buffer_append(out, bytes, 1 + more);
}

static void set_unescaped(Buffer *out, Span text)
{
    enum { LONGEST_ENTITY = sizeof "&#x10ffff;" };
    out->size = 0;
    for (const char *mark; (mark = memchr(text.at, '&', text.length));) {
        buffer_append(out, text.at, (size_t)(mark - text.at));
        text = span_between(mark + 1, span_end(text));
        const char *end = memchr(text.at, ';', MIN(text.length, LONGEST_ENTITY));
        const uint32_t code = end ? entity_code(span_between(text.at, end)) : 0;
        append_utf8(out, code ? code : '&');
        text = code ? span_between(end + 1, span_end(text)) : text;
    }
    buffer_append(out, text.at, text.length);
}

static bool open_list(Document *document, Gml *gml, Span key, Error *error)
{
    if (++gml->depth > DEEPEST_NESTING)
        return FAIL(error, "lists are nested deeper than the limit of %d", DEEPEST_NESTING);
    if (gml->depth == 2 && gml->in_graph) {
        gml->list = span_is(key, "node")   ? LIST_NODE
                    : span_is(key, "edge") ? LIST_EDGE
                                           : LIST_OTHER;
        for (ValueSlot slot = 0; slot < VALUE_COUNT; slot++)
            gml->values[slot].size = 0;
    }
    if (gml->depth > 1 || !span_is(key, "graph"))
        return true;
    if (gml->has_graph)
        return FAIL(error, "the file holds more than one graph; keep one");
    gml->in_graph = gml->has_graph = true;
    return document_direction(document, DIRECTION_UNDIRECTED, error);
}

static bool close_list(Document *document, Gml *gml, Error *error)
{
    if (!gml->depth)
        return FAIL(error, "a ']' closes no list; remove it");
    gml->in_graph &= --gml->depth > 0;
    if (gml->depth != 1 || !gml->in_graph || gml->list == LIST_OTHER)
        return true;
    const Buffer *values = gml->values;
    if (gml->list == LIST_EDGE)
        return document_edge(document, buffer_span(&values[VALUE_SOURCE]),
                             buffer_span(&values[VALUE_TARGET]), DIRECTION_UNSTATED, error);
    return document_vertex(
        document, buffer_span(&values[VALUE_ID]),
        buffer_span(&values[values[VALUE_LABEL].size ? VALUE_LABEL : VALUE_NAME]), error);
}

static bool take_value(Document *document, Gml *gml, Span key, Span value, Error *error)
{
    static const char *const keys[] = {"id", "label", "name", "source", "target"};
    if (gml->in_graph && gml->depth == 1 && span_is(key, "directed"))
        return document_direction(
            document, span_among(value, "0 false") ? DIRECTION_UNDIRECTED : DIRECTION_DIRECTED,
            error);
    if (!gml->in_graph || gml->depth != 2)
        return true;
    for (ValueSlot slot = 0; slot < VALUE_COUNT; slot++) {
        if (!span_is(key, keys[slot]))
            continue;
        set_unescaped(&gml->values[slot], value);
        if (gml->values[slot].failed)
            return FAIL_MEMORY(error);
    }
    return gml->list != LIST_EDGE || document_attribute(document, key, value, false, error);
}

static bool take(Document *document, Gml *gml, TokenKind kind, Span token, Error *error)
{
    const Span key = buffer_span(&gml->key);
    gml->key.size = 0;
    if (key.length && kind == TOKEN_CLOSE)
        return FAIL(error, "'%.*s' has no value; add one", SHOWN(key));
    if (key.length)
        return kind == TOKEN_OPEN ? open_list(document, gml, key, error)
                                  : take_value(document, gml, key, token, error);
    if (kind == TOKEN_CLOSE)
        return close_list(document, gml, error);
    if (kind != TOKEN_WORD || !(is_letter(token.at[0]) || token.at[0] == '_'))
        return FAIL(error, "expected a key, not '%.*s'; correct it, or name another --format",
                    SHOWN(token));
    buffer_set(&gml->key, token);
    return !gml->key.failed || FAIL_MEMORY(error);
}

static bool feed(Document *document, void *state, Span *text, bool last, Error *error)
{
    Gml *gml = state;
    Span token;
    for (TokenKind kind; (kind = take_token(text, last, &gml->breaks, &token));) {
        document_set_line(document, gml->breaks + 1);
        if (!take(document, gml, kind, token, error))
            return false;
    }
    if (last && (gml->depth || gml->key.size || text->length))
        return FAIL(error,
                    "the file is truncated: it ends inside a list or a string; fetch it again");
    return !last || gml->has_graph ||
           FAIL(error, "the file holds no 'graph ['; name another --format");
}

static void free_state(void *state)
{
    Gml *gml = state;
    buffer_free(&gml->key);
    for (ValueSlot slot = 0; slot < VALUE_COUNT; slot++)
        buffer_free(&gml->values[slot]);
}

static const Grammar grammar = {"GML", sizeof(Gml), false, feed, free_state};

/* A few pairs, such as Creator and Version, may come before the graph. */
static bool claims(const InputFile *file, bool named)
{
    enum { MOST_PAIRS = 8 };
    Span rest = file->head, key, value;
    uint64_t breaks = 0;
    for (size_t i = 0; i < MOST_PAIRS && take_token(&rest, true, &breaks, &key) == TOKEN_WORD;
         i++) {
        const TokenKind kind = take_token(&rest, true, &breaks, &value);
        if (span_is(key, "graph"))
            return kind == TOKEN_OPEN;
        if (!is_letter(key.at[0]) || span_among(key, "digraph strict"))
            return false;
    }
    return named && (!file->head.length || span_starts(file->head, "creator"));
}

const Reader gml_reader = {
    .name = "gml",
    .extensions = "gml",
    .claims = claims,
    DOCUMENT_READER(&grammar),
};
