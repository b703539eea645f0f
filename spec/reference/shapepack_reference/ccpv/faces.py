"""ccpv-walk.md: "Faces"."""

from collections import Counter, defaultdict
from dataclasses import dataclass

# A dimension and a number.
Face = tuple[int, int]


@dataclass
class _Lists:
    facets: list[Face]
    vertices: list[int]


class Faces:
    """The finished faces of a pass."""

    def __init__(self) -> None:
        self.lists: dict[int, list[_Lists]] = defaultdict(list)
        self.parents: dict[Face, list[Face]] = defaultdict(list)
        self.sides: dict[Face, str] = {}
        self.claimed: set[Face] = set()
        self.inside: Counter[Face] = Counter()

    def count(self, j: int) -> int:
        return len(self.lists[j])

    def finish(self, j: int, facets: list[Face], vertices: list[int]) -> Face:
        face = (j, self.count(j))
        self.lists[j].append(_Lists(facets, vertices))
        for facet in facets:
            self.parents[facet].append(face)
        return face

    def facets(self, f: Face) -> list[Face]:
        return self.lists[f[0]][f[1]].facets if f[0] else []

    def vertices(self, f: Face) -> list[int]:
        return self.lists[f[0]][f[1]].vertices if f[0] else [f[1]]

    def degree(self, f: Face) -> int:
        return len(self.parents[f])

    def above(self, f: Face) -> list[Face]:
        return self.parents[f][-16:][::-1]

    def few(self, f: Face) -> list[Face]:
        return self.above(f)[:8]

    def share(self, f: Face, g: Face) -> bool:
        return not set(self.few(f)).isdisjoint(self.few(g))

    def sample(self, f: Face) -> list[Face]:
        return self.facets(f)[:32]

    def side(self, f: Face) -> str:
        return self.sides.get(f, "unused")
