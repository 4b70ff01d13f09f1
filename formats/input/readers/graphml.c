/*
 * GraphML: <node> and <edge> elements in a <graph>. An edge's weight is a <data> element, whose
 * <key> has been declared with a name. Graphs nested in nodes are parts of the one graph.
 */
#include "formats/input/markup/xml.h"

typedef struct {
    Xml xml;
    bool has_graph;
    Direction directions[DEEPEST_NESTING + 1]; /* By depth, that of the nearest <graph>. */
    Span name; /* Of the <key> or <data> that is open, if it may be the weight. */
    bool in_edge;
    Direction direction;
    Buffer source;
    Buffer target;
} Graphml;

static bool open_graph(Graphml *graphml, Error *error)
{
    Xml *xml = &graphml->xml;
    const Span given = xml_attribute(xml, "edgedefault");
    if (given.length)
        graphml->directions[xml->depth] =
            span_is(given, "undirected") ? DIRECTION_UNDIRECTED : DIRECTION_DIRECTED;
    if (xml->depth > 2)
        return true;
    if (graphml->has_graph)
        return FAIL(error, "the file holds more than one graph; keep one");
    graphml->has_graph = true;
    return document_direction(xml->document, graphml->directions[xml->depth], error);
}

static bool open_edge(Graphml *graphml, Error *error)
{
    const Xml *xml = &graphml->xml;
    const Span directed = xml_attribute(xml, "directed");
    graphml->in_edge = true;
    graphml->direction = !directed.length                 ? graphml->directions[xml->depth]
                         : span_among(directed, "true 1") ? DIRECTION_DIRECTED
                                                          : DIRECTION_UNDIRECTED;
    buffer_set(&graphml->source, xml_attribute(xml, "source"));
    buffer_set(&graphml->target, xml_attribute(xml, "target"));
    return (!graphml->source.failed && !graphml->target.failed) || FAIL_MEMORY(error);
}

static bool open_key(Graphml *graphml, Error *error)
{
    Xml *xml = &graphml->xml;
    const Span id = xml_attribute(xml, "id"), name = xml_attribute(xml, "attr.name"),
               owner = xml_attribute(xml, "for");
    const bool of_edges = !owner.length || span_among(owner, "edge all");
    if (of_edges && !xml_declare_key(xml, id, name.length ? name : id, error))
        return false;
    graphml->name = of_edges ? xml_key_name(xml, id) : span_of("");
    return true;
}

static bool open_element(Xml *xml, const char *name, Error *error)
{
    Graphml *graphml = (Graphml *)xml;
    graphml->directions[xml->depth] = graphml->directions[xml->depth - 1];
    const bool data = strcmp(name, "data") == 0;
    if (data || strcmp(name, "default") == 0) {
        /* TinkerPop and Neo4j may leave a key undeclared, and then it is its own name. */
        const Span key = xml_attribute(xml, "key");
        if (data && graphml->in_edge && !xml_key_name(xml, key).length &&
            !xml_declare_key(xml, key, key, error))
            return false;
        if (data)
            graphml->name = graphml->in_edge ? xml_key_name(xml, key) : span_of("");
        xml->skipped_depth = xml->depth;
        xml->keeps_text = graphml->name.length;
        return true;
    }
    if (graphml->in_edge && strcmp(name, "desc") != 0)
        return FAIL(
            error, "an edge holds a <%.60s>, which has no place in a plain graph; remove it", name);
    if (strcmp(name, "edge") == 0)
        return open_edge(graphml, error);
    if (strcmp(name, "node") == 0)
        return document_vertex(xml->document, xml_attribute(xml, "id"), span_of(""), error);
    if (strcmp(name, "hyperedge") == 0)
        return FAIL(error, "a hyperedge has no place in a plain graph; write it as edges");
    if (strcmp(name, "key") == 0)
        return open_key(graphml, error);
    return strcmp(name, "graph") != 0 || open_graph(graphml, error);
}

static bool close_element(Xml *xml, const char *name, Error *error)
{
    Graphml *graphml = (Graphml *)xml;
    if (xml->keeps_text)
        return document_attribute(xml->document, graphml->name, xml_text(xml),
                                  strcmp(name, "default") == 0, error);
    if (xml->depth == 1)
        return graphml->has_graph || FAIL(error, "the file holds no <graph>");
    if (strcmp(name, "edge") != 0)
        return true;
    graphml->in_edge = false;
    return document_edge(xml->document, buffer_span(&graphml->source),
                         buffer_span(&graphml->target), graphml->direction, error);
}

static bool feed(Document *document, void *state, Span *text, bool last, Error *error)
{
    static const XmlHandlers handlers = {"graphml", open_element, close_element};
    return xml_feed(state, &handlers, document, text, last, error);
}

static void free_state(void *state)
{
    Graphml *graphml = state;
    xml_free(&graphml->xml);
    buffer_free(&graphml->source);
    buffer_free(&graphml->target);
}

static const Grammar grammar = {"GraphML", sizeof(Graphml), false, feed, free_state};

static bool claims(const InputFile *file, bool named)
{
    return xml_claims(file, "graphml") || (named && !file->head.length);
}

const Reader graphml_reader = {
    .name = "graphml",
    .extensions = "graphml",
    .claims = claims,
    DOCUMENT_READER(&grammar),
};
