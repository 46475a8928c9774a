"""One table gives one fit from every format, and its keys meet across any two formats."""

import itertools

import numpy as np
import pandas as pd
import polars as pl
import pyreadstat
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.tables import estimates, least_squares, rows_of, workbook

from unshuffle import fit_formula
from unshuffle.files.formats.data_frames import read_frame
from unshuffle.files.labels import read_keys
from unshuffle.files.reading import read_table
from unshuffle.files.typed_table import Wanted
from unshuffle.options.declarations import ReadingOptions

pytestmark = pytest.mark.filterwarnings("ignore::unshuffle.InputWarning")

FORMATS = ["pandas", "polars", "csv", "xlsx", "parquet", "feather", "dta", "sav", "xpt"]
KEEPS_ORDER = {"pandas", "polars", "parquet", "feather", "dta", "sav"}
# By each package's manual: its epoch, the unit and the format of a date, and those of a duration.
STORAGE = {
    "dta": ("1960-01-01", "1D", "%tdCCYY-NN-DD", "1ms", "%tcHH:MM:SS"),
    "sav": ("1582-10-14", "1s", "ADATE10", "1s", "TIME8"),
    "xpt": ("1960-01-01", "1D", "WORDDATE18.", "1s", "TIME8."),
}
WRITERS = {"dta": pyreadstat.write_dta, "sav": pyreadstat.write_sav, "xpt": pyreadstat.write_xport}
LEVELS = ["Low", "Élevé", "mid range", "A/B", "Zürich", "b2"]


def save_with_codes(table, path, kind):
    epoch, day, date_format, tick, time_format = STORAGE[kind]
    coded, formats, labels = table.copy(), {}, {}
    for name, column in table.items():
        if column.dtype.kind == "M":
            since = column.to_numpy("datetime64[s]") - np.datetime64(epoch)
            coded[name], formats[name] = since / np.timedelta64(1, day[1:]), date_format
        elif column.dtype.kind == "m":
            coded[name], formats[name] = column / pd.Timedelta(tick), time_format
        elif column.dtype == "category" and kind == "xpt":  # whose labels are in another file
            coded[name] = column.astype(object).fillna("")
        elif column.dtype == "category":
            codes = column.cat.codes.astype(object)
            coded[name] = (10 * codes + 10).where(codes >= 0, np.nan)
            labels[name] = {10 * at + 10: level for at, level in enumerate(column.cat.categories)}
    declared = {"variable_value_labels": labels} if labels else {}
    WRITERS[kind](coded, path, variable_format=formats, **declared)


def source(table, folder, kind):
    path = folder / f"table.{kind}"
    match kind:
        case "pandas":
            return table
        case "polars":
            levels = {
                name: own.cat.categories for name, own in table.select_dtypes("category").items()
            }
            return pl.from_pandas(table).cast({name: pl.Enum(own) for name, own in levels.items()})
        case "csv":
            table.to_csv(path, index=False)
        case "xlsx":
            path.write_bytes(workbook(rows_of(table)))
        case "parquet" | "feather":
            getattr(table, f"to_{kind}")(path)
        case _:
            save_with_codes(table, path, kind)
    return path


def synthetic(seed, levels, share_missing, n=40):
    rng = np.random.default_rng(seed)
    entry = pd.Timestamp("1955-01-01") + pd.to_timedelta(rng.integers(0, 25_000, n), "D")
    table = pd.DataFrame(
        {
            "x": rng.normal(size=n).round(3),
            "count": rng.integers(-50, 50, n).astype(float),
            "grade": pd.Categorical.from_codes(np.arange(n) % len(levels), levels),
            "ill": pd.Categorical.from_codes(np.arange(n) // 4 % 2, ["Yes", "No"]),
            "entry": entry,
            "exit": entry + pd.to_timedelta(rng.integers(1, 900, n), "D"),
            "wait": pd.to_timedelta(rng.integers(1, 1_400, n), "min"),
            "y": rng.normal(size=n).round(3),
        }
    )
    # The first rows have no gap, so that every level is used.
    return table.mask((rng.random(table.shape) < share_missing) & (np.arange(n) >= 16)[:, None])


@settings(max_examples=6)
@given(
    seed=st.integers(0, 2**32),
    levels=st.lists(st.sampled_from(LEVELS), min_size=2, max_size=3, unique=True),
    share_missing=st.sampled_from([0.08, 0.02, 0]),
)
def test_one_table_gives_one_fit(tmp_path_factory, seed, levels, share_missing):
    table, folder = synthetic(seed, levels, share_missing), tmp_path_factory.mktemp("formats")
    rows, day = table.dropna(), pd.Timedelta(days=1)
    formula = "y ~ x + count + ill + I(exit - entry) + wait + grade"
    for kind in FORMATS:
        others = (levels if kind in KEEPS_ORDER else sorted(levels, key=str.casefold))[1:]
        terms = {
            "x": rows["x"],
            "count": rows["count"],
            "ill": rows["ill"] == "Yes",
            "I(exit - entry)": (rows["exit"] - rows["entry"]) / day,
            "wait": rows["wait"] / day,
            **{f"grade[T.{level}]": rows["grade"] == level for level in others},
        }
        found = estimates(fit_formula(formula, source(table, folder, kind), method="naive"))
        del found["Intercept"]
        expected = dict(zip(terms, least_squares(rows["y"], *terms.values()), strict=True))
        assert found == pytest.approx(expected, rel=1e-6), kind


@pytest.mark.parametrize("key", ["x", "count", "grade", "ill", "entry", "wait"])
def test_keys_meet_across_any_two_formats(tmp_path, key):
    table, tables = synthetic(0, LEVELS, 0.1)[[key, "y"]].fillna({"y": 0}), {}
    for kind in FORMATS:
        saved, reading = source(table, tmp_path, kind), (Wanted([key]), ReadingOptions())
        is_frame = kind in ("pandas", "polars")
        tables[kind] = (
            read_frame(kind, saved, *reading) if is_frame else read_table(saved, *reading)
        )
    expected = pd.factorize(table[key])[0].tolist()
    for pair in itertools.combinations(FORMATS, 2):
        first, second = read_keys([tables[kind].column(key) for kind in pair])
        assert first.codes.tolist() == second.codes.tolist(), pair
        assert pd.factorize(first)[0].tolist() == expected, pair
