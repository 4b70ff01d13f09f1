"""Small files, written by a model, that are easy to misread or only look so."""

import random

from harness import lines

PATH = "1 2|2 3"
RANDOM = random.Random(1)
PAIRS = sorted({(RANDOM.randrange(300), RANDOM.randrange(300)) for _ in range(1500)})
SHUFFLED = RANDOM.sample(PAIRS, len(PAIRS))
FEW = RANDOM.sample([(u, v) for u in range(1, 9) for v in range(1, 9) if u != v], 14)
DENSE = RANDOM.sample([(u, v) for u in range(40) for v in range(40) if u != v], 150)
NAMED = [(chr(96 + u) + "x", chr(96 + v) + "x") for u, v in FEW]
RATINGS = sorted((u, v, RANDOM.randint(1, 5)) for u, v in {(u % 60, v) for u, v in PAIRS})
HUBS = [(u, v) for u, v in dict.fromkeys((u, v % 30) for u, v in SHUFFLED)]
ONE_BASED = sorted(FEW)
SPARSE = [(0, 77), *(pair for pair in PAIRS if pair[0])]


def csv(rows):
    return lines(rows).replace(" ", ",")


def before(column, pairs):
    """The pairs, each after the value of `column` for its position."""
    return csv((column(i), *pair) for i, pair in enumerate(pairs))


def weighted(pairs, low=1, high=5):
    return [(u, v, RANDOM.randint(low, high)) for u, v in pairs]


def sided(rows):
    return [(f"source:{u}", f"target:{v}", *rest) for u, v, *rest in rows]


def adjacency(rows):
    return [(u, v) for u, *neighbours in rows for v in neighbours]


def coded(pairs, kinds):
    """The pairs, each with one of so many relations, which are numbered as they appear."""
    codes = {}
    return [(*pair, codes.setdefault(LATER.randrange(kinds), len(codes))) for pair in pairs]


WEIGHTED = weighted(DENSE, 1, 99)
LATER = random.Random(2)
RING = [(i, (i + 1) % 12) for i in range(12)]
HEAVY = [(*pair, 50) for pair in RING[1:]]
RING_LISTS = [(i, (i - 1) % 12, (i + 1) % 12) for i in range(12)]
TREE_LISTS = [(i, 2 * i, 2 * i + 1) for i in range(1, 9)]
TWO_EACH = [(i, *LATER.sample([v for v in range(40) if v != i], 2)) for i in range(40)]
FEW_RATINGS = [(1, 1, 5), (1, 3, 4), (2, 1, 3), (2, 6, 5), (3, 2, 2), (3, 7, 4)]
SQUARE_RATINGS = [
    (u, v, LATER.choice([1, 2, 3, 3, 4, 4, 4, 5, 5, 5]))
    for u, v in LATER.sample([(u, v) for u in range(1, 21) for v in range(1, 21)], 150)
]
BAND = [(i, j) for i in range(30) for j in (i + 2, i + 1)][2:]
LABELS = lines((i, f"name{i}") for i in range(1, 9))

# What it is: rows. Each is a little like one of the doubtful files.
CLEAN = {
    "small weights": weighted(SHUFFLED),
    "small weights, sorted": weighted(PAIRS),
    "weights like ids": weighted(DENSE, 0, 39),
    "few weights like ids": weighted(FEW, 1, 8),
    "upper triangle": weighted((u, v) for u, v in PAIRS if u < v),
    "random tree": weighted(((i, RANDOM.randrange(i)) for i in range(1, 80)), 1, 80),
    "wide tree": weighted((i // 10, i) for i in range(1, 300)),
    "ring": weighted(((i, (i + 1) % 70) for i in range(70)), 1, 70),
    "grid": weighted((i, j) for i in range(100) for j in (i + 1, i + 10)),
    "counts to hubs": [(u, v, 1 + (u % 7 == 0) + 6 * (u % 11 == 0)) for u, v, _ in RATINGS],
    "sides apart": [(u, v + 60, stars) for u, v, stars in RATINGS],
    "named sides": [(f"u{u}", f"i{v}", stars) for u, v, stars in RATINGS],
    "lengths near 2000": weighted(DENSE, 1500, 2500),
    "ids like years": weighted(((u + 1990, v + 1990) for u, v in FEW), 1, 9),
    "ids like fractions": [(f"0704.{u:04}", f"0801.{v:04}") for u, v in FEW],
    "in order of appearance": [(0, 1), (0, 2), *((i // 2, i) for i in range(3, 40)), (39, 5)],
    "path from 0": [(i, i + 1) for i in range(40)],
    "sorted by weight": sorted(WEIGHTED, key=lambda row: row[2]),
    "ranked": [(*pair, i + 1) for i, pair in enumerate(DENSE)],
    "grown tree, sorted": sorted(
        [(0, 1), (1, 2), (1, 3), (2, 4), (0, 5), *((LATER.randrange(i), i) for i in range(6, 400))]
    ),
    "sparse ring with chords": sorted({*PAIRS[20:], *((i, i + 1) for i in range(300)), (0, 90)}),
    "small ring with weights": [(*pair, LATER.randint(1, 9)) for pair in RING],
    "stars and one loop": [(*pair, 1 + i % 5) for i, pair in enumerate(FEW + [(2, 2)])],
    "wheel": [*((i, 0) for i in range(1, 9)), *((i, i + 1) for i in range(1, 8))],
    "hyphens": [("-a", "b-"), ("b-", "a-b")],
}

# What it is: (contents, edges, options). These are read with no doubt.
DECIDED = {
    "triples": ("a\tis\tb\nb\tis\tc\nc\thas\td\nd\thas\ta\n", "a b|b c|c d|d a"),
    "named triples": ("h,r,t\na,is,b\nb,is,c\n", "a b|b c", "--header"),
    "numbered triples": (lines((u, f"/r/{v % 7}", v) for u, v in SHUFFLED), PAIRS),
    "n-triples": ("<x:a> <x:p> <x:b> .\n<x:c> <x:q> <x:d> .\n", "<x:a> <x:b>|<x:c> <x:d>"),
    "literals": ('<x:a> <x:n> "An A"@en .\n<x:a> <x:p> _:b .\n_:b <x:n> "B" .\n', "<x:a> _:b"),
    "padded triples": (
        lines((f"{u:08}", f"_r{v % 7}", f"{v:08}") for u, v in SHUFFLED),
        [(f"{u:08}", f"{v:08}") for u, v in PAIRS],
    ),
    "date and time first": ("2020-01-05 10:00:00 1 2\n2020-01-05 10:00:09 2 3\n", PATH),
    "clock first": (before(lambda i: f"10:{i // 2:02}", NAMED), NAMED),
    "braces": ("{1,2}\n{2,3}\n", PATH),
    "tight colons": ("1:2,3\n2:3\n", "1 2|1 3|2 3", "--format", "adjacency"),
    "weighted arrows": ("a -> b 2\nc -> d 3\n", "a b 2|c d 3"),
    "arrows and colons": ("a -> b : 2\nc -> d : 3\n", "a b 2|c d 3"),
    "statements": ("1 -> 2;\n2 -> 3;\n", PATH),
    "facts": ("edge(1,2).\nedge(2,3).\n", PATH),
    "paired names around a relation": ("entity1,relation,entity2\n1,2,2\n2,1,3\n", PATH),
    "printed lists": ("1: [2, 3]\n2: [3]\n3: []\n", "1 2|1 3|2 3"),
    "transposed in brackets": ("".join(f"{list(row)}\n" for row in zip(*DENSE)), DENSE),
    "tight arrows": ("1->2\n2->3\n", PATH),
    "left arrows": ("2 <- 1\n3 <- 2\n", PATH),
    "dates first": ("1/5/2020,ann,bob,4\n1/6/2020,bob,cy,5\n", "ann bob 4|bob cy 5"),
    "named time first": ("created,user1,user2\n1600000000,1,2\n1600000009,7,8\n", "1 2|7 8"),
    "named time third": ("src,dst,first_seen_time\n1,2,1600000000\n2,3,1600000009\n", PATH),
    "spark": ("(1,2,0.5)\n(2,3,4.0)\n", "1 2 0.5|2 3 4"),
    "graphx": ("Edge(1,2,7)\nEdge(2,3,7)\n", "1 2 7|2 3 7"),
    "python rows": ("[1, 2],\n[2, 3]\n", PATH),
    "grid": ("(0, 0) (0, 1) {}\n(0, 1) (1, 1) {}\n", "(0, 0) (0, 1)|(0, 1) (1, 1)"),
    "grid in brackets": ("((0,0),(0,1))\n((0,1),(1,1))\n", "(0,0) (0,1)|(0,1) (1,1)"),
    "lists": ("1 2,3,4\n2 3\n3 1,2\n", "1 2|1 3|1 4|2 3|3 1|3 2"),
    "numpy 2": ("1 2 {'weight': np.int64(5)}\n", "1 2 5"),
    "dictionary key": ("1 2 {'a': 1, 'km': 5}\n", "1 2 5", "--weight-column", "km"),
    "transposed": (lines(zip(*SHUFFLED)), PAIRS),
    "transposed weights": (lines(zip(*WEIGHTED)), WEIGHTED),
    "transposed, unweighted": (lines(zip(*WEIGHTED)), DENSE, "--no-weights"),
    "named relation third": ("head,tail,rel\n1,2,0\n2,3,4\n", PATH),
    "named key third": ("src,dst,paymentId\n1,2,70\n2,3,71\n", PATH),
    "no key third": ("src,dst,paid\n1,2,70\n", "1 2 70"),
    "named moment third": ("src,dst,sent_at\n1,2,1600000000\n2,3,1600000009\n", PATH),
    "double colons": ('from::to\n"a::b"::c:d\n', "a::b c:d"),
    "hive": ("1\x012\n2\x013\n", PATH),
    "given control": ("1\x022\n2\x023\n", PATH, "--delimiter", "\\x02"),
    "given caret": ("1\x022\n2\x023\n", PATH, "--delimiter", "^B"),
    "given long": ("a|b ||| c\n", [("a|b", "c")], "--delimiter", " ||| "),
    "given wide": ("1§2\n2§3\n", PATH, "--delimiter", "§"),
    "skipped": ("x\n" * 200_000 + "9 9\n1 2\n2 3\n", PATH, "--skip-rows", 200_001),
    "dimacs weights": ("p edge 3 2\nn 1 5\ne 1 2\nn 2 5\ne 2 3\n", PATH),
    "sizes in a comment": (
        "%%MatrixMarket matrix coordinate real general\n%3 3 2\n1 2 7\n2 3 7\n",
        "1 2 7|2 3 7",
    ),
    # Clean files that are a little like the doubtful ones.
    "weighted path": (
        lines((i, i + 1, 1 + i % 70) for i in range(99)),
        [(i, i + 1, 1 + i % 70) for i in range(99)],
    ),
    "weighted tree": (
        lines((i, i // 2, 1 + i % 9) for i in range(1, 99)),
        [(i, i // 2, 1 + i % 9) for i in range(1, 99)],
    ),
    "weighted star": (
        lines((0, i, 1 + i * 7 % 90) for i in range(1, 99)),
        [(0, i, 1 + i * 7 % 90) for i in range(1, 99)],
    ),
    "sorted by target": (
        lines((u, v // 30, 1 + u) for v, u in PAIRS),
        {(u, v // 30, 1 + u) for v, u in PAIRS},
    ),
    "noted edges": ("a,b,x\nb,c,x\nc,a,y\n", "a b|b c|c a"),
    "durations": ("src,dst,travel_time\n1,2,30\n", "1 2 30"),
    "roles": ("follower_id,followee_id\n1,2\n2,3\n", PATH),
    "friends": ("user_id,friend_id\n1,2\n2,3\n", PATH),
    "heading above edges": ("# nodes\n# edges\n1 2\n2 3\n", PATH),
    "numbered by polars": ("column_0,column_1,column_2\n1,2,7\n", "1 2 7"),
    "namibia": ('from,to\n"NA","ZA"\n', "NA ZA"),
    "qualified names": ("a::b c::d\n", "a::b c::d"),
    "numbered names": ("g1 g2\ng3 g4\n", "g1 g2|g3 g4"),
    "calls": ("f(x) g(y)\n", "f(x) g(y)"),
    "ring from 0": ("0,1\n1,2\n2,0\n", "0 1|1 2|2 0"),
}

# What it is: (contents, the cause, the edges under the first remedy that the message offers).
DOUBTED = {
    "relation": ("11 is 12\n12 is 13\n13 has 11\n", "relation", "11 12|12 13|13 11"),
    "numbered relation": (lines((u, v % 5, v) for u, v in SHUFFLED), "relation", PAIRS),
    "relation first": ("e 1 2 5\ne 2 3 6\ne 3 1 7\n", "relation", "1 2 5|2 3 6|3 1 7"),
    "weight between": ("1 0.5 2\n2 4.5 3\n", "a weight", "1 2 0.5|2 3 4.5"),
    "contacts": ("900 1 2\n900 2 3\n920 3 1\n", "a time", "1 2|2 3|3 1"),
    "unix time first": ("1600000900 71 92\n1600000000 83 64\n", "a time", "71 92|83 64"),
    "row numbers": (lines((i, *pair) for i, pair in enumerate(PAIRS)), "row number", PAIRS),
    "row numbers and weights": ("1,a,b,5\n2,b,c,6\n3,c,a,7\n", "row number", "a b 5|b c 6|c a 7"),
    "few row numbers": (before(lambda i: i + 1, FEW), "row number", FEW),
    "filtered row numbers": (before(lambda i: 3 * i + i % 2, DENSE), "row number", DENSE),
    "edge keys": (before(lambda i: f"e{i}", NAMED), "own id", NAMED),
    "hashed keys": (before(lambda i: f"k{i * 7919:x}", SHUFFLED), "own id", PAIRS),
    "months first": (before(lambda i: f"{2000 + i}-01", FEW), "time", FEW),
    "years first": (before(lambda i: 1990 + i * 7 % 5, NAMED), "a time", NAMED),
    "steps first": (before(lambda i: i // 20, DENSE), "a time", DENSE),
    "weight first": ("0.5 1 2\n0.25 2 3\n", "a weight", "1 2 0.5|2 3 0.25"),
    "few relations": (lines((u, v % 3, v) for u, v in DENSE[:45]), "relation", DENSE[:45]),
    "taxonomy": (
        "ox is beast\ncat is beast\noak is tree\nash has bud\n",
        "relation",
        "ox beast|cat beast|oak tree|ash bud",
    ),
    "years third": (lines(weighted(FEW, 1990, 2020)), "a time", FEW),
    "seconds third": (lines((*pair, 20 * i) for i, pair in enumerate(DENSE)), "a time", DENSE),
    "named steps third": ("u,v,t\n" + csv((*pair, i) for i, pair in enumerate(FEW)), "a time", FEW),
    "unknown times": ("1 2 0\n2 3 1600000000\n3 1 1500000000\n", "a time", "1 2|2 3|3 1"),
    "counts, some isolated": ("20 14\n" + lines(FEW), "count the vertices", FEW),
    "counts, both ways": (
        "9 10\n" + lines(FEW) + lines((9, v) for v in range(1, 7)),
        "count the vertices",
        FEW + [(9, v) for v in range(1, 7)],
    ),
    "pandas, sorted": ("0,1\n" + csv(SPARSE), "pandas", SPARSE),
    "pandas, sorted from 1": ("0,1\n" + csv(ONE_BASED), "pandas", ONE_BASED),
    "paired names": ("GeneA GeneB\n" + lines(NAMED), "read as an edge", NAMED),
    "ratings": (lines(RATINGS), "two kinds", sided(RATINGS)),
    "purchases": (lines(HUBS), "two kinds", sided(HUBS)),
    "affiliations": ("student,class\n1,1\n", "two kinds", "source:1 target:1"),
    "ruled header": ("src dst\n--- ---\na b\n", "missing value", "--- ---|a b"),
    "unknown target": ("src,dst\na,?\n", "missing value", "a ?"),
    "keyed by pairs": ("((1,2),5)\n", "a pair in brackets", "(1,2) 5"),
    "single quotes": ("('a', 'b')\n('b', 'a')\n", "single quotes", "'a' 'b'|'b' 'a'"),
    "trailing commas": ("a b,\nb c,\nc a\n", "a separator", "a b,|b c,|c a"),
    "angles": ("<1,2>\n<1,3>\n", "bracket", "<1 2>|<1 3>"),
    "names of numbers": (lines(enumerate("abcde")), "--vertices", list(enumerate("abcde"))),
    "milliseconds": ("1 2 1600000000000\n2 3 1500000000000\n", "a time", PATH),
    "days": ("1 2 20200105\n2 3 20211231\n", "a time", PATH),
    "counts": ("# note\n300 %d\n" % len(PAIRS) + lines(PAIRS), "count the vertices", PAIRS),
    "one count": ("3\n1 2\n2 3\n", "counts the vertices", PATH),
    "pandas": ("0,1,2\na,b,5\nb,c,6\n", "pandas", "a b 5|b c 6"),
    "two counts": ("3\n2\n1 2\n2 3\n", "counts the vertices", PATH),
    "pandas from 0": ("0,1\n" + lines(SHUFFLED).replace(" ", ","), "pandas", PAIRS),
    "pandas reals": ("0,1,2\n0,2,1.0\n1,2,0.5\n2,0,1.5\n", "pandas", "0 2 1|1 2 0.5|2 0 1.5"),
    "word lists": ("a\tb,c\nb\tc\nc\ta,b\n", "a list", "a b|a c|b c|c a|c b"),
    "bracketed lists": ("1\t[2, 3]\n2\t[3]\n3\t[]\n", "a list", "1 2|1 3|2 3"),
    "quoted lists": ('node,friends\n1,"2,3"\n2,"3"\n3,"1,2"\n', "a list", "1 2|1 3|2 3|3 1|3 2"),
    "transposed ring": (
        lines([range(20), [*range(1, 20), 0]]),
        "two rows",
        [(i, (i + 1) % 20) for i in range(20)],
    ),
    "pandas, transposed": (csv([range(len(DENSE)), *zip(*DENSE)]), "pandas", DENSE),
    "short transposed": ("1 1 2 2 3\n2 3 3 1 1\n", "two rows", "1 2|1 3|2 3|2 1|3 1"),
    "two kinds": ("userId,movieId\n1,1\n2,1\n", "two kinds", "source:1 target:1|source:2 target:1"),
    "missing": ("a,b\nb,\\N\nb,a\n", "missing value", "a b|b \\N|b a"),
    "repeats": ("1 2 5\n1 2 4\n", "different weights", "1 2 4"),
    "vertex table": ("id,label\n1,a\n2,b\n3,c\n", "table of vertices", "1 a|2 b|3 c"),
    "relation third": (lines(coded(DENSE, 9)), "a relation", DENSE),
    "contacts again": (lines((*DENSE[i % 40], 100 + i) for i in range(60)), "a time", DENSE[:40]),
    "few ratings": (lines(FEW_RATINGS), "two kinds", sided(FEW_RATINGS)),
    "as many users as items": (lines(SQUARE_RATINGS), "ratings", sided(SQUARE_RATINGS)),
    "two neighbours": (lines(TWO_EACH), "two neighbours", adjacency(TWO_EACH)),
    "both neighbours": (lines(RING_LISTS), "two neighbours", adjacency(RING_LISTS)),
    "two children": (csv(TREE_LISTS), "two neighbours", adjacency(TREE_LISTS)),
    "pandas, triangle": ("0,1\n1,2\n2,3\n3,1\n", "pandas", "1 2|2 3|3 1"),
    "pandas, near ids": ("0,1\n" + csv(BAND[::-1][::2] + BAND[::2]), "pandas", BAND),
    "pandas, 0 to 1 again": ("0,1\n2,0\n0,1\n1,2\n", "pandas", "2 0|0 1|1 2"),
    "pandas, heavy": ("0,1,2\n" + csv(HEAVY), "pandas", HEAVY),
    "vertices first": (LABELS + lines(FEW), "list of vertices", FEW),
    "two tables": (
        "id,name\n" + LABELS.replace(" ", ",") + "\nfrom,to\n" + csv(FEW), "list of vertices", FEW
    ),
    "named vertices first": (
        "a Ann\nb Bob\nc Cy\na b\nb c\nc a\n", "list of vertices", "a b|b c|c a"
    ),
    "headings": ("# nodes\n1 1\n2 1\n3 2\n# edges\n1 2\n2 3\n", "list of vertices", PATH),
    "bare vertices first": ("1\n2\n3\n4\n1 2\n2 3\n", "list of vertices", PATH),
    "removals": ("% asym dynamic\n1 2 1 7\n2 3 1 8\n1 2 -1 9\n", "removes an edge", PATH),
}

# What it is: (contents, its name in the message). Their file names say nothing.
REFUSED = {
    "0/1 matrix": ("0,1,1\n1,0,0\n1,0,0\n", "adjacency matrix"),
    "labelled matrix": (
        "a b c d\na 0 2 0 1\nb 0 0 3 0\nc 1 0 0 0\nd 0 0 5 0\n",
        "adjacency matrix",
    ),
    "distances": (lines([abs(i - j) for j in range(400)] for i in range(400)), "adjacency matrix"),
    "matrix with loops": ("1,1,0\n1,1,1\n0,1,1\n", "adjacency matrix"),
    "weighted cycle": ("0 2.5 0\n0 0 1.5\n3 0 0\n", "adjacency matrix"),
    "correlations": (lines([1 / (1 + abs(i - j)) for j in range(4)] for i in range(4)), "matrix"),
    "lgl": ("# a\nb\nc\n# b\nc\n", "LGL"),
    "tgf": ("1 First node\n2 Second\n#\n1 2 an edge\n", "TGF"),
    "hypergraph": ("3 7\n1 2\n2 3 4 7\n5 6 1\n", "hMETIS"),
    "ligra": ("WeightedAdjacencyGraph\n1\n0\n0\n", "Ligra"),
    "graphviz": ("// by a tool\ndigraph g {\n a -> b\n}\n", "Graphviz"),
}
