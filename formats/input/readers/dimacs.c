/*
 * DIMACS: "c" comments, then "p PROBLEM VERTICES EDGES". Shortest-path files (.gr) go on with arcs
 * "a U V WEIGHT", colouring and clique files with edges "e U V", and PACE's with bare pairs.
 */
#include "formats/input/rows.h"

typedef struct {
    Span line;
    Span kind;
    uint64_t counts[2];
    Span body;
} ProblemLine;

/* Takes the next line that is neither a comment nor a vertex's weight, "n V WEIGHT". */
static bool take_statement(Span *rest, Span *line)
{
    while (span_take_content(rest, line)) {
        if (line->at[0] != 'c' && (line->at[0] != 'n' || !is_blank(line->at[1])))
            return true;
    }
    return false;
}

static bool read_problem(const InputFile *file, ProblemLine *problem)
{
    *problem = (ProblemLine){.line = {file->head.at, 0}, .body = file->head};
    if (!take_statement(&problem->body, &problem->line))
        return false;
    Span words = problem->line;
    const bool opens = span_is(span_take_word(&words), "p");
    problem->kind = span_take_word(&words);
    return opens && reader_counts(words, problem->counts, 2) == 2;
}

static bool claims(const InputFile *file, bool named)
{
    ProblemLine problem;
    if (read_problem(file, &problem))
        return named || span_among(problem.kind, "sp edge edges col tw td cep ds max min");
    /* Without its problem line it is damaged, and must not be read as a table. */
    Span words = problem.line;
    return named && span_among(span_take_word(&words), "a p");
}

static bool prepare(InputFile *file, Error *error)
{
    ProblemLine problem;
    if (!read_problem(file, &problem))
        return FAIL_IN_HEAD(
            file, problem.line.at, error,
            "expected the problem line 'p sp VERTICES ARCS'; add it, or pass --format edges");
    if (span_among(problem.kind, "max min"))
        return FAIL_IN_HEAD(
            file, problem.line.at, error,
            "this is a flow problem, not a plain graph; pipe in its arcs: "
            "awk '$1 == \"a\" {print $2, $3, $NF}' FILE | gpart partition - -o BUNDLE");
    const uint64_t vertices = problem.counts[0];
    const bool arcs = span_is(problem.kind, "sp");
    /* Colouring files disagree on whether an edge that is listed both ways counts once. */
    const Declared declared = {.vertices = vertices, .records = problem.counts[1], .binding = arcs};
    if (!reader_declare(file, problem.line.at, declared, error))
        return false;
    file->body = problem.body.at;

    Span first = span_of(arcs ? "a 1 1 1" : "e 1 1"), line;
    if (take_statement(&problem.body, &line))
        first = line;
    const char tag = (char)(arcs ? 'a' : is_digit(first.at[0]) ? '\0' : 'e');
    for (int skipped = 0; skipped < 2 + (tag != '\0'); skipped++)
        span_take_word(&first);
    rows_lay_out_numbered(file, tag, span_take_word(&first).length > 0, vertices, vertices);
    file->layout.comments = "cn%#";
    file->direction = arcs ? DIRECTION_DIRECTED : DIRECTION_UNDIRECTED;
    reader_describe(file, "DIMACS (%.*s)", SHOWN(problem.kind));
    return true;
}

const Reader dimacs_reader = {
    .name = "dimacs",
    .extensions = "gr col clq dimacs",
    .head = HEAD_OF_LINES,
    .one_id_space = true,
    .claims = claims,
    .prepare = prepare,
    .parse = rows_parse_edges,
};
