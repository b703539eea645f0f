"""What bspline.md and lattice.md share: boxes of voxels, placements and metadata."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from .frame import Fields, require

Triple = tuple[int, int, int]

ELEMENTS = ("u8", "i8", "u16", "i16", "u32", "i32", "u64", "i64", "f16", "f32", "f64")
SPACES = ("unspecified", "RAS", "LPS")
UNITS = ("unspecified", "m", "mm", "um", "nm")
# Each float type's letter in the module `struct`, and its greatest finite number.
FLOATS = {
    "f16": ("e", 65504.0),
    "f32": ("f", float.fromhex("0x1.fffffep127")),
    "f64": ("d", float.fromhex("0x1.fffffffffffffp1023")),
}


@dataclass
class Placement:
    """Row r times (x, y, z, 1) is world coordinate r."""

    space: str
    unit: str
    rows: list[list[float]]

    def __post_init__(self) -> None:
        require(
            all(math.isfinite(x) for row in self.rows for x in row), "a placement is not finite"
        )


def named(names: Sequence[str], code: int) -> str:
    require(code < len(names), f"unknown code {code}", "unsupported")
    return names[code]


def read_sizes(fields: Fields) -> Triple:
    sizes = (fields.varint(), fields.varint(), fields.varint())
    require(1 <= math.prod(sizes) < 2**60, "sizes out of range")
    return sizes


def read_entries(content: bytes) -> list[tuple[str, bytes]]:
    """The keys and values of metadata."""
    fields, entries = Fields(content), []
    while fields.left():
        entries.append((fields.string(), fields.blob()))
    return entries


def raster(sizes: Triple, steps: Triple = (1, 1, 1)) -> Iterator[Triple]:
    """The multiples of the steps within a box, the first axis changing fastest."""
    for k in range(0, sizes[2], steps[2]):
        for j in range(0, sizes[1], steps[1]):
            for i in range(0, sizes[0], steps[0]):
                yield i, j, k


def block_count(sizes: Triple, sides: Triple) -> int:
    return math.prod(-(-size // side) for size, side in zip(sizes, sides, strict=True))


def blocks(sizes: Triple, sides: Triple) -> Iterator[tuple[Triple, list[int]]]:
    """Tiles a box. Gives each block's sizes, as cut, and the places of its voxels in the box."""
    for x, y, z in raster(sizes, sides):
        cut = (
            min(sides[0], sizes[0] - x),
            min(sides[1], sizes[1] - y),
            min(sides[2], sizes[2] - z),
        )
        yield cut, [x + i + sizes[0] * (y + j + sizes[1] * (z + k)) for i, j, k in raster(cut)]
