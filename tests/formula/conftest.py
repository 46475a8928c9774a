import json

import pytest


@pytest.fixture
def command(cli, tmp_path, monkeypatch):
    """Save tables as first.csv and second.csv, and fit them: `command(tables, formula, *flags)`.

    It returns the JSON object if that is asked for, or the output, or the line of an error.
    """
    monkeypatch.chdir(tmp_path)

    def run(tables, formula, *flags, fails=False):
        tables = tables if isinstance(tables, list) else [tables]
        names = ["first.csv", "second.csv"][: len(tables)]
        for table, name in zip(tables, names, strict=True):
            table.to_csv(name, index=False)
        status, out, err = cli("fit", *names, "--formula", formula, *flags)
        assert (status != 0) == fails, err
        if fails:
            assert (out, err.count("\n")) == ("", 1)
            return err
        return json.loads(out) if "--json" in flags else out

    return run
