"""ccpv.md: "Constraints"."""

from collections import Counter, defaultdict
from collections.abc import Sequence

from ..coding import RangeDecoder
from ..frame import require, within_limit
from .cells import MOST, Cell, Constraint
from .header import Header
from .models import Models

_SWAPPED = {"+": "-", "-": "+"}


def read_constraints(payload: bytes, cells: list[Cell], header: Header) -> list[list[Constraint]]:
    reader = _Reader(Models(RangeDecoder(payload)), header)
    constraints = [reader.cell(cell) for cell in cells]
    reader.models.coder.finish()
    return constraints


class _Reader:
    def __init__(self, models: Models, header: Header) -> None:
        self.models = models
        self.d = header.dimension
        self.planes = header.hyperplanes
        self.total = 0
        self.seen: dict[int, list[Constraint]] = defaultdict(list)
        # A cell stands here as the list of its constraints.
        self.open: dict[tuple[int, ...], tuple[list[Constraint], Constraint]] = {}
        self.own: list[Constraint] = []
        self.near: dict[int, str] = {}

    def cell(self, cell: Cell) -> list[Constraint]:
        if not self.models.bit("top"):
            return []
        z = self.models.count(MOST, "holding")
        facets = cell.sorted_facets()
        self.total = within_limit(self.total + len(facets) + z)
        self.own, self.near = [], {}
        twins = [self.twin(facet) for facet in facets]
        for facet, twin in zip(facets, twins, strict=True):
            if twin and self.models.bit("mirror", cell.dimension == self.d):
                c = twin
            else:
                c = self.constraint(facet, False)
            self.add(facet, c)
            if not twin:
                self.open[facet] = self.own, c
        vertices = sorted(cell.vertices)
        for _ in range(z):
            self.add(vertices, self.constraint(vertices, True))
        return self.own

    def twin(self, facet: tuple[int, ...]) -> Constraint | None:
        if facet not in self.open:
            return None
        other, (plane, side) = self.open.pop(facet)
        self.near.update(other[:64])
        return plane, _SWAPPED[side]

    def add(self, vertices: Sequence[int], c: Constraint) -> None:
        self.own.append(c)
        for v in vertices:
            self.seen[v] = [c, *[other for other in self.seen[v] if other[0] != c[0]][:15]]

    def constraint(self, vertices: Sequence[int], holds: bool) -> Constraint:
        plane, s = self.accepted_offer(vertices, holds)
        if plane is None:
            if self.models.bit("new", holds):
                self.planes += 1
                require(self.planes <= MOST, "too many hyperplanes")
                return self.planes - 1, "0" if holds else "+"
            require(self.planes > 0, "there is no hyperplane to name")
            plane = self.models.coder.uniform(self.planes)
        if holds:
            return plane, "0"
        return plane, "+" if self.models.bit("above", self.near.get(plane), s) else "-"

    def accepted_offer(self, vertices: Sequence[int], holds: bool) -> tuple[int | None, str | None]:
        seen = [c for v in vertices for c in self.seen[v]]
        counts = Counter(plane for plane, _ in seen)
        sides = dict(reversed(seen))
        offers = sorted(counts, key=lambda plane: (counts[plane], plane), reverse=True)
        for i, plane in enumerate(offers[:8]):
            standing = 2 if plane in dict(self.own) else 1 if plane in self.near else 0
            share = 0 if counts[plane] == len(vertices) else min(counts[plane], 3)
            if self.models.bit("accept", holds, standing, min(i, 2), share):
                return plane, sides[plane]
        return None, None
