"""topo.md: tables, and the models that all its pages share."""

from collections.abc import Iterable

from ..frame import Fields, require, within_limit
from ..symbols import Alphabet, Number, SymbolDecoder, uniform
from .vectors import Cell


def read_set(fields: Fields, n: int) -> list[int]:
    k = fields.varint(n + 1)
    if k == 0:
        bitmap = fields.take((n + 7) // 8)
        return [i for i in range(n) if bitmap[i // 8] >> (7 - i % 8) & 1]
    members = []
    member = -1
    for _ in range(k - 1):
        member += fields.varint() + 1
        require(member < n, "a member of a set is out of range")
        members.append(member)
    return members


def read_links(fields: Fields, n: int, m: int) -> dict[int, int]:
    links = {}
    target = 0
    for element in read_set(fields, n):
        target += fields.signed()
        require(0 <= target < m, "a link's target is out of range")
        links[element] = target
    return links


def read_table(data: bytes | None, n: int) -> dict[int, int]:
    if not data:
        return {}
    outer = Fields(data)
    fields = Fields(outer.deflated())
    outer.finish()
    links = read_links(fields, n, n)
    fields.finish()
    return links


def read_merges(data: bytes | None, n: int) -> dict[int, int]:
    merges = read_table(data, n)
    require(all(target < v for v, target in merges.items()), "a merge does not lead down")
    return merges


def apply_merges(
    merges: dict[int, int], cells: list[Cell], polygons: list[list[int]]
) -> tuple[list[Cell], list[list[int]]]:
    kept: list[Cell] = []
    numbers: list[int] = []
    for v, cell in enumerate(cells):
        if v in merges:
            numbers.append(numbers[merges[v]])
        else:
            numbers.append(len(kept))
            kept.append(cell)
    return kept, [[numbers[v] for v in polygon] for polygon in polygons]


def read_forest(fields: Fields, most: int) -> list[int | None]:
    """A count of at most `most`, and a spanning forest of so many vertices, as their parents."""
    n = within_limit(fields.varint(most))
    parents: list[int | None] = []
    forks: list[int | None] = []
    tip = None
    while len(parents) < n:
        f = fields.varint()
        if f & 2:
            forks.append(tip)
        require(forks and len(parents) + (f >> 2) + 1 <= n, "a run does not fit its forest")
        for _ in range((f >> 2) + 1):
            parents.append(tip)
            tip = len(parents) - 1
        if f & 1:
            tip = forks.pop()
    require(not forks, "a bracket stays open")
    return parents


class Family:
    def __init__(self, parents: Iterable[Alphabet]) -> None:
        self.parents = list(parents)
        self.children: dict[tuple[int, int], Alphabet] = {}

    def symbol(self, coder: SymbolDecoder, p: int, c: int) -> int:
        if (p, c) not in self.children:
            self.children[p, c] = self.parents[p].trusted(12)
        child = self.children[p, c]
        young = child.rate * 48 > 65536
        s = coder.symbol(child)
        if young:
            self.parents[p].learn(s)
        return s


class Repeats:
    def __init__(self) -> None:
        self.kinds = [uniform(3) for _ in range(3)]
        self.number = Number()
        self.kind = 0
        self.last = 1

    def read(self, coder: SymbolDecoder) -> int:
        self.kind = min(coder.symbol(self.kinds[self.kind]), 2)
        if self.kind == 2:
            self.last = coder.number(self.number) + 1
        return self.last if self.kind else 0
