"""The walk of the entity graph, with its integers and references (step-graph.md)."""

from dataclasses import dataclass, field

from ..frame import require, unzigzag, wrap
from .coder import Coder, Field
from .geometry import NO_FRAME, Geometry, absorb
from .items import (
    COMPLEX,
    LIST,
    REAL,
    REFERENCE,
    ROLES,
    TEXT,
    TUPLE_ROLES,
    WHOLE,
    Candidates,
    Instance,
    Item,
    Spot,
    Visit,
    offer,
)
from .loops import Loops
from .magnitudes import Magnitude
from .notation import M32, M64, NONE, H, Table, fold, mask_of, to_front
from .reals import Reals, Scene
from .texts import WORDS, Texts


@dataclass
class Integers:
    """The record I."""

    recent: list[int] = field(default_factory=lambda: [0] * 6)
    greatest: int = 0
    ways: int = 0
    step: int = 0


@dataclass
class Pick:
    recent: list[int] = field(default_factory=lambda: [NONE] * 4)
    old: int = NONE
    id: int = 0


class Graph:
    def __init__(self, coder: Coder, texts: Texts, block_length: int) -> None:
        self.coder, self.texts = coder, texts
        self.room = block_length  # every item prints at least one byte
        self.words = list(WORDS)
        self.instances: list[Instance] = []
        self.finished: list[int] = []
        self.classes: dict[int, list[int]] = {}
        self.hint = self.short = self.long = self.last_number = 0
        self.integers = Integers()
        self.picks = Table(12, Pick)
        self.last_ranks = Table(12, int)
        self.geometry = Geometry()
        self.loops = Loops(self.instances, self.geometry)
        self.reals = Reals(coder)

    def is_record(self, s: int) -> bool:
        first = self.words[s - 6][:1] if s >= 6 else b""
        return first.isalpha() or first in (b"_", b"!")

    def role_of(self, s: int) -> str:
        return ROLES.get(self.words[s - 6], "none") if s >= 6 else "none"

    def note(self, event: int) -> None:
        self.short = (self.short << 8) + H(event) & M32
        self.long = (self.long << 2) + H(event) & M32

    def walk(self, statements: int) -> None:
        while len(self.instances) < statements:
            self.hint = self.instances[self.finished[-1]].cls if self.finished else 0
            self.instance(Spot(), 0, 0, 0)
        require(len(self.instances) == statements, "a block has more statements than it says")

    def instance(self, via: Spot, via_site: int, slot_before: int, depth: int) -> int:
        this = Instance(via_site)
        visit = Visit(this, len(self.instances), via, H(via.slot, slot_before), depth)
        self.instances.append(this)
        this.item = self.item(visit, Spot(H(via.slot)))
        self.finished.append(visit.number)
        self.loops.leave(this)
        return visit.number

    def enter(self, visit: Visit, s: int) -> None:
        this, kind = visit.this, self.classes.setdefault(s, [])
        this.cls, this.role, this.rank = s, self.role_of(s), len(kind)
        kind.append(visit.number)
        self.loops.enter(visit)
        if this.role == "none" and (visit.depth == 0 or visit.via.role in ("edge", "face")):
            self.note(s)

    def item(self, visit: Visit, spot: Spot) -> Item:
        self.room -= 1
        require(self.room >= 0, "the items do not fit their block")
        s = self.item_symbol(visit, spot)
        if spot.nesting == 0:
            is_statement = self.is_record(s) or s == COMPLEX or (s == TEXT and visit.depth == 0)
            require(is_statement, "an instance is neither a record nor complex")
            self.enter(visit, s)
        else:
            require(s not in (COMPLEX, TEXT), "a whole statement lies within another")
        it = Item(s, spot.slot)
        if s == REFERENCE:
            it.target = self.reference(visit, spot)
            it.value = self.picks[spot.slot].id
            return it
        if s == REAL:
            it.magnitude, it.negative = self.real(visit, spot)
        elif s == WHOLE:
            it.value = self.integer(spot)
        elif s == TEXT:
            it.text = self.texts.text(0)
        elif s in (LIST, COMPLEX) or self.is_record(s):
            it.items = self.items(visit, spot, s)
        self.hint = s
        return it

    def item_symbol(self, visit: Visit, spot: Spot) -> int:
        coder, slot, new = self.coder, spot.slot, 6 + len(self.words)
        plain = [slot, spot.nesting == 0]
        place = (visit.via if spot.nesting == 0 else spot).position()
        s = coder.symbol(
            Field.SYMBOL,
            [visit.site(spot), slot, H(slot, self.hint, place), H(slot, self.long, self.hint)],
            lambda: new if coder.flag(Field.SYMBOL, plain) else coder.number(Field.SYMBOL, plain),
        )
        require(s <= new, "an item's symbol is unknown")
        if s == new:
            self.words.append(self.texts.text(slot))
        return s

    def items(self, visit: Visit, spot: Spot, s: int) -> list[Item]:
        require(spot.nesting < 16, "more than 16 parentheses are open")
        is_record = self.is_record(s)
        count = self.coder.symbol(Field.ARITY, [s]) if is_record else self.list_count(visit, spot)
        require(count <= self.room, "the items do not fit their block")
        found: list[Item] = []
        for index in range(count):
            slot, role, lists = H(spot.slot, LIST), spot.role, spot.lists + 1
            if is_record:
                slot, role, lists = H(s, index), self.role_of(s), 0
            elif s == COMPLEX:
                slot = H(s, found[-1].symbol if found else 0)
            if s != LIST:
                self.integers = Integers()
            found.append(self.item(visit, Spot(slot, role, index, count, lists, spot.nesting + 1)))
            require(s != COMPLEX or self.is_record(found[-1].symbol), "a part is no record")
        return found

    def list_count(self, visit: Visit, spot: Spot) -> int:
        coder, slot, before = self.coder, spot.slot, self.last_number
        contexts = [visit.site(spot), H(slot, before), H(slot, self.long)]

        def otherwise() -> int:
            is_same = coder.flag(Field.COUNT, [slot])
            return before if is_same else coder.number(Field.COUNT, contexts)

        count = coder.symbol(Field.COUNT, contexts, otherwise)
        if spot.role not in TUPLE_ROLES:
            self.last_number = count & M32
            self.note(H(LIST, count))
        return count

    def integer(self, spot: Spot) -> int:
        state, slot = self.integers, spot.slot

        def ways(n: int) -> int:
            return H(slot, spot.position(), fold(state.ways % 8**n))

        following = wrap(state.greatest + 1, 64)
        way = self.coder.tree(Field.WAY, [ways(1), ways(3), ways(6), ways(12), ways(21)], 3)
        if way == 0:
            v = following
        elif way < 7:
            v = state.recent[way - 1]
        else:
            ahead = H(slot, spot.position(), fold(following - state.recent[0] & M64))
            contexts = [H(slot, fold(state.step)), ways(4), ahead, ways(15)]
            state.step = self.coder.number(Field.INTEGER, contexts)
            v = wrap(state.recent[0] + unzigzag(state.step), 64)
        to_front(state.recent, v)
        state.greatest, state.ways = max(state.greatest, v), (state.ways << 3 | way) & M64
        if spot.lists == 0:
            self.last_number = v & M32
        return v

    def real(self, visit: Visit, spot: Spot) -> tuple[Magnitude, int]:
        """The procedure `real` of step-reals.md."""
        G, is_direction, axis = self.geometry, spot.role == "directions", spot.index
        is_component = spot.role in TUPLE_ROLES and spot.lists > 0 and spot.count in (2, 3)
        trail = is_direction + 2 * (spot.count == 2)
        if is_component:
            row = visit.via.count if visit.via.lists == 2 else 3
            guesses = G.component_guesses(trail, axis, row)
            lane, where = axis + 3 * is_direction, visit.via.position()
        else:
            guesses, lane, where = G.scalar_guesses(), 6, spot.position()
        here = H(visit.site(spot), lane, spot.count if is_component else 0)
        magnitude, negative = self.reals.read_real(Scene(lane, here, H(here, where), guesses))

        value, part = -magnitude.size if negative else magnitude.size, NO_FRAME
        if not is_component:
            G.scalars = [value, G.scalars[0]]
        else:
            G.partial[axis] = value
            if axis + 1 == spot.count:
                part = G.close_tuple(trail)
        visit.this.frame = absorb(visit.this.frame, part)
        return magnitude, negative

    def reference(self, visit: Visit, spot: Spot) -> int | None:
        """Gives the instance that is named, or None for the bare id in the slot's pick."""
        L, slot, pick = self.loops, spot.slot, self.picks[spot.slot]
        if spot.role == "oriented" and visit.references == 0:
            candidates, summary = L.in_loop(*L.edge_candidates())
        elif spot.role == "edge" and visit.references < 2:
            candidates, summary = L.in_loop(*L.vertex_candidates(visit.this.targets[0]))
        else:
            candidates, summary = self.slot_candidates(pick)
        contexts = [
            H(visit.site(spot), spot.position()),
            H(slot, summary),
            H(slot, summary, self.hint),
            H(slot, summary, self.short),
            H(slot, self.long),
            H(slot, summary, L.habits),
        ]
        L.prepare(visit, spot)

        depth = visit.depth + spot.nesting
        if depth < 48 and self.coder.flag(Field.LINK, contexts):
            if pick.old != NONE:
                self.note(0)
            self.hint = 0
            target = self.instance(spot, visit.site(spot), visit.via.slot, depth)
        else:
            old = self.old_target(slot, candidates, contexts)
            if old is None:
                return None
            target, named = old, self.instances[old]
            pick.old, self.last_ranks[H(slot, named.cls)] = target, named.rank
            if named.role in TUPLE_ROLES:
                self.geometry.revisit(named.frame)

        if pick.recent[0] != NONE:
            self.instances[pick.recent[0]].successor = target
        to_front(pick.recent, target)
        named = self.instances[target]
        named.uses += 1
        visit.this.frame = absorb(visit.this.frame, named.frame)
        if visit.references < 3:
            visit.this.targets[visit.references] = target
        self.hint = H(named.cls, L.follow(visit, spot, target))
        visit.references += 1
        return target

    def old_target(self, slot: int, candidates: Candidates, contexts: list[int]) -> int | None:
        for target, tag in candidates:
            if self.coder.flag(Field.CHOICE, [H(context, tag) for context in contexts]):
                self.note(2 + tag)
                return target
        self.note(1)
        return self.distant(slot, contexts[0], contexts[3], contexts[4])

    def slot_candidates(self, pick: Pick) -> tuple[Candidates, int]:
        candidates: Candidates = []
        first, second, third, fourth = pick.recent
        if first == NONE:
            return candidates, 0
        latest = self.instances[first]
        kind = self.classes[latest.cls]
        following = kind[latest.rank + 1] if latest.rank + 1 < len(kind) else NONE
        offers = [latest.successor, first, following, second, kind[-1], third, fourth]
        for i, target in enumerate(offers):
            offer(candidates, target, i + 8 * mask_of(other == target for other in offers[:4]))
        used = 0 if following == NONE else 1 + min(self.instances[following].uses, 2)
        return candidates, H(used, latest.successor == NONE, pick.old == first)

    def distant(self, slot: int, here: int, short: int, long: int) -> int | None:
        way = self.coder.tree(Field.TARGET, [here, short, long], 2)
        if way == 0:
            pick = self.picks[slot]
            pick.id = pick.id + self.coder.signed(Field.ID, [slot, here]) & M64
            return None
        cls = self.coder.symbol(Field.CLASS, [slot, here, short])
        require(cls in self.classes, "a reference names a class with no instance")
        kind = self.classes[cls]
        origin = [self.last_ranks[H(slot, cls)], len(kind), 0][way - 1]
        step = self.coder.signed(
            Field.DISTANCE, [H(H(slot, cls), way), H(short, way), H(long, way)]
        )
        require(0 <= origin + step < len(kind), "a reference names a rank outside its class")
        self.note(step)
        return kind[origin + step]
