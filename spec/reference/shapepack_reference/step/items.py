"""Items, instances, spots and visits (step-graph.md)."""

from dataclasses import dataclass, field

from .geometry import NO_FRAME, Frame
from .magnitudes import Magnitude
from .notation import NONE, H

REFERENCE, REAL, WHOLE, LIST, COMPLEX, TEXT = range(6)
FALSE = 6

KEYWORDS = {
    "points": b"CARTESIAN_POINT COORDINATES_LIST IFCCARTESIANPOINT IFCCARTESIANPOINTLIST3D",
    "directions": b"DIRECTION IFCDIRECTION TRIANGULATED_FACE COMPLEX_TRIANGULATED_FACE "
    b"TRIANGULATED_SURFACE_SET COMPLEX_TRIANGULATED_SURFACE_SET",
    "edge": b"EDGE_CURVE",
    "oriented": b"ORIENTED_EDGE",
    "loop": b"EDGE_LOOP",
    "bound": b"FACE_BOUND FACE_OUTER_BOUND",
    "face": b"ADVANCED_FACE FACE_SURFACE",
    "pcurve": b"PCURVE",
}
ROLES = {keyword: role for role, keywords in KEYWORDS.items() for keyword in keywords.split()}
TUPLE_ROLES = ("points", "directions")


@dataclass
class Item:
    symbol: int
    slot: int
    items: "list[Item] | None" = None  # of a list, a complex instance or a record
    target: int | None = None  # of a reference, unless it is a bare id
    value: int = 0  # a whole number, or a bare id
    magnitude: Magnitude | None = None
    negative: int = 0
    text: bytes = b""


@dataclass
class Instance:
    site: int
    item: Item = field(init=False)
    cls: int = field(init=False)
    role: str = field(init=False)
    rank: int = field(init=False)
    targets: list[int] = field(default_factory=lambda: [NONE] * 3)
    frame: Frame = NO_FRAME
    uses: int = 0
    successor: int = NONE
    fan: list[int] = field(default_factory=list)
    reversed: bool = False


@dataclass
class Spot:
    slot: int = 0
    role: str = "none"
    index: int = 0
    count: int = 0
    lists: int = 0
    nesting: int = 0

    def position(self) -> int:
        if not self.lists:
            return 0
        return 1 + min(self.index, 2) + 3 * min(self.count - 1 - self.index, 2)


@dataclass
class Visit:
    this: Instance
    number: int
    via: Spot
    lineage: int
    depth: int
    references: int = 0

    def site(self, spot: Spot) -> int:
        return H(spot.slot, self.lineage)


Candidates = list[tuple[int, int]]  # instances, each with its tag


def offer(candidates: Candidates, target: int, tag: int) -> None:
    if target != NONE and len(candidates) < 12 and all(target != other for other, _ in candidates):
        candidates.append((target, tag))
