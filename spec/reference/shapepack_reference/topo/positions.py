"""topo-positions.md: the cells of a piece or of the wireframe, and copies."""

import math
from collections.abc import Callable

from ..frame import require
from ..symbols import Number, SymbolDecoder, uniform, weighted
from .designed import Designed
from .fast import Fast
from .residuals import Jumps, Style, value, whole
from .rings import Rings
from .smooth import Smooth
from .stencils import read_weights
from .tables import Repeats
from .vectors import ZERO, Cell, Vector, cross, dot

ORDERS = [(0, 1, 2), (0, 2, 1), (1, 0, 2), (1, 2, 0), (2, 0, 1), (2, 1, 0)]
MISS_WEIGHTS = [32, 8, 8, 2, 2, 1, 1, 0, 0, 0, 0, 0, 0, 0, 0, 1]
IDENTITY = (0, 0)
FREE, MIRRORED = 6, 7

Known = Callable[[int, list[Cell]], Cell | None]


def decode_cells(stream: bytes, rings: Rings, fast: bool, known: Known) -> list[Cell]:
    """`known` gives the cell of a known vertex from the cells so far, and None for any other."""
    coder = SymbolDecoder(stream)
    cells = [ZERO] * len(rings.slots)
    style = Fast(coder, rings, cells) if fast else _small_style(coder, rings, cells)
    repeats, copies = Repeats(), _Copies(coder, cells, known)
    starts: list[int] = []
    last = ZERO
    v = 0
    while v < len(cells):
        if rings.begins_part(v):
            last = cells[starts[-1]] if starts else ZERO
            starts.append(v)
            if d := repeats.read(coder):
                k = len(starts) - 1 - d
                require(k >= 0, "a copied part does not exist")
                n = starts[k + 1] - starts[k]
                require(v + n <= len(cells), "a copy passes the last vertex")
                copies.copy(starts[k], v, n, last)
                for u in range(v, v + n):
                    style.skip(u)
                v += n
                continue
        if cell := known(v, cells):
            cells[v] = cell
            style.skip(v)
        elif rings.begins_part(v):
            style.begin(v, last)
        else:
            style.place(v)
        v += 1
    coder.finish()
    return cells


def _small_style(coder: SymbolDecoder, rings: Rings, cells: list[Cell]) -> Style:
    weights = read_weights(coder)
    style = coder.bits(2)
    require(style != 3, "unknown style")
    if style == 2:
        return Designed(coder, rings, cells, weights)
    return Smooth(coder, rings, cells, weights, choosing=style == 1)


def _square_matrix(order: int, mask: int) -> list[Vector]:
    return [
        [(-1.0 if mask >> r & 1 else 1.0) if j == ORDERS[order][r] else 0.0 for j in range(3)]
        for r in range(3)
    ]


def _free_matrix(a: Vector, b: Vector, c: Vector, d: Vector, mirrored: bool) -> list[Vector]:
    n, k = cross(a, b), cross(c, d)
    if dot(n, n) == 0 or dot(c, c) == 0:
        return _square_matrix(*IDENTITY)
    f = math.sqrt(dot(a, a) / dot(c, c)) * (-1 if mirrored else 1)

    def entry(r: int, j: int) -> float:
        x = (c[r] * cross(b, n)[j] + d[r] * cross(n, a)[j] + k[r] * f * n[j]) / dot(n, n)
        return max(-1024.0, min(x, 1024.0))

    return [[entry(r, j) for j in range(3)] for r in range(3)]


class _Copies:
    """`turn` is the symbol that chose it, and the mask."""

    def __init__(self, coder: SymbolDecoder, cells: list[Cell], known: Known) -> None:
        self.coder, self.cells, self.known = coder, cells, known
        self.turns = [uniform(9), uniform(9)]
        self.reversals = uniform(8)
        self.follows = [uniform(2), uniform(2)]
        self.misses = [weighted(MISS_WEIGHTS, 8) for _ in range(16)]
        self.large = Number()
        self.jumps = [Jumps() for _ in range(3)]
        self.turn = IDENTITY
        self.follow = False
        self.shift = ZERO
        self.memory: dict[tuple[int, int], tuple[int, int, int]] = {}
        self.leaning = [0, 0, 0]

    def copy(self, t: int, v: int, n: int, last: Cell) -> None:
        coder, cells = self.coder, self.cells
        s = coder.symbol(self.turns[self.turn == IDENTITY])
        if s <= MIRRORED:
            self.turn = s, coder.symbol(self.reversals) if s < FREE else 0
        if cell := self.known(v, cells):
            cells[v] = cell
        else:
            self.follow = coder.flag(self.follows[self.follow])
            start = cells[t] + self.shift if self.follow else last
            cells[v] = self.jumps[self.follow].jump(coder, start)
        self.shift = cells[v] - cells[t]
        arms = [(cells[t + i] - cells[t]).floats() for i in range(n)]
        self.leaning = [0, 0, 0]
        anchors, matrix = self.matrix(v, arms)
        for i in range(1, n):
            if cell := self.known(v + i, cells):
                cells[v + i] = cell
            elif i not in anchors:
                turned = enumerate(dot(row, arms[i]) for row in matrix)
                cells[v + i] = cells[v] + Cell.of(value(x, self.miss(v, r, x)) for r, x in turned)

    def matrix(self, v: int, arms: list[Vector]) -> tuple[list[int], list[Vector]]:
        """The anchors, whose cells this sets, and M."""
        if self.turn[0] < FREE:
            return [], _square_matrix(*self.turn)

        def longest(vectors: list[Vector]) -> int:
            return max(range(len(vectors)), key=lambda i: dot(vectors[i], vectors[i]))

        p = longest(arms)
        q = longest([cross(arms[p], arm) for arm in arms])
        c, d = (self.jumps[2].jump(self.coder, ZERO) for _ in range(2))
        self.cells[v + p] = self.cells[v] + c
        self.cells[v + q] = self.cells[v] + d
        mirrored = self.turn[0] == MIRRORED
        return [p, q], _free_matrix(arms[p], arms[q], c.floats(), d.floats(), mirrored)

    def miss(self, v: int, r: int, x: float) -> int:
        w = whole(x)
        if self.turn[0] >= FREE:
            off = abs(x - w)
            return self.read(13 + (off > 1e-6) + (off > 0.25))
        h = (w * 0x9E3779B9 % 2**32) >> 22
        entry = self.memory.get((r, h))
        if entry and entry[:2] == (v, w):
            z = self.read(8 + entry[2])
        else:
            leaning = self.leaning[r]
            z = self.read(12 if w == 0 else leaning)
            self.leaning[r] = 4 + min(z, 3) if z > 0 else leaning + (leaning < 4)
        self.memory[r, h] = v, w, min(z, 3)
        return z

    def read(self, k: int) -> int:
        s = self.coder.symbol(self.misses[k])
        return s if s < 15 else self.coder.number(self.large)
