"""topo-positions.md: the designed style."""

from collections import defaultdict
from functools import partial

from ..symbols import Number, SymbolDecoder, lg, uniform, weighted
from .residuals import Style, extent, folded, log_of, prior, scale, value
from .rings import GAP, Rings
from .stencils import Forecast, Prediction, Stencil, Weights, find_stencil
from .tables import Family
from .vectors import ZERO, Cell, Vector, add, dot, rounded, sub, times

NAMED, OFFERED = 9, 10
KINDS = [0, 1, 1, 2, 2, 1, 1, 3, 3]


class Designed(Style):
    def __init__(
        self, coder: SymbolDecoder, rings: Rings, cells: list[Cell], weights: Weights
    ) -> None:
        super().__init__(coder, rings, cells)
        self.weights = weights
        self.axis = coder.bits(2)
        self.mirror = self.axis != 3
        self.sum = coder.bits(32) if self.mirror else 0
        self.forecast = Forecast(rings)
        self.offers = Family(weighted([8, 8, 3, 2, 1, 1], 4) for _ in range(32))
        self.choices = Family(uniform(10).trusted(8) for _ in range(40))
        self.equals = Family(uniform(4) for _ in range(48))
        self.tokens = Family(prior(p % 12).trusted(8) for p in range(36))
        self.small = [Number() for _ in range(12)]
        self.names = [Number(), Number()]
        self.named, self.flipped = uniform(2), uniform(2)
        self.groups: dict[Cell, list[int]] = defaultdict(list)
        self.mode: list[int] = []
        self.trail: list[int] = []

    def image(self, c: Cell) -> Cell:
        return Cell.of(self.sum - x if axis == self.axis else x for axis, x in enumerate(c))

    def group(self, v: int) -> list[int]:
        return self.groups[min(self.cells[v], self.image(self.cells[v]))]

    def mates(self, v: int) -> list[int]:
        descending = self.group(v)[::-1]
        return [u for u in descending if u < v] + [u for u in descending if u > v]

    def stride(self, u: int) -> Cell:
        return self.cells[u] - self.cells[self.trail[u]]

    def settle(self, v: int, cell: Cell, mode: int) -> None:
        self.cells[v] = cell
        self.group(v).append(v)
        self.mode.append(mode)
        placed = [u for u in map(self.rings.to, self.rings.slots[v]) if u < v]
        self.trail.append(min(placed, key=lambda u: (self.cells[u] - cell).length(), default=v))

    def inherit_and_settle(self, v: int, cell: Cell, mode: int) -> None:
        self.forecast.inherit(v)
        self.settle(v, cell, mode)

    def skip(self, v: int) -> None:
        self.inherit_and_settle(v, self.cells[v], OFFERED)

    def begin(self, v: int, last: Cell) -> None:
        if self.coder.flag(self.named):
            self.inherit_and_settle(v, self.name(v, 0), NAMED)
        else:
            self.inherit_and_settle(v, self.first.jump(self.coder, last), 0)

    def name(self, v: int, k: int) -> Cell:
        u = v - 1 - self.coder.number(self.names[k])
        c = self.cells[u] if u >= 0 else ZERO
        return self.image(c) if self.mirror and self.coder.flag(self.flipped) else c

    def collect(self, v: int) -> dict[Cell, int]:
        """The score of each offer, in the order in which they came."""
        rings, cells = self.rings, self.cells

        def around(u: int) -> list[int]:
            return [s for s in rings.slots[u][:16] if rings.to(s) < v]

        def border(s: int) -> bool:
            return GAP in (rings.degree[s], rings.degree[rings.twin[s]])

        scores: dict[Cell, int] = {}
        for s in around(v)[:4]:
            a = rings.to(s)
            on_mirror = self.mirror and (self.image(cells[a]) - cells[a]).length() <= 1
            followed = [(a, True)] if on_mirror else []
            followed += [(u, cells[u] != cells[a]) for u in self.mates(a)[:4]]
            passed = {cells[rings.to(w)] for w in around(a)}
            for u, mirrored in followed:
                for w in around(u):
                    c = self.image(cells[rings.to(w)]) if mirrored else cells[rings.to(w)]
                    if c not in passed and (c in scores or len(scores) < 15):
                        alike = mirrored and rings.valence(rings.to(w)) == rings.valence(v)
                        scores[c] = scores.get(c, 0) + 2 + 2 * (border(s) == border(w)) + alike
                        passed.add(c)
        return scores

    def take_offer(self, v: int, stencil: Stencil, along: Vector) -> Cell | None:
        scores = self.collect(v)
        if not scores:
            return None
        expected = stencil.origin + rounded(along)
        offers = sorted(scores, key=lambda c: (-scores[c], (c - expected).length()))
        best = scores[offers[0]]
        lead = min(best - scores[offers[1]], 2) if len(offers) > 1 else 3
        given = [self.mode[u] >= NAMED for u in stencil.near]
        parent = 2 * (min(best, 17) - 2) + (stencil.shape < 4)
        r = self.offers.symbol(self.coder, parent, 4 * lead + 2 * given[0] + given[1])
        return offers[r - 1] if 1 <= r <= len(offers) else None

    def predict(self, stencil: Stencil, mode: int) -> Vector:
        """The prediction of a mode from 1 to 8."""
        a, b = stencil.near[(mode + 1) % 2], stencil.near[mode % 2]
        start = self.cells[a] - stencil.origin
        if mode <= 2:
            return stencil.simple[mode - 1].floats()
        if mode <= 4:
            return start.floats()
        if mode <= 6:
            return (start + self.stride(b)).floats()
        p, q = self.stride(a).floats(), self.stride(self.trail[a]).floats()
        s, t = dot(p, p), dot(p, q)
        turning = t > 0 and 4 * abs(dot(q, q) - s) < s
        return add(start.floats(), sub(times(2 * t / s, p), q) if turning else p)

    def place(self, v: int) -> None:
        stencil = find_stencil(self.rings, self.cells, v)
        prediction = Prediction(stencil, self.weights)
        if cell := self.take_offer(v, stencil, prediction.along):
            self.inherit_and_settle(v, cell, OFFERED)
            return
        child = 11 * self.mode[v - 1] + self.mode[min(stencil.near[:2])]
        mode = self.choices.symbol(self.coder, stencil.shape, child)
        if mode >= NAMED:
            self.inherit_and_settle(v, self.name(v, 1), NAMED)
            return
        if mode > 0:
            prediction.along = prediction.across = self.predict(stencil, mode)
        kind = KINDS[mode]
        logs = self.forecast.find(stencil, 0)
        pace = lg(self.stride(stencil.near[(mode + 1) % 2]).length() + 1)
        if kind == 2:
            logs = [int((pace + 512 + logs[0]) / 2)] * 2
        elif kind != 0:
            logs = [int((pace + log) / 2) - 256 for log in logs]
        found, z = self.coordinates(stencil, prediction, kind, logs)
        self.forecast.learn(v, *z)
        self.settle(v, stencil.origin + prediction.cell(found), mode)

    def coordinates(
        self, stencil: Stencil, prediction: Prediction, kind: int, logs: list[int]
    ) -> tuple[list[int], list[int]]:
        """The coordinates on the three axes, and their folded residuals. `logs` is G."""
        near = stencil.near
        third = near[2] if near[3] == near[0] else near[3]
        others = [self.cells[u] - stencil.origin for u in (near[0], near[1], third)]
        if stencil.shape == 0:
            others[2] = stencil.taps[3]
        found: list[int] = []
        z: list[int] = []
        history = surprise = 0
        for turn, r in enumerate(prediction.axes):
            x = prediction.along[r] if turn < 2 else prediction.height(*found)
            log = logs[turn // 2] + surprise
            e = sorted((other[r] for other in others), key=partial(folded, x))
            n = min(folded(x, e[0]), 2**24)
            alike = 1 if e[0] != e[1] else 2 + (e[1] == e[2])
            reach = 0 if n == 0 else 1 + (lg(8 * n) > log) + (lg(n) > log)
            close = (folded(x, e[2]) < 4 * n + 4) + (e[1] == e[2] and alike == 1)
            parent, child = 16 * turn + 4 * reach + alike, 9 * kind + 3 * history + close
            if 1 <= (s := self.equals.symbol(self.coder, parent, child)) <= 3:
                found.append(e[s - 1])
                z.append(folded(x, e[s - 1]))
                history = 0
                continue
            shift, level = scale(log)
            k = min(kind, 2)
            child = 9 * min((shift + 1) // 2, 3) + 3 * turn + history
            t = self.tokens.symbol(self.coder, 12 * k + level, child)
            if t == 0 and shift > 1:
                z.append(self.coder.number(self.small[4 * k + min(shift // 2 - 1, 3)]))
            else:
                z.append(self.rest(t, shift))
            found.append(value(x, z[turn]))
            history = 1 + (z[turn] > 2)
            surprise += (log_of(extent(z[turn])) - log) >> 2
        return found, z
