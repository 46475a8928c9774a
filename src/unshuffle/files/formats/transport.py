"""What pyreadstat does not see in a SAS transport file: further members, and a cut-off end."""

import io
import re
from collections.abc import Iterator
from typing import NamedTuple

from unshuffle.errors import InputError
from unshuffle.files.sources import Stream, first_bytes, size

RECORD = 80  # bytes
PIECE = RECORD << 16
HEADER = re.compile(rb"HEADER RECORD\*{7}(MEMBER|MEMBV8|OBS|OBSV8) +HEADER RECORD!{7}")


class Member(NamedTuple):
    """One data set, as a transport file of its own."""

    stream: Stream
    data_start: int


def split_members(name: str, stream: Stream) -> list[Member]:
    total, headers = size(stream), list(_headers(stream))
    starts = [place for place, kind in headers if kind.startswith(b"MEMB")]
    data_starts = [place + RECORD for place, kind in headers if kind.startswith(b"OBS")]
    if total % RECORD or not starts or len(data_starts) != len(starts):
        raise _cut_short(name)
    if len(starts) == 1:
        return [Member(stream, data_starts[0])]
    library, members = first_bytes(stream, starts[0]), []
    for start, data_start, end in zip(starts, data_starts, [*starts[1:], total], strict=True):
        stream.seek(start)
        content = io.BytesIO(library + stream.read(end - start))
        members.append(Member(content, len(library) + data_start - start))
    return members


def require_whole(name: str, member: Member, row_width: int) -> None:
    """Only blanks may follow the last whole row. Version 8 may also state how many there are."""
    n_rows, surplus = divmod(size(member.stream) - member.data_start, max(row_width, 1))
    member.stream.seek(member.data_start - RECORD)
    stated = re.match(rb".{20}OBSV8.{23} *(\d+) ", member.stream.read(RECORD))
    member.stream.seek(-surplus, io.SEEK_END)
    if member.stream.read().strip(b" \0") or (stated and int(stated[1]) > n_rows):
        raise _cut_short(name)


def _headers(stream: Stream) -> Iterator[tuple[int, bytes]]:
    place = stream.seek(0)
    while piece := stream.read(PIECE):
        for header in HEADER.finditer(piece):
            if header.start() % RECORD == 0:
                yield place + header.start(), header[1]
        place += len(piece)


def _cut_short(name: str) -> InputError:
    return InputError(f"{name} is a SAS transport file that is cut short; copy it again")
