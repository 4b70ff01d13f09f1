#include "formats/input/unsupported.h"

enum { SNIFF_BYTES = 4096, SAMPLE_LINES = 100 };

#define PIPED(command) "pipe it in: " command " | gpart partition - -o BUNDLE"
#define NETWORKX(function)                                                          \
    "convert it: python3 -c \"import networkx as nx; nx.write_graphml(nx." function \
    "('FILE'), 'graph.graphml')\""
#define REWRITE "write a row for each edge, or if it is not, name the --format"
#define GRAPHVIZ "convert it with Graphviz: gv2gml FILE > graph.gml"
#define BYTES(text) {text, sizeof(text) - 1}

static const struct {
    Span magic;
    const char *kind;
    const char *advice;
} signatures[] = {
    {BYTES("7z\xbc\xaf\x27\x1c"), "a 7z archive", PIPED("7z e -so FILE MEMBER")},
    {BYTES("\xd0\xcf\x11\xe0"), "an Excel workbook", "save it as CSV"},
    {BYTES("ARROW1"), "an Arrow file", "write it as Parquet or CSV"},
    {BYTES("version https://git-lfs"), "a Git LFS pointer", "fetch the data: git lfs pull"},
};

/* Text formats, by how their first line starts and by a word that follows soon. */
static const struct {
    const char *opening;
    const char *word;
    const char *kind;
    const char *advice;
} languages[] = {
    {"<!doctype html", "", "a web page", "download the raw file in its place"},
    {"<html", "", "a web page", "download the raw file in its place"},
    {"<?xml", "", "XML", "convert it to an edge list"},
    {"digraph", "{", "a Graphviz graph", GRAPHVIZ},
    {"strict ", "{", "a Graphviz graph", GRAPHVIZ},
    {"graph ", " -- ", "a Graphviz graph", GRAPHVIZ},
    {"#", "\ngraphclass=", "the description of a WebGraph", "name the .graph file beside it"},
    {"graph {", "", "a Graphviz graph", GRAPHVIZ},
    {"adjacencygraph", "", "a Ligra (PBBS) AdjacencyGraph", "write a row for each edge"},
    {"weightedadjacencygraph", "", "a Ligra (PBBS) AdjacencyGraph", "write a row for each edge"},
    {"leda.graph", "", "a LEDA graph", NETWORKX("read_leda")},
    {"dl n", "data:", "a UCINET DL file", "export it as Pajek"},
    {"*node data", "", "a NetDraw VNA file", "export it as Pajek"},
    {"nodedef>", "", "a GDF file", "export it as GEXF"},
    {">>graph6<<", "", "graph6", NETWORKX("read_graph6")},
    {">>sparse6<<", "", "sparse6", NETWORKX("read_sparse6")},
    {"{", "\":", "JSON", "convert it to an edge list, with jq for one"},
    {"[", "\":", "JSON", "convert it to an edge list, with jq for one"},
    {"[[", "],", "JSON", "convert it to an edge list, with jq for one"},
};

static bool refuse(const char *kind, const char *advice, Error *error)
{
    return FAIL(error, "this is %s, which gpart does not read; %s", kind, advice);
}

bool unsupported_check_bytes(Span start, Error *error)
{
    start.length = MIN(start.length, SNIFF_BYTES);
    for (size_t i = 0; i < COUNT_OF(signatures); i++) {
        const Span magic = signatures[i].magic;
        /* A signature of letters may be the start of an id, but not in binary data. */
        const bool could_be_id = span_is(magic, "ARROW1") && !span_has(start, '\0');
        if (!could_be_id && span_equal((Span){start.at, MIN(start.length, magic.length)}, magic))
            return refuse(signatures[i].kind, signatures[i].advice, error);
    }
    return true;
}

/* Passes blank lines, and the comments of Graphviz. */
static Span skip_comments(Span text)
{
    for (;;) {
        while (text.length && (is_blank(text.at[0]) || text.at[0] == '\n'))
            text = span_after(text, 1);
        const char *closer = span_starts(text, "/*") ? "*/" : span_starts(text, "//") ? "\n" : NULL;
        const char *end = closer ? memmem(text.at, text.length, closer, strlen(closer)) : NULL;
        if (!end)
            return text;
        text = span_between(end + strlen(closer), span_end(text));
    }
}

bool unsupported_check_text(const InputFile *file, Error *error)
{
    Span start = {file->head.at, MIN(file->head.length, SNIFF_BYTES)};
    size_t controls = 0;
    /* Hive sets fields apart with Ctrl-A, and any control character may be named as the delimiter.
     */
    for (size_t i = 0; i < start.length; i++) {
        const uint8_t c = (uint8_t)start.at[i];
        controls +=
            !c || (!file->options->delimiter && c != 1 && (c < '\t' || (c > '\r' && c < '\x1a')));
    }
    const bool binary = controls > start.length / 32;
    const char *dot = strrchr(file->path, '.');
    if (binary && dot && span_among(span_of(dot + 1), "snappy lz4 deflate lzo") &&
        !stream_packing(file->text.stream)[0])
        return refuse("a file in Hadoop's own compression", "compress it with gzip", error);
    if (binary)
        return FAIL(error, "this is binary data, not text; if it holds pairs of little-endian ids, "
                           "pass --format bin32 or --format bin64");
    start = skip_comments(start);
    for (size_t i = 0; i < COUNT_OF(languages); i++) {
        if (span_starts(start, languages[i].opening) && span_contains(start, languages[i].word))
            return refuse(languages[i].kind, languages[i].advice, error);
    }
    return true;
}

/* Whether one of the first lines of `text` that are not comments starts with `word`. */
static bool starts_a_row(Span text, Span word)
{
    Span line;
    for (size_t i = 0; i < SAMPLE_LINES && span_take_content(&text, &line); i++) {
        if (span_equal(span_take_word(&line), word))
            return true;
    }
    return false;
}

/* "# VERTEX", and under it a row of "NEIGHBOUR [WEIGHT]" for each edge. */
static bool is_lgl(const InputFile *file)
{
    size_t vertices = 0, listed = 0, rows = 0, second_ids = 0;
    Span rest = file->head, line;
    for (size_t i = 0; i < SAMPLE_LINES && span_take_line(&rest, &line); i++) {
        const Span first = span_take_word(&line), second = span_take_word(&line);
        const bool vertex = span_is(first, "#") && second.length;
        if (line.length || (!vertex && !vertices))
            return false;
        vertices += vertex;
        listed += vertex && starts_a_row(file->head, second);
        rows += !vertex && first.length;
        second_ids += !vertex && second.length && starts_a_row(file->head, second);
    }
    return vertices > 1 && rows && 2 * listed >= vertices && 2 * second_ids < rows;
}

/* Rows of "ID LABEL", a line of "#", and rows of "SOURCE TARGET". */
static bool is_tgf(const InputFile *file)
{
    Span rest = file->head, line, vertices = {0};
    while (!vertices.at && span_take_line(&rest, &line))
        vertices = span_is(line, "#") ? span_between(file->head.at, line.at) : vertices;
    size_t edges = 0;
    for (; vertices.length && edges < SAMPLE_LINES && span_take_content(&rest, &line); edges++) {
        const Span source = span_take_word(&line), target = span_take_word(&line);
        if (span_count(vertices, '\n') <= SAMPLE_LINES &&
            (!starts_a_row(vertices, source) || !starts_a_row(vertices, target)))
            return false;
    }
    size_t labels = 0;
    for (Span above = vertices; edges && labels < SAMPLE_LINES && span_take_content(&above, &line);
         labels++) {
        uint64_t id;
        const bool numbered = value_count(span_take_word(&line), &id);
        const Span label = span_take_word(&line);
        if (label.length && (!numbered || value_count(label, &id)))
            return false;
    }
    return labels > 1;
}

/* "NETS VERTICES [FMT]", and a row for each net. */
static bool is_hypergraph(const InputFile *file)
{
    Span rest = file->head, line;
    uint64_t counts[3], nets = 0, largest = 0, id;
    if (file->reader != &adjacency_reader || !file->head_is_all ||
        !span_take_content(&rest, &line) || reader_counts(line, counts, 3) < 2)
        return false;
    for (; span_take_content(&rest, &line); nets++) {
        while (value_count(span_take_word(&line), &id))
            largest = MAX(largest, id ? id : UINT64_MAX);
    }
    return nets == counts[0] && largest == counts[1];
}

/* Rows of "v ID LABEL" and then of "e SOURCE TARGET", as in gSpan's files, after a "t" line. */
static bool has_tagged_rows(const InputFile *file)
{
    Span rest = file->head, line;
    size_t vertices = 0;
    while (span_take_content(&rest, &line)) {
        const Span tag = span_take_word(&line), first = span_take_word(&line);
        if (!vertices && span_is(tag, "t"))
            continue;
        if (!span_among(tag, "v n vertex node"))
            return vertices > 1 && span_among(tag, "e edge") && span_take_word(&line).length;
        if (!first.length)
            return false;
        vertices++;
    }
    return false;
}

/* "VERTEX DEGREE", and under it a row of "NEIGHBOUR {ATTRIBUTES}" for each edge. */
static bool is_multiline_adjacency(const InputFile *file)
{
    Span rest = file->head, line;
    uint64_t degree = 0;
    for (size_t i = 0; i < SAMPLE_LINES && span_take_content(&rest, &line); i++) {
        span_take_word(&line);
        const Span second = span_take_word(&line);
        if (degree)
            return span_starts(second, "{");
        if (line.length || !value_count(second, &degree))
            return false;
    }
    return false;
}

bool unsupported_check_lines(const InputFile *file, Error *error)
{
    static const struct {
        const char *extensions;
        bool (*fits)(const InputFile *file);
        const char *kind;
        const char *advice;
    } formats[] = {
        {"lgl", is_lgl, "an LGL file", REWRITE},
        {"tgf", is_tgf, "a TGF (Trivial Graph Format) file", REWRITE},
        {"hgr", is_hypergraph, "an hMETIS hypergraph", REWRITE},
        {"", has_tagged_rows, "a list of both vertices and edges",
         PIPED("awk '$1 ~ /^[eE]/ {print $2, $3}' FILE")},
        {"", is_multiline_adjacency, "a multiline adjacency list",
         PIPED("awk '/^#/ {next} n-- > 0 {print u, $0; next} {u = $1; n = $2}' FILE")},
    };
    for (size_t i = 0; (file->reader == &edges_reader || file->reader == &adjacency_reader) &&
                       i < COUNT_OF(formats);
         i++) {
        if (path_has_extension(file->path, formats[i].extensions) || formats[i].fits(file))
            return refuse(formats[i].kind, formats[i].advice, error);
    }
    return true;
}
