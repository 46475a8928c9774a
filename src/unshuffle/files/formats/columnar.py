"""Parquet and Feather files, whose columns have types of their own."""

import re
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from unshuffle.files import limits
from unshuffle.files.cells import Cells
from unshuffle.files.options import InputError, ReadingOptions
from unshuffle.files.sources import Stream, size
from unshuffle.files.table import SAMPLE, Table, Wanted
from unshuffle.files.texts import tidy

TEXT_TYPES = (pa.string(), pa.large_string())
UNNAMED_INDEX = re.compile(r"__index_level_\d+__")


def read_parquet(name: str, stream: Stream, wanted: Wanted, options: ReadingOptions) -> Table:
    from pyarrow import parquet

    with _explaining_damage(name, "Parquet"):
        packed, file = size(stream), parquet.ParquetFile(stream)
        schema, facts = file.schema_arrow, file.metadata
        header = _header(schema)
        places = wanted.places(header, name)
        limits.CELLS.check(facts.num_rows * max(len(places), 1), f"what is read of {name}")
        groups = map(facts.row_group, range(facts.num_row_groups))
        unpacked = sum(group.total_byte_size for group in groups)
        limits.check_unpacked(max(unpacked, 8 * facts.num_rows * len(places)), packed, name)
        # Text that is stored once and repeated stays so, until its size is known.
        file = parquet.ParquetFile(stream, metadata=facts, read_dictionary=_text_names(schema))
        table = file.read(list(dict.fromkeys(schema.names[place] for place in places)))
        cells = _cells(table, {place: schema.names[place] for place in places}, packed, name)
        opening = next(file.iter_batches(SAMPLE, columns=_text_names(schema)), None)
        samples = [column.to_pylist() for column in (opening.columns if opening else [])]
        rows = np.arange(facts.num_rows) + 1
        return Table(name, header, cells, rows, options, samples, index_names=_index_names(schema))


def read_feather(name: str, stream: Stream, wanted: Wanted, options: ReadingOptions) -> Table:
    with _explaining_damage(name, "Feather"):
        packed, file = size(stream), pa.ipc.open_file(stream)
        schema, batches, unpacked = file.schema, [], 0
        header = _header(schema)
        places = wanted.places(header, name)
        for batch in map(file.get_batch, range(file.num_record_batches)):
            limits.check_unpacked(unpacked := unpacked + batch.nbytes, packed, name)
            batches.append(batch)
        table = pa.Table.from_batches(batches, schema)
        cells = _cells(table, {place: schema.names[place] for place in places}, packed, name)
        samples = [_column(table, each)[:SAMPLE].to_pylist() for each in _text_names(schema)]
        rows = np.arange(len(table)) + 1
        return Table(name, header, cells, rows, options, samples, index_names=_index_names(schema))


@contextmanager
def _explaining_damage(name: str, kind: str) -> Iterator[None]:
    try:
        yield
    except (InputError, MemoryError):
        raise
    except (pa.ArrowException, OSError, ValueError, LookupError):
        raise InputError(f"{name} is a damaged {kind} file") from None


def _header(schema: pa.Schema) -> list[str]:
    return ["" if UNNAMED_INDEX.fullmatch(title) else tidy(title) for title in schema.names]


def _index_names(schema: pa.Schema) -> list[str]:
    index = (schema.pandas_metadata or {}).get("index_columns", [])
    return [tidy(each) for each in index if isinstance(each, str)]


def _text_names(schema: pa.Schema) -> list[str]:
    return [field.name for field in schema if field.type in TEXT_TYPES]


def _column(table: pa.Table, name: str) -> pa.ChunkedArray:
    return table.column(table.column_names.index(name))


def _cells(table: pa.Table, titles: dict[int, str], packed: int, name: str) -> dict[int, Cells]:
    columns, unpacked = {place: _column(table, title) for place, title in titles.items()}, 0
    for column in columns.values():
        column.validate(full=True)
        if pa.types.is_dictionary(column.type) and column.type.value_type in TEXT_TYPES:
            for chunk in column.chunks:
                lengths = pc.binary_length(chunk.dictionary).take(chunk.indices)
                unpacked += pc.sum(lengths, min_count=0).as_py()
    limits.check_unpacked(unpacked, packed, name)
    return {place: Cells.from_arrow(column) for place, column in columns.items()}
