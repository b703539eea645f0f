"""The notation of step.md, which the four pages share."""

from collections.abc import Callable, Iterable
from typing import Generic, TypeVar

M32, M64 = 2**32 - 1, 2**64 - 1
NONE = M32

T = TypeVar("T")


def H(*values: int) -> int:
    h = 0
    for v in values:
        h = ((((h << 15 | h >> 17) ^ v) + 1) * 0x9E3779B1) & M32
    return h


def fold(v: int) -> int:
    return H(v >> 32, v)


def lowest(v: int) -> int:
    return (v & -v).bit_length() - 1


def mask_of(truths: Iterable[bool]) -> int:
    return sum(1 << i for i, holds in enumerate(truths) if holds)


def to_front(recent: list[int], v: int) -> None:
    del recent[recent.index(v) if v in recent else -1]
    recent.insert(0, v)


class Table(Generic[T]):
    """2^n cells, found by the top bits of a context. A cell is made when it is first read."""

    def __init__(self, n: int, first: Callable[[], T]) -> None:
        self.shift = 32 - n
        self.first = first
        self.cells: dict[int, T] = {}

    def __getitem__(self, context: int) -> T:
        at = context >> self.shift
        if at not in self.cells:
            self.cells[at] = self.first()
        return self.cells[at]

    def __setitem__(self, context: int, value: T) -> None:
        self.cells[context >> self.shift] = value
