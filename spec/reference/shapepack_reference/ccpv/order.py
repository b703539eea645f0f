"""ccpv.md: "Order"."""

from bisect import bisect_left
from collections import defaultdict

from ..coding import RangeDecoder
from ..frame import require
from .cells import Cell, canonical_loop, turned
from .models import Models


def apply_order(
    payload: bytes, vertices: list[list[float]], cells: list[Cell], tops: int
) -> tuple[list[list[float]], list[Cell]]:
    models = Models(RangeDecoder(payload))
    final = _vertex_numbers(models, len(vertices), cells[:tops])
    for cell in cells:
        cell.vertices = [final[v] for v in cell.vertices]
        cell.facets = [[final[v] for v in facet] for facet in cell.facets]
    cells = _ordered_cells(models, cells, tops)
    models.coder.finish()
    return [vertices[v] for v in sorted(range(len(final)), key=final.__getitem__)], cells


def _pick(models: Models, untaken: list[int], near: int, name: str) -> int:
    rank = bisect_left(untaken, near) + models.signed(name)
    require(0 <= rank < len(untaken), "no untaken number has that rank")
    return untaken.pop(rank)


def _vertex_numbers(models: Models, count: int, tops: list[Cell]) -> list[int]:
    guides: dict[int, int | None] = {}
    for cell in tops:
        ascending = sorted(cell.vertices)
        for i, v in enumerate(ascending):
            guides.setdefault(v, ascending[i - 1] if i else None)
    untaken = list(range(count))
    final: list[int] = []
    for v in range(count):
        if (guide := guides.get(v)) is not None:
            final.append(_pick(models, untaken, final[guide], "guided"))
        else:
            final.append(_pick(models, untaken, final[-1] if final else 0, "unguided"))
    return final


def _ordered_cells(models: Models, cells: list[Cell], tops: int) -> list[Cell]:
    untaken = list(range(len(cells)))
    untaken_at: dict[int, list[int]] = defaultdict(list)
    for number, cell in enumerate(cells):
        for v in cell.vertices:
            untaken_at[v].append(number)
    crowd = {v: sum(len(cells[c].vertices) for c in at) for v, at in untaken_at.items()}
    recent: list[int] = []
    previous: list[int] = []

    def recency(c: int) -> int:
        return sum(1 << (31 - i) for i, v in enumerate(recent) if v in cells[c].vertices)

    ordered = []
    p = last = 0
    for _ in cells:
        p = models.count(len(recent), "pivot", min(p, 3))
        if p == 0:
            last = _pick(models, untaken, last, "jump")
        else:
            before = set(recent[: p - 1])
            around = [c for c in untaken_at[recent[p - 1]] if before.isdisjoint(cells[c].vertices)]
            around.sort(key=lambda c: (-recency(c), c))
            n = len(around)
            require(n > 0, "no cell is around the pivot")
            r = models.count(n - 1, "around", min(p - 1, 2), min(n, 8) - 2) if n > 1 else 0
            last = around[r]
            untaken.remove(last)
        cell = cells[last]
        if last < tops:
            cell.vertices = _listed(models, cell, previous)
        for v in cell.vertices:
            untaken_at[v].remove(last)
        distinct = dict.fromkeys(cell.vertices + recent)
        recent = [v for v in distinct if untaken_at[v] and crowd[v] <= 8192][:32]
        previous = cell.vertices
        ordered.append(cell)
    return ordered


def _listed(models: Models, cell: Cell, previous: list[int]) -> list[int]:
    n = len(cell.vertices)
    if cell.is_polygon:
        loop = canonical_loop(cell.vertices)
        if models.bit("turn"):
            loop = turned(loop)
        start = models.count(n - 1, "start")
        return loop[start:] + loop[:start]
    if models.bit("ascends"):
        return sorted(cell.vertices)
    left = [v for v in previous if v in cell.vertices] + sorted(set(cell.vertices) - set(previous))
    listed, r = [], 0
    for o in reversed(range(n)):
        s = len(set(left) & set(previous))
        r = models.count(o, "rank", min(o, 8) - 1, min(s, 3), min(r, 3)) if o else 0
        listed.append(left.pop(r))
    return listed
