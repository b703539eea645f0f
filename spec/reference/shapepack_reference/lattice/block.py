"""lattice.md: blocks, with their rows, runs, voxels and strangers."""

from typing import NamedTuple

from ..coding import Bit, Integer, RangeDecoder, bits
from ..frame import clamp, require
from ..volumes import Triple
from .votes import Votes, decide, log2, spread

NEAR = 0x021E7F0F
VIEWS = [0x02232723, 0x05444745, 0x0882FF00, 0x001E1F1C]
ORDER: list[int] = [*range(8, 32), *range(8)]

Row = list[int]


class Beside(NamedTuple):
    """The eight finished rows beside a row."""

    N: Row
    NN: Row
    U: Row
    UN: Row
    US: Row
    USS: Row
    UU: Row
    UUS: Row


def at(row: Row, x: int) -> int:
    """A finished row, continued by its ends."""
    return row[clamp(x, 0, len(row) - 1)]


def change(rows: list[Row], x: int) -> int:
    width = len(rows[0])
    changes = (i for i in range(max(x, 1), width) if any(row[i] != row[i - 1] for row in rows))
    return next(changes, width + 1)


def pattern(rows: list[Row], x: int, w: int) -> int:
    return sum(1 << k for k, row in enumerate(rows) if at(row, x) == w)


def first(m: int) -> int:
    return next(place for place in ORDER if m >> place & 1)


def neighbours(rows: Beside, C: Row, x: int) -> list[int]:
    """The index at each of the 32 places round voxel x."""
    groups = [[C[-2], C[-1], at(rows.N, x - 2), at(rows.U, x - 2)]]
    for row in (rows.N, rows.U, rows.US, rows.UN, rows.NN, rows.UU):
        groups.append([at(row, i) for i in range(x - 1, x + 3)])
    groups.append([at(rows.UUS, x - 1), rows.UUS[x], rows.USS[x], at(rows.USS, x + 1)])
    return [group[column] for column in range(4) for group in groups]


class Block:
    def __init__(self, payload: bytes, sizes: Triple) -> None:
        self.stream = RangeDecoder(payload)
        self.width, self.height, self.depth = sizes
        self.palette: list[int] = []
        self.used = 1
        self.rows: dict[tuple[int, int], Row] = {}  # by y and z
        self.z = 0
        self.votes = Votes()
        self.is_new, self.is_recent, self.noise, self.rank = bits(2), Bit(), bits(256), Integer()
        self.was_new = 0
        self.recent: list[int] = []

    def decode(self, zero: int) -> list[int]:
        """Gives the code of each voxel, x changing fastest."""
        stream, palette = self.stream, self.palette
        new_labels, label_steps, noisy = Integer(), Integer(), Bit()
        for z in range(self.depth):
            self.z = z
            for _ in range(stream.count(new_labels, self.width * self.height)):
                previous = palette[-1] if palette else zero
                palette.append((previous + stream.signed(label_steps)) % 2**64)
            require(palette, "a block's first slice has no label")
            if stream.bit(noisy):
                for y in range(self.height):
                    self.rows[y, z] = [self.alone() for _ in range(self.width)]
            else:
                for y in range(self.height):
                    self.rows[y, z] = self.row(self.beside(y, z))
            require(self.used == len(palette), "a slice does not use its new labels")
        stream.finish()
        return [palette[i] for row in self.rows.values() for i in row]

    def beside(self, y: int, z: int) -> Beside:
        rows = self.rows
        N = rows[y - 1, z] if y > 0 else rows[0, z - 1] if z > 0 else [0] * self.width
        NN = rows[y - 2, z] if y >= 2 else N
        if z == 0:
            return Beside(N, NN, U=N, UN=NN, US=N, USS=N, UU=N, UUS=N)
        s1, s2 = min(y + 1, self.height - 1), min(y + 2, self.height - 1)
        return Beside(
            N,
            NN,
            U=rows[y, z - 1],
            UN=rows[max(y - 1, 0), z - 1],
            US=rows[s1, z - 1],
            USS=rows[s2, z - 1],
            UU=rows[y, max(z - 2, 0)],
            UUS=rows[s1, max(z - 2, 0)],
        )

    def row(self, rows: Beside) -> Row:
        # C starts with the two entries before the row, and grows: C[-1] is the page's C[x - 1].
        C, inner_rows = [rows.N[0]] * 2, [rows.N, rows.U, rows.US]
        while (x := len(C) - 2) < self.width:
            w = C[-1]
            end = max(change(inner_rows, x) - 1, x)
            inner = pattern(inner_rows, x, w)
            broken = False
            if inner not in (0, 4) and end - x >= (1 if inner == 7 else 3):
                reach = self.run(rows, C, end, inner)
                C += [w] * (reach - x)
                x, broken = reach, reach < end
                if x == self.width:
                    break
            C.append(self.voxel(neighbours(rows, C, x), broken))
        return C[2:]

    def run(self, rows: Beside, C: Row, end: int, inner: int) -> int:
        stream, votes, start, w = self.stream, self.votes, len(C) - 2, C[-1]
        count = end - start
        length = min(log2(count * count), 15)
        outer = [rows.UN, rows.NN, rows.UU, rows.USS]
        stirs = change(outer, start) < end
        ahead = 8 if end == self.width else pattern([rows.N, rows.U, rows.US], end + 1, w)
        behind = (C[-2] == w) + (start == 0)
        if decide(
            stream,
            votes("by_length", self.z == 0, inner, stirs, length),
            votes("by_outer_rows", inner, pattern(outer, start, w), stirs),
            votes("by_ends", inner, ahead, behind, min(length, 7) // 2),
        ):
            return end

        if count == 1:
            return start
        inside = inner == 7
        by_ends = votes("half_by_ends", inner, ahead, behind)
        late = decide(stream, by_ends, votes("half_by_length", inside, length))
        room = count - count // 2 if late else count // 2
        border = end == self.width if late else start == 0
        top, cls = log2(room), 0
        while cls < top and not decide(
            stream,
            votes("class_by_side", inside, late, border, cls),
            votes("class_by_room", top, cls),
        ):
            cls += 1
        distance = (1 << cls) + stream.uniform(min(1 << cls, room + 1 - (1 << cls)))
        return end - distance if late else start + distance - 1

    def offer(self, m: int, case: int) -> int:
        keys = [spread((m & view) + case * 2**32, 12) for view in VIEWS]
        return decide(self.stream, *(self.votes("views", k, key) for k, key in enumerate(keys)))

    def voxel(self, around: list[int], broken: bool) -> int:
        def mask(i: int) -> int:
            return sum(1 << place for place, index in enumerate(around) if index == i)

        west, north, up, up_south, north_east = *around[8:12], around[17]
        i = north if north == up and not broken else west
        m = mask(i)
        untried = ~m & 0xFFFFFFFF
        if not broken and self.offer(m, 2 * (untried & NEAR == 0) + (self.z == 0)):
            return i
        while untried & NEAR:
            i = around[first(untried & NEAR)]
            m = mask(i)
            untried &= ~m
            if untried & NEAR:
                if self.offer(m, 4 + (self.z == 0)):
                    return i
            else:
                nearest = (north == i) + 2 * (up == i) + 4 * (up_south == i) + 8 * (north_east == i)
                if decide(self.stream, self.votes("last", broken, nearest)):
                    return i
        while untried:
            place = first(untried)
            if decide(self.stream, self.votes("far", place)):
                return around[place]
            untried &= ~mask(around[place])
        return self.stranger(around)

    def new(self) -> int | None:
        if self.used == len(self.palette):
            return None
        self.was_new = self.stream.bit(self.is_new[self.was_new])
        if not self.was_new:
            return None
        self.used += 1
        return self.used - 1

    def stranger(self, around: list[int]) -> int:
        i = self.new()
        if i is None:
            if self.stream.bit(self.is_recent):
                offers = [e for e in self.recent if e not in around]
                r = self.stream.unsigned(self.rank)
                i = offers[r] if r < len(offers) else 0
            else:
                i = self.stream.uniform(self.used)
        self.recent = [i, *[e for e in self.recent if e != i][:31]]
        return i

    def alone(self) -> int:
        if (i := self.new()) is not None:
            return i
        width = (self.used - 1).bit_length()
        shift = max(width - 8, 0)
        high = self.stream.tree(self.noise[: 1 << width - shift])
        return min((high << shift) + self.stream.raw(shift), self.used - 1)
