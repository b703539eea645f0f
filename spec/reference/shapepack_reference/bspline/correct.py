"""bspline.md: the models of a block, and "Correcting it"."""

import math
from dataclasses import dataclass
from pathlib import Path

from ..coding import Bit, Integer, RangeDecoder
from ..frame import f32_from_bits
from .f32 import F32, ZERO

SPEC = Path(__file__).resolve().parents[3]
ODDS = [int(word) for word in (SPEC / "bspline-odds.txt").read_bytes().split()]


@dataclass
class Prediction:
    mean: F32
    radius: F32
    level: bool
    base: F32
    full: F32
    spread: F32
    scale: int


class Corrector:
    """A block's stream, parameters and models."""

    def __init__(self, stream: RangeDecoder, T: F32, low: F32, high: F32) -> None:
        self.stream, self.T, self.low, self.high = stream, T, low, high
        self.bits = [Bit(p=odds, count=96) for odds in ODDS]
        self.gaps = Integer()
        self.literal = [high, low]

    def ask(self, i: int) -> int:
        return self.stream.bit(self.bits[i])

    def clamp(self, v: F32) -> F32:
        return min(max(v, self.low), self.high)

    def allowed(self, d: F32) -> F32:
        e = max(d - 1, ZERO)
        return max(min(e * e * self.T, d * (63 / 256)), self.T)

    def literal_of(self, word: int) -> F32:
        v = F32(f32_from_bits(word))
        return self.low if math.isnan(v) else self.clamp(v)

    def value(self, at: Prediction, finest: bool) -> F32:
        guess = self.clamp(at.full)
        value = self.correction(at, guess) if self.ask(40 * finest + at.scale) else guess
        return self.signed(value, at.scale) if abs(value) <= self.T else value

    def correction(self, at: Prediction, guess: F32) -> F32:
        ask, negative = self.ask, guess < 0

        def lean(x: F32, least: F32) -> int:
            y = -x if negative else x
            return (y > least) + (y > -least)

        inwards = ask(
            218
            + 9 * (2 * at.level + (abs(guess) > 2))
            + 3 * lean(at.base - at.mean, at.spread)
            + lean(at.full - at.base, at.spread * 0.25)
        )
        down = inwards != negative

        step, n = at.radius * 2, 0
        while step > self.T * 2 and ask(254 + 3 * inwards + min(n, 2)):
            step, n = max(step * 0.5, self.T * 2), n + 1

        length = 0
        while length < 20 and ask(
            80 + 6 * (at.scale // 2) + length if length < 6 else 198 + length
        ):
            length += 1

        if length == 20:
            if not ask(280):
                self.literal[down] = self.literal_of(self.stream.raw(32))
            return self.literal[down]
        steps = 1
        if length > 0:
            steps = (2 + ask(200 + min(length - 1, 3))) << (length - 1)
            steps += self.stream.raw(length - 1)
        return self.clamp(guess + (-step if down else step) * steps)

    def signed(self, value: F32, scale: int) -> F32:
        nearness = 5 if value == ZERO else min(int(abs(value) / self.T * 5), 4)
        if not self.ask(260 + 6 * ((scale >= 12) + (scale >= 16)) + nearness):
            return value
        if value == ZERO:
            return self.T * (-0.125 if self.ask(278) else 0.125)
        if self.ask(279):
            return ZERO
        return self.T * (-0.125 if value > 0 else 0.125)
