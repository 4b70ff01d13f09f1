/* What the names of columns mean. */
#include "formats/input/table/header.h"

#include <ctype.h>

enum {
    NAME_ROOM = 48,

    /* How surely a name has a role; less is surer. */
    RANK_EXACT = 0,
    RANK_AFFIXED = 100,
    RANK_WEAK = 200,
    RANK_NONE = 1000,
};

/* Lower case, without punctuation, and surest first. */
static const struct {
    const char *usual;
    const char *weak;
} vocabulary[] = {
    [ROLE_SOURCE] = {"source src startid from sourceid node1 id1 vertex1 nodea origin",
                     "start u v1 n1 head subject parent sender follower citing"},
    [ROLE_TARGET] =
        {"target dst endid to targetid node2 id2 vertex2 nodeb destination dest tgt trg",
         "end v v2 n2 tail object child receiver recipient followee cited sink"},
    [ROLE_WEIGHT] = {"weight weights cost distance length", "dist w"},
    [ROLE_ID] = {"id nodeid vertexid node vertex vid", "name key"},
    [ROLE_LABEL] = {"label labels", "class category type group community"},
    [ROLE_INDEX] = {"unnamed0 index indexlevel0", ""},
    [ROLE_NOT_WEIGHT] =
        {"id key index type label class relation time timestamp ts unixts unixtime epoch date "
         "datetime year createdat indexlevel0 creationdate month timestep snapshot rel predicate "
         "etype eid layer blocknumber",
         ""},
};

static const char *const affixes[] = {"id", "node", "vertex", "name", "index", "idx", "edge"};

/* Also drops what Neo4j and GraphX add: "cost:float", ":START_ID(Person)", "who:END_ID". */
static Span normalise(Span name, char room[NAME_ROOM])
{
    const char *bracket = name.length ? memchr(name.at, '(', name.length) : NULL;
    name = bracket ? span_between(name.at, bracket) : name;
    const char *colon = name.length ? memrchr(name.at, ':', name.length) : NULL;
    if (colon) {
        const Span after = span_between(colon + 1, span_end(name));
        if (span_among(after, "start_id end_id id label type"))
            name = after;
        else if (span_among(after, "int long float double short byte string"))
            name = span_between(name.at, colon);
    }
    size_t length = 0;
    for (size_t i = 0; i < name.length && length < NAME_ROOM; i++) {
        const unsigned char c = (unsigned char)name.at[i];
        if (isalnum(c) || c > '~')
            room[length++] = (char)tolower(c);
    }
    return (Span){room, length};
}

static uint32_t position_among(Span word, const char *list)
{
    Span rest = span_of(list);
    for (uint32_t i = 0; rest.length; i++) {
        if (span_equal(span_take_word(&rest), word))
            return i;
    }
    return RANK_NONE;
}

static Span without_affix(Span word)
{
    for (size_t i = 0; i < COUNT_OF(affixes); i++) {
        const size_t length = strlen(affixes[i]);
        if (word.length > length && span_is(span_after(word, word.length - length), affixes[i]))
            return (Span){word.at, word.length - length};
        if (word.length > length && span_starts(word, affixes[i]))
            return span_after(word, length);
    }
    return (Span){word.at, 0};
}

static uint32_t rank_name(Span name, Role role)
{
    char room[NAME_ROOM];
    uint32_t best = RANK_NONE, base = RANK_EXACT;
    for (Span word = normalise(name, room); word.length; word = without_affix(word)) {
        const uint32_t usual = base + position_among(word, vocabulary[role].usual);
        const uint32_t weak = RANK_WEAK + base + position_among(word, vocabulary[role].weak);
        best = MIN(best, MIN(usual, weak));
        base = RANK_AFFIXED;
    }
    return best;
}

/* Whether the last word is `word`, in lower case, as in "sent_at", "sent.at" and "sentAt". */
static bool has_last_word(Span name, const char *word)
{
    if (name.length <= strlen(word) || !span_ends(name, word))
        return false;
    const unsigned char *last = (const unsigned char *)span_end(name) - strlen(word);
    return !isalnum(last[-1]) || (islower(last[-1]) && isupper(last[0]));
}

bool header_name_has(Span name, Role role)
{
    if (role == ROLE_NOT_WEIGHT && has_last_word(name, "id"))
        return true;
    return role == ROLE_INDEX ? !name.length || rank_name(name, role) < RANK_AFFIXED
                              : rank_name(name, role) < RANK_NONE;
}

NameMatch header_match(const TableSample *sample, const SampleRow *row, Role role)
{
    NameMatch match = {NO_COLUMN, NO_COLUMN, false};
    uint32_t best = RANK_NONE;
    Fields fields = {.rest = row->text, .dialect = sample->dialect};
    for (TableField field; fields_next(&fields, &field);) {
        const uint32_t rank = rank_name(field.text, role);
        if (rank < best)
            match = (NameMatch){fields.count - 1, NO_COLUMN, rank >= RANK_WEAK};
        else if (rank == best && rank < RANK_NONE)
            match.rival = fields.count - 1;
        best = MIN(best, rank);
    }
    return match;
}

uint32_t header_column(const TableSample *sample, const SampleRow *row, const char *name)
{
    uint32_t similar = NO_COLUMN;
    Fields fields = {.rest = row->text, .dialect = sample->dialect};
    for (TableField field; fields_next(&fields, &field);) {
        if (span_equal(field.text, span_of(name)))
            return fields.count - 1;
        if (similar == NO_COLUMN && span_is(field.text, name))
            similar = fields.count - 1;
    }
    return similar;
}

static bool has_any(Span name, const char *words)
{
    for (Span rest = span_of(words), word; (word = span_take_word(&rest)).length;) {
        if (memmem(name.at, name.length, word.at, word.length))
            return true;
    }
    return false;
}

bool header_name_is_time(Span name)
{
    char room[NAME_ROOM];
    const Span word = normalise(name, room);
    return has_any(word, "date time stamp epoch creat updat modif since") ||
           span_among(word, "t ts day week step when") || has_last_word(name, "at");
}

bool header_name_is_position(Span name)
{
    return name.length && span_among(name, "0 _1 _c0 column_0 column0");
}

/* What "user_id" or "userIdx" is the id of, in `room`. Sets `has_id` if the name says so. */
static Span kind_of(Span name, char room[NAME_ROOM], bool *has_id)
{
    Span word = normalise(name, room);
    while (word.length && is_digit(word.at[word.length - 1]))
        word.length--;
    const size_t suffix = span_ends(word, "id") ? 2 : span_ends(word, "idx") ? 3 : 0;
    *has_id = suffix > 0;
    return (Span){word.at, word.length - suffix};
}

bool header_names_differ_in_kind(Span source, Span target)
{
    static const char people[] =
        "user customer author actor person member reviewer student patient "
        "buyer client visitor listener player reader viewer employee u";
    static const char things[] =
        "item movie film product book paper article song track artist tag game "
        "business venue recipe course group drug disease gene document word isbn asin sku";
    /* Beside anything but a person, these may be one kind in two roles: "project,dependency". */
    static const char affiliations[] = "class project skill event club team company school i";
    static const char roles[] =
        "friend follow parent child neighbo manager contact partner peer other "
        "next prev related similar ref reply cit link owner source target from "
        "src dst dest node vertex start end left right trust mentor pickup";
    char rooms[2][NAME_ROOM];
    bool has_id[2];
    const Span a = kind_of(source, rooms[0], &has_id[0]), b = kind_of(target, rooms[1], &has_id[1]);
    if ((span_among(a, people) && span_among(b, affiliations)) ||
        (span_among(b, people) && span_among(a, affiliations)))
        return true;
    if (a.length < 3 || b.length < 3 || memcmp(a.at, b.at, 3) == 0 ||
        memcmp(span_end(a) - 2, span_end(b) - 2, 2) == 0 || has_any(a, roles) ||
        has_any(b, roles) ||
        (header_name_has(source, ROLE_SOURCE) && header_name_has(target, ROLE_TARGET)))
        return span_among(a, people) ? span_among(b, things)
                                     : span_among(a, things) && span_among(b, people);
    if (span_among(a, people) && span_among(b, people))
        return false;
    return (has_id[0] && has_id[1]) || span_among(a, things) || span_among(b, things);
}

bool header_names_are_paired(Span a, Span b)
{
    size_t differences = 0;
    for (size_t i = 0; a.length == b.length && i < a.length; i++)
        differences += a.at[i] == b.at[i] ? 0 : a.at[i] + 1 == b.at[i] ? 1 : 2;
    return a.length && a.length == b.length && differences <= 1;
}
