"""Ids, order, the spelling of reals, and gaps (step-layout.md)."""

from bisect import bisect_left
from functools import partial
from typing import NamedTuple

from ..frame import require, unzigzag
from .coder import Field
from .graph import Graph
from .items import COMPLEX, LIST, REFERENCE, TEXT, WHOLE, Item
from .magnitudes import Magnitude
from .notation import M32, M64, H, Table


def ids_and_order(graph: Graph) -> tuple[list[int], dict[int, int]]:
    coder, instances = graph.coder, graph.instances
    walked = graph.finished if coder.stream.raw(1) else list(range(len(instances)))
    by_id = permute(graph, walked, 0)
    ids, previous, cls = {}, 0, 0
    for i in by_id:
        previous += coder.symbol(Field.ID_STEP, [0, H(cls, instances[i].cls)])
        require(previous <= M64, "an id is above 2^64 - 1")
        ids[i], cls = previous, instances[i].cls
    return by_id if coder.stream.raw(1) else permute(graph, by_id, 1), ids


def permute(graph: Graph, order: list[int], turn: int) -> list[int]:
    """Gives the instances by rank."""
    coder, instances = graph.coder, graph.instances
    n, unused, by_rank = len(order), list(range(len(order))), [0] * len(order)
    by_class, by_kin = Table(12, int), Table(12, int)
    r1 = r2 = stride = history = last_kin = 0
    kins = [H(instances[i].cls, instances[i].site) for i in order] + [0]
    for at, i in enumerate(order):
        cls, kin = H(instances[i].cls), H(kins[at], turn)
        contexts = [kin, H(kin, last_kin, kins[at + 1]), H(kin, history)]
        base = coder.symbol(Field.RANK_BASE, contexts)
        require(base <= 5, "a rank has an unknown base")
        if base == 5:
            nth = step = coder.stream.uniform(len(unused))
        else:
            start = [r1, by_class[cls], by_kin[kins[at]], 0, (r1 + stride) % n][base]
            based = [H(context, base) for context in contexts]
            otherwise = partial(coder.number, Field.RANK_STEP, [base, based[0]])
            step = unzigzag(coder.symbol(Field.RANK_STEP, based, otherwise))
            nth = bisect_left(unused, start) + step
        require(0 <= nth < len(unused), "a rank is not among the unused ones")
        rank = unused.pop(nth)
        by_rank[rank] = i
        if abs((rank - r1) % n - (r1 - r2) % n) < n // 256:
            stride = (rank - r1) % n
        r1, r2, by_class[cls], by_kin[kins[at]] = rank, r1, rank, rank
        history, last_kin = (history << 8 | H(base, step) >> 24) & M32, kin
    return by_rank


def spell_real(m: Magnitude, negative: int, style: int) -> bytes:
    digits = str(m.digits) if m.digits else ""
    shown = m.order + (style >> 4 & 1) if style & 1 and digits else 0
    before = len(digits) + m.exponent - shown
    if before > 0:
        whole, fraction = digits[:before].ljust(before, "0"), digits[before:]
    else:
        whole, fraction = "" if style >> 7 & 1 else "0", "0" * -before + digits
    fraction = fraction.ljust(style >> 9, "0")
    spelt = ("-" if negative else "+" if style >> 6 & 1 else "") + whole
    if fraction or not style >> 8 & 1:
        spelt += "." + fraction
    if style & 1:
        spelt += ("e" if style >> 5 & 1 else "E") + ("-" if shown < 0 else "+" if style & 2 else "")
        spelt += str(abs(shown)).rjust((style >> 2 & 3) + 1, "0")
    return spelt.encode()


class Token(NamedTuple):
    text: bytes
    kind: int
    slot: int


def mark(byte: bytes, slot: int) -> Token:
    return Token(byte, byte[0], slot)


class Printer:
    def __init__(self, graph: Graph, ids: dict[int, int], block_length: int) -> None:
        self.graph, self.coder, self.ids = graph, graph.coder, ids
        self.room = block_length
        self.styles: dict[int, int] = {}
        self.style = 0
        self.gaps = [b"", b" ", b"\n", b"\r\n"]

    def fit(self, text: bytes) -> bytes:
        self.room -= len(text)
        require(self.room >= 0, "the statements are longer than their block")
        return text

    def print_statement(self, i: int) -> bytes:
        this = self.graph.instances[i]
        if this.cls == TEXT:
            return self.fit(this.item.text)
        tokens = [Token(b"#%d" % self.ids[i], REFERENCE, 0), mark(b"=", 0)]
        self.spell(this.item, this.cls, tokens)
        tokens.append(mark(b";", this.cls))
        printed = bytearray()
        for token, following in zip(tokens, [*tokens[1:], Token(b"", ord(";"), 0)], strict=True):
            printed += self.fit(token.text)
            tail = printed[-140:]  # a gap's contexts tell no further columns apart
            column = len(tail) - 1 - max(tail.rfind(b"\n"), tail.rfind(b"\r"))
            printed += self.fit(self.gap(token, following, column))
        return bytes(printed)

    def spell(self, it: Item, slot: int, tokens: list[Token]) -> None:
        s = it.symbol
        if s >= 6:
            tokens.append(Token(self.graph.words[s - 6], 6, slot))
        if it.items is not None:
            tokens.append(mark(b"(", slot))
            for index, inner in enumerate(it.items):
                if index > 0 and s != COMPLEX:
                    tokens.append(mark(b",", inner.slot))
                self.spell(inner, inner.slot, tokens)
            tokens.append(mark(b")", H(slot, s == LIST)))
        elif s == REFERENCE:
            named = it.value if it.target is None else self.ids[it.target]
            tokens.append(Token(b"#%d" % named, s, slot))
        elif s == WHOLE:
            tokens.append(Token(b"%d" % it.value, s, slot))
        elif it.magnitude is not None:
            spelt = spell_real(it.magnitude, it.negative, self.read_style(it.magnitude))
            tokens.append(Token(spelt, s, slot))

    def read_style(self, m: Magnitude) -> int:
        order = m.order + 64 if m.digits else 0
        usual = self.styles.get(order, self.style)
        contexts = [order in self.styles, H(order, usual, len(str(m.digits)))]
        coded = self.coder.symbol(Field.STYLE, contexts)
        require(coded <= 2**15, "a real has an unknown style")
        self.style = self.styles[order] = coded - 1 if coded else usual
        return self.style

    def gap(self, token: Token, following: Token, column: int) -> bytes:
        coder, pair, new = self.coder, token.kind << 8 | following.kind, len(self.gaps)
        place, reach = H(pair, token.slot, following.slot), min(column + len(following.text), 140)
        contexts = [H(place, reach >= 60), H(pair, reach >= 60), H(pair, column), H(pair, reach)]

        def otherwise() -> int:
            is_new = coder.flag(Field.GAP, [pair])
            return new if is_new else coder.number(Field.GAP, [0, pair, place])

        g = coder.symbol(Field.GAP, contexts, otherwise)
        require(g <= new, "a gap is unknown")
        if g == new:
            self.gaps.append(self.graph.texts.text(pair))
        return self.gaps[g]
