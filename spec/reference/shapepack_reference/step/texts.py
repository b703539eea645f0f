"""Texts (step.md)."""

from pathlib import Path

from ..frame import require
from .coder import Coder, Field
from .notation import H, Table

WORDS = (Path(__file__).resolve().parents[3] / "step-words.txt").read_bytes().split()
PRIMER = b"""\
ISO-10303-21;
HEADER;
FILE_DESCRIPTION((''),'2;1');
FILE_NAME('','',(''),(''),'','','');
FILE_SCHEMA(('CONFIG_CONTROL_DESIGN','AUTOMOTIVE_DESIGN { 1 0 10303 214 1 1 1 1 }'));
ENDSEC;
DATA;
ENDSEC;
END-ISO-10303-21;
'AP203_CONFIGURATION_CONTROLLED_3D_DESIGN_OF_MECHANICAL_PARTS_AND_ASSEMBLIES_MIM_LF'
'AP242_MANAGED_MODEL_BASED_3D_ENGINEERING_MIM_LF'
description implementation_level name time_stamp author organization preprocessor_version \
originating_system authorization
'core data for automotive mechanical design processes'
'configuration controlled 3d designs of mechanical parts and assemblies'
'international standard' 'automotive_design' 'config_control_design' 'part definition' \
'distance_accuracy_value'
"""


class Texts:
    def __init__(self, coder: Coder, block_length: int, long_texts: bytes) -> None:
        self.coder = coder
        self.room = block_length  # every text is printed at least once
        self.long_texts = long_texts
        self.long_read = 0
        self.history = bytearray(4)
        self.followers = Table(16, int)
        self.starts = Table(10, int)
        for byte in PRIMER + b"".join(word + b"\0" for word in WORDS):
            self.remember(byte)

    def last(self, n: int) -> int:
        return int.from_bytes(self.history[-n:], "big")

    def remember(self, byte: int) -> int:
        """Gives the place of what last followed the same four bytes."""
        self.history.append(byte)
        key = H(self.last(4))
        follower, self.followers[key] = self.followers[key], len(self.history)
        return follower

    def text(self, slot: int) -> bytes:
        length = self.coder.symbol(Field.TEXT_LENGTH, [slot, 0])
        require(1 <= length <= self.room, "a text is empty, or does not fit its block")
        self.room -= length
        if length <= 4096:
            return self.short_text(slot, length)
        self.long_read += length
        require(self.long_read <= len(self.long_texts), "the long texts are too short")
        return self.long_texts[self.long_read - length : self.long_read]

    def short_text(self, slot: int, length: int) -> bytes:
        last = self.last
        start, earlier = len(self.history), self.starts[slot]
        self.starts[slot] = start
        matched, agreed, word = earlier, 0, 0
        for at in range(length):
            expected, above = self.history[matched], self.history[earlier + at]
            is_last = at + 1 == length
            contexts = [
                H(min(agreed, 31), above == expected),
                H(expected, last(1)),
                H(expected, last(3)),
                H(slot, at, is_last),
            ]
            if agreed > 0 and self.coder.flag(Field.TEXT_BYTE, contexts):
                byte = expected
            else:
                contexts = [0, last(1), last(2), last(3), H(word, last(1))]
                contexts += [H(expected, min(agreed, 1)), H(above, is_last, min(agreed, 1))]
                byte = self.coder.tree(Field.TEXT_BYTE, contexts, 8)
            word = H(word, byte | 32) if 97 <= byte | 32 <= 122 else 0
            follower = self.remember(byte)
            matched, agreed = matched + 1, agreed + 1 if byte == expected else 0
            if agreed < 4 and follower > 0:
                matched, agreed = follower, 4
        self.remember(0)
        return bytes(self.history[start : start + length])
