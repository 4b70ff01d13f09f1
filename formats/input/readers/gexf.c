/*
 * GEXF, Gephi's format. An edge's weight is an attribute of its element, or an <attvalue>; one that
 * is left out is 1. Edges are undirected unless the file says otherwise. Times are ignored, so a
 * dynamic graph has every edge that it ever had.
 */
#include "formats/input/markup/xml.h"

typedef struct {
    Xml xml;
    bool has_graph;
    bool declares_for_edges; /* The last <attributes> is of class "edge". */
    Span name;               /* Of the last <attribute>, if it may be the weight. */
    bool in_edge;
    Direction direction;
    Buffer source;
    Buffer target;
} Gexf;

/* A "mutual" edge is an arc each way. */
static Direction direction_of(Span type)
{
    return !type.length                ? DIRECTION_UNSTATED
           : span_is(type, "directed") ? DIRECTION_DIRECTED
                                       : DIRECTION_UNDIRECTED;
}

static bool open_graph(Gexf *gexf, Error *error)
{
    if (gexf->has_graph)
        return FAIL(error, "the file holds more than one graph; keep one");
    gexf->has_graph = true;
    const Direction direction = direction_of(xml_attribute(&gexf->xml, "defaultedgetype"));
    return document_direction(gexf->xml.document, direction ? direction : DIRECTION_UNDIRECTED,
                              error);
}

static bool open_edge(Gexf *gexf, Error *error)
{
    const Xml *xml = &gexf->xml;
    if (gexf->in_edge)
        return FAIL(error, "an edge holds another; close the first");
    gexf->in_edge = true;
    gexf->direction = direction_of(xml_attribute(xml, "type"));
    buffer_set(&gexf->source, xml_attribute(xml, "source"));
    buffer_set(&gexf->target, xml_attribute(xml, "target"));
    return gexf->source.failed || gexf->target.failed
               ? FAIL_MEMORY(error)
               : document_attribute(xml->document, span_of("weight"), xml_attribute(xml, "weight"),
                                    false, error);
}

static bool take_value(const Xml *xml, Error *error)
{
    const Span key =
        xml_attribute(xml, "for").length ? xml_attribute(xml, "for") : xml_attribute(xml, "id");
    const Span name = xml_key_name(xml, key);
    return document_attribute(xml->document, name.length ? name : key,
                              span_trim(xml_attribute(xml, "value")), false, error);
}

static bool open_element(Xml *xml, const char *name, Error *error)
{
    Gexf *gexf = (Gexf *)xml;
    if (strcmp(name, "edge") == 0)
        return open_edge(gexf, error);
    if (strcmp(name, "node") == 0)
        return document_vertex(xml->document, xml_attribute(xml, "id"), span_of(""), error);
    if (strcmp(name, "attvalue") == 0)
        return !gexf->in_edge || take_value(xml, error);
    if (strcmp(name, "attributes") == 0)
        gexf->declares_for_edges = span_is(xml_attribute(xml, "class"), "edge");
    if (strcmp(name, "attribute") == 0 && gexf->declares_for_edges) {
        if (!xml_declare_key(xml, xml_attribute(xml, "id"), xml_attribute(xml, "title"), error))
            return false;
        gexf->name = xml_key_name(xml, xml_attribute(xml, "id"));
    }
    xml->keeps_text = strcmp(name, "default") == 0 && gexf->declares_for_edges && gexf->name.length;
    return strcmp(name, "graph") != 0 || open_graph(gexf, error);
}

static bool close_element(Xml *xml, const char *name, Error *error)
{
    Gexf *gexf = (Gexf *)xml;
    if (xml->keeps_text)
        return document_attribute(xml->document, gexf->name, xml_text(xml), true, error);
    if (xml->depth == 1)
        return gexf->has_graph || FAIL(error, "the file holds no <graph>");
    if (strcmp(name, "edge") != 0)
        return true;
    gexf->in_edge = false;
    return document_edge(xml->document, buffer_span(&gexf->source), buffer_span(&gexf->target),
                         gexf->direction, error);
}

static bool feed(Document *document, void *state, Span *text, bool last, Error *error)
{
    static const XmlHandlers handlers = {"gexf", open_element, close_element};
    return xml_feed(state, &handlers, document, text, last, error);
}

static void free_state(void *state)
{
    Gexf *gexf = state;
    xml_free(&gexf->xml);
    buffer_free(&gexf->source);
    buffer_free(&gexf->target);
}

static const Grammar grammar = {"GEXF", sizeof(Gexf), true, feed, free_state};

static bool claims(const InputFile *file, bool named)
{
    return xml_claims(file, "gexf") || (named && !file->head.length);
}

const Reader gexf_reader = {
    .name = "gexf",
    .extensions = "gexf",
    .claims = claims,
    DOCUMENT_READER(&grammar),
};
