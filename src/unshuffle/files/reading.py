"""Tell a file's format by its content, and hand it to that format's reader."""

import re
from contextlib import ExitStack, suppress
from dataclasses import replace
from pathlib import Path

from unshuffle.errors import InputError
from unshuffle.files.formats import columnar, delimited, statistical, workbooks
from unshuffle.files.sources import ZIP, first_bytes, open_source, source_name
from unshuffle.files.typed_table import Table, Wanted
from unshuffle.options.declarations import ReadingOptions

READERS = {
    rb"PAR1(?![ -~\t\r\n])": columnar.read_parquet,
    rb"ARROW1\0\0": columnar.read_feather,
    ZIP: workbooks.read_workbook,
    rb"\xd0\xcf\x11\xe0": workbooks.read_workbook,
    rb"<stata_dta>|[\x66-\x73][\x00-\x02]\x01": statistical.STATA.read,
    rb"\$FL[23]": statistical.SPSS.read,
    rb".{0,200}SPSS PORT FILE": statistical.SPSS_PORTABLE.read,
    rb"\0{12}\xc2\xea\x81\x60": statistical.SAS.read,
    rb"\0{12}\xc2\xea\x81\x63": statistical.refuse_catalog,
    rb"HEADER RECORD\*{7}LIB": statistical.read_transport,
}
_TEXT = rb"(\xef\xbb\xbf)?\s*"
NOT_READ = {
    rb"RD[ABX][23]\n|[ABX]\n\0\0\0[\x02\x03]": "an R data file",
    rb"SQLite format 3": "an SQLite database",
    rb".{8}DUCK.\0": "a DuckDB database",
    rb"\0\x01\0\0Standard (Jet|ACE)": "an Access database",
    rb"[\x03\x30\x83\x8b].[\x01-\x0c][\x01-\x1f]": "a dBase file",
    rb"\x89HDF": "an HDF5 file",
    rb"MATLAB \d\.\d MAT": "a MATLAB file",
    rb"\x93NUMPY": "a NumPy file",
    rb"\x80[\x02-\x05]": "a Python pickle",
    rb"Obj\x01": "an Avro file",
    rb"ORC[\0-\x08\n\x11]": "an ORC file",
    rb"FEA1\0": "a Feather file of version 1",
    rb"\*\*COMPRESSED\*\*": "a SAS CPORT file",
    rb"%PDF-": "a PDF document",
    rb"\x89PNG|\xff\xd8\xff": "a picture",
    rb"\x28\xb5\x2f\xfd": "a Zstandard archive",
    rb"7z\xbc\xaf": "a 7z archive",
    rb"Rar!\x1a": "a RAR archive",
    rb".{257}ustar *\0": "a tar archive",
    _TEXT + rb"(\[\s*)?\{\s*\"[^\"]*\"\s*:|" + _TEXT + rb"\[\s*\[": "a JSON file",
    _TEXT + rb"<(?i:!doctype html|html|table)": "an HTML page",
    _TEXT + rb"<\?xml": "an XML file",
}


def read_table(path: Path, wanted: Wanted, options: ReadingOptions) -> Table:
    """Read the wanted columns of a file. The path - is standard input."""
    name = source_name(path)
    options = replace(options, catalog=options.catalog or _catalog_beside(path))
    with ExitStack() as closing:
        stream = open_source(path, closing)
        start = first_bytes(stream)
        for magic, read in READERS.items():
            if re.match(magic, start, re.DOTALL):
                return read(name, stream, wanted, options)
        for magic, kind in NOT_READ.items():
            if re.match(magic, start, re.DOTALL):
                raise InputError(
                    f"{name} is {kind}, a format that unshuffle does not read; save the table as "
                    "CSV or Parquet"
                )
        return delimited.read_delimited(name, stream, wanted, options)


def _catalog_beside(path: Path) -> str | None:
    """SAS looks for a data set's labels in its folder's catalog, which it calls formats."""
    names = (f"{path.name.partition('.')[0]}.sas7bcat", "formats.sas7bcat")
    with suppress(OSError):
        return next((str(each) for name in names if (each := path.parent / name).is_file()), None)
    return None
