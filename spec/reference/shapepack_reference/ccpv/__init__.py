"""ccpv.md: convex cell complexes."""

import math
from dataclasses import dataclass

from ..columns import Column, Guide, Neighbours, read_column
from ..frame import Fields, Frame, read_frame, require
from .cells import Cell, Constraint
from .constraints import read_constraints
from .header import ORDER_KEPT, Header, read_header
from .order import apply_order
from .records import read_records
from .sections import apply_turns, read_elements, read_loose_vertices
from .walk import read_walk

WALK, LOOSE, ELEMENTS, TURNS, ORDER, CONSTRAINTS = 1, 2, 3, 4, 5, 6
HYPERPLANES, FIELD, VERTEX_RECORDS, CELL_RECORDS = 7, 8, 9, 10
KINDS = range(1, 11)


@dataclass
class Complex:
    """`constraints` has a list for each cell, or is None if the file leaves them to the reader."""

    dimension: int
    vertices: list[list[float]]
    cells: list[Cell]
    hyperplanes: list[list[float]]
    constraints: list[list[Constraint]] | None
    fields: list[Column]


def decode(data: bytes) -> Complex:
    frame = read_frame(data, "C", KINDS)
    header = read_header(frame.header)
    _check_sections(frame, header)
    if header.layout == "walk":
        vertices, cells, constraints = _walk_layout(frame, header)
    else:
        records = read_records(frame.one(VERTEX_RECORDS), frame.one(CELL_RECORDS), header)
        vertices, cells, constraints = records.vertices, records.cells, records.constraints
    if grid := header.grid:
        vertices = [
            [o + g * grid.step for o, g in zip(grid.origin, x, strict=True)] for x in vertices
        ]
    require(all(math.isfinite(c) for x in vertices for c in x), "a coordinate is not finite")
    hyperplanes = _hyperplanes(frame.one(HYPERPLANES), header) if header.hyperplanes else []
    fields = [_field(payload, len(vertices), cells) for payload in frame.all(FIELD)]
    return Complex(header.dimension, vertices, cells, hyperplanes, constraints, fields)


def _check_sections(frame: Frame, header: Header) -> None:
    walk, kept = header.layout == "walk", bool(header.flags & ORDER_KEPT)
    allowed = {
        WALK: walk and header.cells > 0,
        LOOSE: walk and header.loose > 0,
        ELEMENTS: walk and header.elements > 0,
        TURNS: walk and not kept,
        ORDER: walk and kept,
        CONSTRAINTS: walk,
        HYPERPLANES: header.hyperplanes > 0,
        FIELD: True,
        VERTEX_RECORDS: not walk,
        CELL_RECORDS: not walk,
    }
    for kind, _ in frame.sections:
        require(allowed[kind], f"a section of kind {kind} is not allowed")


def _walk_layout(
    frame: Frame, header: Header
) -> tuple[list[list[float]], list[Cell], list[list[Constraint]] | None]:
    d, tops = header.dimension, header.cells - header.elements
    vertices: list[list[float]] = []
    cells: list[Cell] = []
    if header.cells:
        vertices, cells = read_walk(frame.all(WALK), d, header.vertices - header.loose, tops)
    if header.loose:
        vertices += read_loose_vertices(frame.one(LOOSE), header.loose, d)
    if (turns := frame.at_most_one(TURNS)) is not None:
        apply_turns(turns, cells, d)
    if header.elements:
        cells += read_elements(frame.one(ELEMENTS), cells, header.elements)
    for cell in cells:
        cell.check(d)
    if header.flags & ORDER_KEPT:
        vertices, cells = apply_order(frame.one(ORDER), vertices, cells, tops)
    payload = frame.at_most_one(CONSTRAINTS)
    return vertices, cells, None if payload is None else read_constraints(payload, cells, header)


def _hyperplanes(payload: bytes, header: Header) -> list[list[float]]:
    fields = Fields(payload)
    rows = [[fields.f64() for _ in range(header.dimension + 1)] for _ in range(header.hyperplanes)]
    fields.finish()
    for row in rows:
        require(all(map(math.isfinite, row)) and any(row[:-1]), "a row is no hyperplane")
    return rows


def _field(payload: bytes, vertices: int, cells: list[Cell]) -> Column:
    def guide_for(column: Column, elements: int) -> Guide:
        if column.domain == "whole":
            return Guide()
        require(column.domain in ("vertex", "cell"), "a field is on edges, faces or corners")
        lists = _vertex_lists(vertices, cells) if column.domain == "vertex" else _cell_lists(cells)
        require(elements == len(lists), "a field has the wrong number of elements")
        return Neighbours(lists)

    fields = Fields(payload)
    column = read_column(fields, guide_for)
    fields.finish()
    return column


def _vertex_lists(vertices: int, cells: list[Cell]) -> list[list[int]]:
    lists: list[list[int]] = [[] for _ in range(vertices)]
    for cell in cells:
        ascending = sorted(cell.vertices)
        for i, v in enumerate(ascending):
            lists[v] += [u for u in reversed(ascending[max(i - 3, 0) : i]) if u not in lists[v]]
    return lists


def _cell_lists(cells: list[Cell]) -> list[list[int]]:
    lists = []
    latest: dict[int, int] = {}
    for number, cell in enumerate(cells):
        lists.append(sorted({latest[v] for v in cell.vertices if v in latest}, reverse=True))
        latest.update(dict.fromkeys(cell.vertices, number))
    return lists
