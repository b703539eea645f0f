"""topo-surgery.md: surfaces by surgery."""

from collections import defaultdict

from ..frame import Fields, require, within_limit
from .rings import GAP, Rings, rotated_rings
from .tables import read_forest, read_links, read_set

Triangle = tuple[int, int, int]


def _bounding_loops(parents: list[int | None]) -> list[list[int]]:
    """The forest's vertices are numbered in depth-first order."""
    loops: list[list[int]] = []
    path: list[int] = []

    def climb(to: int | None) -> None:
        while path and path[-1] != to:
            path.pop()
            loops[-1] += path[-1:]

    for v, parent in enumerate(parents):
        climb(parent)
        if parent is None:
            loops.append([])
        path.append(v)
        loops[-1].append(v)
    climb(None)
    return loops


def _next(s: int) -> int:
    return s - s % 3 + (s + 1) % 3


def _twins(places: list[int], loop: list[int], links: dict[int, int]) -> dict[int, int]:
    """The twin of each side that has one. `places` gives the place of each side's start."""
    alike = defaultdict(list)
    for s, start in enumerate(places):
        end = places[_next(s)]
        on_tree = end == start + 1
        a, b = (loop[x] if on_tree else 0 if x == len(loop) - 1 else x for x in (start, end))
        alike[on_tree, min(a, b), max(a, b)].append((s, a, b))
    twin = {}
    for group in alike.values():
        if len(group) == 2 and group[0][1] == group[1][2]:
            s, u = group[0][0], group[1][0]
            twin[s], twin[u] = u, s
    twin = {s: u for s, u in (twin | links).items() if s != u}
    for s, u in twin.items():
        require(twin.get(u) == s and loop[places[_next(u)]] == loop[places[s]], "twins differ")
    return twin


def _faces(triangles: int, added: set[int], twin: dict[int, int]) -> dict[int, int]:
    """For each triangle, the least triangle of its face."""
    face: dict[int, int] = {}
    for least in range(triangles):
        stack = [least]
        while stack:
            if (t := stack.pop()) not in face:
                face[t] = least
                stack += [twin[s] // 3 for s in range(3 * t, 3 * t + 3) if s in added]
    return face


class SurgeryDecoder:
    """Decodes a piece into `rings`, `polygons` and the links `holes`."""

    def __init__(self, data: bytes, corners: int, polygons: int, vertices: int) -> None:
        require(corners <= 2**28, "too many corners for surgery")
        fields = Fields(data)
        self.strings = [Fields(fields.deflated()) for _ in range(6)]
        fields.finish()
        forest, self.starts, self.spans, self.lengths, self.marches, self.tables = self.strings
        self.loops = _bounding_loops(read_forest(forest, vertices + polygons))
        self.triangles_left = within_limit(corners + 2 * polygons)
        self.polygons: list[list[int]] = []
        self.holes: dict[int, int] = {}
        self.glued: list[int | None] = []
        self.rings = Rings()

    def decode(self) -> None:
        for loop in self.loops:
            self.shell(loop)
        for string in self.strings:
            string.finish()
        used = sorted({v for polygon in self.polygons for v in polygon})
        number = {v: i for i, v in enumerate(used)}
        self.polygons = [[number[v] for v in polygon] for polygon in self.polygons]
        self.make_rings(len(used))

    def triangles(self, places: range) -> list[Triangle]:
        branches, free_runs = self.lengths.varint(), self.lengths.varint()
        triangles: list[Triangle] = []
        a = 0
        for _ in range(branches):
            a += self.starts.varint()
            b = a + self.spans.varint()
            s = self.spans.varint()
            c = b + (s >> 1)
            triangles.append((a, c, b) if s & 1 else (a, b, c))
        runs = [(t[k], t[(k + 1) % 3], self.lengths.varint()) for t in triangles for k in range(3)]
        right = 0
        for _ in range(free_runs):
            right += self.starts.signed()
            left = right + self.spans.signed()
            length = self.lengths.varint()
            require(length and left in places and right in places, "a free run is out of range")
            runs.append((left, right, length))

        marched = sum(length for _, _, length in runs)
        self.triangles_left -= branches + marched
        require(self.triangles_left >= 0, "too many triangles")
        bits = (b >> k & 1 for b in self.marches.take((marched + 7) // 8) for k in range(7, -1, -1))
        for left, right, length in runs:
            for _ in range(length):
                if next(bits):
                    triangles.append((right, left, right - 1))
                    right -= 1
                else:
                    triangles.append((right, left, left + 1))
                    left += 1
        require(all(x in places for t in triangles for x in t), "a corner is no place")
        return triangles

    def shell(self, loop: list[int]) -> None:
        places = [x for triangle in self.triangles(range(len(loop))) for x in triangle]
        sides, triangles = len(places), len(places) // 3
        twin = _twins(places, loop, read_links(self.tables, sides, sides))
        added = set()
        for m in read_set(self.tables, sides):
            s = 3 * (m % triangles) + m // triangles
            require(twin.get(s, s) < s, "an added side has no lower twin")
            added |= {s, twin[s]}

        face = _faces(triangles, added, twin)
        polygon_of: dict[int, int] = {}
        face_of: dict[int, int] = {}
        for s in range(sides):
            if s in added or s in polygon_of:
                continue
            p = len(self.polygons)
            self.polygons.append([])
            face_of[p] = face[s // 3]
            while s not in polygon_of:
                polygon_of[s] = p
                self.polygons[p].append(loop[places[s]])
                s = _next(s)
                while s in added:
                    s = _next(twin[s])
        corner = {s: c for c, s in enumerate(polygon_of, len(self.glued))}
        self.glued += [corner[twin[s]] if s in twin else None for s in polygon_of]

        outer: dict[int, int] = {}
        for s in read_set(self.tables, sides):
            require(s not in added and face[s // 3] not in outer, "a wrong outer side")
            outer[face[s // 3]] = polygon_of[s]
        for p, f in face_of.items():
            if outer.setdefault(f, p) != p:
                self.holes[p] = outer[f]

    def make_rings(self, vertices: int) -> None:
        corners = len(self.glued)
        borders = [c for c, u in enumerate(self.glued) if u is None]
        closing = {c: z for z, c in enumerate(borders, corners)}
        twin = [closing[c] if u is None else u for c, u in enumerate(self.glued)] + borders
        turn: dict[int, int] = {}
        degree: list[int] = []
        for polygon in self.polygons:
            first, n = len(degree), len(polygon)
            turn |= {first + k: twin[first + (k - 1) % n] for k in range(n)}
            degree += [min(n, 254)] * n
        for border in borders:
            z = border
            while z < corners:
                z = turn[z]
            turn[z] = border
        lists: list[list[int]] = [[] for _ in range(vertices)]
        for c, v in enumerate(v for polygon in self.polygons for v in polygon):
            while c in turn:
                lists[v].append(c)
                c = turn.pop(c)
        self.rings = rotated_rings(lists, twin, degree + [GAP] * len(borders))
