"""ccpv-walk.md: "The polytope walk", up to "Offers"."""

from collections import Counter, defaultdict
from dataclasses import dataclass, field

from ..frame import require
from .cells import Cell
from .faces import Face, Faces
from .models import Models
from .planes import Planes
from .stage import Stage
from .vertices import Vertices


@dataclass
class _Wrap:
    """`uses` has the ridges in order. `tried` has the faces that were taken or refused."""

    facets: list[Face] = field(default_factory=list)
    taken: int = 0
    uses: Counter[Face] = field(default_factory=Counter)
    holders: dict[Face, Face] = field(default_factory=dict)
    offered: set[Face] = field(default_factory=set)
    tried: set[Face] = field(default_factory=set)

    @property
    def size(self) -> int:
        return len(self.facets)

    @property
    def open(self) -> int:
        return len(self.holders)


class PolytopeWalk:
    def __init__(self, models: Models, vertices: Vertices, k: int) -> None:
        self.models, self.vertices, self.k = models, vertices, k
        self.faces = Faces()
        self.planes = Planes(models, vertices, self.faces)
        self.on_boundary: set[int] = set()
        self.wraps: dict[int, _Wrap] = defaultdict(_Wrap)
        self.stage = Stage([], None, 0)

    def run(self, stage: Stage, count: int) -> list[Cell]:
        self.stage = stage
        faces, cells = self.faces, list[Cell]()
        number = 0
        while len(cells) < count:
            if number == faces.count(self.k - 1):
                cells.append(self.cell(None))
                continue
            gate = (self.k - 1, number)
            number += 1
            points = self.vertices.points(faces.vertices(gate))
            if faces.side(gate) == "open" and stage.in_scope(points) and not self.is_boundary(gate):
                cells.append(self.cell(gate))
        return cells

    def cell(self, gate: Face | None) -> Cell:
        faces, k = self.faces, self.k
        faces.claimed.clear()
        faces.inside.clear()
        flat = self.vertices.d - 1
        old_flats = faces.count(flat)
        face = self.build(k, gate or self.any_facet(k))
        flats = [(flat, n) for n in range(old_flats, faces.count(flat))]
        self.planes.decode(face, flats)
        self.planes.place_new_vertices(face, gate, flats)
        for facet in faces.facets(face):
            faces.sides[facet] = "open" if faces.side(facet) == "unused" else "closed"
        cell = Cell(k, faces.vertices(face))
        if cell.is_polytope:
            cell.facets = [faces.vertices(facet) for facet in faces.facets(face)]
        return cell

    def is_boundary(self, gate: Face) -> bool:
        faces = self.faces
        n = len(faces.vertices(gate))
        touching = len(self.on_boundary.intersection(faces.vertices(gate)))
        crowd = max(map(faces.degree, faces.sample(gate)))
        ridges = level = facing = 0
        for r in faces.sample(gate):
            others = [f for f in faces.above(r) if f != gate]
            boundary = [f for f in others if faces.side(f) == "boundary"]
            ridges += bool(boundary)
            level += any(self.planes.same(f, gate) for f in boundary)
            facing += any(
                faces.side(f) == "open" and faces.above(f)[0] != faces.above(gate)[0]
                for f in others
            )
        plane = self.planes.of(gate)
        outer, inner = (plane.outer, plane.inner) if plane else (0, 0)
        b = self.models.choose(
            "boundary",
            (),
            (3 * touching // n, min(ridges, 2), min(outer, 1), min(facing, 2)),
            (min(outer, 3), min(inner, 3), min(level, 1), min(touching, 1)),
            (min(crowd, 5), min(ridges, 2), min(n - touching, 3), min(level, 1)),
        )
        if plane:
            plane.outer += b
            plane.inner += not b
        if b:
            faces.sides[gate] = "boundary"
            self.on_boundary.update(faces.vertices(gate))
        return b

    def build(self, j: int, base: Face) -> Face:
        faces = self.faces
        self.stage.spend(16)
        if j == 1:
            end = self.end(base)
            return faces.finish(1, [base, end], [base[1], end[1]])
        wrap = self.wraps[j]
        self.take(wrap, base, known=True)
        while wrap.open:
            if r := next((r for r in wrap.holders if r not in wrap.offered), None):
                wrap.offered.add(r)
                self.offer(j, r)
                continue
            r = next(iter(wrap.holders))
            if f := self.named(j - 1, False):
                require(r in faces.facets(f), "a named face is not on its ridge")
                self.take(wrap, f, known=True)
            else:
                self.take(wrap, self.build(j - 1, r), known=False)
        del self.wraps[j]
        lists = [faces.vertices(f) for f in wrap.facets]
        vertices = _loop(lists) if j == 2 else sorted({v for each in lists for v in each})
        require(wrap.size > j and len(vertices) > j, "a face has too few facets or vertices")
        return faces.finish(j, wrap.facets, vertices)

    def take(self, wrap: _Wrap, f: Face, known: bool) -> None:
        require(f not in wrap.tried, "a face was taken or refused before")
        wrap.tried.add(f)
        self.stage.spend(len(self.faces.facets(f)) + len(self.faces.vertices(f)))
        self.claim(f)
        wrap.facets.append(f)
        wrap.taken += known
        for r in self.faces.facets(f):
            wrap.uses[r] += 1
            require(wrap.uses[r] <= 2, "a ridge is in three facets")
            if wrap.uses[r] == 1:
                wrap.holders[r] = f
            else:
                del wrap.holders[r]

    def claim(self, f: Face) -> None:
        faces = self.faces
        if f not in faces.claimed:
            faces.claimed.add(f)
            self.stage.spend(len(faces.facets(f)))
            for facet in faces.facets(f):
                faces.inside[facet] += 1
                self.claim(facet)

    def named(self, j: int, alone: bool) -> Face | None:
        if not self.models.bit("known", j, alone):
            return None
        number = self.faces.count(j) - 1 - self.models.unsigned("age", j)
        require(number >= 0, "a named face does not exist")
        return j, number

    def any_facet(self, j: int) -> Face:
        if j == 1:
            return self.vertex(None)
        return self.named(j - 1, True) or self.build(j - 1, self.any_facet(j - 1))

    def vertex(self, near: Face | None) -> Face:
        w2, w3 = self.wraps[2], self.wraps[3]
        g = self.faces.degree(near) if near else 0
        if self.models.choose(
            "new",
            (),
            (min(w2.size, 7), min(w2.taken, 3), min(w3.size, 7)),
            (near is not None, min(g, 7), min(w3.open, 9)),
        ):
            return 0, self.vertices.new()
        return 0, self.vertices.name(near[1] if near else None)

    def end(self, base: Face) -> Face:
        faces, w2, w3 = self.faces, self.wraps[2], self.wraps[3]
        if w2.size > 1:
            far, size, taken = list(w2.uses)[-1], w2.size, w2.taken
            first = len(faces.facets(w3.facets[0])) if w3.facets else 0
            inside = min(faces.inside[base], 3), min(faces.inside[far], 3)
            if self.models.choose(
                "closes",
                (),
                (min(size, 9), min(taken, 5), min(w3.open, 9)),
                (min(size, 7), min(faces.degree(base), 7), min(faces.degree(far), 7)),
                (min(size, 6), *inside, min(w3.size, 11)),
                (min(size, 6), min(taken, 4), min(first, 7), min(w3.size - w3.taken, 4)),
            ):
                return far
        end = self.vertex(base)
        require(end != base, "an edge has one vertex twice")
        return end

    def offer(self, j: int, r: Face) -> None:
        faces, wrap, k = self.faces, self.wraps[j], self.k
        h, parent = wrap.holders[r], self.wraps[j + 1].uses
        closes = {
            f: sum(ridge in wrap.holders for ridge in faces.sample(f))
            for f in faces.above(r)
            if f not in wrap.tried
            and (j < k or faces.side(f) == "open")
            and parent[f] != 2
            and not faces.share(f, h)
            and all(wrap.uses[ridge] != 2 for ridge in faces.sample(f))
        }
        offers = sorted(closes, key=lambda f: 64 * parent[f] + closes[f], reverse=True)
        degree = min(faces.degree(r), 7)
        for rank, f in enumerate(offers):
            kind = (min(k - j, 2), parent[f])
            around = faces.above(r) if j == k else faces.above(f) if j == k - 1 else []
            sides = Counter(map(faces.side, around))
            met = sum(ridge in faces.claimed and ridge != r for ridge in faces.sample(f))
            flush = min(self.flush(f, h), 3)
            left, opened, inside = len(offers) - rank, sides["open"], min(faces.inside[r], 3)
            if self.models.choose(
                "offer",
                kind,
                (*kind, min(closes[f], 3), degree, min(sides["boundary"], 2), flush),
                (*kind, min(opened, 3), min(faces.degree(f), 4), inside, min(met, 1), flush),
                (*kind, min(rank, 2), min(left, 3), degree, min(closes[f], 2), min(opened, 2)),
                (*kind, min(wrap.size, 6), min(wrap.open, 7), min(closes[f], 2), min(met, 2)),
            ):
                self.take(wrap, f, known=True)
                return
            wrap.tried.add(f)

    def flush(self, f: Face, h: Face) -> int:
        few, same = self.faces.few, self.planes.same
        if f[0] == self.vertices.d - 2:
            return sum(any(same(a, b) for b in few(h)) for a in few(f))
        return 0 if not self.planes.of(h) else 1 if same(f, h) else 2


def _loop(edges: list[list[int]]) -> list[int]:
    """The vertices of a polygon."""
    ends: dict[int, list[int]] = defaultdict(list)
    for u, v in edges:
        ends[u].append(v)
        ends[v].append(u)
    loop = list(edges[0])
    while len(loop) < len(edges):
        u, v = ends[loop[-1]]
        loop.append(v if u == loop[-2] else u)
    return loop
