"""ccpv.md: "Loose vertices", "Turns" and "Elements"."""

from ..coding import RangeDecoder
from ..columns import Guide, read_column
from ..frame import Fields, require, within_limit
from .cells import Cell, canonical_loop, edges_of, turned
from .models import Models


def read_loose_vertices(payload: bytes, count: int, d: int) -> list[list[float]]:
    fields = Fields(payload)
    column = read_column(fields, lambda _column, _elements: Guide())
    fields.finish()
    require(column.type == "f64" and column.index is None, "loose vertices are not plain f64s")
    require([len(row) for row in column.rows] == [d] * count, "loose vertices have the wrong size")
    return column.rows


def apply_turns(payload: bytes, cells: list[Cell], d: int) -> None:
    models = Models(RangeDecoder(payload))
    last: dict[tuple[int, ...], bool] = {}
    for cell in cells:
        if cell.dimension not in (1, 2) or cell.dimension == d:
            continue
        loop = canonical_loop(cell.vertices)
        keys: list[tuple[tuple[int, ...], bool]]
        if cell.dimension == 1:
            keys = [((loop[1],), True), ((loop[0],), False)]
        else:
            keys = [((min(u, v), max(u, v)), u < v) for u, v in edges_of(loop)]
        c = next((2 if last[key] == sense else 1 for key, sense in keys if key in last), 0)
        t = models.bit("turn", cell.dimension - 1, c)
        last.update((key, sense ^ t) for key, sense in keys)
        cell.vertices = turned(loop) if t else loop
    models.coder.finish()


def read_elements(payload: bytes, tops: list[Cell], count: int) -> list[Cell]:
    models = Models(RangeDecoder(payload))
    listed = 0

    def read_list(n: int, among: list[int]) -> list[int]:
        nonlocal listed
        listed = within_limit(listed + n + 1)
        vertices, c = [], 0
        for _ in range(n):
            p = models.count(len(among) - 1, "place", c)
            vertices.append(among[p])
            c = 1 + min(p, 7)
        return vertices

    elements, host = [], 0
    for _ in range(count):
        host += models.count(len(tops) - 1 - host, "gap")
        among = sorted(tops[host].vertices)
        m = len(among)
        k = models.count(min(m - 1, 8), "dimension")
        s = models.count(m - 1 - k, "surplus", min(k, 5) - 2) if k >= 2 else 0
        element = Cell(k, read_list(k + 1 + s, among))
        if element.is_polytope:
            for _ in range(models.unsigned("facets")):
                element.facets.append(read_list(models.count(k + 1 + s, "facet_size"), among))
        elements.append(element)
    models.coder.finish()
    return elements
