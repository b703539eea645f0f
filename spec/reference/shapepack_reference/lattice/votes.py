"""lattice.md: the hash and the Votes."""

from collections import defaultdict

from ..coding import RangeDecoder, squash
from ..frame import wrap

STARTS = {
    "views": 1,
    "last": 6,
    "far": 0,
    "by_length": 2,
    "by_outer_rows": 2,
    "by_ends": 2,
    "half_by_ends": 0,
    "half_by_length": 0,
    "class_by_side": 0,
    "class_by_room": 0,
}


def spread(key: int, bits: int) -> int:
    return (key * 0x9E3779B97F4A7C15) % 2**64 >> (64 - bits)


def log2(n: int) -> int:
    return n.bit_length() - 1


class Vote:
    def __init__(self, h: int) -> None:
        self.value = h * 2**25 + 480


class Votes:
    """All Votes of a block. `votes("last", i, j)` is `last[i][j]`."""

    def __init__(self) -> None:
        self.arrays: dict[str, dict[tuple[int, ...], Vote]] = defaultdict(dict)

    def __call__(self, name: str, *indices: int) -> Vote:
        array = self.arrays[name]
        if indices not in array:
            array[indices] = Vote(STARTS[name])
        return array[indices]


def decide(stream: RangeDecoder, *votes: Vote) -> int:
    p = squash(wrap(sum(vote.value for vote in votes), 32) >> 18)
    b = stream.fixed(p)
    error = 65536 * b - p
    wear = (error >> 6) ** 2
    for vote in votes:
        rate = vote.value & 1023
        change = 1024 * ((error * rate + 512) >> 10) - (((rate - 32) * wear) >> 22)
        vote.value = wrap(vote.value + change, 32)
    return b
