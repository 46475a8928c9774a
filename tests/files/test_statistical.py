"""Stata, SPSS and SAS files mean what their owners mean. All but the public files are synthetic."""

import shutil
import struct

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from support.paths import DATA_FOLDERS, REPOSITORY
from support.tables import assert_keys_meet, estimates, keyed, load, no_warning, people, saved_as

from unshuffle import fit_formula
from unshuffle.errors import InputError, InputWarning
from unshuffle.files.labels import read_categories
from unshuffle.files.numbers import read_numbers
from unshuffle.files.reading import read_table
from unshuffle.files.times import read_moments, read_spans
from unshuffle.files.typed_table import Wanted
from unshuffle.options.declarations import ReadingOptions

TABLE = people(60)[["x", "y", "code"]]
REGIONS = {1: "North", 2: "South", 3: "West"}
TOWNS = ["Kraków", "Łódź", "Poznań"]


def labelled(folder, table, suffix="dta", **labels):
    return saved_as(suffix, table, folder, variable_value_labels=labels)


def as_csv(keys):
    return keyed(keys).to_csv(index=False)


@pytest.mark.parametrize("gap", [np.nan, "a"])
def test_a_gap_keeps_the_labels_of_whole_number_codes(tmp_path, gap):
    is_ill = (TABLE["y"] > 28) ^ (TABLE.index % 5 == 0)
    table = TABLE.assign(ill=2 - is_ill).astype({"ill": object, "code": object})
    table.loc[3, ["ill", "code"]] = gap
    labels = {"code": REGIONS, "ill": {1: "Yes", 2: "No"}}
    missing = {"ill": ["a"], "code": ["a"]} if gap == "a" else None
    saved_as("dta", table, tmp_path, variable_value_labels=labels, missing_user_values=missing)
    with pytest.warns(InputWarning, match="1 dropped"):
        fit = fit_formula(
            "ill ~ x + code", tmp_path / "saved.dta", family="logistic", method="naive"
        )
    design = np.column_stack([np.ones(60), TABLE["x"], TABLE["code"] == 2, TABLE["code"] == 3])
    expected = sm.Logit(is_ill.drop(3).to_numpy(float), np.delete(design, 3, 0)).fit(disp=0).params
    assert fit.term_names == ["x", "code[T.South]", "code[T.West]"]
    np.testing.assert_allclose(list(estimates(fit).values()), expected, rtol=1e-5)


def test_codes_that_are_text_have_labels_too(tmp_path):
    table = TABLE.assign(code=TABLE["code"].map({1: "2", 2: "10", 3: "X"}))
    content = labelled(tmp_path, table, "sav", code={"10": "South", "2": "North", "X": "West"})
    design = load(tmp_path, content, "y ~ code").design
    assert list(design) == ["code[T.South]", "code[T.West]"]
    np.testing.assert_array_equal(design["code[T.South]"], TABLE["code"] == 2)
    assert len(load(tmp_path, content, "y ~ code", missing="X").design) == (TABLE["code"] < 3).sum()


def test_codes_that_share_a_label_stay_apart(tmp_path):
    labels = {1: "Springfield", 2: "Salem", 3: "springfield"}
    content = labelled(tmp_path, keyed([1, 2, 3]), "sav", key=labels)
    assert list(load(tmp_path, content, "y ~ key").design) == [
        "key[T.Salem]",
        "key[T.springfield (3)]",
    ]
    assert_keys_meet(tmp_path, content, as_csv([1, 2, 3]), 3)
    assert_keys_meet(tmp_path, content, content, 3)


@pytest.mark.parametrize(
    ("codes", "labels", "other"),
    [
        ([1, 2, 3], REGIONS, [1, 2, 3]),
        ([1, 2, 3], REGIONS, ["north", "SOUTH", "West"]),
        ([1, 2, 3], {1: "never"}, [1, 2, 3]),
        ([1, 2, 3], {1: "never", 2: "2", 3: "always"}, [1, 2, 3]),
        ([1, 2, 3], {1: "2010", 2: "2011", 3: "2012"}, [1, 2, 3]),
        ([1, 2, 3], {1: "2010", 2: "2011", 3: "2012"}, [2010, 2011, 2012]),
        (["N", "S", "W"], {"N": "North", "S": "South", "W": "West"}, ["N", "S", "W"]),
    ],
)
def test_a_labelled_key_meets_whichever_the_other_file_holds(tmp_path, codes, labels, other):
    with no_warning():
        assert_keys_meet(
            tmp_path, labelled(tmp_path, keyed(codes), "sav", key=labels), as_csv(other), 3
        )


def test_after_encode_the_labels_are_the_keys(tmp_path):
    ids = sorted(range(1, 13), key=str)
    content = labelled(tmp_path, keyed(range(1, 13)), key=dict(enumerate(map(str, ids), start=1)))
    with pytest.warns(InputWarning, match="its value labels are matched"):
        assert_keys_meet(tmp_path, as_csv(ids), content, 12)
    with pytest.warns(InputWarning, match=r"its codes \('1', '2'.* not their labels \('1', '10'"):
        load(tmp_path, content, "y ~ log(key)")
    assert list(load(tmp_path, content, "y ~ key").design)[:2] == ["key[T.10]", "key[T.11]"]


def test_two_files_that_were_encoded_apart_meet_by_their_labels(tmp_path):
    first = labelled(tmp_path, keyed([1, 2, 3]), key=REGIONS)
    second = labelled(tmp_path, keyed([3, 1, 2]), key={3: "North", 1: "South", 2: "West"})
    assert_keys_meet(tmp_path, first, second, 3)


DAYS, DATES = np.array([-366, 0, 23_011.0]), ["1958-12-31", "1960-01-01", "2023-01-01"]
SPSS_SECONDS = (DAYS + 137_775) * 86_400  # 1960 began so many days after SPSS's epoch
STAYS = np.array([1, 25, 49.0]) * 3_600


@pytest.mark.parametrize(
    ("suffix", "displays", "numbers", "written"),
    [
        ("dta", "%td %tdnn/dd/CCYY %-tdMon_dd,_CCYY %d %dD_m_Y", DAYS, DATES),
        ("dta", "%tc %tcCCYY.NN.DD_HH:MM %tcHH:MM", DAYS * 86_400_000, DATES),
        ("dta", "%tC", DAYS * 86_400_000 + [0, 0, 27_000], DATES),
        ("dta", "%tw", [-1, 0, 53], ["1959-12-24", "1960-01-01", "1961-01-08"]),
        ("dta", "%tm %tmCCYY-NN", [-1, 0, 757], ["1959-12-01", "1960-01-01", "2023-02-01"]),
        ("dta", "%tm", [-1, 0, 757], ["1959m12", "Jan 1960", "2023-02"]),
        ("dta", "%tq", [-1, 0, 253], ["1959Q4", "1960q1", "2023-04-01"]),
        ("dta", "%th", [-1, 0, 127], ["1959-07-01", "1960-01-01", "2023-07-01"]),
        ("dta", "%ty %tg %9.0g", [1959, 1960, 2023], [1959, 1960, 2023]),
        ("sav", "DATE11 EDATE10 JDATE7 SDATE10 QYR8 MOYR8 WKYR10 DATETIME20", SPSS_SECONDS, DATES),
        ("sav", "TIME8 DTIME11", STAYS, ["01:00:00", "25:00", "2 days 01:00:00"]),
        ("sav", "WKDAY9 MONTH9", [1, 2, 3], [1, 2, 3]),
        ("xpt", "MONYY7. YYMMN6. YYQ6. WORDDATE18. NLDATE20. E8601DA10. EURDFDD8.", DAYS, DATES),
        ("xpt", "DTDATE9. DATETIME20. E8601DT19. NLDATM30. E8601DN10.", DAYS * 86_400, DATES),
        ("xpt", "TIME8. HHMM5. MMSS8.", STAYS, ["1:00:00", "1 day, 1:00:00", "49:00:00"]),
        ("xpt", "BEST12.", DAYS, DATES),
    ],
)
def test_each_package_says_which_formats_are_times(tmp_path, suffix, displays, numbers, written):
    for display in displays.split():
        content = saved_as(suffix, keyed(numbers), tmp_path, variable_format={"key": display})
        with no_warning():
            assert_keys_meet(tmp_path, content, as_csv(written), 3)


def test_a_date_can_mark_a_gap(tmp_path):
    content = saved_as("dta", keyed(DAYS), tmp_path, variable_format={"key": "%td"})
    assert load(tmp_path, content, "y ~ as.numeric(key)", missing=DATES[1]).dropped == [[3, 4]]


def test_codes_that_may_not_be_the_numbers_meant_are_reported(tmp_path):
    content = labelled(tmp_path, keyed([1, 2, 2]), key={1: "Yes", 2: "No"})
    with pytest.warns(InputWarning, match=r"codes \('1', '2'\) are used as numbers"):
        assert load(tmp_path, content, "y ~ I(3 * key)").design.iloc[-1, 0] == 6
    with pytest.warns(InputWarning, match=r"holds digits as text.*write C\(key\)"):
        assert list(
            load(tmp_path, saved_as("sav", keyed([*"127"]), tmp_path), "y ~ key").design
        ) == ["key"]


@pytest.mark.parametrize(
    ("display", "written"),
    [("%tw", ["1960w1", "1960w2", "1961w1"]), ("%th", ["1960h1", "1960h2", "1986h1"])],
)
def test_statas_periods_meet_its_own_spelling_of_them(tmp_path, display, written):
    content = saved_as("dta", keyed([0, 1, 52]), tmp_path, variable_format={"key": display})
    assert_keys_meet(tmp_path, content, as_csv(written), 3)


def test_a_comparison_may_name_a_label_that_no_row_has(tmp_path):
    content = labelled(tmp_path, TABLE.query("code != 2"), code={3: "Many", 1: "Nil", 2: "Some"})
    assert list(load(tmp_path, content, "y ~ code").design) == ["code[T.Many]"]
    found = load(tmp_path, content, "y ~ I(code >= 'Some')").design.iloc[:, 0]
    assert found.tolist() == (TABLE.query("code != 2")["code"] == 3).tolist()


def test_the_label_that_is_taken_as_the_event_is_named(tmp_path):
    is_dead, formula = TABLE["code"] == 1, "Surv(y, status) ~ x"
    content = labelled(tmp_path, TABLE.assign(status=1 * is_dead), status={0: "Alive", 1: "Dead"})
    with no_warning():
        linked = load(tmp_path, content, formula)
    assert linked.notes == ["Event status: 'Dead' is an event"]
    assert linked.responses["status"].tolist() == is_dead.tolist()

    content = labelled(tmp_path, TABLE.assign(status=2 - is_dead), status={1: "Dead", 2: "Alive"})
    with pytest.warns(InputWarning, match=r"taken to be 'Alive'.*Surv\(time, status == 1\)"):
        load(tmp_path, content, formula)
    with no_warning():
        linked = load(tmp_path, content, "Surv(y, status == 1) ~ x")
    assert linked.responses.iloc[:, 1].tolist() == is_dead.tolist()


def test_statas_months_count_as_months(tmp_path):
    content = saved_as("dta", keyed([700, 712, 730]), tmp_path, variable_format={"key": "%tm"})
    design = load(tmp_path, content, "y ~ key + key.dt.year").design
    assert design[::2].to_numpy().tolist() == [[700, 2018], [712, 2019], [730, 2020]]


def test_a_number_too_large_for_a_date_is_refused(tmp_path):
    content = saved_as("dta", keyed([1, 2, 1e30]), tmp_path, variable_format={"key": "%td"})
    with pytest.raises(InputError, match="column 'key' holds numbers that are too large"):
        load(tmp_path, content, "y ~ x", ["key"])


@pytest.mark.parametrize("version", [5, 8])
def test_a_transport_file_of_several_members(tmp_path, version):
    first, second, third = (
        saved_as("xpt", table, tmp_path, table_name=name, file_format_version=version)
        for name, table in {"A": TABLE, "B": -TABLE[:50], "C": TABLE[["code"]]}.items()
    )
    found = load(tmp_path, third + first[240:], "y ~ x").design["x"]
    np.testing.assert_allclose(found, TABLE["x"])
    with pytest.raises(InputError, match="in members 'A', 'B'; choose one with sheet="):
        load(tmp_path, first + second[240:], "y ~ x")
    found = load(tmp_path, first + second[240:], "y ~ x", sheet="b").design["x"]
    np.testing.assert_allclose(found, -TABLE["x"][:50])


@pytest.mark.parametrize(
    ("suffix", "lost"), [("xpt", 3), ("xpt", 80), ("xpt", 240), ("dta", 500), ("sav", 240)]
)
def test_a_file_that_is_cut_short_is_refused(tmp_path, suffix, lost):
    with pytest.raises(InputError, match="cut short"):
        load(tmp_path, saved_as(suffix, TABLE, tmp_path)[:-lost], "y ~ x")


@pytest.mark.parametrize("suffix", ["dta", "sav", "xpt", "csv"])
def test_a_files_own_encoding_wins(tmp_path, suffix):
    own = as_csv(TOWNS) if suffix == "csv" else saved_as(suffix, keyed(TOWNS), tmp_path)
    assert_keys_meet(tmp_path, own, as_csv(TOWNS).encode("cp1250"), 3, encoding="cp1250")


@pytest.mark.parametrize("suffix", ["old dta", "dta", "sav", "old sav", "xpt"])
def test_a_code_page_is_named_as_python_names_it(tmp_path, suffix):
    stand_ins = [f"#{at}".ljust(len(town), "#") for at, town in enumerate(TOWNS)]
    version = {"version": 12} if suffix == "old dta" else {}
    content = saved_as(suffix[-3:], keyed(stand_ins), tmp_path, **version)
    for stand_in, town in zip(stand_ins, TOWNS, strict=True):
        content = content.replace(stand_in.encode(), town.encode("iso8859_2"))
    if suffix == "old sav":
        content = content.replace(struct.pack("<i", 65001), struct.pack("<i", 2))
    assert_keys_meet(tmp_path, content, as_csv(TOWNS), 3, encoding="iso8859_2")
    with pytest.raises(InputError, match="unknown encoding 'klingon'"):
        load(tmp_path, content, "y ~ x", encoding="klingon")


@pytest.fixture
def public():
    """pyreadstat's test files, which SAS, SPSS and Stata wrote. Nothing here can write sas7bdat."""
    for shared in (DATA_FOLDERS[0].parent, REPOSITORY.parent / "shared"):
        if (folder := shared / "inputs" / "public").is_dir():
            return folder
    pytest.skip("needs pyreadstat's test files, in ../shared/inputs/public")


def columns_of(path, **options):
    return read_table(path, Wanted([], lambda _: True), ReadingOptions(**options)).column


@pytest.mark.parametrize("suffix", ["sas7bdat", "xpt", "dta", "sav", "zsav", "por"])
def test_the_public_sample_is_one_table(public, suffix):
    with no_warning():
        column = columns_of(public / f"sample.{suffix}")
    np.testing.assert_allclose(read_numbers(column("mynum"))[:3], [1.1, 1.2, -1000.3])
    days, moments = (read_moments(column(name)) for name in ("mydate", "dtime"))
    expected = ["2018-05-06", "1880-05-06", "1960-01-01", "1583-01-01", "NaT"]
    np.testing.assert_array_equal(days, np.array(expected, "datetime64[us]"))
    assert moments[1] == np.datetime64("1880-05-06T10:10:10")
    assert read_spans(column("mytime"))[1] == pd.Timedelta("23:10:10")
    assert read_numbers(column("myord")).tolist() == [1, 2, 3, 1, 1]
    if suffix not in ("sas7bdat", "xpt"):
        assert read_categories(column("myord")).categories.tolist() == ["low", "medium", "high"]


def test_sas_dates_agree_with_pandas(public):
    expected = pd.read_sas(public / "dates.sas7bdat")
    for name in ("date", "dtime"):
        found = read_moments(columns_of(public / "dates.sas7bdat")(name))
        np.testing.assert_array_equal(found.astype("M8[s]"), expected[name].to_numpy("M8[s]"))


def test_spss_missing_codes_are_no_levels(public):
    levels = read_categories(columns_of(public / "sample_missing.sav")("mylabl"))
    assert (levels.categories.tolist(), levels.isna().sum()) == (["Male", "Female"], 2)


def test_a_sas_catalog_gives_the_labels(public, tmp_path):
    data, catalog = public / "test_data_linux.sas7bdat", public / "test_formats_linux.sas7bcat"
    with pytest.warns(InputWarning, match=r"without the labels of its format, \$[AB].*catalog="):
        assert read_categories(columns_of(data)("SEXA")).tolist() == ["1", "2", "1"]
    shutil.copy(catalog, tmp_path / "formats.sas7bcat")
    shutil.copy(data, tmp_path)
    for column in (columns_of(data, catalog=catalog), columns_of(tmp_path / data.name)):
        assert read_categories(column("SEXB")).tolist() == ["Male", "Female", "Male"]
    with pytest.raises(InputError, match="is a SAS catalog, which holds labels and no data"):
        columns_of(catalog)
