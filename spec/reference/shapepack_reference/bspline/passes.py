"""bspline.md: the values of a block, from "Order" to "Predicting an active sample"."""

import math
from collections import defaultdict
from itertools import product

from ..frame import clamp, f32_bits, require
from ..volumes import Triple, raster
from .correct import SPEC, Corrector, Prediction
from .f32 import F32, ZERO, rounded

WEIGHTS = [
    [int(word) / 1024 for word in line.split()]
    for line in (SPEC / "bspline-weights.txt").read_bytes().splitlines()
]
# The plane and the row of each line of taps, counted from the sample's.
LINES = [(-1, -1), (-1, 0), (-1, 1), (1, -1), (1, 0), (1, 1), (-3, 0), (3, 0)]
TINY = rounded(1e-18)

Plane = dict[tuple[int, int], F32]  # by row and column


def decode_values(corrector: Corrector, sizes: Triple) -> list[F32]:
    """Gives a block's values in raster order."""
    stream = corrector.stream
    first = stream.raw(16) << 16 if stream.raw(1) else stream.raw(32)
    values = {(0, 0, 0): corrector.literal_of(first)}
    top = 1 << (max(sizes) - 1).bit_length()
    h = top // 2
    while h >= 1:
        for number in range(3):
            Pass(corrector, sizes, h, number).decode(values)
        h //= 2
    return [values[at] for at in raster(sizes)]


def straight(a: F32, b: F32) -> F32:
    return a + (a - b)


def curved(a: F32, b: F32, c: F32) -> F32:
    return (a - b) * 3 + c


def classify(gp: F32, gr: F32, gc: F32, level: bool) -> int:
    face, major, u, v = 0, gp, gr, gc
    if abs(gr) > abs(gp):
        face, major, u = 1, gr, gp
    if abs(gc) > abs(major):
        face, major, v = 2, gc, major
    k = F32(2.5) / (1 if abs(major) < TINY else major)

    def sector(w: F32) -> int:
        return clamp(int(w * k + 2.5), 0, 4)

    return ((5 * face + sector(u)) * 5 + sector(v)) * 2 + level


class Pass:
    def __init__(self, corrector: Corrector, sizes: Triple, h: int, number: int) -> None:
        self.corrector, self.h, self.number = corrector, h, number
        # The axes and the steps of the planes, the rows and the columns.
        self.axes = [(0, 2, 1), (1, 2, 0), (2, 1, 0)][number]
        self.steps = [(h, 2 * h, 2 * h), (h, 2 * h, h), (h, h, h)][number]
        self.row_scale, self.column_scale = [(0.25, 0.25), (0.25, 0.5), (0.5, 0.5)][number]
        self.margin = (h if number == 0 else 0.75 * h) - 0.625
        self.P, self.R, self.C = (-(-sizes[self.axes[i]] // self.steps[i]) for i in range(3))
        self.V: dict[int, Plane] = {}

    def in_block(self, *place: int) -> Triple:
        """The indices in the block of a plane, a row and a column."""
        at = {axis: i * step for axis, step, i in zip(self.axes, self.steps, place, strict=True)}
        return at[0], at[1], at[2]

    def decode(self, values: dict[Triple, F32]) -> None:
        if self.P == 1:
            return
        places = list(product(range(self.R), range(self.C)))
        for p in range(0, self.P, 2):
            self.V[p] = {(r, c): values[self.in_block(p, r, c)] for r, c in places}
            self.extend_plane(self.V[p])
        self.add_outer_planes()
        residuals: Plane = defaultdict(F32)
        for p in range(1, self.P, 2):
            plane, residuals = self.odd_plane(p, residuals)
            values.update((self.in_block(p, r, c), value) for (r, c), value in plane.items())

    def extend_plane(self, plane: Plane) -> None:
        R, C = self.R, self.C
        for r in range(R):
            plane[r, -1] = straight(plane[r, 0], plane[r, min(1, C - 1)])
            plane[r, C] = straight(plane[r, C - 1], plane[r, max(C - 2, 0)])
        for c in range(-1, C + 1):
            plane[-1, c] = straight(plane[0, c], plane[min(1, R - 1), c])
            plane[R, c] = straight(plane[R - 1, c], plane[max(R - 2, 0), c])

    def add_outer_planes(self) -> None:
        V, L = self.V, (self.P - 1) // 2 * 2

        def straight_plane(a: int, b: int) -> Plane:
            return {at: straight(V[a][at], V[b][at]) for at in V[a]}

        def curved_plane(a: int, b: int, c: int) -> Plane:
            return {at: curved(V[a][at], V[b][at], V[c][at]) for at in V[a]}

        V[-2] = curved_plane(0, 2, 4) if L >= 4 else straight_plane(0, min(2, L))
        if self.P % 2 == 1 and L >= 4:
            V[L + 2] = curved_plane(L, L - 2, L - 4)
        else:
            V[L + 2] = straight_plane(L, max(L - 2, 0))
        V[L + 4] = straight_plane(L + 2, L)

    def odd_plane(self, p: int, F: Plane) -> tuple[Plane, Plane]:
        """Gives the plane's values and its residuals."""
        corrector, V = self.corrector, self.V
        plane: Plane = {}
        first_step, active = {}, set()
        for at in product(range(self.R), range(self.C)):
            mean = (V[p - 1][at] + V[p + 1][at]) * 0.5
            bend = (mean - (V[p - 3][at] + V[p + 3][at]) * 0.5) * 0.125
            plane[at] = cubic = corrector.clamp(mean + bend)
            radius = corrector.allowed(abs(cubic) - self.margin)
            first_step[at] = mean, bend, radius
            is_near = abs(cubic) <= 2 * self.h + 0.75 and corrector.low < cubic < corrector.high
            if is_near or abs(bend) * 4 + abs(F[at]) * 6 >= radius:
                active.add(at)

        following, later = 0, 0
        while corrector.ask(281 + 2 * (self.h == 1) + later):
            following += corrector.stream.unsigned(corrector.gaps)
            require(following < self.R * self.C, "an exception lies outside its plane")
            active.add(divmod(following, self.C))
            following, later = following + 1, 1

        E: Plane = defaultdict(F32)
        for at in sorted(active):
            prediction = self.predict((p, *at), first_step[at], E, F)
            plane[at] = corrector.value(prediction, self.h == 1)
            E[at] = plane[at] - prediction.base
        return plane, E

    def predict(
        self, at: Triple, first_step: tuple[F32, F32, F32], E: Plane, F: Plane
    ) -> Prediction:
        (p, r, c), (mean, bend, radius), h = at, first_step, self.h
        A, B = self.V[p - 1], self.V[p + 1]

        def S(r: int, c: int) -> F32:
            return A[r, c] + B[r, c]

        gp = B[r, c] - A[r, c]
        gr = (S(r + 1, c) - S(r - 1, c)) * self.row_scale
        gc = (S(r, c + 1) - S(r, c - 1)) * self.column_scale
        rise = rounded(math.sqrt(gp * gp + gr * gr + gc * gc))
        level = rise < h * 1.8125
        w = WEIGHTS[150 * self.number + classify(gp, gr, gc, level)]

        sums = [ZERO] * 3
        for (t, (dp, dr)), j in product(enumerate(LINES), range(3)):
            sums[j] += self.V[p + dp][r + dr, c - 1 + j] * w[3 * t + j]
        full = base = sums[0] + sums[1] + sums[2]
        residuals = [E[r - 1, c - 1], E[r - 1, c], E[r - 1, c + 1], F[r, c], E[r, c - 1]]
        for residual, weight in zip(residuals, w[24:], strict=True):
            full += residual * weight

        twist = (
            abs((B[r + 1, c] - B[r - 1, c]) - (A[r + 1, c] - A[r - 1, c])) * self.row_scale
            + abs((B[r, c + 1] - B[r, c - 1]) - (A[r, c + 1] - A[r, c - 1])) * self.column_scale
        )
        rough = (
            abs(bend) * (5 / 64)
            + twist * (2 / 64)
            + min(abs(rise - 2 * h), F32(h * 1.5)) * (3 / 64)
            + abs(F[r, c]) * (3 / 64)
            + (h * (3 / 64) if p == self.P - 1 else 0)
        )
        spread = rough + (
            (abs(E[r - 1, c - 1]) + abs(E[r - 1, c + 1])) * (2 / 64)
            + (abs(E[r - 1, c]) + abs(E[r, c - 1])) * (5 / 64)
        )
        scale = clamp((f32_bits(spread / radius + 2 / 64) >> 21) - 488, 0, 39)
        return Prediction(mean, radius, level, base, full, spread, scale)
