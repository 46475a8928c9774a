"""Small synthetic tables, and ways to save and load them."""

import io
import re
import warnings
import zipfile
from contextlib import contextmanager

import numpy as np
import openpyxl
import pandas as pd
import pyreadstat

from unshuffle.options.declarations import Options
from unshuffle.tables.linked import load_tables


def people(n=120, seed=0):
    """Columns of every type that a formula meets, in blocks of five."""
    rng = np.random.default_rng(seed)
    table = pd.DataFrame(
        {
            "key": np.arange(n) // 5,
            "x": rng.uniform(1, 10, n).round(2),
            "z": rng.uniform(1, 10, n).round(2),
            "age": rng.integers(20, 80, n),
            "code": rng.integers(1, 4, n),
            "edu": rng.choice(["High", "Low", "Mid"], n),
            "smoker": rng.choice(["no", "yes"], n),
            "owner": rng.random(n) < 0.4,
            "pre": rng.uniform(20, 40, n).round(2),
        }
    )
    signal = 20 + 2 * table["x"] - table["z"] + 5 * (table["smoker"] == "yes")
    table["y"] = (signal + rng.normal(size=n)).round(2)
    table["post"] = (table["pre"] + table["x"] / 2 + rng.normal(size=n)).round(2)
    return table


def load(folder, content, formula, blocks=(), safe=None, method="soft-em", **options):
    """Load the text or bytes of a file, or a list of two."""
    paths = []
    for number, each in enumerate(content if isinstance(content, list) else [content]):
        paths.append(folder / f"file{number}")
        paths[-1].write_bytes(each.encode() if isinstance(each, str) else each)
    return load_tables(paths, formula, Options(blocks=blocks, safe=safe, method=method, **options))


def rows_of(table):
    return [list(table), *table.astype(object).replace({np.nan: None}).to_numpy().tolist()]


def workbook(*sheets, edit=lambda book: None):
    book, saved = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
    edit(book)
    book.save(saved)
    return saved.getvalue()


def rewritten(content, pattern, replacement):
    """The workbook, with a change to its XML."""
    source, changes = zipfile.ZipFile(io.BytesIO(content)), 0
    with zipfile.ZipFile(saved := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name in source.namelist():
            text, count = re.subn(pattern, replacement, source.read(name).decode())
            archive.writestr(name, text)
            changes += count
    assert changes
    return saved.getvalue()


def estimates(fit, response=0):
    names, values, _ = fit.terms()
    return dict(zip(names, values[:, response], strict=True))


@contextmanager
def no_warning():
    with warnings.catch_warnings(action="error"):
        yield


def saved_as(suffix, table, folder, **declared):
    """The bytes of a Stata, SPSS or SAS file, with the labels or formats that are declared."""
    writers = {
        "dta": pyreadstat.write_dta,
        "sav": pyreadstat.write_sav,
        "xpt": pyreadstat.write_xport,
    }
    writers[suffix](table, path := folder / f"saved.{suffix}", **declared)
    return path.read_bytes()


def least_squares(response, *predictors):
    """The slopes of a fit with an intercept, by NumPy."""
    design = np.column_stack([np.ones(len(response)), *predictors]).astype(float)
    return np.linalg.lstsq(design, np.asarray(response, float))[0][1:]


def assert_keys_meet(folder, first, second, count, **options):
    """Two files have `count` blocks of key, and in each the first's x is the second's y."""
    linked = load(folder, [first, second], "y ~ x", ["key"], **options)
    assert linked.keys["key"].nunique() == count
    assert linked.is_randomly_linked
    assert linked.design["x"].tolist() == linked.responses["y"].tolist()


def keyed(keys):
    """Two rows for each key, whose x and y are its place in the list."""
    places = np.arange(len(keys), dtype=float).repeat(2)
    return pd.DataFrame({"key": pd.Series(keys).repeat(2).array, "x": places, "y": places})
