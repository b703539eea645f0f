"""Write one generated input of about COUNT elements: inputs.py FORM COUNT FILE.

Prints the exact count. Needs numpy.
"""

import sys
from collections.abc import Callable
from itertools import permutations
from math import isqrt
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
RANDOM = np.random.default_rng(1)


def write_ply(path: Path, points: Array, faces: Array | None, edges: Array | None = None) -> None:
    header = f"ply\nformat binary_little_endian 1.0\nelement vertex {len(points)}\n"
    header += "".join(f"property float {axis}\n" for axis in "xyz")
    body = [points.astype("<f4")]
    if faces is not None:
        header += f"element face {len(faces)}\nproperty list int int vertex_indices\n"
        body.append(np.c_[np.full(len(faces), faces.shape[1]), faces].astype("<i4"))
    if edges is not None:
        header += f"element edge {len(edges)}\nproperty int vertex1\nproperty int vertex2\n"
        body.append(edges.astype("<i4"))
    with path.open("wb") as out:
        out.write(f"{header}end_header\n".encode())
        out.writelines(array.tobytes() for array in body)


def mesh(count: int, path: Path) -> int:
    """A rough torus whose squares are cut along random diagonals."""
    side = isqrt(count // 2)
    i, j = np.divmod(np.arange(side * side), side)
    u, v = ((at + RANDOM.uniform(-0.3, 0.3, side * side)) * 2 * np.pi / side for at in (i, j))
    tube = 1 + 0.05 * np.sin(9 * u) * np.cos(7 * v)
    ring = 3 + tube * np.cos(v)
    points = np.c_[ring * np.cos(u), ring * np.sin(u), tube * np.sin(v)]
    steps = ((0, 0), (1, 0), (1, 1), (0, 1))
    squares = np.stack([(i + a) % side * side + (j + b) % side for a, b in steps], axis=1)
    turned = np.where(RANDOM.random((len(squares), 1)) < 0.5, squares, np.roll(squares, 1, axis=1))
    write_ply(path, points, turned[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3))
    return 2 * side * side


def star(count: int, path: Path) -> int:
    edges = np.c_[np.zeros(count), np.arange(1, count + 1)]
    write_ply(path, RANDOM.random((count + 1, 3)), None, edges)
    return count


def components(count: int, path: Path) -> int:
    points = RANDOM.random((count, 1, 3)) + 0.01 * RANDOM.random((count, 3, 3))
    write_ply(path, points.reshape(-1, 3), np.arange(3 * count).reshape(-1, 3))
    return count


def face(count: int, path: Path) -> int:
    angle = np.arange(count) * 2 * np.pi / count
    write_ply(path, np.c_[np.cos(angle), np.sin(angle), 0 * angle], np.arange(count)[None])
    return count


def coincident(count: int, path: Path) -> int:
    count -= count % 3
    write_ply(path, np.ones((count, 3)), np.arange(count).reshape(-1, 3))
    return count


def cube(count: int) -> tuple[int, int, int]:
    side = round(count ** (1 / 3))
    return side, side, side


def save(path: Path, values: Array) -> int:
    np.save(path, values)
    return int(values.size)


def waves(count: int, period: float) -> Array:
    """A gyroid, about in voxels, whose period drifts so that no block repeats another."""
    at = np.arange(cube(count)[0], dtype="f4") * np.float32(2 * np.pi / period)
    x, y, z = np.ix_(*(at + np.sin(at * np.float32(drift)) for drift in (0.21, 0.17, 0.13)))
    gyroid: Array = np.sin(x) * np.cos(y) + np.sin(y) * np.cos(z) + np.sin(z) * np.cos(x)
    return gyroid * np.float32(period / 10)


def field(count: int, path: Path) -> int:
    return save(path, waves(count, 90))


def labels(count: int, path: Path) -> int:
    return save(path, (waves(count, 110) / 7 + 4).astype("u1"))


def field_noise(count: int, path: Path) -> int:
    return save(path, 3 * RANDOM.standard_normal(cube(count), dtype="f4"))


def label_noise(count: int, path: Path) -> int:
    return save(path, RANDOM.integers(0, 256, cube(count), dtype="u1"))


def many_labels(count: int, path: Path) -> int:
    """A label for each cube of eight voxels."""
    shape = cube(count)
    values = RANDOM.permutation(shape[0] ** 3).astype("u4").reshape(shape)
    return save(path, values.repeat(2, 0).repeat(2, 1).repeat(2, 2)) // 8


def tetrahedra(count: int, path: Path) -> int:
    """A shaken grid with six tetrahedra in each cube."""
    side = cube(count // 6)[0] + 1
    places = np.indices((side,) * 3).reshape(3, -1).T
    points = places + RANDOM.uniform(-0.15, 0.15, places.shape)
    first = np.flatnonzero((places < side - 1).all(axis=1))
    paths = np.array([np.cumsum([0, *steps]) for steps in permutations((1, side, side * side))])
    cells = (first[:, None, None] + paths).reshape(-1, 4)
    with path.open("wb") as out:
        out.write(b"# vtk DataFile Version 3.0\ngrid\nBINARY\nDATASET UNSTRUCTURED_GRID\n")
        out.write(f"POINTS {len(points)} float\n".encode() + points.astype(">f4").tobytes())
        out.write(f"\nCELLS {len(cells)} {5 * len(cells)}\n".encode())
        out.write(np.c_[np.full(len(cells), 4), cells].astype(">i4").tobytes())
        out.write(f"\nCELL_TYPES {len(cells)}\n".encode())
        out.write(np.full(len(cells), 10, ">i4").tobytes() + b"\n")
    return len(cells)


def step(count: int, path: Path) -> int:
    """COUNT bytes of faces with straight edges."""
    lines: list[str] = []

    def add(name: str, parameters: str) -> str:
        lines.append(f"#{len(lines) + 1}={name}('',{parameters});\n")
        return f"#{len(lines)}"

    def triple(values: Array) -> str:
        return f"({','.join(f'{value:.6f}' for value in values)})"

    size = 0
    while size < count:
        before, corners = len(lines), RANDOM.uniform(-99, 99, (RANDOM.integers(3, 9), 3))
        points = [add("CARTESIAN_POINT", triple(corner)) for corner in corners]
        vertices = [add("VERTEX_POINT", point) for point in points]
        edges = []
        for end, corner in enumerate(corners):
            way = corner - corners[end - 1]
            vector = add("VECTOR", f"{add('DIRECTION', triple(way / np.linalg.norm(way)))},1.")
            line = add("LINE", f"{points[end - 1]},{vector}")
            edge = add("EDGE_CURVE", f"{vertices[end - 1]},{vertices[end]},{line},.T.")
            edges.append(add("ORIENTED_EDGE", f"*,*,{edge},.T."))
        loop = add("EDGE_LOOP", f"({','.join(edges)})")
        add("FACE", f"({add('FACE_OUTER_BOUND', f'{loop},.T.')})")
        size += sum(map(len, lines[before:]))
    opening = "ISO-10303-21;\nHEADER;\nFILE_SCHEMA(('CONFIG_CONTROL_DESIGN'));\nENDSEC;\nDATA;\n"
    return path.write_text(f"{opening}{''.join(lines)}ENDSEC;\nEND-ISO-10303-21;\n")


FORMS: list[Callable[[int, Path], int]] = [
    *(mesh, star, components, face, coincident),
    *(field, field_noise, labels, label_noise, many_labels, tetrahedra, step),
]

if __name__ == "__main__":
    make = next(form for form in FORMS if form.__name__ == sys.argv[1])
    print(make(int(sys.argv[2]), Path(sys.argv[3])))
