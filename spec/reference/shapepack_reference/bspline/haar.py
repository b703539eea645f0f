"""bspline.md: methods 1 and 2."""

import math

from ..coding import RangeDecoder
from ..frame import Fields, require
from ..volumes import Triple, block_count, raster
from .samples import read_mask


class BitReader:
    """Reads a section's bits, the highest of a byte first."""

    def __init__(self, payload: bytes) -> None:
        self.fields = Fields(payload)
        self.held = self.count = 0

    def take(self, n: int) -> int:
        while self.count < n:
            self.held, self.count = self.held << 8 | self.fields.u8(), self.count + 8
        self.count -= n
        value, self.held = divmod(self.held, 1 << self.count)
        return value

    def skip_padding(self) -> None:
        self.held = self.count = 0


def read_ranges(payload: bytes, tables: int) -> list[list[tuple[float, float]]]:
    fields = Fields(payload)
    ranges = [[(fields.f64(), fields.f64()) for _ in range(8)] for _ in range(tables)]
    fields.finish()
    for table in ranges:
        require(all(-1e300 <= low <= high <= 1e300 for low, high in table), "a band's range is bad")
    return ranges


def read_near(payload: bytes | None, count: int) -> list[int]:
    """Gives each block's table."""
    if payload is None:
        return [0] * count
    reader = BitReader(payload)
    tables = [1 - reader.take(1) for _ in range(count)]
    reader.fields.finish()
    return tables


def band_value(reader: BitReader, n: int, low: float, high: float) -> float:
    if n == 0:
        return low + 0.5 * (high - low)
    return low + reader.take(n) * ((high - low) / ((1 << n) - 1))


def decode_bands(
    ranges: bytes, near: bytes | None, bands: bytes, sizes: Triple, tables: list[list[int]]
) -> list[float]:
    """Gives the smoothed coefficients in raster order."""
    limits = read_ranges(ranges, len(tables))
    chosen = read_near(near, block_count(sizes, (2, 2, 2)))
    reader = BitReader(bands)
    N0, N1, N2 = sizes
    c = [0.0] * math.prod(sizes)
    for (x, y, z), table in zip(raster(sizes, (2, 2, 2)), chosen, strict=True):
        if x == y == 0:
            reader.skip_padding()
        b = [band_value(reader, tables[table][i], *limits[table][i]) for i in range(8)]
        for d in (1, 2, 4):
            b = [b[i - d] - b[i] if i & d else b[i] + b[i + d] for i in range(8)]
        for (i, j, k), value in zip(raster((2, 2, 2)), b, strict=True):
            if x + i < N0 and y + j < N1 and z + k < N2:
                c[x + i + N0 * (y + j + N1 * (z + k))] = value
    reader.fields.finish()
    for size, stride in ((N2, N0 * N1), (N1, N0), (N0, 1)):
        if size > 1:
            c = smoothed(c, size, stride)
    return c


def smoothed(c: list[float], size: int, stride: int) -> list[float]:
    result = []
    for at, value in enumerate(c):
        i = at // stride % size
        before = c[at - stride if i > 0 else at + stride]
        after = c[at + stride if i < size - 1 else at - stride]
        result.append((before + after + 4 * value) / 6)
    return result


def unobserved(payload: bytes, sizes: Triple) -> list[bool]:
    fields, mask = Fields(payload), []
    for k in range(0, sizes[2], 32):
        stream = RangeDecoder(fields.blob())
        mask += read_mask(stream, (sizes[0], sizes[1], min(32, sizes[2] - k)))
        stream.finish()
    fields.finish()
    return mask
