"""Keys meet however each file spells them; where many do not, a warning shows which."""

import numpy as np
import pandas as pd
import pytest
from support.tables import assert_keys_meet, keyed, load, no_warning

from unshuffle.errors import InputError, InputWarning

BORN = ["1931-04-08", "1960-02-29", "2001-12-03"]


def as_csv(keys):
    return keyed(keys).to_csv(index=False)


@pytest.mark.parametrize(
    ("first", "second"),
    [
        (BORN, ["08-Apr-31", "29-Feb-60", "03-Dec-01"]),
        (BORN, ["4/8/31", "2/29/60", "12/3/01"]),
        (BORN, ["08APR1931:00:00:00", "29feb1960 00:00:00", "3DEC01"]),
        (["1905-01-20", "2010-01-20", "2020-01-20"], ["20.01.05", "20.01.10", "20.01.20"]),
        (["2020-01-01", "2020-04-01", "2021-10-01"], ["1 Q 2020", "2020-Q2", "OCT2021"]),
        ([99000, 100000, 128500], ["99e3", "1e+05", "128.5E3"]),
        (["9.9e+04", "1e-04", "1e5"], ["99e3", "0.0001", "100000"]),
        (["12E3", "12000", "120E2"], ["12e3", "12000", "120e2"]),
    ],
)
def test_keys_meet(tmp_path, first, second):
    with no_warning():
        assert_keys_meet(tmp_path, as_csv(first), as_csv(second), 3)
        assert_keys_meet(tmp_path, as_csv(second), as_csv(first), 3)


def test_a_year_that_could_be_in_either_century_is_refused(tmp_path):
    files = [as_csv(["1920-01-05", "2020-01-05"]), as_csv(["5 Jan 20", "6 Jan 20"])]
    with pytest.raises(InputError, match="'5 Jan 20' may be in 1920 or in 2020"):
        load(tmp_path, files, "y ~ x", ["key"])


@pytest.mark.parametrize(
    ("second", "message"),
    [
        (
            [*range(10), *range(110, 120)],
            "10 of the 20 in file0, such as '10', .*file1, such as '110'",
        ),
        (range(10), "10 of the 20 in file0, such as '10', '11', '12'. Check"),
        ([*range(18), "18-b", "19-b"], "2 of the 20 in file1, such as '18-b', '19-b'"),
    ],
)
def test_a_pattern_of_unmatched_keys_is_reported(tmp_path, second, message):
    with pytest.warns(InputWarning, match=f"labels of key that are in one file only.*{message}"):
        load(tmp_path, [as_csv(range(20)), as_csv(second)], "y ~ x", ["key"])


def test_a_few_unmatched_keys_are_only_counted(tmp_path):
    with no_warning():
        linked = load(tmp_path, [as_csv(range(20)), as_csv(range(2, 22))], "y ~ x", ["key"])
    assert "Blocks: 18 in both files" in linked.describe()[1]


def test_keys_that_each_match_but_not_together_are_reported(tmp_path):
    first = keyed(range(20)).assign(other=lambda table: table["key"])
    second = first.assign(other=np.where(first["key"] < 10, first["key"], 29 - first["key"]))
    with pytest.warns(InputWarning, match=r"blocks of key, other .*such as \('10', '10'\)"):
        load(tmp_path, [first.to_csv(), second.to_csv()], "y ~ x", ["key", "other"])


def test_two_files_that_nothing_ties_are_told_what_is_missing(tmp_path):
    table = pd.DataFrame({"x": [1, 4, 2, 8], "y": [3, 1, 7, 2]}).to_csv()
    with pytest.warns(InputWarning, match="nothing ties the two files.*blocks=.*links="):
        assert len(load(tmp_path, [table, table], "y ~ x").design) == 4
