"""lattice.md: the metadata and its model of bytes."""

from collections import defaultdict

from ..coding import Bit, Mixer, RangeDecoder, bits, stretch
from ..frame import Fields, require
from ..volumes import read_entries
from .votes import log2, spread


def read_metadata(payload: bytes | None) -> list[tuple[str, bytes]]:
    if payload is None:
        return []
    fields = Fields(payload)
    form = fields.u8()
    require(form <= 1, "unknown form of metadata", "unsupported")
    if form == 0:
        content = fields.deflated()
    else:
        n = fields.varint(2**18)
        content = ByteModel(fields.rest(), n).decode()
    fields.finish()
    return read_entries(content)


class ByteModel:
    def __init__(self, stream: bytes, n: int) -> None:
        self.stream, self.n = RangeDecoder(stream), n
        self.B = min(log2(max(n, 1)) + 5, 17)
        self.table: dict[int, Bit] = defaultdict(lambda: Bit(limit=10))
        self.repeats = bits(32)
        self.mixers = [[Mixer(9, weights=[16384] * 9) for _ in range(5)] for _ in range(2)]

    def decode(self) -> bytes:
        text, followers = bytearray(), [0] * 4096
        history = word = source = repeated = 0
        for at in range(self.n):
            expected = text[source] + 256 if source > 0 else 0
            ramp = (2 * (history >> 24) - (history >> 56)) % 256
            contexts = [history % (1 << n) for n in (0, 8, 16, 24, 48)] + [word, expected, ramp]
            byte = self.byte(contexts, expected, self.repeats[min(repeated, 31)])
            text.append(byte)

            history = (256 * history + byte) % 2**64
            word = (773 * word + (byte | 32)) % 2**64 if bytes([byte]).isalpha() else 0
            slot = spread(history % 2**24, 12)
            if expected == byte + 256:
                source, repeated = source + 1, repeated + 1
            else:
                source, repeated = followers[slot], 0
            followers[slot] = at + 1
        self.stream.finish()
        return bytes(text)

    def byte(self, contexts: list[int], expected: int, repeat: Bit) -> int:
        known = 1
        for place in reversed(range(8)):
            if place in (7, 3):
                keys = [521 * context + 32 * k + known for k, context in enumerate(contexts)]
                buckets, node = [16 * spread(key, self.B) for key in keys], 1
            models = [self.table[bucket + node] for bucket in buckets]
            logits = [stretch(model.probability()) for model in models]
            live, guess = expected >> (place + 1) == known, expected >> place & 1
            s = stretch(repeat.probability())
            logits.append(0 if not live else s if guess else -s)
            order = 0
            while order < 4 and models[1 + order].n > 0:
                order += 1
            b = self.stream.mix_logits(self.mixers[live][order], logits)
            for model in models:
                model.learn(b)
            if live:
                repeat.learn(b == guess)
            node, known = 2 * node + b, 2 * known + b
        return known - 256
