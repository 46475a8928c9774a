"""What workbooks, Parquet, Stata, SPSS and SAS files say beyond their cells."""

import io
import json
import subprocess
import sys

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyreadstat
import pytest
import xlwt
from pyarrow import parquet
from support.tables import estimates, load, no_warning, people, rewritten, rows_of, workbook

from unshuffle import fit_formula
from unshuffle.errors import InputError, InputWarning

TABLE = people(20)[["key", "x", "edu", "y"]]


def assert_is_the_table(linked):
    assert list(linked.design) == ["x", "edu[T.Low]", "edu[T.Mid]"]
    np.testing.assert_allclose(linked.design["x"], TABLE["x"], rtol=1e-12)
    np.testing.assert_array_equal(linked.design["edu[T.Mid]"], TABLE["edu"] == "Mid")
    np.testing.assert_allclose(linked.responses["y"], TABLE["y"], rtol=1e-12)
    np.testing.assert_array_equal(linked.keys["key"].astype(int), TABLE["key"])


def merge_keys(book):
    for top in range(2, 22, 5):
        book.active.merge_cells(f"A{top}:A{top + 4}")


def hide_the_first(book):
    book.worksheets[0].sheet_state, book.active = "veryHidden", 1


def old_excel(path):
    book = xlwt.Workbook()
    sheet = book.add_sheet("people")
    for row, cells in enumerate(rows_of(TABLE)):
        for place, cell in enumerate(cells):
            sheet.write(row + 2, place + 1, cell)
    book.save(path)


def strict():
    content = rewritten(
        workbook(rows_of(TABLE)),
        "schemas.openxmlformats.org/spreadsheetml/2006",
        "purl.oclc.org/ooxml/spreadsheetml",
    )
    old = "schemas.openxmlformats.org/officeDocument/2006"
    return rewritten(content, old, "purl.oclc.org/ooxml/officeDocument")


WRITERS = {
    "xls": old_excel,
    "ods": lambda path: TABLE.to_excel(path, engine="odf", index=False, startrow=1),
    "dta": lambda path: TABLE.to_stata(path, write_index=False, version=118),
    "old.dta": lambda path: TABLE.to_stata(path, write_index=False, version=114),
    "sav": lambda path: pyreadstat.write_sav(TABLE, path),
    "zsav": lambda path: pyreadstat.write_sav(TABLE, path, compress=True),
    "por": lambda path: pyreadstat.write_por(TABLE, path),
    "xpt": lambda path: pyreadstat.write_xport(TABLE, path),
    "old.xpt": lambda path: pyreadstat.write_xport(TABLE, path, file_format_version=5),
}
WORKBOOKS = {
    "an empty fill": lambda: rewritten(workbook(rows_of(TABLE)), "<fill>.*?</fill>", "<fill/>"),
    "strict": strict,
    "merged keys": lambda: workbook(rows_of(TABLE), edit=merge_keys),
    "a hidden copy": lambda: workbook(rows_of(TABLE[::-1]), rows_of(TABLE), edit=hide_the_first),
    "numbers as text": lambda: workbook(rows_of(TABLE.astype(str))),
}


@pytest.mark.parametrize("suffix", WRITERS)
def test_each_format(tmp_path, suffix):
    WRITERS[suffix](path := tmp_path / f"people.{suffix}")
    with no_warning():
        assert_is_the_table(load(tmp_path, path.read_bytes(), "y ~ x + edu", ["key"]))


@pytest.mark.parametrize("kind", WORKBOOKS)
def test_each_odd_workbook(tmp_path, kind):
    assert_is_the_table(load(tmp_path, WORKBOOKS[kind](), "y ~ x + edu", ["key"]))


def test_a_sheet_can_be_chosen(tmp_path):
    content = workbook(rows_of(TABLE[::-1]), rows_of(TABLE))
    assert_is_the_table(load(tmp_path, content, "y ~ x + edu", ["key"], sheet="Sheet1"))
    with pytest.raises(InputError, match="has no sheet 'Third'; it has 'Sheet', 'Sheet1'"):
        load(tmp_path, content, "y ~ x", sheet="Third")


@pytest.mark.parametrize(
    ("cell", "message"),
    [("=A4*2", "its formula has no stored value"), ("#DIV/0!", "'#DIV/0!' is a spreadsheet's")],
)
def test_a_cell_without_a_result_is_no_gap(tmp_path, cell, message):
    rows = rows_of(TABLE)
    rows[3][1] = cell
    with pytest.raises(InputError, match=f"row 4, column 'x': {message}"):
        load(tmp_path, workbook(rows), "y ~ x")
    assert len(load(tmp_path, workbook(rows), "y ~ edu").design) == 20


@pytest.mark.parametrize("error", ["#SPILL!", "#CALC!"])
def test_a_newer_kind_of_error_cell_is_named_and_the_other_columns_are_read(tmp_path, error):
    rows = rows_of(TABLE)
    rows[3][1] = "#DIV/0!"
    content = rewritten(workbook(rows), "#DIV/0!", error)
    with pytest.raises(InputError, match=f"row 4, column 'x': '{error}' is a spreadsheet's"):
        load(tmp_path, content, "y ~ x")
    assert len(load(tmp_path, content, "y ~ edu").design) == 20


def test_a_formula_gives_its_stored_value(tmp_path):
    content = rewritten(workbook(rows_of(TABLE)), r'(<c r="B\d\d"[^>]*>)', r"\1<f>1/0</f>")
    assert_is_the_table(load(tmp_path, content, "y ~ x + edu", ["key"]))


def test_a_pandas_index_is_no_predictor(tmp_path):
    for index in (pd.Index(np.arange(20) ** 2), pd.Index(np.arange(20) ** 2, name="person")):
        assert_is_the_table(load(tmp_path, TABLE.set_index(index).to_parquet(), "y ~ .", ["key"]))


def test_an_unused_column_cannot_get_in_the_way(tmp_path):
    far = pa.array([253402214400] * 20, pa.timestamp("s", "America/New_York"))
    table = pa.table(TABLE).append_column("until", far).append_column("list", pa.array([[1]] * 20))
    parquet.write_table(table, saved := io.BytesIO())
    assert_is_the_table(load(tmp_path, saved.getvalue(), "y ~ x + edu", ["key"]))
    assert load(tmp_path, saved.getvalue(), "y ~ x", ["until"]).keys["until"].nunique() == 1
    with pytest.raises(InputError, match=r"column 'list'.*nested"):
        load(tmp_path, saved.getvalue(), "y ~ x + list")


def test_the_hour_that_comes_twice_is_two_blocks(tmp_path):
    hours = pd.date_range("2023-10-28 23:00", periods=4, freq="h", tz="UTC").repeat(5)
    table = TABLE.assign(key=hours.tz_convert("Europe/Berlin"))
    for content in (table.to_parquet(), table.to_csv()):
        assert load(tmp_path, content, "y ~ x", ["key"]).keys["key"].nunique() == 4


@pytest.mark.parametrize(
    ("stored", "written"),
    [
        (np.float32([0.1, 0.2, 1e-5, 2.5]), ["0.1", "0.20", "0.00001", "2.5"]),
        (2**62 + np.arange(4), 2**62 + np.arange(4)),
        (
            pd.date_range("2024-01-05 12:00", periods=4, tz="Asia/Tokyo"),
            [f"2024-01-0{day}T03:00:00Z" for day in range(5, 9)],
        ),
    ],
)
def test_typed_keys_meet_written_ones(tmp_path, stored, written):
    first = TABLE.assign(key=stored.repeat(5)).to_parquet()
    second = TABLE.assign(key=np.repeat(written, 5), y=TABLE["key"]).to_csv()
    linked = load(tmp_path, [first, second], "y ~ x", ["key"])
    assert linked.responses["y"].tolist() == TABLE["key"][linked.design.index - 1].tolist()


@pytest.fixture
def labelled(tmp_path):
    """An SPSS file where edu has labels, and −9 and 99 are declared missing."""
    table = TABLE.assign(edu=TABLE["edu"].map({"Low": 1, "Mid": 2, "High": 3}))
    table.loc[3, "edu"], table.loc[7, "x"] = -9, 99
    pyreadstat.write_sav(
        table,
        path := tmp_path / "labelled.sav",
        variable_value_labels={"edu": {-9: "refused", 1: "Low", 2: "Mid", 3: "High"}},
        missing_ranges={"edu": [-9], "x": [{"lo": 90, "hi": 100}]},
    )
    return path.read_bytes()


def test_value_labels_are_categories_in_the_order_of_their_codes(tmp_path, labelled):
    linked = load(tmp_path, labelled, "y ~ x + edu")
    assert list(linked.design) == ["x", "edu[T.Mid]", "edu[T.High]"]
    assert linked.dropped == [[4, 8]]
    by_label, by_code = (load(tmp_path, labelled, f"y ~ I(edu == {at})") for at in ("'High'", 3))
    high = (TABLE["edu"] == "High").drop(3).tolist()
    assert by_label.design.iloc[:, 0].tolist() == by_code.design.iloc[:, 0].tolist() == high


def test_a_measure_with_one_labelled_value_stays_a_number(tmp_path):
    table = TABLE.assign(x=TABLE["x"].mask(TABLE.index == 2, 12))
    labels = {"x": {12: "don't know"}}
    pyreadstat.write_dta(table, path := tmp_path / "a.dta", variable_value_labels=labels)
    with pytest.warns(InputWarning, match=r"codes are used as numbers.*don't know"):
        assert load(tmp_path, path.read_bytes(), "y ~ x").design["x"][3] == 12
    for missing in ("12", "don't know"):
        with no_warning():
            assert load(tmp_path, path.read_bytes(), "y ~ x", missing=missing).dropped == [[3]]


def test_statas_own_missing_codes(tmp_path):
    table = TABLE.assign(x=TABLE["x"].astype(object).mask(TABLE.index == 2, "a"))
    pyreadstat.write_dta(table, path := tmp_path / "a.dta", missing_user_values={"x": ["a"]})
    assert load(tmp_path, path.read_bytes(), "y ~ x").dropped == [[3]]


def test_without_pyreadstat_the_extra_is_named(tmp_path, labelled, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyreadstat", None)
    with pytest.raises(InputError, match=r"is an SPSS file; .* `readstat` extra"):
        load(tmp_path, labelled, "y ~ x")


def columnar(table, kind):
    getattr(table, f"to_{kind}" if isinstance(table, pd.DataFrame) else f"write_{kind}")(
        saved := io.BytesIO()
    )
    return saved.getvalue()


@pytest.mark.parametrize("kind", ["parquet", "feather"])
def test_declared_categories_keep_their_order_and_their_names(tmp_path, kind):
    codes = np.arange(20) % 3
    table = TABLE.assign(
        grade=pd.Categorical.from_codes(codes, ["Low", "Medium", "High"], ordered=True),
        pain=pd.Categorical.from_codes(codes, ["None", "NA", "Mild"]),
        digits=pd.Categorical.from_codes(codes, ["7", "2", "10"]),
        number=pd.Categorical.from_codes(codes, [2, 7, 10]),
    )
    expected = {
        "I(grade >= 'Medium')": {"I(grade >= 'Medium')": codes >= 1},
        "pain": {"pain[T.NA]": codes == 1, "pain[T.Mild]": codes == 2},
        "digits": {"digits[T.2]": codes == 1, "digits[T.10]": codes == 2},
        "number": {"number[T.7]": codes == 1, "number[T.10]": codes == 2},
    }
    for term, columns in expected.items():
        design = load(tmp_path, columnar(table, kind), f"y ~ {term}").design
        assert design.to_dict("list") == {name: own.tolist() for name, own in columns.items()}


def test_pandas_own_types_are_known_to_a_fresh_process(tmp_path):
    """Once pandas has written such a file, Arrow converts periods itself in that process."""
    months = pd.PeriodIndex(["2020-01", "2020-02"] * 9 + [None] * 2, freq="M")
    table = TABLE.assign(band=pd.cut(TABLE["x"], [0, 5, 10]), month=months)
    table.to_feather(path := tmp_path / "table.feather")
    command = ["fit", path, "--formula", "y ~ band + month", "--method", "naive", "--json"]
    printed = subprocess.check_output([sys.executable, "-m", "unshuffle", *command])
    expected = estimates(fit_formula("y ~ band + month", table.dropna(), method="naive"))
    assert list(expected) == ["Intercept", "band[T.(5, 10]]", "month[T.2020-02]"]
    assert json.loads(printed)["coef"]["y"] == pytest.approx(expected)


@pytest.mark.parametrize("kind", ["parquet", "ipc"])
def test_polars_categories_are_in_the_order_that_its_frame_gives(tmp_path, kind):
    for edu, base in ((pl.Categorical, "High"), (pl.Enum(["Low", "Mid", "High"]), "Low")):
        table = pl.from_pandas(TABLE).sort("edu", descending=True).cast({"edu": edu})
        terms = {f"edu[T.{level}]" for level in {*TABLE["edu"]} - {base}}
        assert set(load(tmp_path, columnar(table, kind), "y ~ edu").design) == terms


def test_a_named_range_index_is_a_column(tmp_path):
    content = TABLE.set_axis(pd.RangeIndex(100, 140, 2, name="person")).to_parquet()
    assert load(tmp_path, content, "y ~ person").design["person"].tolist() == [*range(100, 140, 2)]
    assert_is_the_table(load(tmp_path, content, "y ~ .", ["key"]))


@pytest.mark.parametrize("value", ["#N/A", "#NV", "#N/D"])
def test_not_available_is_a_gap_in_any_language(tmp_path, value):
    table = TABLE.assign(edu=TABLE["edu"].mask(TABLE.index == 2, value))
    assert load(tmp_path, table.to_csv(), "y ~ edu").dropped == [[4]]


@pytest.mark.parametrize("value", ["#REF!", "#NAME?", "#WERT!", "Err:502", "#######"])
def test_an_error_value_is_no_category_and_no_key(tmp_path, value):
    table = TABLE.assign(edu=TABLE["edu"].mask(TABLE.index == 2, value))
    for content in (workbook(rows_of(table)), table.to_csv()):
        for formula, blocks in (("y ~ edu", []), ("y ~ x", ["edu"])):
            with pytest.raises(InputError, match=r"row 4, column 'edu'.* a spreadsheet's error"):
                load(tmp_path, content, formula, blocks)
        assert load(tmp_path, content, "y ~ edu", missing=value).dropped == [[4]]


def test_an_error_value_in_xls_is_refused_as_in_xlsx(tmp_path):
    book, saved = xlwt.Workbook(), io.BytesIO()
    sheet = book.add_sheet("people", cell_overwrite_ok=True)
    for row, cells in enumerate(rows_of(TABLE)):
        for place, cell in enumerate(cells):
            sheet.write(row + 1, place + 1, cell)
    sheet.row(4).set_cell_error(2, "#REF!")
    sheet.row(6).set_cell_error(2, "#N/A!")
    book.save(saved)
    with pytest.raises(InputError, match=r"row 5, column 'x': '#REF!'"):
        load(tmp_path, saved.getvalue(), "y ~ x")
    assert load(tmp_path, saved.getvalue(), "y ~ x", missing="#REF!").dropped == [[5, 7]]


def test_a_far_date_in_an_old_parquet_file_keeps_its_year(tmp_path):
    ends = np.array(["9999-12-31", "2020-05-01", "1500-01-01", "2021-01-01"], "datetime64[us]")
    table, saved = pa.table({"end": ends, "x": [1.0, 2.0, 4.0, 3.0]}), io.BytesIO()
    parquet.write_table(table, saved, use_deprecated_int96_timestamps=True, store_schema=False)
    years = load(tmp_path, saved.getvalue(), "end.dt.year ~ x").responses.iloc[:, 0]
    assert years.tolist() == [9999, 2020, 1500, 2021]


def test_a_word_that_was_read_as_a_gap_is_named(tmp_path):
    content = TABLE.assign(edu=TABLE["edu"].mask(TABLE.index < 3, "None")).to_csv()
    rows = load(tmp_path, content, "y ~ edu").describe_rows()
    assert "missing edu (3); 'None' in edu counted as a gap, and not_missing= keeps" in rows
    assert load(tmp_path, content, "y ~ edu", missing="None").describe_rows().endswith("edu (3)")
    assert "edu[T.None]" in load(tmp_path, content, "y ~ edu", not_missing="None").design
