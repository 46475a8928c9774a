"""Parquet and Feather files, whose columns have Arrow's types.

They are read on this thread alone: a worker that still holds Python's file at exit aborts.
"""

import json
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from unshuffle.errors import InputError
from unshuffle.files import limits
from unshuffle.files.cells import Cells
from unshuffle.files.formats.data_frames import series_cells
from unshuffle.files.sources import Stream, size
from unshuffle.files.texts import TEXT, tidy
from unshuffle.files.typed_table import SAMPLE, Table, Wanted
from unshuffle.options.declarations import ReadingOptions

TEXT_TYPES = (pa.string(), pa.large_string())
UNNAMED_INDEX = re.compile(r"__index_level_\d+__")


def read_parquet(name: str, stream: Stream, wanted: Wanted, options: ReadingOptions) -> Table:
    from pyarrow import parquet

    with _explaining_damage(name, "Parquet"):
        packed, file = size(stream), parquet.ParquetFile(stream)
        schema, facts = file.schema_arrow, file.metadata
        titles = [schema.names[place] for place in _stored_places(name, schema, wanted)]
        limits.CELLS.check(facts.num_rows * max(len(titles), 1), f"what is read of {name}")
        stated = sum(facts.row_group(at).total_byte_size for at in range(facts.num_row_groups))
        limits.check_unpacked(max(stated, 8 * facts.num_rows * len(titles)), packed, name)

        # Text that is stored once and repeated stays so, until its size is known.
        texts = [field.name for field in schema if field.type in TEXT_TYPES]
        file = parquet.ParquetFile(
            stream,
            metadata=facts,
            read_dictionary=texts,
            pre_buffer=False,
            coerce_int96_timestamp_unit="us",  # in nanoseconds, the year 9999 would wrap round
        )
        columns = file.read(list(dict.fromkeys(titles)), use_threads=False)
        opening = next(file.iter_batches(SAMPLE, columns=texts, use_threads=False), None)
        table = _as_table(name, schema, columns, packed, wanted, options)
        samples = [column.to_pylist() for column in (opening.columns if opening else [])]
        return replace(table, samples=samples)


def read_feather(name: str, stream: Stream, wanted: Wanted, options: ReadingOptions) -> Table:
    with _explaining_damage(name, "Feather"):
        packed, schema = size(stream), pa.ipc.open_file(stream).schema
        places = _stored_places(name, schema, wanted) or [0]
        reading = pa.ipc.IpcReadOptions(included_fields=places, use_threads=False)
        file = pa.ipc.open_file(stream, options=reading)
        batches, n_rows, unpacked = [], 0, 0
        for number in range(file.num_record_batches):
            batches.append(batch := file.get_batch(number))
            n_rows += batch.num_rows
            unpacked += batch.get_total_buffer_size()
            limits.CELLS.check(n_rows * len(places), f"what is read of {name}")
            limits.check_unpacked(unpacked, packed, name)
        columns = pa.Table.from_batches(batches, file.schema)
        return _as_table(name, schema, columns, packed, wanted, options)


@contextmanager
def _explaining_damage(name: str, kind: str) -> Iterator[None]:
    try:
        yield
    except (InputError, MemoryError):
        raise
    except (pa.ArrowException, OSError, ValueError, LookupError, TypeError):
        raise InputError(f"{name} is a damaged {kind} file") from None


def _header(schema: pa.Schema) -> list[str]:
    return ["" if UNNAMED_INDEX.fullmatch(title) else tidy(title) for title in schema.names]


def _stored_places(name: str, schema: pa.Schema, wanted: Wanted) -> list[int]:
    return wanted.places(_header(schema), name)


def _as_table(
    name: str,
    schema: pa.Schema,
    columns: pa.Table,
    packed: int,
    wanted: Wanted,
    options: ReadingOptions,
) -> Table:
    """`schema` is the whole file's, and `columns` are those that were read."""
    columns.validate(full=True)
    limits.check_unpacked(sum(map(_repeated_bytes, columns.columns)), packed, name)
    by_title = dict(zip(columns.column_names, columns.columns, strict=True))
    pandas = schema.pandas_metadata or {}
    categorical = {
        each.get("field_name")
        for each in pandas.get("columns", [])
        if each.get("pandas_type") == "categorical"
    }
    cells = {}
    for place in _stored_places(name, schema, wanted):
        field = schema.field(place)
        cells[place] = _cells(field, by_title[field.name], field.name in categorical)

    header, index_names = _header(schema), []
    for index in pandas.get("index_columns", []):
        if isinstance(index, str):
            index_names.append(tidy(index))
        elif index["name"] is not None and tidy(str(index["name"])) not in header:
            # pandas keeps a RangeIndex as its bounds, and not as a column.
            steps = np.arange(columns.num_rows) * index["step"]
            cells[len(header)] = Cells(pa.array(index["start"] + steps))
            header.append(tidy(str(index["name"])))
            index_names.append(header[-1])
    samples = [each.values[:SAMPLE].to_pylist() for each in cells.values() if each.is_text]
    rows = np.arange(columns.num_rows) + 1
    return Table(
        name, header, cells, rows, options, samples, index_names=index_names, is_typed=True
    )


def _cells(field: pa.Field, column: pa.ChunkedArray, is_categorical: bool) -> Cells:
    """A dictionary is a factor's levels, in their order."""
    if (series := _pandas_series(field, column)) is not None:
        return series_cells(series)
    if not pa.types.is_dictionary(field.type):
        cells = Cells.from_arrow(column)
        # Parquet keeps the dictionary of text alone; of other categories, pandas leaves a note.
        return cells.as_categories(cells.values.unique().sort()) if is_categorical else cells
    parts = pa.chunked_array([chunk.dictionary for chunk in column.chunks], column.type.value_type)
    levels = Cells.from_arrow(parts).values.unique()
    # polars lists an unordered category's levels as it met them.
    if any(key.startswith(b"_PL_CATEGORICAL") for key in field.metadata or {}):
        levels = levels.cast(TEXT).sort()
    return Cells.from_arrow(column).as_categories(levels)


def _pandas_series(field: pa.Field, column: pa.ChunkedArray) -> pd.Series | None:
    """pandas stores periods as counts, and pd.cut's bands as pairs, with a note of their type."""
    notes = field.metadata or {}
    kind = notes.get(b"ARROW:extension:name")
    if kind not in (b"pandas.period", b"pandas.interval"):
        return None
    facts = json.loads(notes[b"ARROW:extension:metadata"])
    if kind == b"pandas.period" and pa.types.is_int64(field.type):
        counts = np.asarray(column.fill_null(pd.NaT.value))
        return pd.Series(pd.PeriodIndex.from_ordinals(counts, freq=facts["freq"]))
    if kind == b"pandas.interval" and pa.types.is_dictionary(field.type):
        bands = column.combine_chunks()
        ends = (bands.dictionary.field(end).to_pandas() for end in ("left", "right"))
        levels = pd.IntervalIndex.from_arrays(*ends, closed=facts["closed"])
        return pd.Series(pd.Categorical.from_codes(bands.indices.fill_null(-1), levels))
    return None


def _repeated_bytes(column: pa.ChunkedArray) -> int:
    if not pa.types.is_dictionary(column.type) or column.type.value_type not in TEXT_TYPES:
        return 0
    lengths = (pc.binary_length(chunk.dictionary).take(chunk.indices) for chunk in column.chunks)
    return sum(pc.sum(each, min_count=0).as_py() for each in lengths)
