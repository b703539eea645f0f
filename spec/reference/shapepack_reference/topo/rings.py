"""topo.md: rings of slots."""

from collections.abc import Sequence

GAP = 255
OPEN = -1


class Rings:
    """`vertex`, `twin` and `degree` are by slot. The last two are OPEN until they are known."""

    def __init__(self) -> None:
        self.slots: list[range] = []
        self.vertex: list[int] = []
        self.twin: list[int] = []
        self.degree: list[int] = []

    def add_vertex(self, valence: int) -> None:
        self.slots.append(range(len(self.vertex), len(self.vertex) + valence))
        self.vertex += [len(self.slots) - 1] * valence
        self.twin += [OPEN] * valence
        self.degree += [OPEN] * valence

    def valence(self, v: int) -> int:
        return len(self.slots[v])

    def first(self, v: int) -> int:
        return self.slots[v][0]

    def last(self, v: int) -> int:
        return self.slots[v][-1]

    def after(self, s: int) -> int:
        ring = self.slots[self.vertex[s]]
        return s + 1 if s + 1 in ring else ring[0]

    def before(self, s: int) -> int:
        ring = self.slots[self.vertex[s]]
        return s - 1 if s - 1 in ring else ring[-1]

    def to(self, s: int) -> int:
        return self.vertex[self.twin[s]]

    def begins_part(self, v: int) -> bool:
        return not self.slots[v] or self.to(self.first(v)) >= v


def rotated_rings(lists: list[list[int]], twin: Sequence[int], degree: Sequence[int]) -> Rings:
    """Rings from each vertex's list of sides, rotated to begin with one that leads down."""
    owner = {side: v for v, ring in enumerate(lists) for side in ring}
    rings = Rings()
    order: list[int] = []
    for v, ring in enumerate(lists):
        start = next((i for i, side in enumerate(ring) if owner[twin[side]] < v), 0)
        order += ring[start:] + ring[:start]
        rings.add_vertex(len(ring))
    slot = {side: s for s, side in enumerate(order)}
    rings.twin = [slot[twin[side]] for side in order]
    rings.degree = [degree[side] for side in order]
    return rings
