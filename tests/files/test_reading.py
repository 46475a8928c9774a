"""Files as people save them read as the clean one does, or give a message that names the cause."""

import datetime
import io

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from unshuffle.files.linked import load_linked
from unshuffle.files.numbers import plain_number
from unshuffle.files.options import InputError, ReadingOptions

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
    paths = []
    for number, each in enumerate(content if isinstance(content, list) else [content]):
        paths.append(folder / f"file{number}")
        paths[-1].write_bytes(each.encode() if isinstance(each, str) else each)
    return load_linked(paths, formula, blocks, safe, ReadingOptions(**options))


def workbook(*sheets):
    book, saved = openpyxl.Workbook(), io.BytesIO()
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
    book.save(saved)
    return saved.getvalue()


def frame():
    return pd.read_csv(io.StringIO(CLEAN))


def cells():
    return [list(frame()), *frame().astype(object).replace({np.nan: None}).to_numpy().tolist()]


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
    assert linked.safe.tolist() == [True, False, True, False, False]
    assert len(linked.dropped[0]) == 1


@given(
    st.floats(-1e12, 1e12),
    st.sampled_from([("point", ",."), ("comma", ".,"), ("comma", " ,"), ("point", "'.")]),
)
def test_any_number_survives_local_spelling(number, style):
    text = f"{number:,.4f}".translate(str.maketrans(",.", style[1]))
    assert float(plain_number(text, style[0])) == float(f"{number:.4f}")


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
        (workbook(cells(), cells()), "choose one with --sheet"),
        (b"PK\x03\x04 cut short", "damaged"),
        (bytes(range(256)), "not xlsx, Parquet, or text"),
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
    with pytest.raises(InputError, match=r"row 2.*--decimal"):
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
            "--date-order",
            {"date_order": "dmy"},
        ),
        (["07", "7"], ["07", "7"], "--exact-labels", {"exact_labels": True}),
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


def test_uneven_blocks_are_named(tmp_path):
    with pytest.raises(InputError, match=r"'b' \(2 and 0\); 'c' \(0 and 2\)"):
        two_files(tmp_path, ["a", "b"], ["a", "c"])


def test_with_two_files_a_gap_drops_its_block(tmp_path):
    files = ["k,x\na,1\na,\nb,3\nb,4\nc,5\n", "k,y\nc,1\nb,2\na,3\na,4\nb,5\n"]
    assert load(tmp_path, files, "y ~ x", ["k"], None).dropped == [[2, 3], [4, 5]]


def test_headers_and_cells_are_never_evaluated(tmp_path):
    attack = f"__import__('pathlib').Path('{tmp_path}/evaluated').touch()"
    content = f"y,{attack},kind\n" + "".join(
        f"{row},{row**2},{{{attack}}}{'ab'[row % 2]}\n" for row in range(9)
    )
    for formula in ("y ~ .", f"y ~ I(`{attack}`) + kind"):
        assert load(tmp_path, content, formula, (), None).design.iloc[3, 0] == 9
    assert not (tmp_path / "evaluated").exists()


@pytest.mark.parametrize(
    ("formula", "terms"),
    [
        ("y ~ log(a.b) + I(scale**2)", ["log(`a.b`)", "I(scale ** 2)"]),
        ("y ~ 0 + C(code)", ["C(code)[2]", "C(code)[10]"]),
        ("y ~ C(code, contr.treatment(base=10))", ["C(code, contr.treatment(base=10))[T.2]"]),
        ("np.log(y) ~ scale * Q('a.b')", ["scale", "a.b", "scale:a.b"]),
    ],
)
def test_formulas(tmp_path, formula, terms):
    content = "y,a.b,scale,code\n" + "".join(
        f"{row},{row**2},{row % 3},{(2, 10)[row % 2]}\n" for row in range(1, 12)
    )
    assert list(load(tmp_path, content, formula, (), None).design) == terms
