"""Cells, which wrap around, and vectors of f64."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from ..frame import wrap

Vector = Sequence[float]


@dataclass(frozen=True, order=True, slots=True)
class Cell:
    """Three 32-bit integers. Every cell is true, so `maybe_cell or other` reads as in the text."""

    x: int
    y: int
    z: int

    @staticmethod
    def of(numbers: Iterable[int]) -> "Cell":
        return Cell(*[wrap(n, 32) for n in numbers])

    def __iter__(self) -> Iterator[int]:
        return iter((self.x, self.y, self.z))

    def __getitem__(self, axis: int) -> int:
        return (self.x, self.y, self.z)[axis]

    def __add__(self, other: "Cell") -> "Cell":
        return Cell.of((self.x + other.x, self.y + other.y, self.z + other.z))

    def __sub__(self, other: "Cell") -> "Cell":
        return Cell.of((self.x - other.x, self.y - other.y, self.z - other.z))

    def __rmul__(self, factor: int) -> "Cell":
        return Cell.of(factor * n for n in self)

    def __neg__(self) -> "Cell":
        return -1 * self

    def length(self) -> int:
        return sum(min(abs(n), 2**26) for n in self)

    def floats(self) -> Vector:
        return float(self.x), float(self.y), float(self.z)


ZERO = Cell(0, 0, 0)


def rounded(a: Vector) -> Cell:
    return Cell.of(round(x) for x in a)


def add(a: Vector, b: Vector) -> Vector:
    return [x + y for x, y in zip(a, b, strict=True)]


def sub(a: Vector, b: Vector) -> Vector:
    return [x - y for x, y in zip(a, b, strict=True)]


def times(factor: float, a: Vector) -> Vector:
    return [factor * x for x in a]


def dot(a: Vector, b: Vector) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


def cross(a: Vector, b: Vector) -> Vector:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


def unit(a: Vector) -> Vector:
    size = math.sqrt(dot(a, a))
    return [x / size for x in a[:3]] if 0 < size < math.inf else [0.0, 0.0, 0.0]
