"""symbols.md: the symbol coder."""

from bisect import bisect_left
from collections.abc import Sequence

from .frame import Fields, require, unzigzag


class Alphabet:
    def __init__(self, bound: list[int], seen: int) -> None:
        self.bound = bound
        self.rate = 65536 // seen

    def trusted(self, seen: int) -> "Alphabet":
        return Alphabet(list(self.bound), seen)

    def learn(self, s: int) -> None:
        self.bound = [
            bound + ((((i if i < s else 32752 + i) - bound) * self.rate) >> 16)
            for i, bound in enumerate(self.bound)
        ]
        self.rate -= (self.rate * self.rate) >> 16


def weighted(w: Sequence[int], seen: int) -> Alphabet:
    return Alphabet([sum(w[: s + 1]) * 32752 // sum(w) + s for s in range(16)], seen)


def uniform(n: int) -> Alphabet:
    return weighted([1] * min(n, 16), 4)


class Number:
    def __init__(self) -> None:
        self.lengths = [uniform(16) for _ in range(3)]
        self.tails = [uniform(2 << i).trusted(4 << i) for i in range(4)]


def fold(x: int) -> int:
    return 2 * x if x >= 0 else -2 * x - 1


def lg(v: int) -> int:
    e = max(v, 1).bit_length() - 1
    return 256 * e + (v * 256 >> e) % 256


class SymbolDecoder:
    """One symbol stream. Call `finish` after its last value."""

    def __init__(self, stream: bytes) -> None:
        fields = Fields(stream)
        coded = fields.blob()
        self.plain = fields.rest()
        self.taken = 0
        self.words = Fields(coded)
        words = max(len(coded) - 5, 0) // 4
        self.state = int.from_bytes(self.words.take(len(coded) - 4 * words), "little")

    def finish(self) -> None:
        require(self.state == 0 and not self.words.left(), "coded symbols are left")
        require((self.taken + 7) // 8 == len(self.plain), "plain bits are left")

    def take(self, start: int, size: int) -> None:
        self.state = size * (self.state >> 15) + self.state % 32768 - start
        if self.state < 2**32 and self.words.left():
            self.state = self.state << 32 | self.words.u32()

    def bits(self, n: int) -> int:
        at, skip = divmod(self.taken, 8)
        self.taken += n
        require(self.taken <= 8 * len(self.plain), "the plain part ends early")
        return int.from_bytes(self.plain[at : at + 5], "little") >> skip & ((1 << n) - 1)

    def part(self, n: int) -> int:
        v = (self.state % 32768 * n) >> 15
        start, end = ((32768 * k + n - 1) // n for k in (v, v + 1))
        self.take(start, end - start)
        return v

    def below(self, n: int) -> int:
        last = max(n, 1) - 1
        k = max(last.bit_length() - 8, 0)
        a = self.part((last >> k) + 1)
        b = self.bits(min(k, 32))
        c = self.bits(max(k - 32, 0))
        return min((a << k) + (c << 32) + b, last)

    def symbol(self, alphabet: Alphabet, learn: bool = True) -> int:
        s = bisect_left(alphabet.bound, self.state % 32768)
        start = alphabet.bound[s - 1] + 1 if s else 0
        self.take(start, alphabet.bound[s] + 1 - start)
        if learn:
            alphabet.learn(s)
        return s

    def flag(self, alphabet: Alphabet) -> bool:
        return self.symbol(alphabet) != 0

    def number(self, model: Number) -> int:
        length = 0
        for alphabet in model.lengths:
            s = self.symbol(alphabet)
            length += s
            if s < 15:
                break
        if length < 2:
            return length
        k = min(length, 32) - 1
        return (1 << k) + (self.symbol(model.tails[k - 1]) % (1 << k) if k <= 4 else self.bits(k))

    def signed(self, model: Number) -> int:
        return unzigzag(self.number(model))
