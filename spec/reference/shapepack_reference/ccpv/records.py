"""ccpv.md: "The records layout"."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise

from ..frame import Fields, f64_from_bits, require, within_limit
from .cells import MOST, Cell, Constraint
from .header import Header


@dataclass
class Records:
    """`ccpvs` are the vertices'. `links` has each cell's neighbours, or an element's host."""

    vertices: list[list[float]] = field(default_factory=list)
    ccpvs: list[list[int]] = field(default_factory=list)
    cells: list[Cell] = field(default_factory=list)
    constraints: list[list[Constraint]] = field(default_factory=list)
    links: list[list[int]] = field(default_factory=list)


def _width(n: int) -> int:
    return max((n - 1).bit_length(), 1)


class _Bits:
    def __init__(self, fields: Fields, length: int) -> None:
        self.data = fields.take((length + 7) // 8)
        self.length = length
        self.at = 0

    def take(self, n: int) -> int:
        start, self.at = self.at, self.at + n
        require(self.at <= self.length, "the records end early")
        window = int.from_bytes(self.data[start // 8 : (self.at + 7) // 8], "big")
        return (window >> (-self.at % 8)) % (1 << n)

    def below(self, n: int) -> int:
        number = self.take(_width(n))
        require(number < n, f"{number} is not below {n}")
        return number


class _Table:
    def __init__(self, payload: bytes, records: int) -> None:
        fields = Fields(payload)
        self.records = records
        self.hyperplanes = fields.varint(MOST)
        self.count_width = fields.u8()
        require(1 <= self.count_width <= 32, "a count does not have 1 to 32 bits")
        length = fields.varint()
        self.index = _Bits(fields, (records + 15) // 16 * _width(length))
        self.bits = _Bits(fields, length)
        fields.finish()

    def starts(self) -> Iterator[None]:
        """Stops at the start of each record, for the caller to read it."""
        for n in range(self.records):
            if n % 16 == 0:
                require(self.index.below(self.bits.length) == self.bits.at, "the index is wrong")
            yield
        require(self.bits.at == self.bits.length, "bits follow the last record")

    def count(self) -> int:
        return self.bits.take(self.count_width)

    def numbers(self, count: int, below: int) -> list[int]:
        return [self.bits.below(below) for _ in range(count)]

    def planes(self, count: int) -> list[int]:
        planes = self.numbers(count, self.hyperplanes + 1)
        require(all(a < b for a, b in pairwise([0, *planes])), "planes do not ascend")
        return planes


def read_records(vertex_payload: bytes, cell_payload: bytes, header: Header) -> Records:
    vertices, cells = _Table(vertex_payload, header.vertices), _Table(cell_payload, header.cells)
    require(vertices.hyperplanes == cells.hyperplanes, "the tables count different hyperplanes")
    within_limit(max(len(vertex_payload), len(cell_payload)))
    records = Records()
    for _ in vertices.starts():
        records.vertices.append([_stored(vertices, header) for _ in range(header.dimension)])
        records.ccpvs.append(vertices.planes(vertices.count()))
    for _ in cells.starts():
        counts = {side: cells.count() for side in "+-0"}
        entries = [(plane - 1, side) for side, n in counts.items() for plane in cells.planes(n)]
        cell = _cell(cells, header)
        facets = len(cell.sorted_facets())
        records.cells.append(cell)
        records.constraints.append(_constraints(cells, entries, facets) if entries else [])
        records.links.append(cells.numbers(facets if entries else 1, header.cells))
    require(records.constraints.count([]) == header.elements, "the number of elements is wrong")
    _check_first_use(records.constraints, header.hyperplanes, cells.hyperplanes)
    return records


def _stored(table: _Table, header: Header) -> float:
    if header.grid:
        return float(table.bits.take(header.grid.bits))
    return f64_from_bits(table.bits.take(64))


def _cell(table: _Table, header: Header) -> Cell:
    k, n = table.bits.take(4), table.count()
    require(n > k if k >= 2 else n == k + 1, "a cell has the wrong number of vertices")
    cell = Cell(k, table.numbers(n, header.vertices))
    if cell.is_polytope:
        for _ in range(table.count()):
            cell.facets.append([cell.vertices[p] for p in table.numbers(table.count(), n)])
    cell.check(header.dimension)
    return cell


def _constraints(table: _Table, entries: list[Constraint], facets: int) -> list[Constraint]:
    zeros = sum(side == "0" for _, side in entries)
    places = table.numbers(facets + zeros, len(entries))
    require(len(set(places)) == len(entries), "an entry is not named")
    for i, place in enumerate(places):
        require((entries[place][1] == "0") == (i >= facets), "a constraint has the wrong side")
    return [entries[place] for place in places]


def _check_first_use(constraints: list[list[Constraint]], users: int, total: int) -> None:
    q = users
    for of_cell in constraints:
        for plane, _ in of_cell:
            require(plane <= q, "hyperplanes are not numbered by first use")
            q += plane == q
    require(q == total, "the number of hyperplanes is wrong")
