"""topo-positions.md: notation and residuals, and what all styles have in common."""

from abc import ABC, abstractmethod

from ..frame import clamp, unzigzag, wrap
from ..symbols import Alphabet, Number, SymbolDecoder, fold, lg, weighted
from .rings import Rings
from .vectors import Cell

START = [0, 1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64, 128, 256, 512]
EXTRA = [0, 0, 0, 0, 1, 1, 2, 2, 3, 3, 4, 4, 6, 7, 8]


def log_of(e: int) -> int:
    """L(e)"""
    return lg(e + 4)


def extent(z: int) -> int:
    """E(z)"""
    return 8 * min(z, 2**24)


def prior(level: int) -> Alphabet:
    s = (2 + level % 2) << (level // 2)
    beyond = [(s * s << 20) // (s + 3 * u) ** 2 for u in START] + [0]
    return weighted([beyond[t] - beyond[t + 1] for t in range(16)], 16)


def scale(log: int) -> tuple[int, int]:
    """The shift and the level."""
    h = clamp((log >> 7) - 2, 0, 54)
    shift = max(h - 10, 0) // 2
    return shift, h - 2 * shift


def whole(x: float) -> int:
    """round(x)"""
    return wrap(round(x), 32)


def value(x: float, z: int) -> int:
    w = whole(x)
    return wrap(w + (-1 if x > w else 1) * unzigzag(z), 32)


def folded(x: float, c: int) -> int:
    w = whole(x)
    return fold(wrap(w - c if x > w else c - w, 32))


class Jumps:
    def __init__(self) -> None:
        self.numbers = [Number() for _ in range(3)]

    def jump(self, coder: SymbolDecoder, c: Cell) -> Cell:
        return c + Cell.of(coder.signed(number) for number in self.numbers)


class Style(ABC):
    """Its steps set `cells[v]`, but for `skip`, the step *pass*, which finds that set."""

    def __init__(self, coder: SymbolDecoder, rings: Rings, cells: list[Cell]) -> None:
        self.coder, self.rings, self.cells = coder, rings, cells
        self.escape = Number()
        self.first = Jumps()

    def rest(self, t: int, shift: int) -> int:
        if t == 15:
            return self.coder.number(self.escape)
        return (START[t] << shift) + self.coder.bits(EXTRA[t] + shift)

    def begin(self, v: int, last: Cell) -> None:
        self.cells[v] = self.first.jump(self.coder, last)
        self.skip(v)

    @abstractmethod
    def place(self, v: int) -> None: ...

    @abstractmethod
    def skip(self, v: int) -> None: ...
