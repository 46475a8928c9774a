"""Work on many texts at once. Arrow does the bulk, and Python only the cells that need it."""

import unicodedata
from collections.abc import Callable, Iterable
from typing import TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from unshuffle.numerics.arrays import Flags

Texts: TypeAlias = pa.Array  # of TEXT, or chunks of it
TEXT = pa.large_string()
# Invisible characters go, and full-width ones become plain. NFKC would also turn 10² into 102.
PLAIN: dict[int, int | None] = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f"))
PLAIN |= {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}


def tidy(text: str) -> str:
    """Remove stray and invisible spaces, and spell accents in one way."""
    if not text.isascii():
        text = unicodedata.normalize("NFC", text).translate(PLAIN)
    return " ".join(text.split())


def fold(text: str) -> str:
    return tidy(text).casefold()


def tidy_all(texts: Texts) -> Texts:
    texts = pc.ascii_trim_whitespace(texts)
    return mend(texts, matches(texts, "[^ -~]|  "), tidy)


def fold_all(texts: Texts) -> Texts:
    texts = pc.ascii_lower(pc.ascii_trim_whitespace(texts))
    return mend(texts, matches(texts, "[^ -~]|  "), fold)


def as_texts(texts: Iterable[str | None]) -> Texts:
    return pa.array(texts, TEXT)


def flags(booleans: pa.Array) -> Flags:
    """Null counts as false."""
    return np.asarray(booleans.fill_null(False))


def matches(texts: Texts, pattern: str) -> Flags:
    return flags(pc.match_substring_regex(texts, pattern))


def among(texts: Texts, known: Iterable[str]) -> Flags:
    return flags(pc.is_in(texts, as_texts(list(known))))


def joined(texts: Texts) -> Texts:
    return texts.combine_chunks() if isinstance(texts, pa.ChunkedArray) else texts


def mend(texts: Texts, chosen: Flags, respell: Callable[[str], str | None]) -> Texts:
    """Respell the chosen texts, each distinct one once."""
    if not chosen.any():
        return texts
    odd = joined(texts.filter(chosen)).dictionary_encode()
    respelt = as_texts([respell(text) for text in odd.dictionary.to_pylist()])
    return pc.replace_with_mask(joined(texts), pa.array(chosen), respelt.take(odd.indices))


def blank_out(values: pa.Array, chosen: Flags) -> pa.Array:
    return pc.if_else(chosen, pa.scalar(None, values.type), values) if chosen.any() else values
