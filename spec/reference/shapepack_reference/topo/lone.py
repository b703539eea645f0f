"""topo-positions.md: lone vertices."""

from ..frame import Fields, require
from ..symbols import SymbolDecoder, uniform
from .tables import Family
from .vectors import Cell


def _class(low: int, high: int) -> int:
    if low and high:
        return 3 + (low > 2 * high) + 2 * (high > 2 * low)
    return 1 if high else 2 if low else 0


def lone_cells(section: bytes, earlier: list[Cell], most: int, alone: bool) -> list[Cell]:
    """At most `most` cells. `alone` tells that the file has no other such section."""
    fields = Fields(section)
    count = fields.varint(most)
    depths = fields.take(3)
    guided = fields.u8()
    require(max(depths) <= 32 and guided <= alone, "bad fields of lone positions")
    coder = SymbolDecoder(fields.rest())
    counts = Family(uniform(p // 6 + 2) for p in range(96))
    halvings = [(a, bit) for bit in reversed(range(32)) for a in range(3) if bit < depths[a]]
    cells: list[Cell] = []

    def box(level: int, corner: list[int], n: int, guides: list[Cell]) -> None:
        if n == 0:
            return
        if level == len(halvings) or (n == 1 and not guides):
            left = [axis for axis, _ in halvings[level:]]
            cells.extend([Cell.of(corner[a] + coder.bits(left.count(a)) for a in range(3))] * n)
            return
        axis, bit = halvings[level]
        low, high = ([g for g in guides if g[axis] >> bit & 1 == half] for half in (0, 1))
        s = counts.symbol(coder, 6 * (min(n, 16) - 1) + _class(len(low), len(high)), level)
        if n < 16:
            k = min(s, n)
        elif s in (0, 15):
            k = n if s else 0
        else:
            start, end = (1 + ((i - 1) * (n - 1) + 13) // 14 for i in (s, s + 1))
            k = start + coder.below(end - start)
        box(level + 1, corner, k, low)
        box(level + 1, [x | (a == axis) << bit for a, x in enumerate(corner)], n - k, high)

    inside = [c for c in earlier if all(c[a] % 2**32 < 1 << depths[a] for a in range(3))]
    box(0, [0, 0, 0], count, inside if guided else [])
    coder.finish()
    return cells
