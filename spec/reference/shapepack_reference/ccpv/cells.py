"""ccpv.md: "What a file holds"."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import combinations

from ..frame import require

# The most vertices, cells or hyperplanes.
MOST = 2**32 - 2

# A hyperplane, counted from 0, and a side: "+", "-" or "0".
Constraint = tuple[int, str]


@dataclass
class Cell:
    """Only a polytope lists its facets."""

    dimension: int
    vertices: list[int]
    facets: list[list[int]] = field(default_factory=list)

    @property
    def is_simplex(self) -> bool:
        return len(self.vertices) == self.dimension + 1

    @property
    def is_polygon(self) -> bool:
        return self.dimension == 2 and not self.is_simplex

    @property
    def is_polytope(self) -> bool:
        return self.dimension >= 3 and not self.is_simplex

    def check(self, d: int) -> None:
        k, vertices = self.dimension, set(self.vertices)
        require(k <= d, "a cell has more dimensions than the space")
        require(len(vertices) == len(self.vertices), "a cell repeats a vertex")
        if self.is_polytope:
            require(len(self.facets) > k, "a polytope has too few facets")
            for facet in self.facets:
                require(len(set(facet)) == len(facet) >= k, "a facet is too small, or repeats")
            used = {v for facet in self.facets for v in facet}
            require(used == vertices, "a polytope and its facets have different vertices")

    def sorted_facets(self) -> list[tuple[int, ...]]:
        facets: Sequence[Sequence[int]] = self.facets
        if self.is_polygon:
            facets = edges_of(self.vertices)
        elif self.is_simplex and self.dimension > 0:
            facets = list(combinations(self.vertices, self.dimension))
        return sorted(tuple(sorted(facet)) for facet in facets)


def edges_of(loop: list[int]) -> list[tuple[int, int]]:
    return list(zip(loop, loop[1:] + loop[:1], strict=True))


def canonical_loop(vertices: list[int]) -> list[int]:
    start = vertices.index(min(vertices))
    loop = vertices[start:] + vertices[:start]
    return turned(loop) if loop[-1] < loop[1] else loop


def turned(loop: list[int]) -> list[int]:
    return loop[::-1] if len(loop) == 2 else loop[:1] + loop[:0:-1]
