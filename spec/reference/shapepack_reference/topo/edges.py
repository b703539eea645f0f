"""topo.md: side edges and the wireframe."""

from collections import Counter, defaultdict
from dataclasses import dataclass

from ..frame import Fields, require
from ..symbols import Number, SymbolDecoder, uniform
from .model import Edge, Use
from .rings import GAP, Rings, rotated_rings
from .tables import Family, read_forest, read_links, read_set

Bundles = dict[frozenset[int], range]


def side_edges(stream: bytes, sides: list[Edge], most: int) -> tuple[list[Edge], list[Use] | None]:
    coder = SymbolDecoder(stream)
    kinds = Family(uniform(4) for _ in range(15))
    count, direction = Number(), uniform(2)
    history = 0
    followed: dict[int, int] = defaultdict(int)
    met: dict[int, int] = defaultdict(int)
    sizes = Counter(map(frozenset, sides))
    edges: list[Edge] = []
    bundles: Bundles = {}
    for a, b in sides:
        if (bundle := frozenset((a, b))) in bundles:
            continue
        size = min(sizes[bundle], 3) - 1
        history = (4 * history + size) % 2**64
        h = (history * 0x9E3779B97F4A7C15 % 2**64) >> 48
        kind = min(kinds.symbol(coder, 5 * size + followed[h], 4 * met[a] + met[b]), 3)
        followed[h] = kind + 1
        history = (4 * history + kind) % 2**64
        n = coder.number(count) if kind == 3 else min(kind, 1)
        require(len(edges) + n <= most, "too many side edges")
        bundles[bundle] = range(len(edges), len(edges) + n)
        for _ in range(n):
            backward = coder.flag(direction) if kind == 3 else kind == 2
            start, end = (b, a) if backward else (a, b)
            edges.append((start, end))
            met[start] |= 1
            met[end] |= 2
    uses = _uses(coder, sides, edges, bundles) if coder.bits(1) else None
    coder.finish()
    return edges, uses


def _uses(
    coder: SymbolDecoder, sides: list[Edge], edges: list[Edge], bundles: Bundles
) -> list[Use]:
    choices = [Number() for _ in range(3)]
    turns = [uniform(2), uniform(2)]
    used = dict.fromkeys(bundles, 0)
    uses: list[Use] = []
    for a, b in sides:
        bundle = frozenset((a, b))
        n = len(bundles[bundle])
        c = coder.number(choices[(used[bundle] > 0) + (used[bundle] == n)]) if n else 0
        if c == 0:
            uses.append(None)
            continue
        k = used[bundle] - (c - 1)
        require(0 <= k < n, "a corner's edge is not in its bundle")
        used[bundle] += c == 1
        edge = bundles[bundle][k]
        uses.append((edge, coder.flag(turns[c == 1]) if a == b else edges[edge][0] == b))
    return uses


@dataclass
class Wireframe:
    edges: list[Edge]
    joints: dict[int, int]
    rings: Rings


def wireframe(content: bytes, count: int, vertices: int) -> Wireframe:
    """A wireframe of `count` edges, beside a model that has so many vertices."""
    fields = Fields(content)
    parents = read_forest(fields, 2 * count)
    n = len(parents)
    edges = [(parent, v) for v, parent in enumerate(parents) if parent is not None]
    require(len(edges) + fields.varint() == count, "the wireframe has a wrong number of edges")
    a = 0
    while len(edges) < count:
        a += fields.varint()
        b = a + fields.varint()
        require(b < n, "a wire edge is out of range")
        edges.append((a, b))

    lists: list[list[int]] = [[] for _ in range(n)]
    for end, v in enumerate(v for edge in edges for v in edge):
        lists[v].append(end)
    rings = rotated_rings(lists, [end ^ 1 for end in range(2 * count)], [GAP] * (2 * count))

    for e in read_set(fields, count):
        edges[e] = edges[e][1], edges[e][0]
    joints = read_links(fields, n, vertices)
    fields.finish()
    return Wireframe(edges, joints, rings)
