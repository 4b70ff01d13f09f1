#include "formats/input/markup/xml.h"

#include <expat.h>
#include <stdio.h>

/* Expat 2.9 deprecates the functions whose results may have only 32 bits. */
#if XML_MAJOR_VERSION > 2 || XML_MINOR_VERSION >= 9
#define CURRENT_LINE XML_GetCurrentLineNumber64
#define CURRENT_BYTE XML_GetCurrentByteIndex64
#else
#define CURRENT_LINE XML_GetCurrentLineNumber
#define CURRENT_BYTE XML_GetCurrentByteIndex
#endif

static bool is_space(char c)
{
    return is_blank(c) || c == '\n';
}

static Span without_space(Span text)
{
    while (text.length && is_space(text.at[0]))
        text = span_after(text, 1);
    while (text.length && is_space(text.at[text.length - 1]))
        text.length--;
    return text;
}

bool xml_claims(const InputFile *file, const char *root)
{
    /* The first element follows any declaration and comments. */
    Span rest = without_space(file->head);
    while (span_starts(rest, "<?") || span_starts(rest, "<!")) {
        if (span_starts(rest, "<!DOCTYPE")) {
            char tag[16];
            snprintf(tag, sizeof tag, "<%s", root);
            return span_contains(rest, tag);
        }
        const char *closer = span_starts(rest, "<!--") ? "-->" : ">";
        const char *end = memmem(rest.at, rest.length, closer, strlen(closer));
        if (!end)
            return false;
        rest = without_space(span_between(end + strlen(closer), span_end(rest)));
    }
    if (!span_starts(rest, "<"))
        return false;
    const Span name = {rest.at + 1, strcspn(rest.at + 1, " \t\r\n>/")};
    return span_is(name, root) ||
           (span_ends(name, root) && span_end(name)[-1 - (ptrdiff_t)strlen(root)] == ':' &&
            span_contains(rest, "xmlns:"));
}

static void note_line(const Xml *xml)
{
    document_set_line(xml->document, CURRENT_LINE(xml->parser));
}

static void stop_unless(Xml *xml, bool ok)
{
    xml->failed |= !ok;
    if (!ok)
        XML_StopParser(xml->parser, XML_FALSE);
}

static const char *local_name(const char *name)
{
    const char *colon = strrchr(name, ':');
    return colon ? colon + 1 : name;
}

static bool open_element(Xml *xml, const char *name, Error *error)
{
    if (++xml->depth > DEEPEST_NESTING)
        return FAIL(error, "elements are nested deeper than the limit of %d", DEEPEST_NESTING);
    if (xml->depth == 1 && strcmp(name, xml->handlers->root) != 0)
        return FAIL(error, "the document is <%.60s>, not <%s>; name another --format", name,
                    xml->handlers->root);
    return xml->skipped_depth || xml->handlers->open(xml, name, error);
}

static void on_open(void *context, const char *name, const char **attributes)
{
    Xml *xml = context;
    if (xml->failed)
        return;
    note_line(xml);
    xml->attributes = attributes;
    stop_unless(xml, open_element(xml, local_name(name), xml->error));
}

static void on_close(void *context, const char *name)
{
    Xml *xml = context;
    if (xml->skipped_depth == xml->depth)
        xml->skipped_depth = 0;
    if (!xml->failed && !xml->skipped_depth) {
        stop_unless(xml, xml->text.failed
                             ? FAIL_MEMORY(xml->error)
                             : xml->handlers->close(xml, local_name(name), xml->error));
        xml->keeps_text = false;
        xml->text.size = 0;
    }
    xml->depth--;
}

static void on_text(void *context, const char *text, int length)
{
    Xml *xml = context;
    if (xml->keeps_text && xml->text.size < LONGEST_TOKEN)
        buffer_append(&xml->text, text, (size_t)length);
}

static void on_doctype(void *context, const char *name, const char *system, const char *public,
                       int has_declarations)
{
    (void)name, (void)system, (void)public;
    Xml *xml = context;
    note_line(xml);
    stop_unless(xml,
                !has_declarations ||
                    FAIL(xml->error, "the DOCTYPE declares entities or defaults, which are never "
                                     "expanded; write them out, and remove it"));
}

static bool start(Xml *xml, Error *error)
{
    /* Text that has been decoded is no longer in the encoding that it declares. */
    xml->parser = XML_ParserCreate(document_file(xml->document)->text.encoding ? "UTF-8" : NULL);
    if (!xml->parser)
        return FAIL_MEMORY(error);
    XML_SetUserData(xml->parser, xml);
    XML_SetElementHandler(xml->parser, on_open, on_close);
    XML_SetCharacterDataHandler(xml->parser, on_text);
    XML_SetStartDoctypeDeclHandler(xml->parser, on_doctype);
    return true;
}

static bool fail_syntax(const Xml *xml, Error *error)
{
    const enum XML_Error code = XML_GetErrorCode(xml->parser);
    note_line(xml);
    if (code == XML_ERROR_NO_MEMORY)
        return FAIL_MEMORY(error);
    if (code == XML_ERROR_NO_ELEMENTS || code == XML_ERROR_UNCLOSED_TOKEN ||
        code == XML_ERROR_PARTIAL_CHAR)
        return FAIL(error, "the XML is truncated: it ends before </%s>; fetch the file again",
                    xml->handlers->root);
    const bool encoding =
        code == XML_ERROR_UNKNOWN_ENCODING || code == XML_ERROR_INCORRECT_ENCODING;
    return FAIL(error, "the XML cannot be read (%s); %s", XML_ErrorString(code),
                encoding ? "name its --encoding"
                         : "correct it, or if it is not UTF-8, name its --encoding");
}

bool xml_feed(Xml *xml, const XmlHandlers *handlers, Document *document, Span *text, bool last,
              Error *error)
{
    xml->handlers = handlers;
    xml->document = document;
    xml->error = error;
    if (!xml->parser && !start(xml, error))
        return false;
    if (XML_Parse(xml->parser, text->at, (int)text->length, last) != XML_STATUS_OK)
        return !xml->failed && fail_syntax(xml, error);
    xml->fed += text->length;
    text->length = 0;
    /* Expat keeps an unfinished token itself. */
    const int64_t parsed = CURRENT_BYTE(xml->parser);
    xml->parsed = MAX(xml->parsed, (uint64_t)MAX(parsed, 0));
    return last || xml->fed - xml->parsed <= LONGEST_TOKEN ||
           FAIL(error, "a tag or a comment is longer than the limit of %d MiB",
                LONGEST_TOKEN >> 20);
}

void xml_free(Xml *xml)
{
    XML_ParserFree(xml->parser);
    buffer_free(&xml->text);
}

Span xml_attribute(const Xml *xml, const char *name)
{
    for (const char **attribute = xml->attributes; *attribute; attribute += 2) {
        if (strcmp(attribute[0], name) == 0)
            return span_of(attribute[1]);
    }
    return span_of("");
}

Span xml_text(const Xml *xml)
{
    return without_space(buffer_span(&xml->text));
}

bool xml_declare_key(Xml *xml, Span key, Span name, Error *error)
{
    if (!document_wants(xml->document, name))
        return true;
    if (xml->key_count == COUNT_OF(xml->keys) ||
        MAX(key.length, name.length) >= sizeof xml->keys->key)
        return FAIL(error,
                    "too many attributes may be the weight, or their keys are too long; pass "
                    "--weight-column or --no-weights");
    memcpy(xml->keys[xml->key_count].key, key.at, key.length);
    memcpy(xml->keys[xml->key_count++].name, name.at, name.length);
    return true;
}

Span xml_key_name(const Xml *xml, Span key)
{
    for (size_t i = 0; i < xml->key_count; i++) {
        if (span_equal(key, span_of(xml->keys[i].key)))
            return span_of(xml->keys[i].name);
    }
    return span_of("");
}
