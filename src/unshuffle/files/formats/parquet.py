"""Parquet files, whose columns have types of their own."""

import re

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
    try:
        return _read(name, stream, wanted, options)
    except (InputError, MemoryError):
        raise
    except (pa.ArrowException, OSError, ValueError, LookupError):
        raise InputError(f"{name} is a damaged Parquet file") from None


def _read(name: str, stream: Stream, wanted: Wanted, options: ReadingOptions) -> Table:
    from pyarrow import parquet

    packed, file = size(stream), parquet.ParquetFile(stream)
    schema, facts = file.schema_arrow, file.metadata
    header = ["" if UNNAMED_INDEX.fullmatch(title) else tidy(title) for title in schema.names]
    titles = {place: schema.names[place] for place in wanted.places(header, name)}
    limits.CELLS.check(facts.num_rows * max(len(titles), 1), f"what is read of {name}")
    stated = sum(facts.row_group(at).total_byte_size for at in range(facts.num_row_groups))
    limits.check_unpacked(max(stated, 8 * facts.num_rows * len(titles)), packed, name)

    # Text that is stored once and repeated stays so, until its size is known.
    texts = [field.name for field in schema if field.type in TEXT_TYPES]
    file = parquet.ParquetFile(stream, metadata=facts, read_dictionary=texts)
    table = file.read(list(dict.fromkeys(titles.values())))
    table.validate(full=True)
    limits.check_unpacked(sum(map(_repeated_bytes, table.columns)), packed, name)
    columns = dict(zip(table.column_names, table.columns, strict=True))
    cells = {place: Cells.from_arrow(columns[title]) for place, title in titles.items()}

    opening = next(file.iter_batches(SAMPLE, columns=texts), None)
    samples = [column.to_pylist() for column in (opening.columns if opening else [])]
    index = (schema.pandas_metadata or {}).get("index_columns", [])
    index_names = [tidy(each) for each in index if isinstance(each, str)]
    rows = np.arange(facts.num_rows) + 1
    return Table(name, header, cells, rows, options, samples, index_names=index_names)


def _repeated_bytes(column: pa.ChunkedArray) -> int:
    if not pa.types.is_dictionary(column.type) or column.type.value_type not in TEXT_TYPES:
        return 0
    lengths = (pc.binary_length(chunk.dictionary).take(chunk.indices) for chunk in column.chunks)
    return sum(pc.sum(each, min_count=0).as_py() for each in lengths)
