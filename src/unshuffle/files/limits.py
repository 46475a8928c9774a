"""Sizes past which an input is refused, before memory is spent on it. docs/files.md lists them."""

from typing import NamedTuple

from unshuffle.errors import InputError


class Limit(NamedTuple):
    most: int
    unit: str

    def check(self, found: int, what: str) -> None:
        if found > self.most:
            raise InputError(f"{what} has more than {self.most:,} {self.unit}, which is the limit")


UNPACKED = Limit(16 * 10**9, "bytes when unpacked")
# Tables shrink 3 to 30 times. Below this size, any ratio is harmless.
ANY_RATIO_BYTES, UNPACKED_RATIO = 250 * 10**6, 200
COLUMNS = Limit(100_000, "columns")
LINE = Limit(16_000_000, "characters")
CELL = Limit(100_000, "characters")
CELLS = Limit(500_000_000, "cells")
SHEET = Limit(50_000_000, "cells")
LEVELS = Limit(2_000, "categories")
TERMS = Limit(10_000, "terms")
DESIGN = Limit(300_000_000, "numbers (rows × terms)")


def check_unpacked(unpacked: int, packed: int, name: str) -> None:
    UNPACKED.check(unpacked, name)
    if unpacked > max(ANY_RATIO_BYTES, UNPACKED_RATIO * packed):
        raise InputError(
            f"{name} unpacks to more than {UNPACKED_RATIO} times its size, which is the limit"
        )
