"""Every algorithm as its definition states it, serially and slowly. Results are dicts by id."""

import heapq
import math
import random
from collections import Counter, deque


class Graph:
    """Edges are (source, target) or (source, target, weight); duplicates keep the least weight."""

    def __init__(self, edges, directed, labels=None):
        self.edges = edges
        self.directed = directed
        self.labels = labels or {}
        self.vertices = sorted({v for edge in edges for v in edge[:2]} | set(self.labels))
        self.children = {v: {} for v in self.vertices}
        self.parents = {v: {} for v in self.vertices}
        for source, target, *weight in edges:
            for u, v in [(source, target)] + ([] if directed else [(target, source)]):
                least = min(weight[0] if weight else 1, self.children[u].get(v, math.inf))
                self.children[u][v] = self.parents[v][u] = least

    def neighbours(self, v):
        return (self.children[v].keys() | self.parents[v].keys()) - {v}

    def reversed(self):
        return Graph([(v, u, *rest) for u, v, *rest in self.edges], self.directed, self.labels)

    def undirected(self, weighted):
        return Graph([edge[: 2 + weighted] for edge in self.edges], False, self.labels)


ID_STYLES = {
    "dense": lambda rng, count: rng.sample(range(count), count),
    "narrow": lambda rng, count: [0, 2**32 - 1, *rng.sample(range(1, 2**32 - 1), count - 2)],
    "wide": lambda rng, count: [0, 2**64 - 1, *(rng.getrandbits(64) for _ in range(count - 2))],
    "names": lambda rng, count: [f"v{n}" for n in rng.sample(range(10 * count), count)],
}
WEIGHT_STYLES = {
    "none": lambda rng: (),
    "small": lambda rng: (rng.choice([0, 0, 1, 2, 3]),),
    "real": lambda rng: (rng.expovariate(1),),
}


def random_graph(seed, directed, ids="dense", weights="none", count=120):
    """Hubs, a dense knot, a chain of short cycles, loops, opposite arcs and isolated vertices."""
    rng = random.Random(seed)
    vertices = ID_STYLES[ids](rng, count)
    rng.shuffle(vertices)
    body, chain = vertices[: count * 2 // 3], vertices[count * 2 // 3 : -count // 20]
    pairs = [rng.choices(body, k=2) for _ in range(rng.randint(1, 4) * len(body))]
    pairs += [rng.choices(body[:12], k=2) for _ in range(70)]
    pairs += [rng.sample([hub, v], 2) for hub in body[-2:] for v in body if rng.random() < 0.5]
    pairs += zip(chain, chain[1:])
    pairs += [(u, v) for v, u in zip(chain, chain[3:]) if rng.random() < 0.2]
    pairs += [(rng.choice(body), rng.choice(chain)) for _ in range(rng.randrange(3))]
    pairs += [(v, u) for u, v in pairs if rng.random() < 0.2]
    pairs += [(v, v) for v in vertices[:-2] if rng.random() < 0.1]
    edges = [(u, v, *WEIGHT_STYLES[weights](rng)) for u, v in pairs]
    return Graph(edges, directed, {v: rng.choice("aabbc") for v in vertices})


def hops(source, step):
    """The hops to each vertex that `step` leads to, nearest first."""
    found = {source: 0}
    queue = deque([source])
    while queue:
        u = queue.popleft()
        for v in step(u):
            if v not in found:
                found[v] = found[u] + 1
                queue.append(v)
    return found


def bfs(graph, *sources):
    searches = [hops(source, graph.children.get) for source in sources]
    return {v: min(found.get(v, math.inf) for found in searches) for v in graph.vertices}


def sssp(graph, *sources):
    found = {}
    heap = sorted((0, source) for source in sources)
    while heap:
        distance, u = heapq.heappop(heap)
        if u not in found:
            found[u] = distance
            for v, weight in graph.children[u].items():
                heapq.heappush(heap, (distance + weight, v))
    return {v: found.get(v, math.inf) for v in graph.vertices}


def wcc(graph):
    names = {}
    for v in graph.vertices:
        if v not in names:
            names.update(dict.fromkeys(hops(v, graph.neighbours), v))
    return names


def scc(graph):
    names = {}
    for v in graph.vertices:
        if v not in names:
            both_ways = hops(v, graph.children.get).keys() & hops(v, graph.parents.get).keys()
            names.update(dict.fromkeys(both_ways, v))
    return names


def pagerank(graph, rounds=150, damping=0.85, weighted=False, sources=None):
    count = len(graph.vertices)
    jumps = set(sources or graph.vertices)
    weight = (lambda w: w) if weighted else (lambda w: 1)
    totals = {v: sum(map(weight, graph.children[v].values())) for v in graph.vertices}
    ranks = {v: 1 / count for v in graph.vertices}
    for _ in range(rounds if count else 0):
        sunk = sum(rank for v, rank in ranks.items() if not totals[v])
        shares = {v: rank / totals[v] if totals[v] else 0 for v, rank in ranks.items()}
        ranks = {
            v: (1 - damping + damping * sunk) / len(jumps) * (v in jumps)
            + damping * sum(shares[u] * weight(w) for u, w in graph.parents[v].items())
            for v in graph.vertices
        }
    return ranks


def cdlp(graph, rounds):
    labels = {v: v for v in graph.vertices}

    def commonest(v):
        counts = Counter(labels[u] for u in [*graph.children[v], *graph.parents[v]] if u != v)
        return min(counts, key=lambda label: (-counts[label], label), default=labels[v])

    for _ in range(rounds):
        labels = {v: commonest(v) for v in graph.vertices}
    return labels


def lcc(graph):
    def coefficient(around):
        arcs = sum(len(graph.children[u].keys() & around - {u}) for u in around)
        return arcs / (len(around) * (len(around) - 1)) if arcs else 0

    return {v: coefficient(graph.neighbours(v)) for v in graph.vertices}


def triangles(graph):
    around = {v: graph.neighbours(v) for v in graph.vertices}
    return {v: sum(len(around[v] & around[u]) for u in around[v]) // 2 for v in around}


def cliques(graph, size):
    around = {v: graph.neighbours(v) for v in graph.vertices}
    through = dict.fromkeys(graph.vertices, 0)

    def extend(clique, candidates):
        for v in clique if len(clique) == size else []:
            through[v] += 1
        for v in candidates if len(clique) < size else []:
            extend([*clique, v], {u for u in candidates & around[v] if u > v})

    extend([], set(graph.vertices))
    return through


def harmonic(graph):
    behind = {v: hops(v, graph.parents.get).values() for v in graph.vertices}
    return {v: sum(1 / hop for hop in found if hop) for v, found in behind.items()}


def modularity_rows(graph):
    """An undirected graph's rows, in which a loop counts twice."""
    return {v: {u: w * (1 + (u == v)) for u, w in row.items()} for v, row in graph.children.items()}


def modularity(graph, communities, resolution=1):
    totals, inside = Counter(), 0
    for v, row in modularity_rows(graph).items():
        totals[communities[v]] += sum(row.values())
        inside += sum(w for u, w in row.items() if communities[u] == communities[v])
    whole = sum(totals.values()) or 1
    return inside / whole - resolution * sum((total / whole) ** 2 for total in totals.values())


def louvain(graph, resolution=1):
    """Communities by plain local moves and contraction: a yardstick for modularity."""
    rows = modularity_rows(graph)
    whole = sum(sum(row.values()) for row in rows.values()) or 1
    result = {v: v for v in rows}
    while True:
        homes = {v: v for v in rows}
        degrees = {v: sum(row.values()) for v, row in rows.items()}
        totals, moved = dict(degrees), True
        while moved:
            moved = False
            for v, row in rows.items():
                links, old = Counter({homes[v]: 0}), homes[v]
                for u in row:
                    links[homes[u]] += row[u] * (u != v)
                totals[old] -= degrees[v]
                cost = resolution * degrees[v] / whole
                homes[v] = max(links, key=lambda c: links[c] - cost * totals[c] + 1e-9 * (c == old))
                totals[homes[v]] += degrees[v]
                moved |= homes[v] != old
        if len(set(homes.values())) == len(rows):
            return result
        result = {v: homes[node] for v, node in result.items()}
        merged = {c: Counter() for c in homes.values()}
        for v, row in rows.items():
            for u, w in row.items():
                merged[homes[v]][homes[u]] += w
        rows = merged


def kcore(graph):
    left = {v: graph.neighbours(v) for v in graph.vertices}
    cores = {}
    level = 0
    while left:
        level = max(level, min(map(len, left.values())))
        for v in [u for u in left if len(left[u]) <= level]:
            cores[v] = level
            for u in left.pop(v):
                left[u].remove(v)
    return cores


def betweenness(graph, sources):
    totals = dict.fromkeys(graph.vertices, 0)
    for source in sources:
        depth = hops(source, graph.children.get)
        before = {v: [u for u in graph.parents[v] if depth.get(u) == depth[v] - 1] for v in depth}
        paths = {}
        for v in depth:
            paths[v] = sum(paths[u] for u in before[v]) or 1
        dependency = dict.fromkeys(depth, 0)
        for v in reversed(depth):
            for u in before[v]:
                dependency[u] += paths[u] / paths[v] * (1 + dependency[v])
            totals[v] += dependency[v] if v != source else 0
    return totals


def diameters(pairs_at):
    """The diameter and the 90% effective diameter, from the number of pairs at each distance."""
    diameter = max(pairs_at, default=0)
    missing = 0.9 * sum(pairs_at[hop] for hop in range(1, diameter + 1))
    for hop in range(1, diameter + 1):
        if pairs_at[hop] >= missing:
            return diameter, hop - 1 + missing / pairs_at[hop]
        missing -= pairs_at[hop]
    return 0, 0


def distance_counts(graph):
    return Counter(hop for v in graph.vertices for hop in hops(v, graph.children.get).values())


def gsim(graph, pattern):
    matches = {
        u: {v for v, label in graph.labels.items() if label == pattern.labels[u]}
        for u in pattern.vertices
    }
    while True:
        pruned = {
            u: {
                v
                for v in matches[u]
                if all(not matches[c].isdisjoint(graph.children[v]) for c in pattern.children[u])
            }
            for u in matches
        }
        if pruned == matches:
            break
        matches = pruned
    rows = {v: ",".join(str(u) for u in matches if v in matches[u]) for v in graph.vertices}
    return {v: row for v, row in rows.items() if row and all(matches.values())}


def katz(graph, alpha, rounds=40):
    values = dict.fromkeys(graph.vertices, 1)
    for _ in range(rounds):
        values = {v: 1 + alpha * sum(values[u] for u in graph.parents[v]) for v in values}
    return values


def widest(graph, source):
    widths = {v: math.inf if v == source else 0 for v in graph.vertices}
    due = {source}
    while due:
        u = due.pop()
        for v, weight in graph.children[u].items():
            if min(widths[u], weight) > widths[v]:
                widths[v] = min(widths[u], weight)
                due.add(v)
    return widths
