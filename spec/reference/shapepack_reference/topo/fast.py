"""topo-positions.md: the fast level."""

from ..frame import unzigzag
from ..symbols import Alphabet, SymbolDecoder, uniform, weighted
from .residuals import Style
from .rings import GAP, Rings
from .vectors import Cell

PATTERNS = "HLL LHL HHL LLH HLH LHH HHH HL0 LH0 H0L L0H 0HL 0LH H00 0H0 00H"


def _lengths(j: int) -> Alphabet:
    return weighted([1 + (32 >> abs(s - j // 2)) for s in range(16)], 8)


class Fast(Style):
    def __init__(self, coder: SymbolDecoder, rings: Rings, cells: list[Cell]) -> None:
        super().__init__(coder, rings, cells)
        self.lengths = [[_lengths(j) for j in range(20)] for _ in range(2)]
        self.patterns = [[uniform(16).trusted(8) for _ in range(16)] for _ in range(5)]
        self.size = [0] * len(cells)
        self.pattern = [0] * len(cells)

    def skip(self, v: int) -> None:
        if v > 0:
            self.size[v], self.pattern[v] = self.size[v - 1], self.pattern[v - 1]

    def predict(self, v: int) -> tuple[Cell, int, int]:
        """The prediction, m and k."""
        rings, p = self.rings, self.cells
        a = rings.to(rings.first(v))
        s = rings.after(rings.twin[rings.first(v)])
        b, o, c = rings.to(s), rings.to(rings.after(s)), rings.to(rings.after(rings.twin[s]))
        d = rings.degree[rings.last(v)]
        if b >= v or d == GAP:
            return p[a], a, 0
        if d == 3 and o < v:
            return p[a] + p[b] - p[o], b, 1
        if d > 3 and c < v:
            f = [8, 13, 16, 18][min(d, 7) - 4]
            return p[c] + Cell.of(x >> 3 for x in f * (p[a] - p[b])), c, 1
        if o >= v:
            return p[a], b, 0
        if rings.valence(a) == 3:
            return 3 * p[a] - p[o] - p[b], b, 0
        return 2 * p[a] - p[o], b, 0

    def place(self, v: int) -> None:
        coder = self.coder
        prediction, m, k = self.predict(v)
        a = self.rings.to(self.rings.first(v))
        learn = v < 8192 or v % 256 < 64
        u = (self.size[a] + self.size[m] + 1) // 2
        shift = max(u // 4 - 9, 0)
        s = coder.symbol(self.lengths[k][u // 2 - 2 * shift], learn)
        if s == 15:
            z = [coder.number(self.escape) for _ in range(3)]
            self.size[v] = 4 * max(z).bit_length()
        else:
            n = 0 if s == 0 else min(s + shift, 32)
            self.pattern[v] = coder.symbol(self.patterns[min(n, 4)][self.pattern[a]], learn)
            self.size[v] = (u + 4 * n + 1) // 2
            z = [
                0 if n == 0 or letter == "0" else ((letter == "H") << (n - 1)) + coder.bits(n - 1)
                for letter in PATTERNS.split()[self.pattern[v]]
            ]
        self.cells[v] = prediction + Cell.of(map(unzigzag, z))
