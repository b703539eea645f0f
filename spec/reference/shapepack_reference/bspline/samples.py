"""bspline.md: `store`, masks and patches."""

import math
import struct

from ..coding import Bit, Integer, RangeDecoder, bits
from ..frame import require
from ..volumes import FLOATS, Triple, raster

# The neighbours that make a flag's context, from its highest bit.
CONTEXT = [(-1, 0, 0), (-2, 0, 0), (-1, -1, 0), (0, -1, 0), (1, -1, 0)]
CONTEXT += [(-1, 0, -1), (0, 0, -1), (1, 0, -1), (0, -1, -1), (0, 1, -1)]


def store(v: float, element: str) -> float:
    letter, most = FLOATS[element]
    return float(struct.unpack(letter, struct.pack(letter, max(-most, min(v, most)) + 0.0))[0])


def read_mask(stream: RangeDecoder, sizes: Triple) -> list[bool]:
    """Gives the flags in raster order."""
    flagged: set[Triple] = set()
    if stream.raw(1):
        rows, flags, history, changed = bits(4), bits(1024), 0, 0
        for i, j, k in raster(sizes):
            if i == 0:
                changed = stream.bit(rows[history])
                history = (2 * history + changed) % 4
            context = 0
            for di, dj, dk in CONTEXT:
                context = 2 * context + ((i + di, j + dj, k + dk) in flagged)
            if stream.bit(flags[context]) if changed else (i, j, k - 1) in flagged:
                flagged.add((i, j, k))
    return [at in flagged for at in raster(sizes)]


def patch(stream: RangeDecoder, samples: list[float], element: str) -> None:
    form = struct.Struct("<" + FLOATS[element][0])
    counts, skips, differences, repeats = Integer(), Integer(), Integer(), Bit()
    at, last = 0, [0, 0]
    for _ in range(stream.count(counts, len(samples))):
        at += stream.unsigned(skips)
        require(at < len(samples), "a patch lies outside its block")
        side = samples[at] < 0
        if not stream.bit(repeats):
            word = int.from_bytes(form.pack(samples[at]), "little")
            last[side] = (word + stream.signed(differences)) % 256**form.size
        samples[at] = form.unpack(last[side].to_bytes(form.size, "little"))[0]
        require(math.isfinite(samples[at]), "a patched sample is not finite")
        at += 1
