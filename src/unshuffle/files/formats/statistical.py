"""Stata, SPSS and SAS files, by pyreadstat, with their value labels, dates and missing codes."""

import re
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from unshuffle.errors import InputError, report
from unshuffle.files import limits
from unshuffle.files.cells import Cells, ValueLabels
from unshuffle.files.formats import encodings, time_formats, transport
from unshuffle.files.header_row import choose_part
from unshuffle.files.sources import Stream, open_source
from unshuffle.files.texts import TEXT, as_texts, fold, tidy
from unshuffle.files.typed_table import Table, Wanted
from unshuffle.numerics.arrays import Floats
from unshuffle.options.declarations import ReadingOptions
from unshuffle.options.spelling import setting

TYPES = {"string": TEXT, "float": pa.float32()}
# SAS's own formats for numbers and text. Any other that is no date names labels in a catalog.
SAS_PLAIN = re.compile(
    r"""\$?( [DEFZ]? | BEST[DX]? | (COMMA|DOLLAR|EURO|NUM)X? | PERCENTN? | NEGPAREN | PVALUE | SSN
    | FRACT | ROMAN | WORD[FS] | YEN | NL\w+ | CHAR | VARYING | UPCASE | QUOTE | ASCII | HEX
    | BINARY | OCTAL | FLOAT )""",
    re.VERBOSE,
)


@dataclass(frozen=True)
class Format:
    kind: str
    reader: str  # the name of pyreadstat's function
    read_times: Callable[[Floats, str], Cells | None]
    declares_encoding: Callable[[Stream], bool]
    epoch: datetime | None = None

    def read(self, name: str, stream: Stream, wanted: Wanted, options: ReadingOptions) -> Table:
        """Codes that the file declares as missing arrive as missing."""
        return _File(self, name, stream, options).table(wanted)


STATA = Format(
    "a Stata file",
    "read_dta",
    time_formats.stata_times,
    encodings.stata_declares,
    time_formats.STATA_AND_SAS_EPOCH,
)
SPSS = Format("an SPSS file", "read_sav", time_formats.spss_times, encodings.spss_declares)
SPSS_PORTABLE = Format("an SPSS portable file", "read_por", time_formats.spss_times, lambda _: True)
SAS = Format(
    "a SAS file",
    "read_sas7bdat",
    time_formats.sas_times,
    encodings.sas_declares,
    time_formats.STATA_AND_SAS_EPOCH,
)
SAS_CATALOG = replace(SAS, kind="a SAS catalog", reader="read_sas7bcat")
SAS_TRANSPORT = replace(
    SAS, kind="a SAS transport file", reader="read_xport", declares_encoding=lambda _: False
)


def read_transport(name: str, stream: Stream, wanted: Wanted, options: ReadingOptions) -> Table:
    """Of several members, take the one that has the columns, as with a workbook's sheets."""
    members, fits = {}, dict[str, tuple[int, ...]]()
    for member in transport.split_members(name, stream):
        file = _File(SAS_TRANSPORT, name, member.stream, options)
        facts = file.call(metadataonly=True)[1]
        members[facts.table_name] = file, member, sum(facts.variable_storage_width.values())
        fits[facts.table_name] = (len(wanted.keys & {*map(fold, file.header(facts))}),)
    file, member, row_width = members[choose_part(name, "member", fits, options.sheet)]
    transport.require_whole(name, member, row_width)
    return file.table(wanted)


def refuse_catalog(name: str, *_: Any) -> Table:
    raise InputError(
        f"{name} is a SAS catalog, which holds labels and no data; name the data file, and give "
        f"this one with {setting('catalog')}"
    )


class _File:
    """Text in no declared encoding is read byte for byte, and decoded here by Python's codecs."""

    def __init__(self, kind: Format, name: str, stream: Stream, options: ReadingOptions) -> None:
        self.format, self.name, self.stream, self.options = kind, name, stream, options
        self._is_declared = kind.declares_encoding(stream)

    def table(self, wanted: Wanted) -> Table:
        facts = self.call(metadataonly=True)[1]
        header = self.header(facts)
        places = wanted.places(header, self.name) or [0]
        limits.CELLS.check((facts.number_rows or 0) * len(places), f"what is read of {self.name}")
        if not any(header):
            raise InputError(f"{self.name} is empty")
        was_declared = self._is_declared
        columns, facts = self.call(
            usecols=[facts.column_names[place] for place in places],
            disable_datetime_conversion=True,
            output_format="dict",
        )
        if was_declared != self._is_declared:  # the names are spelt otherwise now
            return self.table(wanted)
        if len(columns) != len(places):
            raise InputError(f"{self.name} is {self.format.kind} whose column names are damaged")
        catalog = self._read_catalog() if self.format.read_times is SAS.read_times else None
        cells = {
            place: self._cells(header[place], title, values, facts, catalog)
            for place, (title, values) in zip(places, columns.items(), strict=True)
        }
        rows = np.arange(len(cells[places[0]].values)) + 1
        return Table(
            self.name, header, cells, rows, self.options, is_typed=True, epoch=self.format.epoch
        )

    def header(self, facts: Any) -> list[str]:
        return list(map(tidy, self._decode([title or "" for title in facts.column_names])))

    def call(self, **choices: Any) -> Any:
        try:
            import pyreadstat
        except ImportError:
            raise InputError(
                f"{self.name} is {self.format.kind}; to read it, install unshuffle's `readstat` "
                "extra, or pyreadstat"
            ) from None
        self.stream.seek(0)
        encoding = {} if self._is_declared else {"encoding": "ISO-8859-1"}
        try:
            return getattr(pyreadstat, self.format.reader)(self.stream, **choices, **encoding)
        except MemoryError:
            raise
        except Exception as error:  # damage surfaces as many kinds of error
            is_encoding = re.search("cod(e|ing)|character set", str(error))
            if is_encoding and self._is_declared and self.format != SPSS_PORTABLE:
                self._is_declared = False  # it declares one that its text is not in
                return self.call(**choices)
            raise InputError(
                f"{self.name} is {self.format.kind} that is damaged or cut short: {error}"
            ) from None

    def _cells(
        self, name: str, title: str, values: Any, facts: Any, catalog: dict[str, ValueLabels] | None
    ) -> Cells:
        kind = TYPES.get(facts.readstat_variable_types[title], pa.float64())
        codes = pa.array(values, kind, from_pandas=True)
        display = facts.original_variable_types.get(title) or ""
        if kind == TEXT:
            distinct = codes.dictionary_encode()
            codes = as_texts(self._decode(distinct.dictionary.to_pylist())).take(distinct.indices)
        else:
            try:
                if times := self.format.read_times(np.asarray(codes).astype(float), display):
                    return times
            except OverflowError:
                raise InputError(
                    f"{self.name}, column {name!r} holds numbers that are too large for its "
                    f"format, {display}"
                ) from None
        if catalog is None:
            labels = self._decode_labels(facts.variable_value_labels.get(title, {}))
        else:
            labels = catalog.get(own := time_formats.format_name(display), {})
            if not labels and not SAS_PLAIN.fullmatch(own):
                report(
                    f"{self.name}, column {name!r}: its codes are read without the labels of its "
                    f"format, {own}; name the file that has them with {setting('catalog')}"
                )
        return Cells.from_codes(codes, labels)

    def _read_catalog(self) -> dict[str, ValueLabels]:
        """Return the labels of each format, by its name."""
        if not self.options.catalog:
            return {}
        path = Path(self.options.catalog)
        with ExitStack() as closing:
            file = _File(SAS_CATALOG, path.name, open_source(path, closing), self.options)
            formats = file.call()[1].value_labels
        return {
            time_formats.format_name(name): file._decode_labels(labels)
            for name, labels in formats.items()
        }

    def _decode(self, texts: list[str]) -> list[str]:
        if self._is_declared:
            return texts
        return encodings.decode_again(texts, self.options.encoding, self.name)

    def _decode_labels(self, labels: ValueLabels) -> ValueLabels:
        texts = [each for each in (*labels, *labels.values()) if isinstance(each, str)]
        decoded: dict[Any, str] = dict(zip(texts, self._decode(texts), strict=True))
        return {decoded.get(code, code): decoded.get(label, "") for code, label in labels.items()}
