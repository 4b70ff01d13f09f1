#include "partition/library/graph_options.h"

#include "common/context.h"
#include "common/parallel.h"

void graph_options_start(GraphOptions *options)
{
    *options = (GraphOptions){.settings = settings_default()};
    Settings *settings = &options->settings;
    const Option table[GRAPH_OPTION_ROOM] = {
        {"parts", 'p', OPTION_COUNT, &settings->parts, "N",
         .help = "how many parts [by the graph's size: about 4 M edges or 256 K vertices each]",
         .min = 1, .max = MAX_PARTS},
        {"machines", 0, OPTION_COUNT, &settings->machines, "K",
         .help = "split into K first, and then each of those into parts that belong together [1]",
         .min = 1, .max = MAX_PARTS},
        {"imbalance", 0, OPTION_REAL, &settings->imbalance, "X",
         .help = "the largest part over the mean, for methods that take a bound [1.03]", .min = 1,
         .max = MAX_PARTS},
        {"seed", 0, OPTION_INTEGER, &settings->seed, "N",
         .help = "for methods that hash or draw lots [1]"},
        {"effort", 0, OPTION_CHOICE, &settings->effort, "fast|normal|high",
         .help = "bne and metis: how much time to spend on a better partition [normal]"},
        {"shares", 0, OPTION_TEXT, &settings->share_list, "X,X,...",
         .help = "bne and metis: the parts' relative sizes, one for each [even]"},
        {"connected", 0, OPTION_FLAG, &settings->connected,
         .help = "bne and metis: keep every part connected, as far as the graph allows"},
        {"alpha", 0, OPTION_REAL, &settings->alpha, "X",
         .help = "ebg: the weight of edge balance [1]", .max = 1e9},
        {"beta", 0, OPTION_REAL, &settings->beta, "X",
         .help = "ebg: the weight of vertex balance [1]", .max = 1e9},
        {"order", 0, OPTION_CHOICE, &settings->order, "degree|input",
         .help =
             "ebg: take edges by the sum of their ends' degrees, or as they were read [degree]"},
        {"threshold", 0, OPTION_INTEGER, &settings->threshold, "N",
         .help = "hybrid: the most edges that a vertex keeps together [1000]"},
        {"direction", 0, OPTION_CHOICE, &settings->direction, "out|in",
         .help = "hybrid: which edges a vertex keeps together [out]"},
        {"balance", 0, OPTION_CHOICE, &settings->balance, "vertices|edges|both",
         .help = "metis: what --imbalance bounds [vertices]"},
        {"vertex-weights", 0, OPTION_TEXT, &settings->vertex_weights, "FILE",
         .help = "metis: balance these rows of 'id weight...', one bound for each column [a METIS "
                 "file's own, else 1 for each vertex]"},
        {"use-weights", 0, OPTION_FLAG, &settings->use_weights,
         .help = "metis: cut little weight rather than few edges"},
        {"memory", 0, OPTION_SIZE, &options->memory, "SIZE",
         .help = "keep each process under SIZE, such as 512M or 4G, by spilling to disk [what is "
                 "available]"},
        {"tmp-dir", 0, OPTION_TEXT, &options->load.tmp_dir, "DIR",
         .help = "where to spill [beside the bundle if there is one, else $TMPDIR or /tmp]"},
        {"threads", 0, OPTION_COUNT, &options->threads, "N", .help = "threads per rank [all cores]",
         .min = 1, .max = MAX_THREADS},
    };
    memcpy(options->method_table, table, sizeof table);
    input_option_table(&options->load.input, options->input_table);
}

void graph_options_finish(GraphOptions *options, const Operands *operands)
{
    options->load.input.paths = operands->values;
    options->load.input.path_count = operands->count;
    options->load.keep_order = options->settings.order == ORDER_INPUT;
    options->load.vertex_weights = options->settings.vertex_weights;
    if (!options->settings.parts)
        options->settings.parts = (PartId)MIN(settings_count_shares(&options->settings), MAX_PARTS);
    parallel_set_threads(options->threads);
    context_current()->memory_budget = options->memory;
}

void graph_options_expect(GraphOptions *options, const Method *method)
{
    const Settings *settings = &options->settings;
    options->load.input.keep_vertex_weights |= (method->heeds & HEEDS_VERTEX_WEIGHTS) &&
                                               method->edge_cut && !settings->vertex_weights &&
                                               settings->balance != BALANCE_EDGES;
}

static bool take_method(const Option *option, const char *name, Error *error)
{
    const Method **method = option->target;
    *method = method_find(name, error);
    return *method != NULL;
}

void partition_request_start(PartitionRequest *request)
{
    *request = (PartitionRequest){
        .table = {
            {"force", 'f', OPTION_FLAG, &request->force,
             .help = "replace an existing bundle, but never any other directory"},
            {"method", 'm', OPTION_CALL, &request->method, "NAME", .call = take_method,
             .help = "one of those above [the first that fits in memory; cdbh on several ranks]"},
            {"assignment", 0, OPTION_TEXT, &request->graph.settings.assignment, "FILE",
             .help = "take another tool's partition in place of -m: a part per line, as gpmetis "
                     "writes, "
                     "or lines of 'id part' or 'source target part'"},
        }};
    graph_options_start(&request->graph);
}

void update_request_start(UpdateRequest *request)
{
    *request = (UpdateRequest){
        .table = {
            {"force", 'f', OPTION_FLAG, &request->force,
             .help = "let the output replace an existing bundle, but never any other directory"},
            {"imbalance", 0, OPTION_REAL, &request->imbalance, "X",
             .help = "the largest part over the mean [as when the bundle was made]", .min = 1,
             .max = MAX_PARTS},
        }};
    GraphOptions *graph = &request->graph;
    graph_options_start(graph);
    Option *next = request->table + 2;
    *next++ = (Option){
        "effort",           0,
        OPTION_CHOICE,      &graph->settings.effort,
        "fast|normal|high", .help = "how much time to spend on refining near the changes [normal]"};
    for (const Option *row = graph->method_table; row->name; row++) {
        if (row->target == &graph->memory || row->target == &graph->load.tmp_dir ||
            row->target == &graph->threads)
            *next++ = *row;
    }
}
