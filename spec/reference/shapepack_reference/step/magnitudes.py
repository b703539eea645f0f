"""Exact decimals and the crit-bit tree of them (step-reals.md, "Magnitudes")."""

from dataclasses import dataclass

from ..frame import clamp, f64_bits, require
from .notation import M64, Table, fold

NOISE = 1e-11


def scale(x: float, e: int) -> float:
    while e != 0:
        step = min(abs(e), 22)
        x, e = (x / float(10**step), e + step) if e < 0 else (x * float(10**step), e - step)
    return x


def coarse(size: float) -> int:
    return 0 if size < NOISE else f64_bits(size) + 2**21 >> 22


class Magnitude:
    def __init__(self, digits: int, exponent: int) -> None:
        while digits and digits % 10 == 0:
            digits, exponent = digits // 10, exponent + 1
        length = len(str(digits))
        self.digits, self.exponent = digits, exponent if digits else 0
        self.order = self.exponent + length - 1
        require(length <= 19 and -63 <= self.order <= 63, "a real is out of range")
        self.key: int = (self.order + 64) << 64 | digits * 10 ** (19 - length) if digits else 0
        self.size = scale(float(digits), self.exponent)
        self.last_sign = 0


def from_binary(count: int, power: int, precision: int) -> Magnitude:
    width = count.bit_length()
    require(
        1 <= width <= 53 and power < 0 and power + width >= -36, "a binary real is out of range"
    )
    require(count >> -power < 10**precision, "a binary real has too many digits")
    places = 0
    while count * 10 ** (places + 1) >> -power < 10**precision:
        places += 1
    magnitude = Magnitude((2 * count * 10**places >> -power) + 1 >> 1, -places)
    magnitude.size = float(count) * 2.0**power
    return magnitude


@dataclass
class Fork:
    number: int
    bit: int
    sizes: list[float]
    last: int
    children: "list[Fork | Magnitude]"


class Magnitudes:
    """All distinct magnitudes of a block."""

    def __init__(self, BITS: int) -> None:
        self.zero = Magnitude(0, 0)
        self.top: list[Fork | Magnitude] = [self.zero]  # its one entry is the root
        self.forks = 0
        self.exact = Table(BITS - 3, lambda: self.zero)
        self.close = Table(BITS - 3, lambda: self.zero)

    def like(self, size: float) -> Magnitude | None:
        if size == 0.0:
            return self.zero
        found = self.exact[fold(f64_bits(size))]
        if found.size == size:
            return found
        found = self.close[fold(coarse(size))]
        return found if coarse(found.size) == coarse(size) else None

    def use(self, magnitude: Magnitude) -> None:
        self.exact[fold(f64_bits(magnitude.size))] = magnitude
        self.close[fold(coarse(magnitude.size))] = magnitude

    def insert(self, new: Magnitude) -> None:
        node = self.top[0]
        while isinstance(node, Fork):
            node = node.children[new.key >> node.bit & 1]
        require(node.key != new.key, "a new magnitude is an old one")
        differs = (node.key ^ new.key).bit_length() - 1
        children, side = self.top, 0
        while isinstance(node := children[side], Fork) and node.bit > differs:
            children, side = node.children, new.key >> node.bit & 1
        low, high = new.key >> differs + 1 << differs + 1, new.key >> differs & 1
        keys = [low, low + (1 << differs), low + (2 << differs)]
        sizes = [scale(float(clamp(key & M64, 10**18, 10**19)), (key >> 64) - 82) for key in keys]
        children[side] = Fork(
            self.forks, differs, sizes, high, [node, new] if high else [new, node]
        )
        self.forks += 1
