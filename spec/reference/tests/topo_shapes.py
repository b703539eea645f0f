"""Small meshes for the tests of .topo, and the plain files that hold them."""

import math
import random
from dataclasses import dataclass, field
from itertools import pairwise


@dataclass
class Mesh:
    positions: list
    faces: list = field(default_factory=list)
    edges: list = field(default_factory=list)

    def __add__(self, other):
        n = len(self.positions)
        return Mesh(
            self.positions + other.positions,
            self.faces + [[v + n for v in face] for face in other.faces],
            self.edges + [(a + n, b + n) for a, b in other.edges],
        )

    def moved(self, move):
        return Mesh([list(move(*p)) for p in self.positions], self.faces, self.edges)

    def spelled(self, spell):
        return self.moved(lambda *p: [float(spell(x)) for x in p])

    def shuffled(self):
        rng = random.Random(1)
        order = rng.sample(range(len(self.positions)), len(self.positions))
        number = {v: i for i, v in enumerate(order)}
        faces = [[number[v] for v in face] for face in rng.sample(self.faces, len(self.faces))]
        edges = [(number[a], number[b]) for a, b in rng.sample(self.edges, len(self.edges))]
        return Mesh([self.positions[v] for v in order], faces, edges)


def obj(mesh, tables=(), corner=lambda f, v: "", before_face=lambda f: ""):
    lines = [f"v {x!r} {y!r} {z!r}" for x, y, z in mesh.positions] + list(tables)
    for f, face in enumerate(mesh.faces):
        lines += [before_face(f), "f " + " ".join(f"{v + 1}{corner(f, v)}" for v in face)]
    lines += [f"l {a + 1} {b + 1}" for a, b in mesh.edges]
    return "\n".join(lines) + "\n"


def read_obj(text):
    """The mesh, and the rows of `vt` and `vn` at its corners."""
    mesh, tables, corners = Mesh([]), {"vt": [], "vn": []}, []
    for word, *rest in (line.split() for line in text.splitlines() if line.strip()):
        if word == "v":
            mesh.positions.append([float(x) for x in rest[:3]])
        elif word in tables:
            tables[word].append([float(x) for x in rest])
        elif word == "f":
            face = [[int(i) - 1 if i else None for i in f"{c}//".split("/")] for c in rest]
            mesh.faces.append([corner[0] for corner in face])
            corners += face
        elif word == "l":
            chain = [int(i) - 1 for i in rest]
            mesh.edges += pairwise(chain)
    uv, normal = (
        [None if corner[k] is None else tables[word][corner[k]] for corner in corners]
        for k, word in ((1, "vt"), (2, "vn"))
    )
    return mesh, uv, normal


def ply(mesh, columns):
    """`columns` are tuples of an element, its properties, and a row for each of its kind."""
    columns = [
        ("vertex", ["double x", "double y", "double z"], mesh.positions),
        ("face", ["list uchar int vertex_indices"], mesh.faces),
        ("edge", ["int vertex1", "int vertex2"], mesh.edges),
        *columns,
    ]
    header, body = ["ply", "format ascii 1.0", "comment made for a test"], []
    for element in dict.fromkeys(column[0] for column in columns):
        tables = []
        for _, properties, rows in (column for column in columns if column[0] == element):
            if not tables:
                header.append(f"element {element} {len(rows)}")
            header += [f"property {name}" for name in properties]
            tables.append([[len(r), *r] for r in rows] if "list" in properties[0] else rows)
        body += [" ".join(repr(x) for row in rows for x in row) for rows in zip(*tables)]
    return "\n".join([*header, "end_header", *body]) + "\n"


def sheet(n, point, triangles=False, closed=False):
    """n by n vertices at `point(i, j)`; closed, it is a torus."""
    rng = random.Random(n)
    mesh = Mesh([list(point(i, j)) for i in range(n) for j in range(n)])
    cells = range(n if closed else n - 1)
    for i in cells:
        for j in cells:
            steps = ((0, 0), (1, 0), (1, 1), (0, 1))
            a, b, c, d = ((i + di) % n * n + (j + dj) % n for di, dj in steps)
            if not triangles:
                mesh.faces.append([a, b, c, d])
            elif triangles == "regular" or rng.random() < 0.5:
                mesh.faces += [[a, b, c], [a, c, d]]
            else:
                mesh.faces += [[a, b, d], [b, c, d]]
    return mesh


def terrain(n, triangles=True, noise=0.3):
    rng = random.Random(2)

    def point(i, j):
        x, y = i + noise * rng.random(), j + noise * rng.random()
        return x - 3, y - 3, 2 * math.sin(x / 3) * math.cos(y / 4)

    return sheet(n, point, triangles).spelled("{:.4f}".format)


def torus(n, triangles=False):
    def point(i, j):
        u, v = 2 * math.pi * i / n, 2 * math.pi * j / n
        return (3 + math.cos(v)) * math.cos(u), (3 + math.cos(v)) * math.sin(u), math.sin(v)

    return sheet(n, point, triangles, closed=True).spelled("{:.5f}".format)


def prism(n, height):
    """A cone on a drum, on a polygon of n corners."""
    circle = [(math.cos(2 * math.pi * i / n), math.sin(2 * math.pi * i / n)) for i in range(n)]
    mesh = Mesh([[x, y, z] for z in (0, height) for x, y in circle] + [[0, 0, height + 1]])
    mesh.faces.append(list(reversed(range(n))))
    for i in range(n):
        j = (i + 1) % n
        mesh.faces += [[i, j, n + j, n + i], [n + i, n + j, 2 * n]]
    return mesh.spelled("{:.4f}".format)


def seams():
    """Every face has vertices of its own."""
    whole, mesh = terrain(6), Mesh([])
    for face in whole.faces:
        mesh += Mesh([whole.positions[v] for v in face], [[0, 1, 2]])
    return mesh


def mirrored():
    half = terrain(9).moved(lambda x, y, z: (x + 3, y, z))
    other = half.moved(lambda x, y, z: (-x, y, z))
    other.faces = [face[::-1] for face in other.faces]
    return (half + other).spelled("{:.4f}".format)


def copies():
    part, c, s = terrain(5), math.cos(0.7), math.sin(0.7)
    mesh = part + prism(5, 2)
    for move in (
        lambda x, y, z: (x + 10, y, z),
        lambda x, y, z: (x + 20, y, z),
        lambda x, y, z: (x + 30, y, z),
        lambda x, y, z: (-y, z + 9, x),
        lambda x, y, z: (c * x - s * y, s * x + c * y, z + 20),
        lambda x, y, z: (2 * (c * x + s * y), 2 * (s * x - c * y), 2 * z + 30),
    ):
        mesh += part.moved(move)
    return mesh.spelled("{:.4f}".format)


def cloud(n):
    rng = random.Random(3)
    points = [[round(rng.gauss(0, 2), 3) for _ in range(3)] for _ in range(n)]
    return Mesh(points + points[:3])


def tangle():
    """Faces and edges at random, so that nothing is manifold or distinct."""
    rng = random.Random(4)
    mesh = cloud(40)
    mesh.faces = [rng.choices(range(14), k=rng.choice([1, 2, 3, 3, 3, 4, 7])) for _ in range(60)]
    mesh.edges = [tuple(rng.choices(range(rng.choice([8, 30])), k=2)) for _ in range(70)]
    return mesh


def wires():
    mesh = terrain(7, triangles=False)
    edges = [(face[k], face[k + 1]) for face in mesh.faces for k in (0, 1)]
    return Mesh(mesh.positions, [], edges)


def bridged():
    """A plate with two holes, and the walls of one of them."""
    squares = [(0, 0, 9), (1, 1, 2), (5, 5, 3)]
    ring = ((0, 0), (1, 0), (1, 1), (0, 1))
    points = [[x + i * size, y + j * size, 0.0] for x, y, size in squares for i, j in ring]
    mesh = Mesh(points + [[x, y, -1.0] for x, y, _ in points[4:8]])
    mesh.faces.append([0, 1, 2, 10, 9, 8, 11, 10, 2, 3, 0, 4, 7, 6, 5, 4])
    mesh.faces += [[4 + k, 4 + (k + 1) % 4, 12 + (k + 1) % 4, 12 + k] for k in range(4)]
    return mesh.spelled(float)


def brep():
    """Positions, edges, and faces of loops of (edge, reversed): a drilled plate and a drum.

    The loop `[None]` is vertex 0 alone.
    """
    plate = bridged()
    positions = [*plate.positions[:12], [20.0, 0.0, 0.0], [20.0, 0.0, 5.0], [22.0, 0.0, 5.0]]
    edges = [(v, v - v % 4 + (v + 1) % 4) for v in range(12)]
    edges += [(12, 12), (13, 13), (12, 13), (14, 13), (13, 14), (2, 12)]
    outer, *holes = ([(e, False) for e in range(k, k + 4)] for k in (0, 4, 8))
    back = [[(e, True) for e, _ in reversed(hole)] for hole in holes]
    drum = [(12, False), (14, False), (13, True), (14, True)]
    lens = [(15, False), (16, False)]
    faces = [[holes[1]], [outer, *back[::-1]], [drum], [[(12, True)]], [[(13, False)], lens]]
    faces[0].append([None])
    return positions, edges, faces


def step(positions, edges, faces):
    lines = []

    def entity(name, *fields):
        lines.append(f"#{len(lines) + 1}={name}('',{','.join(fields)});")
        return f"#{len(lines)}"

    def listed(items):
        return f"({','.join(items)})"

    def bound(name, loop):
        if loop == [None]:
            return entity(name, entity("VERTEX_LOOP", vertices[0]), ".T.")
        uses = [
            entity("ORIENTED_EDGE", "*", "*", names[e], ".F." if backward else ".T.")
            for e, backward in loop
        ]
        return entity(name, entity("EDGE_LOOP", listed(uses)), ".T.")

    points = [entity("CARTESIAN_POINT", listed(map(repr, p))) for p in positions]
    vertices = [entity("VERTEX_POINT", point) for point in points]
    names = [entity("EDGE", vertices[a], vertices[b]) for a, b in edges]
    for outer, *holes in faces:
        bounds = [bound("FACE_OUTER_BOUND", outer), *(bound("FACE_BOUND", h) for h in holes)]
        entity("FACE", listed(bounds))
    head = "ISO-10303-21;HEADER;FILE_SCHEMA(('AUTOMOTIVE_DESIGN'));ENDSEC;DATA;"
    return "\n".join([head, *lines, "ENDSEC;END-ISO-10303-21;\n"])
