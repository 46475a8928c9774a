import os

os.environ["UNSHUFFLE_OFFLINE"] = "1"
# Test workers already fill the cores.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import pytest
from hypothesis import settings
from support.paths import MIRROR
from support.server import Server

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("UNSHUFFLE_FORBID_SKIPS"):
        report.outcome, report.longrepr = "failed", f"skipping is forbidden: {report.longrepr}"
    return report


@pytest.fixture(scope="session")
def mirror():
    if not (MIRROR / "atp1d.csv").exists():
        pytest.skip("needs the real datasets, in ../shared/datasets or UNSHUFFLE_MIRROR")
    return MIRROR


@pytest.fixture
def server():
    with Server() as running:
        yield running


@pytest.fixture
def cli(capsys):
    """Run the command in this process; return its status, output and error output."""
    from unshuffle.cli import main

    def run(*arguments):
        capsys.readouterr()
        try:
            status = main([str(argument) for argument in arguments])
        except SystemExit as stop:
            status = stop.code
        return status, *capsys.readouterr()

    return run
