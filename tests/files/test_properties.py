"""Whatever is written in a supported way reads back the same, and damage gives one line."""

import csv
import datetime
import gzip
import io
import lzma

import numpy as np
import pyreadstat
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.tables import load, people, rows_of, workbook

from unshuffle.errors import InputError
from unshuffle.files.dates import read_date
from unshuffle.files.numbers import plain_numbers, read_numbers
from unshuffle.files.reading import read_table
from unshuffle.files.texts import as_texts, fold, fold_all, tidy, tidy_all
from unshuffle.files.typed_table import Wanted
from unshuffle.options.declarations import ReadingOptions

MARKS = [("point", ",."), ("point", "'."), ("point", " ."), ("comma", ".,"), ("comma", "\xa0,")]
CLEAR_DATES = ["%Y-%m-%d", "%Y/%m/%d", "%d %b %Y", "%d-%b-%Y", "%B %d, %Y", "%a, %d %B %Y"]
DATES = [("dmy", "%d/%m/%Y"), ("mdy", "%m/%d/%Y"), ("mdy", "%d.%m.%Y"), ("mdy", "%m-%d-%y")]
DATES += [(order, each) for each in CLEAR_DATES for order in ("dmy", "mdy")]
numbers = st.floats(-1e12, 1e12)
names = st.text("abcé€ ,;|'\"-.()%", min_size=1, max_size=8).map(lambda text: f"n{text}")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("properties")


@given(numbers, st.sampled_from(MARKS), st.sampled_from(["{}", " {} ", "€{}", "{} €", "{}%"]))
def test_any_number_survives_local_spelling(number, style, frame):
    text = frame.format(f"{abs(number):,.4f}".translate(str.maketrans(",.", style[1])))
    spelt = plain_numbers(as_texts([text, f"({text.strip()})"]), style[0]).to_pylist()
    expected = float(f"{abs(number):.4f}") / (100 if "%" in frame else 1)
    assert list(map(float, spelt)) == pytest.approx([expected, -expected], rel=1e-15)


@given(
    st.datetimes(datetime.datetime(1969, 1, 1), datetime.datetime(2068, 12, 31)),
    st.sampled_from(DATES),
    st.sampled_from([" %H:%M:%S", "T%H:%M:%S.000", " %I:%M:%S %p"]),
)
def test_any_date_survives_its_spelling(moment, style, clock):
    order, day = style
    assert read_date(moment.strftime(day), order).date() == moment.date()
    assert read_date(moment.strftime(day + clock), order) == moment.replace(microsecond=0)


@given(st.lists(st.text(max_size=6) | st.text(" \t\x1c\xa0aA", max_size=6)))
def test_the_rules_for_many_texts_are_those_for_one(texts):
    assert tidy_all(as_texts(texts)).to_pylist() == list(map(tidy, texts))
    assert fold_all(as_texts(texts)).to_pylist() == list(map(fold, texts))


@given(
    header=st.lists(names, min_size=3, max_size=3, unique_by=fold),
    rows=st.lists(st.tuples(numbers, st.none() | numbers, names), min_size=1, max_size=6),
    delimiter=st.sampled_from(",;\t|"),
    decimal=st.sampled_from(".,"),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    ending=st.sampled_from(["\n", "\r\n", "\r"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    titles=st.lists(st.sampled_from(["", "Sales", "# by town, year; kind"]), max_size=3),
    pack=st.sampled_from([bytes, gzip.compress]),
)
def test_any_table_reads_back(
    folder, header, rows, delimiter, decimal, quoting, ending, encoding, titles, pack
):
    def spell(number):
        return "" if number is None else f"{number:.17e}".replace(".", decimal)

    text = io.StringIO(newline="")
    text.write("".join(title + ending for title in titles))
    writer = csv.writer(text, delimiter=delimiter, quoting=quoting, lineterminator=ending)
    writer.writerows([header, *([spell(a), spell(b), label] for a, b, label in rows)])
    (folder / "table").write_bytes(pack(text.getvalue().encode(encoding)))

    table = read_table(
        folder / "table", Wanted([each.upper() for each in header]), ReadingOptions()
    )
    first, second, labels = zip(*rows, strict=True)
    np.testing.assert_array_equal(read_numbers(table.column(header[0])), first)
    np.testing.assert_array_equal(read_numbers(table.column(header[1])), np.array(second, float))
    assert table.column(header[2]).cells.values.to_pylist() == list(labels)
    assert table.row_numbers.tolist() == [len(titles) + 2 + row for row in range(len(rows))]


def saved(folder, kind):
    table, path = people(20), folder / f"whole.{kind}"
    writers = {
        "csv": lambda: table.to_csv(path, quoting=csv.QUOTE_NONNUMERIC),
        "gz": lambda: table.to_csv(path, compression="gzip"),
        "xz": lambda: path.write_bytes(lzma.compress(table.to_csv().encode())),
        "zip": lambda: table.to_csv(path, compression="zip"),
        "xlsx": lambda: path.write_bytes(workbook(rows_of(table))),
        "ods": lambda: table.to_excel(path),
        "parquet": lambda: table.to_parquet(path),
        "feather": lambda: table.to_feather(path),
        "dta": lambda: pyreadstat.write_dta(table, path),
        "sav": lambda: pyreadstat.write_sav(table, path),
        "xpt": lambda: pyreadstat.write_xport(table, path),
    }
    writers[kind]()
    return path.read_bytes()


@pytest.mark.parametrize(
    "kind", ["csv", "gz", "xz", "zip", "xlsx", "ods", "parquet", "feather", "dta", "sav", "xpt"]
)
@pytest.mark.filterwarnings("ignore::unshuffle.InputWarning")
def test_a_damaged_file_gives_one_line_and_no_traceback(folder, kind, capfd):
    whole, rng, refusals = saved(folder, kind), np.random.default_rng(0), []
    for trial in range(20):
        at, noise = int(rng.integers(len(whole))), rng.bytes(int(rng.integers(1, 9)))
        damaged = whole[:at] + (noise + whole[at + len(noise) :] if trial % 4 else b"")
        try:
            load(folder, damaged, "y ~ x + edu + smoker", ["key"])
        except InputError as error:
            refusals.append(str(error))
    assert refusals
    assert not any("\n" in message for message in refusals)
    assert capfd.readouterr().err == ""
