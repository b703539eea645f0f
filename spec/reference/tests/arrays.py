"""Writes and reads the plain array files that the tests of volumes use."""

import ast
import struct

LETTERS = {"b1": "?", "u1": "B", "i1": "b", "u2": "H", "i2": "h", "u4": "I", "i4": "i"}
LETTERS |= {"u8": "Q", "i8": "q", "f2": "e", "f4": "f", "f8": "d"}


def pack(values, kind):
    return struct.pack(f"<{len(values)}{LETTERS[kind]}", *values)


def sample(function, shape, fortran=True):
    """The function at each index of the shape, in the order of memory."""
    nx, ny, nz = (*shape, 1)[:3]
    if fortran:
        return [function(x, y, z) for z in range(nz) for y in range(ny) for x in range(nx)]
    return [function(x, y, z) for x in range(nx) for y in range(ny) for z in range(nz)]


def write_npy(path, values, shape, kind, fortran=True):
    header = repr({"descr": "<" + kind, "fortran_order": fortran, "shape": shape}).encode()
    path.write_bytes(b"\x93NUMPY\1\0\x76\0" + header.ljust(117) + b"\n" + pack(values, kind))
    return path


def read_npy(path):
    """Gives the type and the bytes of the values."""
    data = path.read_bytes()
    end = 10 + int.from_bytes(data[8:10], "little")
    return ast.literal_eval(data[10:end].decode())["descr"][1:], data[end:]


def write_nrrd(path, values, shape, lines):
    """Writes 32-bit floats, with further lines in the header."""
    header = ["NRRD0004", "type: float", "dimension: 3", "sizes: {} {} {}".format(*shape)]
    header += ["encoding: raw", "endian: little", *lines, "", ""]
    path.write_bytes("\n".join(header).encode() + pack(values, "f4"))
    return path
