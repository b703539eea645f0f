"""The guesses that geometry makes at reals (step-reals.md, "Geometry")."""

import math
from collections.abc import Sequence

from ..frame import divide

Vector = tuple[float, float, float]
Frame = tuple[int, int, int]  # places in the trails: an origin, an axis, a reference direction

NAN = math.nan
ZERO: Vector = (0.0, 0.0, 0.0)
NO_FRAME: Frame = (0, 0, 0)


def add(a: Vector, b: Vector) -> Vector:
    return (a[0] + b[0], a[1] + b[1], a[2] + b[2])


def sub(a: Vector, b: Vector) -> Vector:
    return (a[0] - b[0], a[1] - b[1], a[2] - b[2])


def dot(a: Sequence[float], b: Sequence[float]) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


def cross(a: Vector, b: Vector) -> Vector:
    return (a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0])


def norm(a: Vector) -> float:
    return math.sqrt(dot(a, a))


def unit(a: Vector) -> Vector:
    length = norm(a)
    return (divide(a[0], length), divide(a[1], length), divide(a[2], length))


def middle(a: Vector, b: Vector) -> Vector:
    x, y, z = add(a, b)
    return (x * 0.5, y * 0.5, z * 0.5)


def moved(a: Vector, start: Vector, end: Vector) -> Vector:
    return add(a, sub(end, start))


def absorb(own: Frame, part: Frame) -> Frame:
    if part[0]:
        return own if own[0] else part
    if not own[1]:
        return (own[0], part[1], own[2])
    return (own[0], own[1], own[2] or part[1])


class Geometry:
    """The trails and the record G."""

    def __init__(self) -> None:
        self.trails = [[ZERO], [ZERO], [ZERO], [ZERO]]
        self.anchors = [0, 0]
        self.circle = self.surface = NO_FRAME
        self.area = ZERO
        self.original = self.curve = self.tangent = 0
        self.scalars = [0.0, 0.0]
        self.whole = [ZERO] * 10
        self.partial = [0.0] * 3

    def point(self, at: int) -> Vector:
        return self.trails[0][at] if at < len(self.trails[0]) else ZERO

    def direction(self, at: int) -> Vector:
        return self.trails[1][at]

    def recent(self, trail: int, back: int) -> Vector:
        return self.trails[trail][max(len(self.trails[trail]) - back, 0)]

    def revisit(self, old: Frame) -> None:
        trail = 0 if old[0] else 1
        self.trails[trail].append(self.trails[trail][old[trail]])

    def projected(self, v: Vector) -> Vector:
        z, x = self.direction(self.surface[1]), self.direction(self.surface[2])
        return (dot(v, x), dot(v, cross(z, x)), dot(v, z))

    def whole_guesses(self, trail: int, row: int) -> list[Vector]:
        is_flat, recent = trail >= 2, self.recent
        a, b, c = map(self.point, [*self.anchors, self.original if is_flat else self.circle[0]])
        if is_flat:
            a, b, c = (self.projected(sub(p, self.point(self.surface[0]))) for p in (a, b, c))
        if trail % 2 == 0:
            p1, p2, p3, above = (recent(trail, back) for back in (1, 2, 3, row))
            line = moved(p1, p2, p1)
            return [
                *(a, b, c, p1, p2),
                (c[2], c[2], c[2]) if is_flat else middle(a, b),
                line,
                moved(line, sub(p2, p3), sub(p1, p2)),
                moved(above, recent(trail, row + 1), p1),
                moved(above, recent(trail, 2 * row), above),
            ]
        p, d = recent(trail - 1, 1), recent(trail, 1)
        along, to_a, to_b = (
            (v[0], v[1], 0.0) if is_flat else v for v in (sub(b, a), sub(a, p), sub(b, p))
        )
        return [
            *(unit(along), unit(to_a), unit(to_b), d),
            self.projected(self.direction(self.tangent)) if is_flat else unit(self.area),
            unit(cross(to_a, to_b)),
            unit(cross(d, along)),
            self.direction(self.circle[1]),
            self.direction(self.circle[2]),
            (d[1], d[2], d[0]),
        ]

    def solved_guesses(self, trail: int, axis: int) -> list[float]:
        t, (a, b, _, p1, p2) = self.partial, self.whole[:5]
        if axis == 0:
            return [NAN] * 3
        if trail % 2 == 1:
            return [math.sqrt(abs(1.0 - dot(t, t))), divide(-dot(t, p1), p1[axis]), t[axis - 1]]

        def in_line(start: Vector, end: Vector) -> float:
            step = sub(end, start)
            by = 1 if axis == 2 and abs(step[1]) > abs(step[0]) else 0
            return start[axis] + divide(t[by] - start[by], step[by]) * step[axis]

        def in_plane(through: Vector, normal: Vector) -> float:
            offset = 0.0
            for i in range(axis):
                offset = offset + (t[i] - through[i]) * normal[i]
            return through[axis] - divide(offset, normal[axis])

        normal = cross(sub(p2, p1), sub(self.recent(trail, 3), p1))
        return [
            in_line(a, b),
            in_plane(p1, normal) if axis == 2 else in_line(p1, p2),
            in_plane(middle(a, b), sub(b, a)),
        ]

    def component_guesses(self, trail: int, axis: int, row: int) -> list[float]:
        if axis == 0:
            self.whole, self.partial = self.whole_guesses(trail, row), [0.0] * 3
        return [v[axis] for v in self.whole] + self.solved_guesses(trail, axis)

    def scalar_guesses(self) -> list[float]:
        (a, b), (s1, s2) = map(self.point, self.anchors), self.scalars
        lengths = [norm(sub(b, a)), norm(sub(a, self.recent(0, 1)))]
        return lengths + [1.0, s1, s2, s1 + (s1 - s2)] + [NAN] * 7

    def close_tuple(self, trail: int) -> Frame:
        """Puts the finished tuple on its trail, and gives its part of a frame."""
        at, (x, y, z) = len(self.trails[trail]), self.partial
        self.trails[trail].append((x, y, z))
        self.original += trail == 2
        return (at, 0, 0) if trail == 0 else (0, at, 0) if trail == 1 else NO_FRAME
