"""Floats, vectors and bases: "Notation" in ccpv-walk.md."""

import math
from collections.abc import Sequence

from ..frame import divide, f64_bits

Vector = list[float]


def sqrt(x: float) -> float:
    return math.sqrt(x) if x >= 0 else math.nan


def log(x: float, n: int) -> int:
    """Roughly 2^n log2(x)."""
    bits = f64_bits(x) if x > 0 else 0
    return (bits >> (52 - n)) - (1023 << n)


def plus(a: Vector, b: Vector) -> Vector:
    return [x + y for x, y in zip(a, b, strict=True)]


def minus(a: Vector, b: Vector) -> Vector:
    return [x - y for x, y in zip(a, b, strict=True)]


def times(f: float, a: Vector) -> Vector:
    return [f * x for x in a]


def dot(a: Vector, b: Vector) -> float:
    # Not `sum`, which compensates for rounding in newer Pythons.
    total = a[0] * b[0]
    for x, y in zip(a[1:], b[1:], strict=True):
        total += x * y
    return total


def square(a: Vector) -> float:
    return dot(a, a)


class Basis:
    """Directions at right angles to each other, in a space of d dimensions."""

    def __init__(self, d: int) -> None:
        self.d = d
        self.q: list[Vector] = []
        self.inverse: list[float] = []
        self.share: list[list[float]] = []

    def reduce(self, x: Vector) -> tuple[Vector, list[float]]:
        shares = []
        for q, inverse in zip(self.q, self.inverse, strict=True):
            shares.append(dot(x, q) * inverse)
            x = plus(x, times(-shares[-1], q))
        return x, shares

    def push(self, x: Vector) -> float:
        x, shares = self.reduce(x)
        height = square(x)
        self.q.append(x)
        self.inverse.append(divide(1, height))
        self.share.append(shares)
        return height

    def weights(self, x: Vector) -> Vector:
        _, s = self.reduce(x)
        w = [1.0] + [0.0] * len(s)
        for i in reversed(range(len(s))):
            for m in range(i):
                s[m] -= s[i] * self.share[i][m]
            w[i + 1] = s[i]
            w[0] -= s[i]
        return w

    def normal(self) -> Vector:
        axis, least = 0, math.inf
        for a in range(self.d):
            along = 0.0
            for q, inverse in zip(self.q, self.inverse, strict=True):
                along += q[a] * q[a] * inverse
            if along < least:
                axis, least = a, along
        x, _ = self.reduce([float(a == axis) for a in range(self.d)])
        return times(divide(1, sqrt(square(x))), x)


def span(points: Sequence[Vector]) -> Basis:
    basis = Basis(len(points[0]))
    for point in points[1:]:
        basis.push(minus(point, points[0]))
    return basis


def cloud(points: Sequence[Vector]) -> tuple[Vector, float]:
    """The centroid and the radius of at least one point."""
    o, n = points[0], float(len(points))
    total, squares = [0.0] * len(o), 0.0
    for x in points:
        total = plus(total, minus(x, o))
        squares += square(minus(x, o))
    return plus(o, times(1 / n, total)), sqrt((squares - square(total) / n) / n)
