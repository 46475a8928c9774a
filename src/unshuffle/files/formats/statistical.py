"""Stata, SPSS and SAS files, by pyreadstat, with their value labels and missing codes."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa

from unshuffle.files import limits
from unshuffle.files.cells import Cells, spell
from unshuffle.files.formats.frames import series_cells
from unshuffle.files.options import InputError, ReadingOptions
from unshuffle.files.sources import Stream
from unshuffle.files.table import Table, Wanted
from unshuffle.files.texts import as_texts, tidy


@dataclass(frozen=True)
class Format:
    kind: str
    reader: str  # the name of pyreadstat's function

    def read(self, name: str, stream: Stream, wanted: Wanted, options: ReadingOptions) -> Table:
        """Codes that the file declares as missing arrive as missing."""
        _, facts = self._call(name, stream, options, metadataonly=True)
        titles = [title or "" for title in facts.column_names]
        header = [tidy(title) for title in titles]
        places = wanted.places(header, name) or [0]
        limits.CELLS.check((facts.number_rows or 0) * len(places), f"what is read of {name}")
        if not any(header):
            raise InputError(f"{name} is empty")
        frame, facts = self._call(name, stream, options, usecols=[titles[at] for at in places])
        cells = {}
        for place in places:
            series, labels = frame[titles[place]], facts.variable_value_labels.get(titles[place])
            if (
                facts.readstat_variable_types.get(titles[place]) == "float"
                and series.dtype == float
            ):
                series = series.astype(np.float32)
            cells[place] = series_cells(series)
            if labels and cells[place].are_numbers:
                cells[place] = _labelled(series.to_numpy(float), labels) or cells[place]
        return Table(name, header, cells, np.arange(len(frame)) + 1, options)

    def _call(self, name: str, stream: Stream, options: ReadingOptions, **choices: Any) -> Any:
        try:
            import pyreadstat
        except ImportError:
            raise InputError(
                f"{name} is {self.kind} file; to read it, install unshuffle's `readstat` extra, "
                "or pyreadstat"
            ) from None
        if options.encoding and self != SPSS_PORTABLE:
            choices["encoding"] = options.encoding
        stream.seek(0)
        try:
            return getattr(pyreadstat, self.reader)(stream, **choices)
        except MemoryError:
            raise
        except Exception as error:  # damage surfaces as many kinds of error
            advice = "; name its --encoding" if "cod" in str(error) else ""
            raise InputError(
                f"{name} is {self.kind} file that is damaged: {error}{advice}"
            ) from None


def _labelled(codes: np.ndarray, labels: dict[Any, str]) -> Cells | None:
    """A code without a label stands for itself. None if no code in use has a label."""
    values, places = np.unique(codes, return_inverse=True)
    if not any(value in labels for value in values):
        return None
    names = [labels.get(value) or spell(float(value)) for value in values]
    return Cells(as_texts(names).take(pa.array(places)), codes, [*filter(None, names)])


STATA = Format("a Stata", "read_dta")
SPSS = Format("an SPSS", "read_sav")
SPSS_PORTABLE = Format("an SPSS portable", "read_por")
SAS = Format("a SAS", "read_sas7bdat")
SAS_TRANSPORT = Format("a SAS transport", "read_xport")
