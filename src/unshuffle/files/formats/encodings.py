"""Which encoding a file's text is in. What a file shows of its own wins over --encoding."""

import codecs
import re
from collections.abc import Sequence

from unshuffle.errors import InputError
from unshuffle.files.sources import PIECE, Stream, first_bytes
from unshuffle.options.spelling import setting

# In SPSS's record of machine facts, the character code 2 or 3 says only "ASCII".
SPSS_NO_CODE_PAGE = re.compile(
    rb"\x07\0{3}\x03\0{3}\x04\0{3}\x08\0{3}.{28}[\x02\x03]\0{3}"
    rb"|\0{3}\x07\0{3}\x03\0{3}\x04\0{3}\x08.{28}\0{3}[\x02\x03]",
    re.DOTALL,
)
SAS_ENCODING_BYTE = 70


def is_utf8(stream: Stream) -> bool:
    """Whether it is valid UTF-8 and more than ASCII, as text in a code page next to never is."""
    decoder, is_ascii = codecs.getincrementaldecoder("utf-8")(), True
    stream.seek(0)
    try:
        while piece := stream.read(PIECE):
            is_ascii &= decoder.decode(piece).isascii()
        decoder.decode(b"", final=True)
    except UnicodeError:
        return False
    finally:
        stream.seek(0)
    return not is_ascii


def stata_declares(stream: Stream) -> bool:
    """Since Stata 14, whose format is 118, text is UTF-8."""
    release = re.search(rb"<release>(\d+)", first_bytes(stream, 50))
    return bool(release and int(release[1]) >= 118)


def spss_declares(stream: Stream) -> bool:
    return not SPSS_NO_CODE_PAGE.search(first_bytes(stream, PIECE))


def sas_declares(stream: Stream) -> bool:
    return any(first_bytes(stream)[SAS_ENCODING_BYTE : SAS_ENCODING_BYTE + 1])


def decode_again(texts: Sequence[str], encoding: str | None, name: str) -> list[str]:
    """Decode texts that were read as Latin-1, which keeps every byte."""
    for each in ("utf-8", encoding or "Windows-1252"):
        try:
            return [text.encode("latin-1").decode(each) for text in texts]
        except UnicodeError:
            continue
    raise InputError(f"{name} holds text that is not in {each}; name its {setting('encoding')}")
