"""From a path, or standard input, to a stream of the bytes inside any compression."""

import bz2
import gzip
import lzma
import re
import shutil
import sys
import zipfile
import zlib
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path, PurePosixPath
from tempfile import SpooledTemporaryFile
from typing import IO, Any

from unshuffle.errors import InputError
from unshuffle.files import limits
from unshuffle.files.progress import reading_bar
from unshuffle.text import quote_some

Stream = IO[bytes]
STANDARD_INPUT = Path("-")
PIECE = 1 << 22
MOST_LAYERS = 3
COMPRESSIONS: dict[bytes, Callable[[Stream], Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh[1-9](1AY&SY|\x17rE8P)": bz2.open,
    rb"\xfd7zXZ\x00": lzma.open,
}
ZIP = rb"PK(\x03\x04|\x05\x06)"
DAMAGE = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, OSError, NotImplementedError)
# A zip file that holds one of these is a document, not an archive.
DOCUMENT_PARTS = {"[Content_Types].xml", "xl/workbook.xml", "content.xml", "Index/Document.iwa"}


def source_name(path: Path) -> str:
    return "standard input" if path == STANDARD_INPUT else path.name


def open_source(path: Path, closing: ExitStack) -> Stream:
    """Return a stream that can seek. What is large and unpacked waits in a nameless file."""
    name = source_name(path)
    try:
        stream = sys.stdin.buffer if path == STANDARD_INPUT else path.open("rb")
        if path != STANDARD_INPUT:
            closing.enter_context(stream)
        if path == STANDARD_INPUT or not stream.seekable():
            shutil.copyfileobj(stream, stream := _scratch(closing))
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    packed = size(stream)
    for _ in range(MOST_LAYERS + 1):
        inner = _open_inside(stream, name)
        if inner is None:
            stream.seek(0)
            return stream
        with inner, reading_bar(name, size=0) as bar:
            stream = _scratch(closing)
            while piece := _read_piece(inner, name):
                limits.check_unpacked(stream.tell() + len(piece), packed, name)
                stream.write(piece)
                bar.update(len(piece))
    raise InputError(f"{name} is compressed more than {MOST_LAYERS} times over; unpack it first")


def size(stream: Stream) -> int:
    total = stream.seek(0, 2)
    stream.seek(0)
    return total


def first_bytes(stream: Stream, count: int = 2_000) -> bytes:
    stream.seek(0)
    start = stream.read(count)
    stream.seek(0)
    return start


def _scratch(closing: ExitStack) -> Stream:
    return closing.enter_context(SpooledTemporaryFile(max_size=4 * PIECE))


def _read_piece(stream: Stream, name: str) -> bytes:
    try:
        return stream.read(PIECE)
    except DAMAGE:
        raise InputError(f"{name} is damaged: its compressed data cannot be unpacked") from None


def _open_inside(stream: Stream, name: str) -> Stream | None:
    start = first_bytes(stream)
    for magic, unpack in COMPRESSIONS.items():
        if re.match(magic, start):
            return unpack(stream)
    if not re.match(ZIP, start):
        return None
    try:
        archive = zipfile.ZipFile(stream)
        members = archive.infolist()
        limits.check_unpacked(sum(member.file_size for member in members), size(stream), name)
        if DOCUMENT_PARTS.intersection(archive.namelist()):
            return None
        member = _only_table(members, name)
        if member.flag_bits & 1:
            raise InputError(f"{name} is locked with a password; unpack it first")
        return archive.open(member)
    except (*DAMAGE, UnicodeError):
        raise InputError(f"{name} is a damaged workbook or zip file") from None


def _only_table(members: list[zipfile.ZipInfo], name: str) -> zipfile.ZipInfo:
    files = [
        member
        for member in members
        if not member.filename.endswith("/")
        and not re.match(r"(?i)\.|readme|licen[cs]e", PurePosixPath(member.filename).name)
    ]
    if len(files) != 1:
        listing = f" ({quote_some([member.filename for member in files])})" if files else ""
        raise InputError(
            f"{name} is a zip file of {len(files)} files{listing}; unpack it, and name one table"
        )
    return files[0]
