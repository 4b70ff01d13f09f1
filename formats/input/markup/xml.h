/* XML through Expat, for GraphML and GEXF. Nothing is fetched, and no entity can be declared. */
#pragma once

#include "formats/input/markup/document.h"

typedef struct Xml Xml;

/* Names come without their namespace prefix. */
typedef struct {
    const char *root;
    bool (*open)(Xml *xml, const char *name, Error *error);
    bool (*close)(Xml *xml, const char *name, Error *error);
} XmlHandlers;

/* The first member of a grammar's state. */
struct Xml {
    Document *document;
    const XmlHandlers *handlers;
    struct XML_ParserStruct *parser;
    const char **attributes; /* Of the element being opened. */
    uint32_t depth;          /* Of the current element; the root's is 1. */
    uint32_t skipped_depth;  /* Set it to `depth` to have no calls for an element's children. */
    bool keeps_text;         /* Set it to collect an element's text in `text`. */
    Buffer text;
    uint64_t fed;    /* Bytes, */
    uint64_t parsed; /* and those before the token that is not finished. */
    Error *error;
    bool failed;

    /* Attributes are declared once, with a key and a name; these may hold the weight. */
    struct {
        char key[64];
        char name[64];
    } keys[8];
    size_t key_count;
};

bool xml_claims(const InputFile *file, const char *root);
bool xml_feed(Xml *xml, const XmlHandlers *handlers, Document *document, Span *text, bool last,
              Error *error) MUST_CHECK;
void xml_free(Xml *xml);

/* Empty if the element has none. */
Span xml_attribute(const Xml *xml, const char *name);

/* The kept text, less the white space around it. */
Span xml_text(const Xml *xml);

/* Remembers the name of an attribute of edges, if it may be the weight. */
bool xml_declare_key(Xml *xml, Span key, Span name, Error *error) MUST_CHECK;

/* Empty if it is not one of those. */
Span xml_key_name(const Xml *xml, Span key);
