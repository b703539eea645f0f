"""step.md: the sections of a .stpc file, and the merging of its blocks."""

import zlib
from dataclasses import dataclass

from ..coding import Bit, RangeDecoder, bits
from ..frame import Fields, read_frame, require, within_limit
from .coder import Coder
from .graph import Graph
from .layout import Printer, ids_and_order
from .texts import Texts

BLOCK, ORDER = 1, 2

Statements = list[tuple[int, bytes]]  # each with its id


@dataclass
class Block:
    length: int
    statements: int
    long_texts: bytes
    stream: bytes


def decode(data: bytes) -> bytes:
    """Gives the original."""
    frame = read_frame(data, "S", (BLOCK, ORDER))
    header = Fields(frame.header)
    length, checksum = header.varint(), header.u32()
    _instances, _unparsed = header.varint(), header.varint()
    count = header.varint(2 + length // 4096)
    header.finish()
    require(length > 0, "the original is empty")
    require(len(frame.all(BLOCK)) == count, "not as many blocks as the header says")
    order = frame.at_most_one(ORDER)
    require((order is not None) == (count > 1), "an order section goes with several blocks")
    blocks = [read_block(payload) for payload in frame.all(BLOCK)]
    require(sum(block.length for block in blocks) == length, "the blocks' lengths do not add up")
    within_limit(length)

    decoded = [decode_block(block) for block in blocks]
    original = b"".join(
        text for _, text in (decoded[0] if order is None else merge(decoded, order))
    )
    require(zlib.crc32(original) == checksum, "the original has another CRC-32")
    return original


def read_block(payload: bytes) -> Block:
    fields = Fields(payload)
    length = fields.varint(2**27)
    block = Block(length, fields.varint(length), fields.deflated(), fields.rest())
    require(block.statements >= 1, "a block has no statement")
    require(len(block.long_texts) <= length, "the long texts are longer than their block")
    return block


def decode_block(block: Block) -> Statements:
    coder = Coder(RangeDecoder(block.stream), block.length)
    texts = Texts(coder, block.length, block.long_texts)
    graph = Graph(coder, texts, block.length)
    graph.walk(block.statements)
    order, ids = ids_and_order(graph)
    printer = Printer(graph, ids, block.length)
    statements = [(ids[i], printer.print_statement(i)) for i in order]
    require(printer.room == 0, "the statements are shorter than their block")
    require(texts.long_read == len(block.long_texts), "long texts are left over")
    coder.stream.finish()
    return statements


def merge(blocks: list[Statements], order: bytes) -> Statements:
    stream, is_least, is_same = RangeDecoder(order), bits(4), Bit()
    taken, last, was_least, merged = [0] * len(blocks), 0, 1, []
    while heads := [(b[taken[k]][0], k) for k, b in enumerate(blocks) if taken[k] < len(b)]:
        least = min(heads)[1]
        was_least = stream.bit(is_least[2 * was_least + (least == last)])
        if was_least:
            last = least
        elif not stream.bit(is_same):
            last = stream.uniform(len(blocks))
        require(taken[last] < len(blocks[last]), "the order names a block that has run out")
        merged.append(blocks[last][taken[last]])
        taken[last] += 1
    stream.finish()
    return merged
