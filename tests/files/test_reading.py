"""Files as people save them read as the clean one does, or give a message that names the cause."""

import bz2
import datetime
import gzip
import io
import lzma
import zipfile

import pandas as pd
import pytest
from support import tables
from support.tables import rows_of, workbook

from unshuffle.errors import InputError, InputWarning
from unshuffle.files.formats import delimited

pytestmark = pytest.mark.filterwarnings("ignore::unshuffle.InputWarning")

CLEAN = """price,área m2,kind,town,sure
1250.5,10.25,flat,Évora,true
2100.25,20,house,Évora,false
980,31.5,flat,Faro,true
13000.75,-4,house,Faro,false
1500,,flat,Faro,true
700.5,55,house,Évora,false
"""
FORMULA = "price ~ `área m2` + C(kind)"


def load(folder, content, formula=FORMULA, blocks=("town",), safe="sure", **options):
    return tables.load(folder, content, formula, blocks, safe, **options)


def zipped(files):
    with zipfile.ZipFile(saved := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return saved.getvalue()


def feather():
    frame().to_feather(saved := io.BytesIO())
    return saved.getvalue()


def frame():
    return pd.read_csv(io.StringIO(CLEAN))


def cells():
    return rows_of(frame())


def semicolons():
    return CLEAN.replace(",", ";").replace(".", ",")


FORMS = {
    "clean": lambda: CLEAN,
    "tsv": lambda: CLEAN.replace(",", "\t"),
    "bom": lambda: CLEAN.encode("utf-8-sig"),
    "utf-16": lambda: CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "utf-16 without a mark": lambda: CLEAN.encode("utf-16-be"),
    "windows-1252": lambda: CLEAN.encode("cp1252"),
    "mixed encodings": lambda: CLEAN.encode().replace("É".encode(), "É".encode("cp1252"), 1),
    "full width": lambda: CLEAN.replace("31.5", "３１．５").replace("house", "ｈｏｕｓｅ", 1),
    "stray full stop": lambda: CLEAN.replace("house", "house.", 1),
    "old Mac lines": lambda: CLEAN.replace("\n", "\r"),
    "decomposed accents": lambda: CLEAN.replace("á", "a\u0301").replace("É", "E\u0301", 1),
    "decimal commas": semicolons,
    "thousands points": lambda: semicolons().replace("1250", "1.250").replace("1500", "1.500"),
    "thousands commas": lambda: CLEAN.replace("1500", '"1,500"').replace(
        "13000.75", '"$13,000.75"'
    ),
    "thousands spaces": lambda: CLEAN.replace("13000", "13\u202f000").replace("-4", "−4"),
    "title": lambda: "Sales; by price, kind\nsep=,\n\n" + CLEAN,
    "quoted title": lambda: '"Homes" sold, by town\n' + CLEAN,
    "empty rows": lambda: "\n" + CLEAN.replace("\n", "\n,,,,\n\n"),
    "spaces and case": lambda: (
        CLEAN.replace(",", " , ").replace("price", " PRICE").replace("Faro", "FARO", 1)
    ),
    "quotes and spaces": lambda: CLEAN.replace("flat", ' "flat" '),
    "yes and no": lambda: CLEAN.replace("true", "Yes").replace("false", "NO"),
    "marked only if safe": lambda: CLEAN.replace("true", "1").replace("false", ""),
    "xlsx": lambda: workbook([["Notes"]], [["Sales"], [], *cells()]),
    "parquet": lambda: frame().to_parquet(),
    "feather": feather,
    "gzip": lambda: gzip.compress(CLEAN.encode()),
    "bz2": lambda: bz2.compress(semicolons().encode("cp1252")),
    "xz": lambda: lzma.compress(frame().to_parquet()),
    "zip": lambda: zipped({"a/homes.csv": CLEAN, "__MACOSX/._homes.csv": "", "README.txt": "Hi"}),
    "zipped workbook": lambda: zipped({"homes.xlsx": workbook(cells())}),
    "bars": lambda: CLEAN.replace(",", "|"),
    "spaces": lambda: frame().to_csv(sep=" ", index=False, na_rep="NA"),
    "long title": lambda: "# price, in euros\n" * 300 + CLEAN,
    "repeated header": lambda: CLEAN.replace("\n980", "\n" + CLEAN.splitlines()[0] + "\n980"),
    "empty cells at the ends": lambda: CLEAN.replace("e\n", "e,,\n").replace("sure,,", "sure"),
    "a header like Parquet's mark": lambda: "PAR1," + CLEAN.replace("\n", "\n,"),
    **{
        f"missing as {word}": lambda word=word: CLEAN.replace(",,", f",{word},")
        for word in ("NA", "n/a", "NULL", ".", "#N/A", "None", "-")
    },
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_clean_values(tmp_path, form):
    linked = load(tmp_path, FORMS[form]())
    assert linked.responses.to_dict("list") == {"price": [1250.5, 2100.25, 980, 13000.75, 700.5]}
    assert linked.design.to_dict("list") == {
        "área m2": [10.25, 20, 31.5, -4, 55],
        "C(kind)[T.house]": [0, 1, 0, 1, 1],
    }
    assert linked.keys["town"].tolist() == ["évora", "évora", "faro", "faro", "évora"]
    assert linked.options.safe.values.tolist() == [True, False, True, False, False]
    assert len(linked.dropped[0]) == 1


@pytest.mark.parametrize("piece", [1, 37, 100])
def test_a_file_reads_the_same_wherever_its_pieces_end(tmp_path, monkeypatch, piece):
    monkeypatch.setattr(delimited, "PIECE", piece)
    notes = ['"two\nlines, and a ""quote"""', '5" pipe', "", '"a"b', "é"]
    lines = [f"{row},{notes[row % 5]},{row * row}" for row in range(40)]
    lines[10:10] = ["", "y,note,x", "99,short"]
    linked = load(tmp_path, "\n".join(["y,note,x", *lines]), "y ~ x", (), None)
    assert linked.design["x"].tolist() == [row * row for row in range(40)]
    assert linked.design.index.tolist() == [*range(2, 12), *range(15, 45)]
    assert linked.dropped == [[14]]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        (CLEAN.splitlines()[0], "has a header but no rows"),
        (CLEAN.replace("price", "prices"), r"no column 'price' \(did you mean 'prices'"),
        (CLEAN.replace("31.5", "3l.5"), "row 4, column 'área m2': '3l.5' is not a number"),
        (CLEAN.replace("31.5", "inf"), "row 4.*is not a number"),
        (CLEAN.replace("31.5", "3_1"), "row 4.*is not a number"),
        (CLEAN.replace("31.5", '"31,5"'), "row 4.*is not a number"),
        (CLEAN.replace("31.5", "31,5"), "row 4 has 6 cells"),
        (CLEAN.replace("Faro", '"Faro', 1), "row 4: its quotation marks"),
        (CLEAN.replace("false", "maybe", 1), "row 3.*neither true nor false"),
        (
            CLEAN.replace("kind,", "kind,price,").replace("t,", "t,1,").replace("se,", "se,1,"),
            "2 columns named 'price'",
        ),
        (CLEAN.replace("house", "flat"), "column 'kind' is constant"),
        (CLEAN + "Total,1,,,\n", "row 8 looks like a 'total' line"),
        ("\n".join(CLEAN.splitlines()[:4]), "too few rows"),
        (workbook(cells(), cells()), "choose one with sheet="),
        (b"PK\x03\x04 cut short", "damaged"),
        (bytes(range(256)), "is in no format that unshuffle reads"),
        (gzip.compress(CLEAN.encode())[:-9], "its compressed data cannot be unpacked"),
        (zipped({"a.csv": CLEAN, "b.csv": CLEAN}), r"a zip file of 2 files \('a.csv', 'b.csv'\)"),
        (frame().to_json(orient="records"), "is a JSON file, a format that unshuffle does not"),
        (frame().to_html(), "is an HTML page"),
        (gzip.compress(b"X\n\0\0\0\x03\0\x04"), "is an R data file"),
        (feather()[:-20], "is a damaged Feather file"),
        (b"SQLite format 3\0", "is an SQLite database"),
        (zipped({"[Content_Types].xml": "", "word/document.xml": ""}), "is a Word document"),
        (frame().to_parquet()[:-20], "is a damaged Parquet file"),
    ],
    ids=lambda value: value if isinstance(value, str) and "\n" not in value else "file",
)
def test_a_bad_file_is_explained(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        load(tmp_path, content)


def test_numbers_with_units_are_not_taken_for_categories(tmp_path):
    with pytest.raises(InputError, match="'0 kg' is not a number"):
        load(
            tmp_path,
            "y,x\n" + "".join(f"{row},{row % 2} kg\n" for row in range(9)),
            "y ~ x",
            (),
            None,
        )


def test_a_doubtful_separator_is_never_guessed(tmp_path):
    arguments = (tmp_path, "y;x\n1;1.200\n2;3.400\n4;900\n", "y ~ x", (), None)
    with pytest.raises(InputError, match=r"row 2.*decimal='point'"):
        load(*arguments)
    assert load(*arguments, decimal="comma").design["x"].tolist() == [1200, 3400, 900]
    assert load(*arguments, decimal="point").design["x"].tolist() == [1.2, 3.4, 900]


def two_files(folder, first, second, **options):
    """Two rows a label, in opposite orders; y is ten times its block's number."""
    predictors = "key,x\n" + "".join(
        f'"{label}",{number + half}\n' for number, label in enumerate(first) for half in (0, 0.5)
    )
    rows = [[label, 10 * number] for number, label in enumerate(second)] * 2
    return load(
        folder,
        [predictors, workbook([["Key", "y"], *rows[::-1]])],
        "y ~ x",
        ["key"],
        None,
        **options,
    )


@pytest.mark.parametrize(
    ("first", "second"),
    [
        (["007", "010"], [7, 10.0]),
        (["1.0", "2.0"], ["1", " 2"]),
        (
            ["12345678901234567890", "12345678901234567891"],
            ["12345678901234567890", "12345678901234567891"],
        ),
        (["2024-01-05", "2024-02-13"], [datetime.datetime(2024, 1, 5), datetime.date(2024, 2, 13)]),
        (["05/01/2024", "13/02/2024"], ["1/5/24", "2/13/24"]),
        (["5 Jan 2024", "02.03.2024"], ["January 5th, 2024", "2024-03-02 00:00:00"]),
        (["2024/01/05", "2024/01/06"], [45296, 20240106]),
        (["01/02/2024", "02/01/2024"], ["01/02/2024", "02/01/2024"]),
        (["TRUE", "false"], [1, 0]),
        (["F", "N"], ["f", "n"]),
    ],
)
def test_labels_meet_across_spellings(tmp_path, first, second):
    linked = two_files(tmp_path, first, second)
    assert (linked.design["x"] // 1 * 10).tolist() == linked.responses["y"].tolist()
    assert linked.keys["key"].nunique() == 2


@pytest.mark.parametrize(
    ("first", "second", "message", "remedy"),
    [
        (
            ["01/02/2024", "03/02/2024"],
            ["2024-02-01", "2024-02-03"],
            "date_order='dmy'",
            {"date_order": "dmy"},
        ),
        (["07", "7"], ["07", "7"], "exact_labels=", {"exact_labels": True}),
    ],
)
def test_doubtful_labels_need_an_option(tmp_path, first, second, message, remedy):
    with pytest.raises(InputError, match=message):
        two_files(tmp_path, first, second)
    assert two_files(tmp_path, first, second, **remedy).keys["key"].nunique() == 2


def test_a_real_label_can_be_kept_from_counting_as_missing(tmp_path):
    assert len(two_files(tmp_path, ["NA", "ZA", "BW"], ["NA", "ZA", "BW"]).design) == 4
    assert (
        len(two_files(tmp_path, ["NA", "ZA", "BW"], ["NA", "ZA", "BW"], not_missing=("NA",)).design)
        == 6
    )


@pytest.mark.parametrize(
    ("cells", "missing"),
    [
        (["-99", "-99.0", " -99 ", "−99"], ["-99"]),
        (["999", "refused", "Refused", "999.00"], ["999.0", "REFUSED"]),
    ],
)
def test_a_missing_code_counts_in_any_spelling_and_any_kind_of_column(tmp_path, cells, missing):
    rows = [f"{row},{row % 7},{'ab'[row % 2]},{row % 3}" for row in range(20)]
    for row in ("{},2,a,0", "1,{},a,0", "1,2,{},0", "1,2,a,{}"):
        rows += map(row.format, cells)
    linked = load(
        tmp_path, "\n".join(["y,x,g,k", *rows]), "y ~ x + g", ["k"], None, missing=missing
    )
    assert linked.dropped == [list(range(22, 38))]
    assert list(linked.design) == ["x", "g[T.b]"]


def test_merged_labels_are_reported(tmp_path):
    content = "y,code\n" + "".join(
        f"{row},{('246A.', '246a.', 'B')[row % 3]}\n" for row in range(9)
    )
    with pytest.warns(InputWarning, match=r"one label: '246A.', '246a.'. exact_labels="):
        assert load(tmp_path, content, "y ~ C(code)", (), None).design.shape[1] == 1
    with pytest.warns(InputWarning, match=r"one label: '246A.', '246a.'"):
        assert load(tmp_path, content, "y ~ I(y**2)", ["code"], None).keys["code"].nunique() == 2
    with tables.no_warning():
        exact = load(tmp_path, content, "y ~ C(code)", (), None, exact_labels=True)
    assert list(exact.design) == ["C(code)[T.246a.]", "C(code)[T.B]"]


@pytest.mark.parametrize("key", ["1.1898{}E+18", '"1,1898{}E+18"', "11898512345678{}0000"])
def test_keys_that_a_spreadsheet_has_rounded_are_reported(tmp_path, key):
    content = "y,x,key\n" + "".join(f"{row},{row**2},{key.format(row % 4)}\n" for row in range(9))
    with pytest.warns(InputWarning, match="row 2, column 'key'.*has rounded"):
        load(tmp_path, content, "y ~ x", ["key"], None)


@pytest.mark.parametrize("delimiter", ["\t", " ", ",", ";"])
def test_row_names_with_no_header_cell_as_r_writes_them(tmp_path, delimiter):
    rows = [['"y"', '"x"'], *([f'"{row + 1}"', str(3 * row), str(row**2)] for row in range(6))]
    with pytest.warns(InputWarning, match="the row's name"):
        linked = load(tmp_path, "\n".join(map(delimiter.join, rows)), "y ~ .", (), None)
    assert linked.design.to_dict("list") == {"x": [0, 1, 4, 9, 16, 25]}
    assert linked.responses["y"].tolist() == [0, 3, 6, 9, 12, 15]


def test_an_unquoted_decimal_comma_in_every_row_is_not_taken_for_row_names(tmp_path):
    content = "y,x\n" + "".join(f"{row},{row**2},5\n" for row in range(1, 7))
    with pytest.raises(InputError, match="row 2 has 3 cells but the header has 2"):
        load(tmp_path, content, "y ~ x", (), None)


def test_standard_input(tmp_path, monkeypatch, cli):
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(gzip.compress(CLEAN.encode()))))
    status, out, _ = cli("fit", "-", "--formula", FORMULA, "--method", "naive")
    assert status == 0
    assert "5 used, 1 dropped from standard input (rows 6)" in out


def test_headers_and_cells_are_never_evaluated(tmp_path):
    attack = f"__import__('pathlib').Path('{tmp_path}/evaluated').touch()"
    content = f"y,{attack},kind\n" + "".join(
        f"{row},{row**2},{{{attack}}}{'ab'[row % 2]}\n" for row in range(9)
    )
    for formula in ("y ~ .", f"y ~ I(`{attack}`) + kind"):
        assert load(tmp_path, content, formula, (), None).design.iloc[3, 0] == 9
    assert not (tmp_path / "evaluated").exists()
