"""coding.md: the range decoder, adaptive models and logistic mixing."""

from bisect import bisect_left
from collections.abc import Callable, Sequence

from .frame import clamp, require, wrap


class Bit:
    """`Bit(limit)` is fresh; `Bit(limit, p, c)` is started at p with count c."""

    __slots__ = ("limit", "n", "q")

    def __init__(self, limit: int = 255, p: int = 32768, count: int = 0) -> None:
        self.limit = limit
        self.q = 256 * p
        self.n = min(count, limit)

    def probability(self) -> int:
        return max(self.q >> 8, 1)

    def learn(self, bit: int) -> None:
        target = 2**24 - 1 if bit else 0
        self.q += ((target - self.q) * (131072 // (2 * self.n + 3))) >> 16
        self.n = min(self.n + 1, self.limit)


def bits(n: int, limit: int = 255) -> list[Bit]:
    """n fresh Bits."""
    return [Bit(limit) for _ in range(n)]


class Integer:
    def __init__(self) -> None:
        self.lengths = bits(64)
        self.digits = [bits(4) for _ in range(16)]
        self.sign = Bit()


def _squash_table() -> list[int]:
    table = []
    power = 1 << 32
    for _ in range(2816):
        table.append((1 << 48) // ((1 << 32) + power))
        power = (power * 4278222805) >> 32
    return table


_S = _squash_table()
_UPPER_T = [bisect_left(_S, 16 * i + 8) for i in range(2048, 4096)]
_T = [-x for x in reversed(_UPPER_T)] + _UPPER_T


def squash(x: int) -> int:
    return _S[min(x, 2815)] if x >= 0 else 65536 - _S[min(-x, 2815)]


def stretch(p: int) -> int:
    return _T[p >> 4]


class Mixer:
    def __init__(self, n: int, shift: int = 15, weights: Sequence[int] | None = None) -> None:
        self.weights = [65536 // n] * n if weights is None else list(weights)
        self.shift = shift

    def predict(self, logits: Sequence[int]) -> int:
        return squash(sum(w * x for w, x in zip(self.weights, logits, strict=True)) >> 16)

    def learn(self, logits: Sequence[int], p: int, bit: int) -> None:
        error = 65536 * bit - p
        self.weights = [
            clamp(w + ((((error * x) >> (self.shift - 1)) + 1) >> 1), -(2**20), 2**20)
            for w, x in zip(self.weights, logits, strict=True)
        ]


class RangeDecoder:
    """One stream. Call `finish` after its last value."""

    def __init__(self, stream: bytes) -> None:
        self.stream = stream
        self.read = 0
        self.code = self._word() << 32 | self._word()
        self.range = 2**64 - 1

    def _word(self) -> int:
        word = self.stream[self.read : self.read + 4].ljust(4, b"\0")
        self.read += 4
        require(self.read <= len(self.stream) + 8, "a stream ends early")
        return int.from_bytes(word, "big")

    def finish(self) -> None:
        require(self.read - 8 <= len(self.stream) <= self.read - 4, "a stream has bytes left")

    def narrow(self, start: int, size: int) -> None:
        self.code = (self.code - start) % 2**64
        self.range = size
        if size < 2**32:
            self.code = (self.code << 32 | self._word()) % 2**64
            self.range <<= 32

    def fixed(self, p: int) -> int:
        bound = (self.range >> 16) * p
        if self.code < bound:
            self.narrow(0, bound)
            return 1
        self.narrow(bound, self.range - bound)
        return 0

    def symbol(self, b: int, owner: Callable[[int], tuple[int, int, int]]) -> int:
        """`owner` gives the symbol that owns a value below 2^b, with its start and size."""
        unit = self.range >> b
        symbol, start, size = owner(min(self.code // unit, (1 << b) - 1))
        self.narrow(unit * start, unit * size)
        return symbol

    def small_uniform(self, n: int) -> int:
        unit = self.range // n
        v = min(self.code // unit, n - 1)
        self.narrow(unit * v, unit)
        return v

    def raw(self, n: int) -> int:
        value = 0
        while n > 0:
            b = min(n, 24)
            value = value << b | self.symbol(b, lambda v: (v, v, 1))
            n -= b
        return value

    def uniform(self, n: int) -> int:
        last = max(n - 1, 0)
        v = 0
        while last > 0:
            shift = max(last.bit_length() - 24, 0)
            top = last >> shift
            mask = (1 << shift) - 1
            high = self.small_uniform(top + 1)
            v += high << shift
            last = last & mask if high == top else mask
        return v

    def bit(self, model: Bit) -> int:
        bit = self.fixed(model.probability())
        model.learn(bit)
        return bit

    def tree(self, models: Sequence[Bit]) -> int:
        node = 1
        while node < len(models):
            node = 2 * node + self.bit(models[node])
        return node - len(models)

    def unary(self, models: Sequence[Bit]) -> int:
        v = 0
        while v < len(models) and self.bit(models[v]):
            v += 1
        return v

    def unsigned(self, model: Integer) -> int:
        length = self.unary(model.lengths)
        if length < 2:
            return length
        v = 1
        left = length - 1
        while length <= 17 and left > 0 and v < 4:
            v = 2 * v + self.bit(model.digits[length - 2][v])
            left -= 1
        return (v << left) + self.raw(left)

    def signed(self, model: Integer) -> int:
        magnitude = self.unsigned(model)
        return wrap(-magnitude if magnitude and self.bit(model.sign) else magnitude, 64)

    def count(self, model: Integer, most: int) -> int:
        count = self.unsigned(model)
        require(count <= most, f"a count of {count} is above {most}")
        return count

    def mix_logits(self, mixer: Mixer, logits: Sequence[int]) -> int:
        p = mixer.predict(logits)
        bit = self.fixed(p)
        mixer.learn(logits, p, bit)
        return bit

    def mix(self, mixer: Mixer, models: Sequence[Bit]) -> int:
        bit = self.mix_logits(mixer, [stretch(model.probability()) for model in models])
        for model in models:
            model.learn(bit)
        return bit
