"""Past a limit, a small file cannot make the command take much memory."""

import gzip
import io
import json
import subprocess
import sys
import zipfile

import numpy as np
import pyarrow as pa
import pytest
from pyarrow import parquet
from support.paths import REPOSITORY
from support.tables import load, rewritten, workbook

from unshuffle.errors import InputError
from unshuffle.files import limits

# Runs each command with a cap on what it may allocate beyond the loaded libraries.
CAPPED = """
import io, json, re, resource, sys
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path
from unshuffle.cli import main

def run(name, formula):
    with redirect_stderr(io.StringIO()) as err, redirect_stdout(io.StringIO()):
        return main(["fit", name, "--formula", formula, "--method", "naive"]), err.getvalue()

assert run("small.csv", "y ~ x")[0] == run("small.parquet", "y ~ x")[0] == 0
used = int(re.search(r"VmData:\\s*(\\d+)", Path("/proc/self/status").read_text())[1]) * 1024
resource.setrlimit(resource.RLIMIT_DATA, (used + 500 * 10**6,) * 2)
print(json.dumps([run(*case) for case in json.loads(sys.argv[1])]))
"""
CASES = {
    ("bomb.csv.gz", "y ~ x"): "unpacks to more than 200 times its size",
    ("wide.csv", "y ~ x"): "more than 100,000 columns",
    ("line.csv.gz", "y ~ x"): "more than 16,000,000 characters",
    ("cell.csv", "y ~ x"): "row 3, column 'x' has more than 100,000 characters",
    ("corner.xlsx", "y ~ x"): "more than 50,000,000 cells",
    ("repeats.parquet", "y ~ x"): "more than 16,000,000,000 bytes when unpacked",
    ("repeats.xlsx", "y ~ x"): "unpacks to more than 200 times its size",
    ("codes.csv", "y ~ C(x)"): "column 'x' has more than 2,000 categories",
    ("codes.csv", "y ~ C(a):C(b)"): "more than 10,000 terms",
    ("codes.csv", "y ~ C(a)*x + C(b)"): "the design has more than 300,000,000 numbers",
    ("codes.csv", "y ~ (a + b + x)**40"): "more than 200,000 products of terms",
    ("codes.csv", "y ~ poly(x, 100000)"): "more than 10,000 terms",
    ("codes.csv", "y ~ bs(x, df=9000)"): "more than 300,000,000 numbers",
}


def one_text_in_many_cells():
    shared = f"<sst><si><t>{'a' * 90_000}</t></si></sst>"
    row = "<row>" + '<c t="s"><v>0</v></c>' * 100 + "</row>"
    content = rewritten(workbook([["y", "x"]]), "</sheetData>", row * 200 + "</sheetData>")
    with zipfile.ZipFile(saved := io.BytesIO(content), "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings.xml", shared)
    return saved.getvalue()


def write_inputs(folder):
    small = pa.table({"y": [1, 2, 4, 3], "x": [1, 2, 3, 4]})
    small.to_pandas().to_csv(folder / "small.csv", index=False)
    parquet.write_table(small, folder / "small.parquet")
    header = gzip.compress(b"y,x\n")
    (folder / "bomb.csv.gz").write_bytes(header + gzip.compress(b"1,1\n" * 10**6) * 2_000)
    (folder / "line.csv.gz").write_bytes(header + gzip.compress(b"1" * 10**6) * 100)
    (folder / "wide.csv").write_text("y,x" + ",a" * 2_000_000 + "\n1,2\n")
    (folder / "cell.csv").write_text(f"y,x\n1,2\n3,{'4' * 200_000}\n")
    corner = workbook([["y", "x"], [1, 2]], edit=lambda book: book.active.cell(10**6, 16_000, 1))
    (folder / "corner.xlsx").write_bytes(corner)
    (folder / "repeats.xlsx").write_bytes(one_text_in_many_cells())
    rows = np.arange(200_000)
    repeats = pa.DictionaryArray.from_arrays(0 * rows, ["a" * 99_000])
    parquet.write_table(
        pa.table({"y": rows, "x": repeats}), folder / "repeats.parquet", store_schema=False
    )
    codes = pa.table({"y": rows % 7, "x": rows, "a": rows % 1_900, "b": rows % 1_901})
    codes.to_pandas().to_csv(folder / "codes.csv", index=False)


@pytest.mark.filterwarnings("ignore:Duplicate name")
@pytest.mark.skipif(sys.platform != "linux", reason="caps memory in Linux's way")
def test_each_limit_refuses_under_a_memory_cap(tmp_path):
    write_inputs(tmp_path)
    command = [sys.executable, "-c", CAPPED, json.dumps(list(CASES))]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    for (status, error), expected in zip(json.loads(done.stdout), CASES.values(), strict=True):
        assert (status, error.count("\n")) == (1, 1)
        assert expected in error


def test_the_count_of_cells_is_checked_while_a_file_is_read(tmp_path, monkeypatch):
    content = "y,x,unused\n" + "".join(f"{row},{row**2},0\n" for row in range(50))
    monkeypatch.setattr(limits, "CELLS", limits.Limit(100, "cells"))
    assert len(load(tmp_path, content, "y ~ x").design) == 50
    with pytest.raises(InputError, match="more than 100 cells"):
        load(tmp_path, content + "1,1,1\n", "y ~ x")


def test_the_manual_states_each_limit():
    page = (REPOSITORY / "docs" / "files.md").read_text()
    stated = [each for each in vars(limits).values() if isinstance(each, limits.Limit)]
    assert stated
    assert [each for each in stated if f"{each.most:,}" not in page] == []


def test_a_line_just_over_the_limit_is_named_as_the_cause(tmp_path):
    with pytest.raises(InputError, match="a line of file0 has more than 16,000,000 characters"):
        load(tmp_path, f"y,x\n1,2\n3,{'4' * limits.LINE.most}\n5,6\n", "y ~ x")
