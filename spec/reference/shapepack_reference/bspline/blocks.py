"""bspline.md: the section "blocks" of method 0."""

import math

from ..coding import RangeDecoder
from ..frame import Fields, require
from ..volumes import Triple, blocks
from .correct import Corrector
from .f32 import F32
from .passes import decode_values
from .samples import patch, read_mask, store


def decode_blocks(payload: bytes, sizes: Triple, element: str, has_unobserved: bool) -> list[float]:
    fields = Fields(payload)
    n0, n1, n2 = (fields.varint(min(4096, size)) for size in sizes)
    require(1 <= n0 * n1 * n2 <= 2**22, "a block's sides are out of range")
    unit, T, low, high = fields.f64(), F32(fields.f32()), F32(fields.f32()), F32(fields.f32())
    require(0 < unit < math.inf, "the unit is not positive and finite")
    require(2**-20 <= T <= 2**20, "T is out of range")
    require(-(2**32) <= low <= high <= 2**32, "low and high are out of range")
    blank = fields.u8()
    require(blank == 1 if has_unobserved else blank in (0, 2), "blank does not fit the header")

    grid = [0.0] * math.prod(sizes)
    for cut, places in blocks(sizes, (n0, n1, n2)):
        stream = RangeDecoder(fields.blob())
        values = decode_values(Corrector(stream, T, low, high), cut)
        samples = [store(float(value) * unit, element) for value in values]
        mask = read_mask(stream, cut) if blank else [False] * len(samples)
        patch(stream, samples, element)
        stream.finish()
        for at, sample, flag in zip(places, samples, mask, strict=True):
            grid[at] = sample if not flag else math.nan if blank == 1 else 0.0
    fields.finish()
    return grid
