"""ccpv-walk.md: "Stages"."""

from dataclasses import dataclass

from ..frame import require
from .vectors import Vector

# An axis and a value.
Cut = tuple[int, float]


@dataclass
class Stage:
    """The first stage has no region. `work` is what it has yet to spend."""

    cuts: list[Cut]
    region: int | None
    work: int

    def region_of(self, x: Vector) -> int:
        n = 0
        while n < len(self.cuts):
            axis, value = self.cuts[n]
            n = 2 * n + 2 if x[axis] >= value else 2 * n + 1
        return n - len(self.cuts)

    def in_scope(self, facet: list[Vector]) -> bool:
        if self.region is not None:
            return self.region_of(facet[0]) == self.region
        return not self.cuts or len({self.region_of(x) for x in facet}) > 1

    def spend(self, work: int) -> None:
        self.work -= work
        require(self.work >= 0, "a stage spends too much work")
