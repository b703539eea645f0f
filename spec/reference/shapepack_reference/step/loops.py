"""Loops and edges (step-graph.md)."""

from .geometry import NO_FRAME, ZERO, Frame, Geometry, add, cross, dot, sub
from .items import FALSE, Candidates, Instance, Spot, Visit, offer
from .notation import M32, NONE, H


class Loops:
    """The record L, with the procedures that keep it and G."""

    def __init__(self, instances: list[Instance], geometry: Geometry) -> None:
        self.instances, self.G = instances, geometry
        self.first = self.at = self.before = NONE
        self.last_loop = [NONE, NONE]
        self.left = self.parity = self.habits = self.oldest = 0
        self.edges: list[int] = []

    def targets(self, i: int) -> list[int]:
        return self.instances[i].targets if i != NONE else [NONE] * 3

    def frame(self, i: int) -> Frame:
        return self.instances[i].frame if i != NONE else NO_FRAME

    def fan(self, vertex: int) -> list[tuple[int, int]]:
        """Each open edge, with its other end."""
        edges = self.instances[vertex].fan if vertex != NONE else []
        return [(e, self.targets(e)[1 if self.targets(e)[0] == vertex else 0]) for e in edges]

    def oldest_open(self) -> int:
        while self.oldest < len(self.edges) and self.instances[self.edges[self.oldest]].uses > 1:
            self.oldest += 1
        return self.edges[self.oldest] if self.oldest < len(self.edges) else NONE

    def in_loop(self, candidates: Candidates, summary: int) -> tuple[Candidates, int]:
        return candidates, H(summary, min(self.left, 4), self.at == NONE)

    def edge_candidates(self) -> tuple[Candidates, int]:
        candidates: Candidates = []
        summary = 0
        if self.at == NONE:
            offer(candidates, self.oldest_open(), 0)
            for which, vertex in enumerate(self.last_loop):
                for age, (edge, _) in enumerate(self.fan(vertex)):
                    offer(candidates, edge, 4 * (which + 1) + age)
            return candidates, summary
        for is_own in (False, True):
            for edge, end in self.fan(self.at):
                if (end == self.before) == is_own:
                    leads_home = any(far == self.first for _, far in self.fan(end))
                    nearness = 2 if end == self.first else leads_home
                    tag = 16 + len(candidates) + 4 * nearness + 16 * is_own
                    offer(candidates, edge, tag)
                    summary = H(summary, tag)
        return candidates, summary

    def vertex_candidates(self, start: int) -> tuple[Candidates, int]:
        candidates: Candidates = []
        summary = 0
        if self.at != NONE and start not in (NONE, self.at):
            return [(self.at, 0)], 1
        if self.at != NONE:
            offer(candidates, self.at, 1)
            offer(candidates, self.first, 2)
        elif start != NONE:
            offer(candidates, start, 3)
            summary = 2 + len(self.fan(start))
        else:
            for i, vertex in enumerate(self.last_loop + self.targets(self.oldest_open())[:2]):
                offer(candidates, vertex, 4 + i)
        for vertex, tag in candidates:  # this goes on through those that it adds
            for age, (_, end) in enumerate(self.fan(vertex)):
                offer(candidates, end, H(tag, age))
        return candidates, summary

    def enter(self, visit: Visit) -> None:
        if visit.this.role == "face":
            self.G.circle = NO_FRAME
        elif visit.this.role == "loop":
            self.last_loop = [self.first, self.before]
            self.first = self.at = self.before = NONE
            self.parity, self.G.area = 0, ZERO
        elif visit.this.role == "oriented":
            self.left = max(visit.via.count - visit.via.index - 1, 0)

    def prepare(self, visit: Visit, spot: Spot) -> None:
        nth, (start, end, _) = visit.references, visit.this.targets
        if spot.role == "edge" and nth < 2:
            if self.at != NONE:
                anchors = [self.at, self.first]
            else:
                anchors = [start, self.last_loop[0]] if nth else self.last_loop
        elif spot.role == "edge" and nth == 2:
            anchors, self.G.curve = [start, end], len(self.G.trails[0])
        elif spot.role == "face" and nth >= 1:
            anchors = [self.first, self.before]
        else:
            return
        self.G.anchors = [self.frame(vertex)[0] for vertex in anchors]

    def follow(self, visit: Visit, spot: Spot, target: int) -> int:
        """Gives what the reference says of the next item."""
        G, role, nth, named = self.G, spot.role, visit.references, self.instances[target]
        if role == "oriented" and nth == 0:
            start, end, _ = named.targets
            touches = H(start == self.at, end == self.at, self.at == NONE, named.reversed)
            return H(touches, named.uses > 1, self.parity if self.at == NONE or start == end else 0)
        if role == "edge" and nth == 0:
            return H(target == self.at, target == self.first, named.uses > 1)
        if role == "edge" and nth == 2:
            a, b = (sub(G.point(at), G.point(named.frame[0])) for at in G.anchors)
            turn = cross(a, b) if named.frame[2] else sub(b, a)
            return dot(turn, G.direction(named.frame[1])) > 0
        if role == "bound" and nth == 0:
            return self.parity
        if role == "face":
            return dot(G.area, G.direction(named.frame[1])) > 0
        if role == "pcurve" and nth == 0:
            G.surface, G.original = named.frame, G.curve
        if role == "none" and nth == 0 and visit.via.role == "edge":
            G.tangent = max(named.frame[1], named.frame[2])
        return 0

    def leave(self, this: Instance) -> None:
        final = this.item
        while final.items:
            final = final.items[-1]
        edge, is_reversed = this.targets[0], final.symbol == FALSE
        if this.role == "bound" and is_reversed:
            x, y, z = self.G.area
            self.G.area = (-x, -y, -z)
        if this.role == "oriented" and edge != NONE and self.instances[edge].role == "edge":
            self.advance(edge, is_reversed)

    def advance(self, edge: int, is_reversed: bool) -> None:
        G, (start, end, curve) = self.G, self.targets(edge)
        here, there = (end, start) if is_reversed else (start, end)
        G.area = add(G.area, cross(G.point(self.frame(here)[0]), G.point(self.frame(there)[0])))
        if self.frame(curve)[2]:
            G.circle = self.frame(curve)
        is_new = self.instances[edge].uses == 1
        for vertex in {start, end} - {NONE}:
            edges = self.instances[vertex].fan
            if is_new:
                edges[:] = [edge, *edges[:3]]
            elif edge in edges:
                edges.remove(edge)
        if is_new:
            self.edges.append(edge)
            self.instances[edge].reversed = is_reversed
        else:
            self.parity = 1 + (self.instances[edge].reversed == is_reversed)
        self.habits = (self.habits << 3 | is_new | is_reversed << 1 | (self.left == 0) << 2) & M32
        if self.at == NONE:
            self.first = here
        self.before, self.at = here, there
