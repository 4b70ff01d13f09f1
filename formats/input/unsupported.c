#include "formats/input/unsupported.h"

#include "formats/input/text.h"

#include <limits.h>
#include <stdio.h>
#include <unistd.h>

enum { SNIFF_BYTES = 4096 };

#define PIPED(command) "pipe it in: " command " | gpart partition - -o BUNDLE"
#define NETWORKX(function)                                                               \
    "convert it: python3 -c \"import networkx as nx; nx.to_pandas_edgelist(nx." function \
    "('FILE'))"                                                                          \
    ".to_csv('edges.csv', index=False)\""
#define PANDAS(function) \
    "convert it: python3 -c \"import pandas as pd; pd." function "('FILE').to_csv('edges.csv')\""
#define BYTES(text)            \
    {                          \
        text, sizeof(text) - 1 \
    }

static const struct {
    size_t offset;
    Span magic;
    const char *kind;
    const char *advice;
} signatures[] = {
    {4, BYTES("1AY&SY"), "a bzip2 (bz2) archive", PIPED("bzip2 -dc FILE")},
    {0,
     BYTES("\xfd"
           "7zXZ\0"),
     "an xz archive", PIPED("xz -dc FILE")},
    {0, BYTES("\x04\x22\x4d\x18"), "an lz4 archive", PIPED("lz4 -dc FILE")},
    {0, BYTES("7z\xbc\xaf\x27\x1c"), "a 7z archive", PIPED("7z e -so FILE MEMBER")},
    {0, BYTES("PK\3\4"), "a zip archive or a workbook",
     "save a workbook as CSV; for an archive, " PIPED("unzip -p FILE MEMBER")},
    {257, BYTES("ustar\0"), "a tar archive", PIPED("tar -xOf FILE MEMBER")},
    {257, BYTES("ustar  \0"), "a tar archive", PIPED("tar -xOf FILE MEMBER")},
    {0, BYTES("\xd0\xcf\x11\xe0"), "an Excel workbook", "save it as CSV"},
    {0, BYTES("PAR1"), "a Parquet file", PANDAS("read_parquet")},
    {0, BYTES("ARROW1"), "an Arrow file", PANDAS("read_feather")},
    {0, BYTES("\x93NUMPY"), "a NumPy array", "write it with numpy.savetxt(..., fmt='%d')"},
    {0, BYTES("version https://git-lfs"), "a Git LFS pointer", "fetch the data: git lfs pull"},
};

/* Text formats, by how their first line starts and by a word that follows soon. */
static const struct {
    const char *opening;
    const char *word;
    const char *kind;
    const char *advice;
} languages[] = {
    {"<", "<graphml", "GraphML", NETWORKX("read_graphml")},
    {"<", "<gexf", "GEXF", NETWORKX("read_gexf")},
    {"<!doctype html", "", "a web page", "download the raw file in its place"},
    {"<html", "", "a web page", "download the raw file in its place"},
    {"<?xml", "", "XML", "convert it to an edge list"},
    {"graph", "node [", "GML", NETWORKX("read_gml")},
    {"graph", "node\n", "GML", NETWORKX("read_gml")},
    {"creator \"", "graph", "GML", NETWORKX("read_gml")},
    {"*vertices", "", "a Pajek network", NETWORKX("read_pajek")},
    {"*network", "", "a Pajek network", NETWORKX("read_pajek")},
    {"digraph", "{", "a Graphviz graph", NETWORKX("nx_pydot.read_dot")},
    {"strict ", "{", "a Graphviz graph", NETWORKX("nx_pydot.read_dot")},
    {"graph ", " -- ", "a Graphviz graph", NETWORKX("nx_pydot.read_dot")},
    {"{", "\":", "JSON", "convert it to an edge list, with jq for one"},
    {"[", "\":", "JSON", "convert it to an edge list, with jq for one"},
    {"[[", "],", "JSON", "convert it to an edge list, with jq for one"},
};

static bool refuse(const char *kind, const char *advice, Error *error)
{
    return FAIL(error, "this is %s, which gpart does not read; %s", kind, advice);
}

static bool contains(Span text, const char *word)
{
    return memmem(text.at, text.length, word, strlen(word));
}

/* A WebGraph bit stream has no signature, but it has a .properties file beside it. */
static bool is_webgraph(const char *path, Span start)
{
    if (is_comment(start) && contains(start, "\ngraphclass="))
        return true;
    const char *dot = strrchr(path, '.');
    if (!dot || strcmp(dot, ".graph") != 0)
        return false;
    char properties[PATH_MAX];
    snprintf(properties, sizeof properties, "%.*s.properties", (int)(dot - path), path);
    size_t unprintable = 0;
    for (size_t i = 0; i < start.length; i++)
        unprintable += (uint8_t)start.at[i] > '~';
    return unprintable && (access(properties, F_OK) == 0 || unprintable > start.length / 4);
}

bool unsupported_check(const char *path, Span start, Error *error)
{
    start.length = MIN(start.length, SNIFF_BYTES);
    for (size_t i = 0; i < COUNT_OF(signatures); i++) {
        const Span magic = signatures[i].magic;
        const size_t end = signatures[i].offset + magic.length;
        /* A signature of letters may be the start of an id, but not in binary data. */
        const bool could_be_id =
            span_among(magic, "PAR1 ARROW1") && !span_has(start, '\0') && !span_has(start, '\x15');
        if (end <= start.length && !could_be_id &&
            span_equal((Span){start.at + signatures[i].offset, magic.length}, magic))
            return refuse(signatures[i].kind, signatures[i].advice, error);
    }
    return !is_webgraph(path, start) ||
           refuse("a WebGraph file",
                  PIPED("java it.unimi.dsi.webgraph.ArcListASCIIGraph BASENAME /dev/stdout"),
                  error);
}

bool unsupported_check_text(Span start, Error *error)
{
    start = span_after(start, text_mark_length(start));
    start.length = MIN(start.length, SNIFF_BYTES);
    size_t controls = 0;
    for (size_t i = 0; i < start.length; i++)
        controls += (uint8_t)start.at[i] < '\t' || (start.at[i] > '\r' && start.at[i] < '\x1a');
    if (controls > start.length / 32)
        return FAIL(error, "this is binary data, not text; if it holds pairs of little-endian ids, "
                           "pass --format bin32 or --format bin64");
    while (start.length && (is_blank(start.at[0]) || start.at[0] == '\n'))
        start = span_after(start, 1);
    for (size_t i = 0; i < COUNT_OF(languages); i++) {
        if (span_starts(start, languages[i].opening) && contains(start, languages[i].word))
            return refuse(languages[i].kind, languages[i].advice, error);
    }
    return true;
}
