"""topo-positions.md: the stencils, weights and forecast of the small level."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from ..frame import clamp, wrap
from ..symbols import Number, SymbolDecoder, uniform
from .residuals import extent, log_of
from .rings import GAP, Rings
from .vectors import ZERO, Cell, Vector, add, cross, rounded, sub, times

Turn = Callable[[int], int]
# The rows that were read, by shape, variety (None for the common pair) and row.
Weights = dict[tuple[int, int | None, int], list[int]]


@dataclass
class Stencil:
    shape: int
    variety: int
    origin: Cell
    near: list[int]
    taps: list[Cell]
    simple: list[Cell]
    span: Cell
    behind: Cell
    rule: Vector
    size: int


def find_stencil(rings: Rings, cells: list[Cell], v: int) -> Stencil:
    right = left = rings.first(v)
    n, most = 0, min(rings.valence(v) - 1, 5)
    while n < most and rings.degree[s := rings.before(right)] == 3 and rings.to(s) < v:
        right, n = s, n + 1
    while n < most and rings.degree[left] == 3 and rings.to(s := rings.after(left)) < v:
        left, n = s, n + 1
    view = _View(rings, cells, v, cells[rings.to(right)])
    return view.fan(right, left, n) if n else view.chain()


@dataclass
class _View:
    """What vertex v sees of the placed vertices, relative to an origin."""

    rings: Rings
    cells: list[Cell]
    v: int
    origin: Cell

    def placed(self, s: int) -> bool:
        return self.rings.to(s) < self.v

    def at(self, s: int) -> Cell:
        """Q of a slot that is known to be placed."""
        return self.cells[self.rings.to(s)] - self.origin

    def q(self, s: int) -> Cell | None:
        return self.at(s) if self.placed(s) else None

    def flank(self, e: int, inner: Cell, inward: Turn, outward: Turn) -> tuple[list[Cell], int]:
        """`opposite`, `next` and `wing`; and `open`."""
        s = inward(inward(self.rings.twin[e]))
        opposite = self.q(s) or inner
        following = self.q(inward(s)) or self.at(e) + opposite - inner
        w, opening = outward(self.rings.twin[e]), 1
        while opening < 5 and not self.placed(w):
            w, opening = outward(w), opening + 1
        return [opposite, following, self.q(w) or following], opening

    def fan(self, right: int, left: int, n: int) -> Stencil:
        after, before = self.rings.after, self.rings.before
        near = [right, left, after(right), before(left)]
        taps = [self.at(s) for s in near[1:]]
        rights, right_open = self.flank(right, taps[1], before, after)
        lefts, left_open = self.flank(left, taps[2], after, before)
        taps += [tap for pair in zip(rights, lefts, strict=True) for tap in pair]
        taps.append(self.at(after(after(right))) if n > 3 else taps[1])

        valence = self.rings.valence(self.v)
        shape = 3 if n + 1 == valence else min(n, 3) - 1
        variety = 16 * clamp(valence - n - [3, 2, 2, 0][shape], 0, 3)
        variety += 4 * (min(right_open, 4) - 1) + min(left_open, 4) - 1
        simple = [taps[1] - taps[3], taps[0] + taps[2] - taps[4]]
        total = simple[0] + simple[1]
        if shape == 0:
            rule = times(0.5, total.floats())
            simple[1] = -taps[5] if right_open <= left_open else 2 * taps[0] - taps[6]
        else:
            rule = times(0.25, (total + taps[0]).floats())
        span, behind = taps[0], taps[1] + taps[2]
        size = span.length() + (total - behind).length() // 2
        near = [self.rings.to(s) for s in near]
        return Stencil(shape, variety, self.origin, near, taps, simple, span, behind, rule, size)

    def chain(self) -> Stencil:
        rings, v, q = self.rings, self.v, self.q
        after, before, twin, to = rings.after, rings.before, rings.twin, rings.to
        d = rings.degree[rings.last(v)]
        c = [rings.first(v)]
        while len(c) < min(6, d - 1):
            s = after(twin[c[-1]])
            if not self.placed(s) or s == twin[c[-1]]:
                break
            c.append(s)
        m = len(c)
        c += [c[-1]] * (7 - m)
        points = [self.at(s) for s in c]
        c1, c2, c6, z = points[1], points[2], points[6], points[max(m, 2) - 2]
        outer = [before(twin[s]) for s in c]
        inner = [after(after(twin[s])) for s in c]
        wing, straight = q(outer[0]), q(inner[0])
        ahead = q(rings.last(v)) if rings.valence(v) > 1 else None
        other = q(after(c[0])) if rings.valence(v) > 2 else None

        taps = [points[i] if i < m else ZERO for i in range(1, 6)]
        taps += [wing or ZERO, straight or ZERO]
        taps += [q(outer[1]) or 2 * c1 - c2, q(inner[1]) or 2 * c1]
        taps += [q(outer[6]) or c6 + taps[6], q(inner[6]) or 2 * c6 - z, other or ZERO]
        taps.append((q(before(twin[outer[0]])) or 2 * wing) if wing else ZERO)

        if d == GAP:
            onward = -c1
        elif wing and rings.valence(to(c[0])) == 3 and m > 1:
            onward = -(wing + c1)
        else:
            onward = -taps[6]
        kind = 5 if d == GAP else clamp(d, 4, 8) - 4
        rule = onward.floats()
        if kind < 5 and m >= 3:
            rule = sub(c2.floats(), times([64, 104, 128, 144, 160][kind] / 64, c1.floats()))
        variety = 0
        for bit in (
            wing,
            straight,
            other,
            *(rings.valence(u) > 3 for u in (to(c[0]), to(c[6]), v)),
        ):
            variety = 2 * variety + bool(bit)
        near = [c[0], rings.last(v) if ahead else c[1], c[1], after(c[0]) if other else c[0]]
        if ahead:
            span, behind = ahead, c1 + z
        elif wing and wing != c1:
            span, behind = c1 - wing, ZERO
        else:
            span, behind = c1, c2 + c1
        size = span.length() + rounded(rule).length()
        shape, simple, near = 4 + 6 * kind + m - 1, [c2 - c1, onward], [to(s) for s in near]
        return Stencil(shape, variety, self.origin, near, taps, simple, span, behind, rule, size)


def read_weights(coder: SymbolDecoder) -> Weights:
    flags = [uniform(2) for _ in range(5)]
    numbers = [Number(), Number()]
    weights: Weights = {}
    for shape in range(40):
        if not coder.flag(flags[4]):
            continue
        taps = 10 if shape < 4 else 13
        for variety in (None, *range(64 if coder.bits(1) else 0)):
            k = variety is not None
            present = False
            for row in range(2):
                present = coder.flag(flags[2 * k + present])
                if present:
                    read = [wrap(coder.signed(numbers[k]), 16) for _ in range(taps)]
                    weights[shape, variety, row] = read
    return weights


class Prediction:
    """`along`, `across`, N and the axes. A style may replace the first two."""

    def __init__(self, stencil: Stencil, weights: Weights) -> None:
        rows = [stencil.rule, stencil.rule]
        for row in range(2):
            for variety in (None, stencil.variety):
                for t, weight in enumerate(weights.get((stencil.shape, variety, row), [])):
                    rows[row] = add(rows[row], times(weight / 128, stencil.taps[t].floats()))
        self.along, self.across = rows
        outward = sub(self.across, times(0.5, stencil.behind.floats()))
        self.normal = cross(stencil.span.floats(), outward)
        x, y, z = map(abs, self.normal)
        self.axes = (0, 1, 2) if z >= max(x, y) else (2, 0, 1) if y > x else (1, 2, 0)

    def height(self, x: int, y: int) -> float:
        (i, j, k), n, point = self.axes, self.normal, self.across
        f = -1.0 if abs(n[k]) < 1e-9 else -1 / n[k]
        return point[k] + ((n[i] * f) * (x - point[i]) + (n[j] * f) * (y - point[j]))

    def cell(self, coordinates: Sequence[int]) -> Cell:
        """The point with these coordinates on the axes i, j and k."""
        return Cell.of(coordinates[self.axes.index(axis)] for axis in range(3))


class Forecast:
    """`find` gives the logs for a vertex, and remembers what `learn` then needs."""

    def __init__(self, rings: Rings) -> None:
        self.rings = rings
        self.sizes = [[[0, 0], [0, 0]]] * len(rings.slots)
        self.biases: dict[tuple[int, ...], list[int]] = defaultdict(lambda: [0, 0])
        self.track = 0
        self.usual: list[list[int]] = []
        self.logs: list[int] = []
        self.shape_bias = self.variety_bias = [0, 0]

    def inherit(self, v: int) -> None:
        rings = self.rings
        source = max(v - 1, 0) if rings.begins_part(v) else rings.to(rings.first(v))
        self.sizes[v] = self.sizes[source]

    def find(self, stencil: Stencil, t: int) -> list[int]:
        near = [self.sizes[u] for u in stencil.near]
        self.track = t
        self.usual = [[sum(u[track][r] for u in near) // 4 for r in (0, 1)] for track in (0, 1)]
        self.shape_bias = self.biases[t, stencil.shape]
        self.variety_bias = self.biases[t, stencil.shape, stencil.variety]
        bias = [(self.shape_bias[r] + self.variety_bias[r]) >> 8 for r in (0, 1)]
        self.logs = [
            ((3 * log_of(self.usual[t][0]) + log_of(stencil.size)) >> 2) + bias[0],
            log_of(self.usual[t][1]) + bias[1],
        ]
        return self.logs

    def learn(self, v: int, z0: int, z1: int, z2: int) -> None:
        self.sizes[v] = self.usual
        sizes = self.usual[self.track]
        for r, found in enumerate([(extent(z0) + extent(z1)) // 2, extent(z2)]):
            error = clamp(log_of(found) - self.logs[r], -512, 512)
            self.shape_bias[r] = clamp(self.shape_bias[r] + error, -(2**22), 2**22)
            self.variety_bias[r] = clamp(self.variety_bias[r] + 3 * error, -(2**22), 2**22)
            sizes[r] = (3 * found + 5 * sizes[r]) // 8
