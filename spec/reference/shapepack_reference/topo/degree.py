"""topo.md: degree coding."""

from collections import deque
from typing import NamedTuple

from ..frame import clamp, require
from ..symbols import Number, SymbolDecoder, weighted
from .rings import GAP, OPEN, Rings
from .tables import Family, Repeats

VALENCE_WEIGHTS = [1, 1, 4, 8, 8, 8, 8, 4, 2, 1, 1, 1, 1, 1, 1, 1]
POLYGON_WEIGHTS = [8, 16, 16, 16, 4, 4, 2, 2, 1, 1, 1, 1, 1, 1, 1, 1]


class Shape(NamedTuple):
    degree: int
    gap: bool


class Part(NamedTuple):
    vertices: range
    polygons: range


def _class(d: int) -> int:
    return 0 if d in (GAP, OPEN) else clamp(d, 3, 7) - 2


class DegreeDecoder:
    """Decodes a piece of so many slots into `rings` and `polygons`."""

    def __init__(self, stream: bytes, slots: int) -> None:
        self.coder = SymbolDecoder(stream)
        self.slots = slots
        self.valences = Family(weighted(VALENCE_WEIGHTS, 6) for _ in range(4))
        self.degrees = Family(weighted(POLYGON_WEIGHTS, 4) for _ in range(16))
        self.large_valence, self.large_polygon = Number(), Number()
        self.gap_degree, self.next_gap = Number(), Number()
        self.split_vertex, self.split_slot = Number(), Number()
        self.rings = Rings()
        self.polygons: list[list[int]] = []
        self.missing: list[int] = []
        self.queues: list[deque[int]] = [deque(), deque()]
        self.countdown = self.focus = self.least = 0
        self.previous = GAP
        self.common = self.coder.number(Number())

    def decode(self) -> None:
        repeats = Repeats()
        parts: list[Part] = []
        while len(self.rings.vertex) < self.slots:
            v, p = len(self.missing), len(self.polygons)
            if d := repeats.read(self.coder):
                require(d <= len(parts), "a repeated part does not exist")
                self.copy(parts[-d])
            else:
                self.grow()
            parts.append(Part(range(v, len(self.missing)), range(p, len(self.polygons))))
        self.coder.finish()

    def add_vertex(self, valence: int) -> int:
        """Gives the new vertex's first slot."""
        first = len(self.rings.vertex)
        require(valence > 0 and first + valence <= self.slots, "a valence is out of range")
        self.rings.add_vertex(valence)
        self.missing.append(valence)
        return first

    def copy(self, part: Part) -> None:
        rings = self.rings
        vertex_shift = len(self.missing) - part.vertices.start
        for v in part.vertices:
            shift = self.add_vertex(rings.valence(v)) - rings.first(v)
            self.missing[-1] = 0
            for s in rings.slots[v]:
                rings.twin[s + shift] = rings.twin[s] + shift
                rings.degree[s + shift] = rings.degree[s]
        self.polygons += [[v + vertex_shift for v in self.polygons[p]] for p in part.polygons]

    def await_gap(self) -> None:
        if self.common:
            self.countdown = self.coder.number(self.next_gap)

    def large(self, family: Family, parent: int, child: int, number: Number) -> int:
        s = family.symbol(self.coder, parent, child)
        return s if s < 15 else 15 + self.coder.number(number)

    def grow(self) -> None:
        self.await_gap()
        self.add_vertex(self.large(self.valences, 0, 0, self.large_valence))
        self.previous = GAP
        while (focus := self.next_focus()) is not None:
            self.focus = focus
            for s in self.rings.slots[focus]:
                if self.rings.degree[s] == OPEN:
                    self.polygon(s)

    def next_focus(self) -> int | None:
        for queue in self.queues:
            while queue:
                if self.missing[v := queue.popleft()]:
                    return v
        while self.least < len(self.missing):
            if self.missing[self.least]:
                return self.least
            self.least += 1
        return None

    def polygon(self, start: int) -> None:
        rings, twin = self.rings, self.rings.twin
        head = start
        while twin[rings.after(head)] != OPEN:
            head = twin[rings.after(head)]
            if head == start:
                break
        path: list[int] = []
        shape = None
        s, behind = head, rings.vertex[head]
        while not path or s != head:
            path.append(s)
            if twin[s] == OPEN:
                shape = shape or self.read_shape(head, len(path), 0)
                closes = len(path) >= shape.degree
                t = rings.after(head) if closes else self.step(shape, s, behind, head)
                require(s != t and twin[t] == OPEN, "a slot is linked twice")
                twin[s], twin[t] = t, s
            behind, s = rings.vertex[s], rings.before(twin[s])
        shape = shape or self.read_shape(head, len(path), 1)
        require(len(path) == shape.degree, "a polygon closes at the wrong length")
        self.previous = GAP if shape.gap else min(len(path), 254)
        for s in path:
            rings.degree[s] = self.previous
            v = rings.vertex[s]
            self.missing[v] -= 1
            if v != self.focus and self.missing[v] in (1, 2):
                queue = self.queues[self.missing[v] - 1]
                if len(queue) < 255:
                    queue.append(v)
        if not shape.gap:
            self.polygons.append([rings.vertex[s] for s in path])

    def read_shape(self, head: int, known: int, closed: int) -> Shape:
        if self.common:
            self.countdown -= 1
            if self.countdown:
                return Shape(self.common, gap=False)
        else:
            twin = self.rings.twin[head]
            across = GAP if twin == OPEN else self.rings.degree[twin]
            parent = 8 * closed + min(known, 8) - 1
            child = 6 * _class(across) + _class(self.previous)
            if n := self.large(self.degrees, parent, child, self.large_polygon):
                return Shape(known + n - 1, gap=False)
        d = known + self.coder.number(self.gap_degree)
        self.await_gap()
        return Shape(d, gap=True)

    def step(self, shape: Shape, s: int, behind: int, head: int) -> int:
        rings, missing = self.rings, self.missing
        kind = 0 if shape.gap else clamp(shape.degree, 3, 5) - 2
        here = rings.vertex[s]
        a, b = (clamp(rings.valence(v), 3, 8) - 3 for v in (here, behind))
        child = 24 * a + 4 * b + 2 * (missing[here] <= 2) + (missing[rings.vertex[head]] <= 2)
        if n := self.large(self.valences, kind, child, self.large_valence):
            return self.add_vertex(n)
        v = len(missing) - 1 - self.coder.number(self.split_vertex)
        k = self.coder.number(self.split_slot)
        require(v >= 0 and k < rings.valence(v), "a split names no slot")
        return rings.first(v) + k
