"""IEEE 754 binary32 arithmetic.

An f64 has more than twice the digits of an f32, so rounding the f64 result of +, -, *, / or a
square root gives what f32 arithmetic would.
"""

import struct

_SINGLE = struct.Struct("f")


def rounded(x: float) -> "F32":
    return F32(_SINGLE.unpack(_SINGLE.pack(x))[0])


class F32(float):
    """A float that an f32 holds exactly, as it must the other operand of each operation."""

    __slots__ = ()

    def __add__(self, other: float) -> "F32":
        return rounded(float(self) + float(other))

    def __sub__(self, other: float) -> "F32":
        return rounded(float(self) - float(other))

    def __mul__(self, other: float) -> "F32":
        return rounded(float(self) * float(other))

    def __truediv__(self, other: float) -> "F32":
        return rounded(float(self) / float(other))

    def __neg__(self) -> "F32":
        return F32(-float(self))

    def __abs__(self) -> "F32":
        return F32(abs(float(self)))


ZERO = F32(0)
