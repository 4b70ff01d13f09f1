/*
 * Takes another tool's partition from a file. The first row's width says what the rows are:
 *
 *     part                   row i is the i-th vertex in id order, as gpmetis and KaHIP write
 *     id part                an edge-cut
 *     source target part     a vertex-cut; a fourth column, as `export edges` writes, is ignored
 *
 * Wider rows that are not edges are read by their header's names, or as `export vertices` writes.
 * Every vertex or edge must get exactly one part. Nothing is guessed for those that the file omits.
 */
#include "formats/input/input.h"
#include "formats/input/table/header.h"
#include "partition/id_table.h"
#include "partition/method.h"

#include <inttypes.h>

enum { WIDEST = 4, SAMPLED_ROWS = 100 };

typedef struct {
    const Graph *graph;
    PartId parts;
    Assignment *assignment;
    EdgeId *edge_starts; /* Per source; only for rows of edges. */
    uint64_t rows;
    uint32_t width; /* These three are set by the first row. */
    bool picked;    /* The `width` fields are among others, in these columns: */
    uint32_t columns[3];
} Import;

static bool names_edges(const Import *import)
{
    return import->width > 2;
}

/* Where the part of the edge that a row names belongs. */
static PartTag *find_edge(const Import *import, const IdTableRow *row, Error *error)
{
    const Graph *graph = import->graph;
    Edge edge;
    if (!id_require(graph, row->fields[0], &edge.source, error) ||
        !id_require(graph, row->fields[1], &edge.target, error))
        return NULL;
    if (!graph->directed && edge.source > edge.target)
        edge = (Edge){edge.target, edge.source};
    EdgeId low = import->edge_starts[edge.source];
    const EdgeId end = import->edge_starts[edge.source + 1];
    for (EdgeId high = end; low < high;) {
        const EdgeId middle = low + (high - low) / 2;
        if (graph->edges[middle].target < edge.target)
            low = middle + 1;
        else
            high = middle;
    }
    if (low < end && graph->edges[low].target == edge.target)
        return &import->assignment->edge_parts[low];
    error_set(error, ERROR_FAILURE, "the graph has no edge from '%.*s' to '%.*s'; %s",
              SHOWN(row->fields[0]), SHOWN(row->fields[1]),
              graph->directed ? "if direction does not matter, add --undirected"
                              : "three columns are read as 'source target part'");
    return NULL;
}

static PartTag *find_slot(const Import *import, const IdTableRow *row, Error *error)
{
    const Graph *graph = import->graph;
    if (names_edges(import))
        return find_edge(import, row, error);
    VertexId v;
    if (import->width == 2)
        return id_require(graph, row->fields[0], &v, error) ? &import->assignment->owners[v] : NULL;
    if (import->rows < graph->vertex_count)
        return &import->assignment->owners[import->rows];
    error_set(error, ERROR_FAILURE,
              "more rows than the graph's %" PRIu32
              " vertices; give one for each vertex of 'gpart export metis'",
              graph->vertex_count);
    return NULL;
}

static bool take_part(Import *import, const IdTableRow *row, Error *error)
{
    const Span text = row->fields[MIN(row->width, 3) - 1];
    uint64_t part;
    if (!input_parse_id(text.at, text.length, &part))
        return FAIL(error, "'%.*s' is not a part; parts are whole numbers from 0", SHOWN(text));
    if (part >= import->parts) {
        return FAIL(
            error, "part %" PRIu64 " is out of range; parts are 0 to %" PRIu32 ", so check --parts",
            part, import->parts - 1);
    }
    PartTag *slot = find_slot(import, row, error);
    if (!slot)
        return false;
    if (*slot != NO_PART && *slot != part) {
        return FAIL(error, "an earlier row put this %s in part %" PRIu16 "; keep one of the two",
                    names_edges(import) ? "edge" : "vertex", *slot);
    }
    *slot = (PartTag)part;
    import->rows++;
    return true;
}

static bool is_header(const Graph *graph, const IdTableRow *row)
{
    uint64_t part;
    if (row->width < 2 || id_find(graph, row->fields[0]) != NO_VERTEX)
        return false;
    const Span text = row->fields[MIN(row->width, 3) - 1];
    return !input_parse_id(text.at, text.length, &part);
}

/* Whether the first rows of data are edges with parts, or if not `edges`, the vertices in order. */
static bool sample_fits(const Import *import, IdTableRow row, bool header, bool edges)
{
    for (VertexId v = 0; v < SAMPLED_ROWS && ((!v && !header) || id_table_look_ahead(&row)); v++) {
        uint64_t number;
        if (row.width < 3 || !input_parse_id(row.fields[2].at, row.fields[2].length, &number) ||
            (edges ? !find_edge(import, &row, &(Error){0})
                   : !number || id_find(import->graph, row.fields[0]) != v))
            return false;
    }
    return true;
}

/* The first column whose name is one of `names`, or if that is NULL has the role. */
static uint32_t find_named(const IdTableRow *header, const char *names, Role role)
{
    for (uint32_t i = 0; i < MIN(header->width, COUNT_OF(header->fields)); i++) {
        if (names ? span_among(header->fields[i], names) : header_name_has(header->fields[i], role))
            return i;
    }
    return NO_COLUMN;
}

static void pick_by_header(Import *import, const IdTableRow *header)
{
    const uint32_t part =
        find_named(header, "part partition block part_id partition_id master_part", 0);
    const uint32_t source = find_named(header, NULL, ROLE_SOURCE),
                   target = find_named(header, NULL, ROLE_TARGET);
    const uint32_t id = header->width == 2 ? !part : find_named(header, NULL, ROLE_ID);
    const bool edges = header->width > 2 && source != NO_COLUMN && target != NO_COLUMN;
    if (part == NO_COLUMN || (!edges && id == NO_COLUMN))
        return;
    import->picked = true;
    import->width = 2U + edges;
    import->columns[0] = edges ? source : id;
    import->columns[1] = edges ? target : part;
    import->columns[2] = part;
}

static bool index_edges(Import *import, Error *error)
{
    const Graph *graph = import->graph;
    import->edge_starts = NEW(EdgeId, (size_t)graph->vertex_count + 1);
    if (!import->edge_starts)
        return FAIL_MEMORY(error);
    for (EdgeId e = 0; e < graph->edge_count; e++) {
        import->edge_starts[graph->edges[e].source + 1]++;
        import->assignment->edge_parts[e] = NO_PART;
    }
    for (VertexId v = 0; v < graph->vertex_count; v++)
        import->edge_starts[v + 1] += import->edge_starts[v];
    return true;
}

static bool start_rows(Import *import, const IdTableRow *first, bool header, Error *error)
{
    import->width = first->width;
    if (names_edges(import) && !index_edges(import, error))
        return false;
    if (names_edges(import) && first->width <= WIDEST && sample_fits(import, *first, header, true))
        return true;
    if (header)
        pick_by_header(import, first);
    if (!import->picked && first->width == 3 && sample_fits(import, *first, header, false)) {
        import->picked = true;
        import->width = 2;
        import->columns[1] = 1;
    }
    return import->width <= WIDEST ||
           FAIL(error,
                "%" PRIu32 " columns; rows are 'part', 'id part' or 'source target part', unless a "
                "header has those names",
                first->width);
}

static bool take_row(void *context, const IdTableRow *row, Error *error)
{
    Import *import = context;
    const bool header = !import->width && is_header(import->graph, row);
    if (!import->width && !start_rows(import, row, header, error))
        return false;
    if (header || !import->picked)
        return header || take_part(import, row, error);
    IdTableRow picked = {.width = import->width};
    for (uint32_t i = 0; i < import->width; i++)
        picked.fields[i] = row->fields[import->columns[i]];
    return take_part(import, &picked, error);
}

static bool check_complete(void *context, Error *error)
{
    const Import *import = context;
    const Graph *graph = import->graph;
    char source[NUMBER_ROOM + 1], target[NUMBER_ROOM + 1];
    for (EdgeId e = 0; names_edges(import) && e < graph->edge_count; e++) {
        if (import->assignment->edge_parts[e] == NO_PART) {
            return FAIL(error,
                        "the file ends with no part for the edge from '%.60s' to '%.60s'; give one "
                        "for each of the graph's %" PRIu64 " edges",
                        id_spell(graph, graph->edges[e].source, source),
                        id_spell(graph, graph->edges[e].target, target), graph->edge_count);
        }
    }
    for (VertexId v = 0; !names_edges(import) && v < graph->vertex_count; v++) {
        if (import->assignment->owners[v] == NO_PART) {
            return FAIL(
                error,
                "the file ends after %" PRIu64
                " rows with no part for vertex '%.60s'; give one for each of the graph's %" PRIu32
                " vertices",
                import->rows, id_spell(graph, v, source), graph->vertex_count);
        }
    }
    return true;
}

static bool assign(const Graph *graph, const Settings *settings, Assignment *assignment,
                   Error *error)
{
    Import import = {.graph = graph, .parts = settings->parts, .assignment = assignment};
    for (VertexId v = 0; v < graph->vertex_count; v++)
        assignment->owners[v] = NO_PART;
    const bool ok = id_table_read(settings->assignment, graph,
                                  (IdTableVisitor){&import, take_row, check_complete}, error);
    memory_free(import.edge_starts);
    if (ok && !names_edges(&import))
        assignment_follow_owners(graph, assignment);
    return ok;
}

static uint64_t memory(uint64_t vertices, EdgeId edges, PartId parts)
{
    (void)edges, (void)parts;
    return vertices * sizeof(EdgeId) + 16 * (uint64_t)PIECE_BYTES;
}

const Method method_assignment = {
    .name = "assignment",
    .summary = "another tool's partition, from a file",
    .heeds_machines = true,                       /* The file is taken as it is. */
    .heeds = HEEDS_SHARES | HEEDS_VERTEX_WEIGHTS, /* The result is measured against them. */
    .whole = assign,
    .memory = memory,
};
